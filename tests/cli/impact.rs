//! Rigid walls, and the step that follows the deformation.

use approx::assert_relative_eq;

use crate::harness::*;

#[test]
fn a_bar_pushes_on_a_wall_for_two_transits_and_leaves_at_its_speed() {
    let problem = "
        mesh = { size = [1, 0.02], cells = [100, 1], section = 'plane-strain' }
        material = [{ model = 'linear-elastic', young = 100, poisson = 0, density = 1 }]
        wall = [{ point = [-0.01, 0], normal = [1, 0] }]
        initial = [{ velocity = [-0.1, 0] }]
        stage = [{ type = 'explicit', duration = 0.5, frames = 7, record_every = 20 }]
        probe = [{ name = 'foot', on = 'xmin', fields = ['ux'] }]";
    for backend in backends() {
        let results = solve(problem, backend, &[]);
        let [times, forces] = ["t", "wall1.force"].map(|name| results.column(name));
        for (t, force) in
            times.iter().zip(&forces).filter(|(t, _)| (*t - 0.11).abs() > 0.02 && (*t - 0.31).abs() > 0.03)
        {
            assert_relative_eq!(*force, if (0.1..0.3).contains(t) { 0.02 } else { 0.0 }, epsilon = 5e-4);
        }
        let impulse: f64 = times.windows(2).zip(&forces[1..]).map(|(span, force)| (span[1] - span[0]) * force).sum();
        assert_relative_eq!(impulse, results.last("momentum.x") + 0.002, max_relative = backend.within(1e-10, 1e-4));
        assert_relative_eq!(results.last("momentum.x"), 0.002, max_relative = 0.02);
        assert!(least(&results.column("foot.ux")) > -0.01 - backend.within(1e-15, 1e-8) && results.imbalance() < 0.01);
        assert_eq!(results.last("t"), 0.5);
    }
}

#[test]
fn a_block_slides_down_a_frictionless_slope_and_settles_in_a_corner() {
    let problem = format!(
        "mesh = {{ corners = [[0, 0], [0.8, 0.6], [0.2, 1.4], [-0.6, 0.8]], cells = [3, 3], section = 'plane-strain' }}
        wall = [{{ name = 'slope', point = [0, 0], normal = [-0.6, 0.8] }}, {{ name = 'stop', point = [-0.8, -0.6], normal = [0.8, 0.6] }}]
        load = [{{ gravity = [0, -1] }}]
        stage = [{{ type = 'explicit', dt = 0.005, duration = 1 }}, {{ type = 'explicit', dt = 0.005, duration = 20, damping = {{ mass = 3 }} }}]\n{RUBBER}"
    );
    for backend in backends() {
        let results = solve(&problem, backend, &[]);
        let row = results.column("t").iter().position(|&t| t == 1.0).unwrap();
        assert_relative_eq!(
            0.8 * results.column("momentum.x")[row] + 0.6 * results.column("momentum.y")[row],
            -0.6,
            max_relative = 1e-4
        );
        assert_relative_eq!(
            [results.last("slope.force"), results.last("stop.force")][..],
            [0.8, 0.6][..],
            max_relative = 2e-3
        );
        assert!(spread(&results.balance()) < 1e-3 * results.last("energy.work"));
    }
}

#[test]
fn the_taylor_bar_is_the_same_in_3d_as_round_its_axis() {
    let [axisymmetric, solid] =
        ["taylor-bar", "taylor-bar-3d"].map(|name| Folder::with_example(name).solve(CPU, &["stage.1.frames=0"]));
    assert_relative_eq!(least(&solid.column("top.uy")), least(&axisymmetric.column("top.uy")), max_relative = 0.005);
    assert_relative_eq!(solid.last("foot.ux"), axisymmetric.last("foot.ux"), max_relative = 0.03);
    for results in [axisymmetric, solid] {
        assert!(
            results.imbalance() < 0.01 && results.last("energy.dissipated") > 0.97 * results.column("energy.total")[0]
        );
    }
}

#[test]
fn the_step_shrinks_in_time_for_an_impact_that_comes_after_a_long_flight() {
    for backend in backends() {
        let changes = ["mesh.cells=[3,30]", "wall.1.point=[0,-0.02]", "stage.1.duration=170e-6", "stage.1.frames=0"];
        let results = Folder::with_example("taylor-bar").solve(backend, &changes);
        assert_relative_eq!(least(&results.column("top.uy")), -0.02 - 0.01093, epsilon = 2e-4);
        assert!(results.imbalance() < 0.01);
    }
}

#[test]
fn a_body_that_has_settled_on_a_wall_is_at_rest() {
    let problem = format!(
        "mesh = {{ size = [1, 1], cells = [2, 2], section = 'plane-strain' }}
        wall = [{{ name = 'floor', point = [0, 0], normal = [0, 1] }}]
        load = [{{ gravity = [0, -4] }}]
        probe = [{{ name = 'foot', at = [0, 0], fields = ['vy'] }}]
        stage = [{{ type = 'explicit', duration = 5, damping = {{ mass = 10 }} }}, {{ type = 'explicit', dt = 0.003, duration = 0.007 }}]\n{RUBBER}"
    );
    for backend in backends() {
        let results = solve(&problem, backend, &[]);
        let forces = results.column("floor.force");
        assert_relative_eq!(forces[forces.len() - 3..], [4.0; 3][..], max_relative = 1e-4);
        assert!(!results.stderr.contains("warning"), "{}", results.stderr);
        for column in ["foot.vy", "momentum.y"] {
            assert_relative_eq!(results.last(column), 0.0, epsilon = 1e-4);
        }
    }
}
