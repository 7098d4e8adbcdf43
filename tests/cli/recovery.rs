//! Stress and strain at nodes, in probes and in frames.

use approx::assert_relative_eq;

use crate::harness::*;

/// Resin on steel, stretched together by 0.001 with no Poisson effect, so that each has E times that.
const LAYERS: &str = "
mesh = { size = [4, 2], cells = [4, 4], section = 'plane-stress' }
material = [
  { on = { where = 'y > 0.999' }, model = 'linear-elastic', young = 2000, poisson = 0 },
  { on = { where = 'y < 1.001' }, model = 'linear-elastic', young = 200000, poisson = 0 },
]
fix = [{ on = 'xmin', ux = 0 }, { on = 'ymin', uy = 0 }, { on = 'xmax', ux = 0.004 }]
stage = [{ type = 'static' }]
probe = [
  { name = 'soft', at = [2.2, 1.01], fields = ['sxx', 'mises'] },
  { name = 'hard', at = [2.2, 0.99], fields = ['sxx'] },
  { name = 'bond', at = [2.2, 1], fields = ['sxx'] },
  { name = 'resin', on = { where = 'y > 0.999' }, fields = ['sxx'] },
  { name = 'end', on = { where = 'y > 0.999 && x > 3.999' }, fields = ['sxx'] },
  { name = 'steel', on = { where = 'y < 1.001' }, fields = ['sxx'] },
  { name = 'all', on = 'all', fields = ['sxx'] },
]";

/// An array of the last frame, whose numbers have `N` bytes.
fn array<const N: usize>(results: &Results, name: &str) -> Vec<[u8; N]> {
    let index = results.folder.read("problem.out/fields.pvd");
    let file = index.rsplit("file=\"").next().unwrap().split('"').next().unwrap();
    let bytes = std::fs::read(results.folder.path(&format!("problem.out/{file}"))).unwrap();
    let start = bytes.windows(2).position(|pair| pair == b"\n_").unwrap() + 2;
    let tag = std::str::from_utf8(&bytes[..start]).unwrap().split(&format!("Name=\"{name}\"")).nth(1).unwrap();
    let offset: usize = tag.split("offset=\"").nth(1).unwrap().split('"').next().unwrap().parse().unwrap();
    let (length, numbers) = bytes[start + offset..].split_first_chunk().unwrap();
    numbers[..u64::from_le_bytes(*length) as usize].as_chunks().0.to_vec()
}

fn at_nodes(results: &Results, name: &str) -> Vec<f64> {
    array(results, name).into_iter().map(f64::from_le_bytes).collect()
}

fn in_elements(results: &Results, name: &str) -> Vec<f64> {
    array(results, name).into_iter().map(|bytes| f32::from_le_bytes(bytes).into()).collect()
}

fn mises(s: &[f64]) -> f64 {
    let squares: f64 = (0..3).map(|i| s[i] * s[i] - s[i] * s[(i + 1) % 3] + 3.0 * s[3 + i] * s[3 + i]).sum();
    squares.sqrt()
}

#[test]
fn linear_elements_have_the_bending_stress_at_the_surface_and_their_mean_if_asked() {
    // The ends are turned so that the stress is 200 z, which these shapes can hold exactly along x.
    let beam = |shape: &str, deep: u32| match shape {
        "quad4" => format!(
            "mesh = {{ origin = [0, -0.5], size = [4, 1], cells = [8, {deep}], section = 'plane-stress' }}
            fix = [{{ on = 'all', ux = '0.001*x*y', uy = '-0.0005*x^2' }}]
            probe = [{{ name = 'skin', at = [2.1, 0.5], fields = ['sxx'] }}]"
        ),
        _ => format!(
            "mesh = {{ origin = [0, 0, -0.5], size = [4, 1, 1], cells = [8, 2, {deep}], element = '{shape}' }}
            fix = [{{ on = 'all', ux = '0.001*x*z', uy = 0, uz = '-0.0005*x^2' }}]
            probe = [{{ name = 'skin', at = [2.1, 0.3, 0.5], fields = ['sxx'] }}]"
        ),
    };
    for (shape, deep) in ["quad4", "hex8", "wedge6"].into_iter().flat_map(|shape| [1, 2, 4].map(|deep| (shape, deep))) {
        let rest = "material = [{ model = 'linear-elastic', young = 2e5, poisson = 0 }]\nstage = [{ type = 'static' }]";
        let problem = format!("{}\n{rest}", beam(shape, deep));
        assert_relative_eq!(solve(&problem, CPU, &[]).last("skin.sxx"), 100.0, epsilon = 1e-8);
        let middle = 100.0 - 100.0 / f64::from(deep);
        assert_relative_eq!(solve(&problem, CPU, &["recovery=average"]).last("skin.sxx"), middle, epsilon = 1e-8);
    }
}

#[test]
fn each_material_keeps_its_own_stress_up_to_the_interface() {
    for shape in ["tri3", "quad4", "tri6", "quad8", "quad9"] {
        let results = solve(LAYERS, CPU, &[&format!("mesh.element={shape}")]);
        let found = ["soft.sxx", "soft.mises", "resin.sxx", "end.sxx", "hard.sxx", "bond.sxx", "steel.sxx"];
        let exact = [2.0, 2.0, 2.0, 2.0, 200.0, 200.0, 200.0];
        assert_relative_eq!(found.map(|name| results.last(name))[..], exact[..], max_relative = 1e-8);

        let (points, nodal) = (at_nodes(&results, "points"), at_nodes(&results, "mises"));
        let exact = Vec::from_iter(points.chunks(3).map(|point| if point[1] > 1.001 { 2.0 } else { 200.0 }));
        assert_relative_eq!(nodal[..], exact[..], max_relative = 1e-8);
        assert_relative_eq!(results.last("all.sxx"), exact.iter().sum::<f64>() / exact.len() as f64, epsilon = 1e-6);

        let (corners, own) = (array(&results, "connectivity"), in_elements(&results, "element_stress"));
        for (nodes, stress) in corners.chunks(corners.len() * 6 / own.len()).zip(own.chunks(6)) {
            let is_resin = nodes.iter().any(|&node| points[3 * u32::from_le_bytes(node) as usize + 1] > 1.001);
            assert_relative_eq!(
                stress,
                &[if is_resin { 2.0 } else { 200.0 }, 0.0, 0.0, 0.0, 0.0, 0.0][..],
                epsilon = 1e-4
            );
        }
    }
}

#[test]
fn a_layer_one_element_thick_has_its_own_stress_on_every_backend() {
    let problem = "
        mesh = { size = [1, 1, 3], cells = [2, 2, 3] }
        material = [
          { on = { where = 'z < 1.001' }, model = 'linear-elastic', young = 2e5, poisson = 0, density = 1 },
          { on = { where = 'z > 1.999' }, model = 'linear-elastic', young = 2e5, poisson = 0, density = 1 },
          { on = { where = 'abs(z - 1.5) < 0.501' }, model = 'linear-elastic', young = 2e3, poisson = 0, density = 1 },
        ]
        initial = [{ displacement = ['0.001*x', 0, 0] }]
        fix = [{ on = 'xmin', ux = 0 }, { on = 'xmax', ux = 0.001 }]
        stage = [{ type = 'explicit', steps = 5 }]
        probe = [
          { name = 'glue', on = { where = 'abs(z - 1.5) < 0.501' }, fields = ['sxx'] },
          { name = 'within', at = [0.5, 0.5, 1.9], fields = ['sxx'] },
        ]";
    for backend in backends() {
        let results = solve(problem, backend, &[]);
        assert_relative_eq!([results.last("glue.sxx"), results.last("within.sxx")][..], [2.0; 2][..], epsilon = 1e-4);
    }
}

#[test]
fn a_plastic_hinge_stays_on_the_yield_surface_at_nodes_and_between_them() {
    let fields = "fields = ['sxx', 'syy', 'szz', 'sxy', 'syz', 'sxz', 'mises', 'plastic_strain']";
    let probe = |k: u32| format!("{{ name = 'p{k}', at = [1.3, {}], {fields} }}", 0.05 * f64::from(k));
    let problem = format!(
        "mesh = {{ size = [4, 1], cells = [4, 1], origin = [0, -0.5], element = 'quad8', section = 'plane-strain' }}
        material = [{{ model = 'j2-plasticity', young = 2e5, poisson = 0.3, yield_stress = 250 }}]
        fix = [{{ on = 'xmin', ux = 0 }}, {{ on = {{ at = [0, 0] }}, uy = 0 }}, {{ on = 'xmax', ux = '0.08*y' }}]
        stage = [{{ type = 'static', steps = 10 }}]
        probe = [{}]",
        Vec::from_iter((0..=10).map(probe)).join(", ")
    );
    let clamped = "fix=[{ on = 'xmin', ux = 0, uy = 0 }, { on = 'xmax', uy = 0.1 }]";
    let linear = ["mesh.element=quad4", "mesh.cells=[16,4]", "material.1.formulation=mean-dilatation"];
    let deeper = ["mesh.cells=[4,8]"];
    for changes in [&[][..], &deeper, &[clamped], &["mesh.element=tri6", "mesh.cells=[4,2]"], &linear] {
        let results = solve(&problem, CPU, changes);
        // The yield stress is of J σ, and no element's volume changes by 0.3%.
        let most = 250.0 * 1.003;
        for k in 0..=10 {
            let stress = ["sxx", "syy", "szz", "sxy", "syz", "sxz"].map(|field| results.last(&format!("p{k}.{field}")));
            assert_relative_eq!(results.last(&format!("p{k}.mises")), mises(&stress), epsilon = 1e-8);
            assert!(largest(&results.column(&format!("p{k}.mises"))) < most, "{changes:?}");
            assert!(least(&results.column(&format!("p{k}.plastic_strain"))) >= 0.0, "{changes:?}");
        }
        let nodal = at_nodes(&results, "mises");
        assert_relative_eq!(
            nodal[..],
            Vec::from_iter(at_nodes(&results, "stress").chunks(6).map(mises))[..],
            epsilon = 1e-8
        );
        assert!((249.0..most).contains(&largest(&nodal)) && largest(&in_elements(&results, "element_mises")) < most);
        assert!(least(&at_nodes(&results, "plastic_strain")) >= 0.0, "{changes:?}");
        if changes == deeper {
            // Flow in plane strain has 2/√3 of the yield stress along a free skin.
            assert_relative_eq!(results.last("p10.sxx"), 500.0 / 3f64.sqrt(), max_relative = 0.02);
        }
    }
}

#[test]
fn the_limit_leaves_an_even_flow_under_pressure_alone() {
    let problem = "
        mesh = { size = [1, 1, 1], cells = [1, 1, 1], element = 'hex20' }
        material = [{ model = 'j2-plasticity', mu = 100, bulk = 200, yield_stress = 1, hardening = 5 }]
        fix = [{ on = 'all', ux = '-0.2*x', uy = 0, uz = 0 }]
        stage = [{ type = 'static', steps = 4 }]
        probe = [{ name = 'p', at = [1, 0.3, 1], fields = ['mises', 'plastic_strain'] }]";
    let results = solve(problem, CPU, &[]);
    assert_relative_eq!(results.last("p.mises"), (1.0 + 5.0 * results.last("p.plastic_strain")) / 0.8, epsilon = 1e-8);
}

#[test]
fn the_false_pressure_of_linear_elements_is_not_extrapolated() {
    // Lamé's tube has −30 and 50 at its bore, whatever its Poisson's ratio.
    let problem = "
        mesh = { size = [10, 1], origin = [10, 0], cells = [8, 1], section = 'axisymmetric' }
        material = [{ model = 'linear-elastic', young = 2e5, poisson = 0.3 }]
        fix = [{ on = ['ymin', 'ymax'], uy = 0 }]
        load = [{ on = 'xmin', pressure = 30 }]
        stage = [{ type = 'static' }]
        probe = [{ name = 'bore', at = [10, 0], fields = ['sxx', 'szz'] }]";
    for poisson in [0.3, 0.4, 0.47] {
        let results = solve(problem, CPU, &[&format!("material.1.poisson={poisson}")]);
        assert_relative_eq!(results.last("bore.sxx"), -30.0, epsilon = 10.0);
        assert_relative_eq!(results.last("bore.szz"), 50.0, epsilon = 6.0);
    }
}
