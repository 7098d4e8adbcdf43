//! Steel that moves far more than it strains, in f32, against exact answers and the CPU.

use super::super::Gpu;
use super::*;
use crate::backend::Backend;
use crate::backend::cpu::Cpu;
use crate::stage::Recording;

const STEEL: &str = "young = 2e11\npoisson = 0.3\ndensity = 7800";

/// A bar of 4 × 1 (× 1) cells of a centimetre, away from the origin.
fn bar(shape: Shape, section: &str, law: &str) -> String {
    let mesh = match shape.dimension() {
        2 => format!("size = [0.04, 0.01]\ncells = [4, 1]\norigin = [0.3, 0]\nsection = '{section}'"),
        _ => "size = [0.04, 0.01, 0.01]\ncells = [4, 1, 1]\norigin = [0.3, 0, 0]".to_owned(),
    };
    format!("[mesh]\nelement = '{}'\n{mesh}\n[[material]]\n{law}\n{STEEL}\n", shape.name())
}

/// Each column in f32 is the CPU's, to within a share of its peak.
fn check(problem: &str, stage: &str, columns: &[&str], tolerance: f64) -> Option<Recording> {
    let device = devices().first()?;
    let setup = crate::testing::setup(&format!("{problem}\n[[stage]]\ntype = 'explicit'\nframes = 0\n{stage}"));
    let gpu = Gpu::new(device, &setup.model).unwrap();
    let [found, expected] =
        [&gpu as &dyn Backend, &Cpu::new(&setup.model)].map(|side| Recording::of(&setup, side).unwrap());
    for column in columns {
        let [found, expected] =
            [&found, &expected].map(|run| Vec::from_iter(run.series(column).iter().map(|row| row.1)));
        assert!(expected.iter().any(|&value| value != 0.0), "{column}");
        assert_close(&found, &expected, tolerance, &format!("{column} of {problem}"));
    }
    Some(found)
}

#[test]
fn a_fast_body_feels_gravity_and_no_stress() {
    for (shape, z, mass) in
        [(Shape::Quad4, "", "lumped"), (Shape::Tet4, ", 0", "lumped"), (Shape::Quad4, "", "consistent")]
    {
        let problem = bar(shape, "plane-strain", "model = 'neo-hookean'")
            + &format!(
                "[[initial]]\nvelocity = [300, 200{z}]\n[[load]]\ngravity = [0, -9.81{z}]
            [[probe]]\nname = 'a'\non = 'xmax'\nfields = ['vy', 'mises']"
            );
        let Some(run) =
            check(&problem, &format!("dt = 2e-7\nsteps = 1000\nrecord_every = 1000\nmass = '{mass}'"), &[], 0.0)
        else {
            return;
        };
        let slowing = Vec::from_iter(run.state.velocity.chunks(shape.dimension()).map(|velocity| 200.0 - velocity[1]));
        assert_close(&slowing, &vec![9.81 * 2e-4; slowing.len()], 5e-3, "the loss of speed");
        assert!(run.series("a.mises").iter().all(|&(_, stress)| stress < 200.0), "{:?}", run.series("a.mises"));
    }
}

#[test]
fn a_tumbling_body_has_its_centrifugal_stress_at_any_angle() {
    let plastic = "model = 'j2-plasticity'\nyield_stress = 2e8\nformulation = 'mean-dilatation'";
    let cases = [Shape::Tri3, Shape::Quad8, Shape::Tet4, Shape::Wedge6, Shape::Hex20]
        .map(|shape| (shape, "model = 'neo-hookean'"));
    for (shape, law) in cases.into_iter().chain([(Shape::Hex8, plastic)]) {
        // Turned by 2 radians about z, and then spun at 200 a second, which strains it by about 3e-7.
        let [x, y] = ["((x - 0.32)*cos(2) - y*sin(2))", "((x - 0.32)*sin(2) + y*cos(2))"];
        let z = if shape.dimension() == 3 {
            [", 0", &format!(", '100*{y}'")].map(str::to_owned)
        } else {
            Default::default()
        };
        let roll = if shape.dimension() == 3 { "100*z" } else { "0" };
        let problem = bar(shape, "plane-stress", law)
            + &format!(
                "[[initial]]\ndisplacement = ['{x} - x', '{y} - y'{}]\nvelocity = ['-200*{y}', '200*{x} - {roll}'{}]",
                z[0], z[1]
            );
        let damping = "damping = { stiffness = 1e-9 }";
        let stage =
            format!("dt = 2e-7\nsteps = 600\nrecord_every = 20\n{}", if shape == Shape::Tet4 { damping } else { "" });
        let probe = format!("\n[[probe]]\nname = 'a'\nat = [0.32, 0.01{}]\nfields = ['mises']", z[0]);
        let Some(run) = check(&(problem + &probe), &stage, &["a.mises", "energy.internal"], 0.02) else { return };
        assert!(run.series("energy.internal")[1..].iter().all(|&(_, energy)| energy > 0.0));
    }
}

#[test]
fn a_turned_mesh_of_very_unequal_elements_has_no_stress() {
    let edges = [0.0, 0.001, 0.0011, 0.00113, 0.0012, 0.002, 0.01, 0.1, 1.0];
    let nodes = Vec::from_iter(edges.iter().map(|x| format!("[{x}, 0], [{x}, 0.01]"))).join(", ");
    let elements =
        Vec::from_iter((0..8).map(|k| format!("{:?}", [1, 3, 4, 2].map(|corner| 2 * k + corner)))).join(", ");
    let problem = format!(
        "[mesh]\nsection = 'plane-strain'\nnodes = [{nodes}]\nelements = [{elements}]\n[[material]]\nmodel = 'neo-hookean'\n{STEEL}
        [[initial]]\ndisplacement = ['-y - x', 'x - y']\n[[probe]]\nname = 'a'\nelement = 3\npoint = 1\nfields = ['mises']"
    );
    let Some(run) = check(&problem, "steps = 500\ndamping = { stiffness = 1e-9 }", &[], 0.0) else { return };
    assert!(
        run.series("a.mises").iter().all(|&(_, stress)| stress < 2e11 * 2e-7),
        "{:?}",
        run.series("a.mises").last()
    );
}

#[test]
fn a_body_that_starts_to_turn_follows_the_cpu() {
    let laws = ["model = 'neo-hookean'", "model = 'linear-elastic'"];
    for (section, law) in [("plane-strain", laws[0]), ("axisymmetric", laws[0]), ("axisymmetric", laws[1])] {
        let problem = bar(Shape::Quad4, section, law)
            + "[[initial]]\nvelocity = ['-300*(y - 0.005)', '300*(x - 0.32)']\n[[probe]]\nname = 'a'\nat = [0.32, 0.01]\nfields = ['sxx']";
        check(&problem, "dt = 1e-6\nsteps = 400\nrecord_every = 20", &["a.sxx", "energy.internal"], 2e-3);
    }
}

#[test]
fn a_support_that_travels_far_does_not_shake_the_body() {
    let problem = bar(Shape::Quad4, "plane-strain", "model = 'neo-hookean'")
        + "[[initial]]\nvelocity = [70, 0]\ndisplacement = [0.37, 0]\n[[fix]]\non = 'xmin'\nux = '0.37 + 70*t + 50*t^2'
        [[probe]]\nname = 'a'\non = 'xmin'\nfields = ['rx']";
    check(&problem, "dt = 9.5367431640625e-7\nsteps = 1000\nrecord_every = 10", &["a.rx"], 0.05);
}

#[test]
fn a_body_slides_far_down_a_slope_under_its_weight_alone() {
    let problem = format!(
        "[mesh]\ncorners = [[0, 0], [0.008, 0.006], [0.002, 0.014], [-0.006, 0.008]]\ncells = [2, 2]\nsection = 'plane-strain'
        [[material]]\nmodel = 'neo-hookean'\n{STEEL}\n[[wall]]\nname = 'slope'\npoint = [0, 0]\nnormal = [-3, 4]
        [[initial]]\ndisplacement = [-0.8, -0.6]\nvelocity = [-0.8, -0.6]\n[[load]]\ngravity = [0, -9810]"
    );
    let stage = "dt = 5e-7\nsteps = 2000\nrecord_every = 500\ndamping = { stiffness = 2e-8 }";
    let Some(run) = check(&problem, stage, &["energy.internal"], 0.02) else { return };
    assert_close(&[run.series("slope.force")[4].1], &[7800.0 * 1e-4 * 9810.0 * 0.8], 0.01, "the wall's force");
}
