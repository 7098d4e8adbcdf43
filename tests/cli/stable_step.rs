//! The automatic explicit step in bodies that stiffen, against a short fixed one.

use approx::assert_relative_eq;

use crate::harness::*;

const STRIP: &str = "
mesh = { size = [1, 0.25], cells = [16, 4], section = 'plane-strain' }
fix = [{ on = 'xmin', ux = 0 }, { on = 'ymin', uy = 0 }]
probe = [{ name = 'end', at = [1, 0], fields = ['ux'] }, { name = 'root', on = 'xmin', fields = ['rx'] }]
";

#[test]
fn it_catches_a_stiffening_that_sets_in_after_a_quiet_spell() {
    let problem = format!(
        "{STRIP}material = [{{ model = 'yeoh', c10 = 0.5, c20 = 0.5, c30 = 1, bulk = 10, density = 1 }}]
        load = [{{ on = 'xmax', traction = [10, 0], amplitude = [[3, 0], [3.2, 1]] }}]
        stage = [{{ type = 'explicit', duration = 3.5, frames = 0 }}]"
    );
    let fine = solve(&problem, CPU, &["stage.1.dt=0.0005"]);
    for backend in backends() {
        assert_relative_eq!(solve(&problem, backend, &[]).last("end.ux"), fine.last("end.ux"), max_relative = 0.02);
    }
}

#[test]
fn it_allows_for_stiffness_damping_that_is_stretched_with_the_body() {
    let problem = format!(
        "{STRIP}material = [{{ model = 'neo-hookean', mu = 1, lambda = 2, density = 1 }}]
        [[stage]]\ntype = 'explicit'\nduration = 6\nframes = 0\ndamping = {{ stiffness = 0.02 }}
        fix = [{{ on = 'xmax', ux = '0.3*(1 - cos(pi*min(t/5, 1)))' }}]"
    );
    let fine = solve(&problem, CPU, &["stage.1.dt=0.0005"]);
    for backend in backends() {
        assert_relative_eq!(solve(&problem, backend, &[]).last("root.rx"), fine.last("root.rx"), max_relative = 0.002);
    }
}

#[test]
fn it_pumps_no_energy_into_a_body_that_rings() {
    let problem = "
        mesh = { size = [1, 1], cells = [8, 8], section = 'plane-strain' }
        material = [{ model = 'neo-hookean', mu = 100, lambda = 100, density = 1 }]
        fix = [{ on = 'ymin', uy = 0 }]
        initial = [{ velocity = [0, -2] }]
        stage = [{ type = 'explicit', duration = 10, frames = 0 }]";
    assert!(solve(problem, CPU, &[]).imbalance() < 0.05);
}

#[test]
fn a_stretched_body_stays_at_rest() {
    let problem = "
        mesh = { size = [1.05, 1], cells = [4, 4], section = 'axisymmetric' }
        material = [{ model = 'neo-hookean', young = 1, poisson = 0.47, density = 1 }]
        fix = [{ on = 'xmin', ux = 0 }, { on = 'ymin', uy = 0 }, { on = 'ymax', uy = 0.4 }]
        stage = [{ type = 'static', steps = 5, frames = 0 }, { type = 'explicit', duration = 30, frames = 0 }]
        probe = [{ name = 'side', at = [1.05, 0.5], fields = ['vx'] }]";
    for backend in backends() {
        for change in ["stage.2.mass='lumped'", "stage.2.mass='consistent'", "mesh.element='tri6'"] {
            let speeds = solve(problem, backend, &[change]).column("side.vx");
            assert!(spread(&speeds) < backend.within(1e-6, 1e-4), "{backend:?}, {change}: {}", spread(&speeds));
        }
    }
}

#[test]
fn a_sheet_has_the_same_step_in_any_units() {
    let problem = "
        mesh = { size = [1, 1], cells = [8, 8], section = 'plane-stress' }
        material = [{ model = 'neo-hookean', young = 2e5, poisson = 0.3, density = 1 }]
        stage = [{ type = 'explicit', steps = 5, frames = 0 }]";
    let end = |density: f64| solve(problem, CPU, &[&format!("material.1.density={density:e}")]).last("t");
    assert_relative_eq!(end(1e-12), 1e-6 * end(1.0), max_relative = 1e-6);
}
