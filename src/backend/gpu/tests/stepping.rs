//! Explicit stages against the reference backend's, with each thing that can act on a body.

use super::super::Gpu;
use super::*;
use crate::backend::cpu::Cpu;
use crate::backend::reference::Reference;
use crate::backend::{Backend, Reading, Step, Stepper, Stiffening};
use crate::stage::Recording;

const MOVING: &str = "[[initial]]\nvelocity = ['0.1*y*x', '-0.2 - 0.1*x']\n";
const HELD: &str = "[[fix]]\non = 'xmin'\nux = 0\n";
const DRIVEN: &str = "[[fix]]\non = 'xmin'\nux = 0\n[[fix]]\non = 'ymax'\nuy = '0.05*sin(3*t)*(1 + x)'\n";
const LOADED: &str = "[[load]]\ngravity = [0, -0.1]\n[[load]]\non = 'xmax'\ntraction = ['0.1*t', '0.05*sin(y - 4*t)']
    [[load]]\non = ['xmax', 'ymin']\npressure = '0.1*(1 + y)*cos(t)'\n";
const WALLS: &str = "[[wall]]\npoint = [0, -0.002]\nnormal = [0, 1]\n[[wall]]\npoint = [1.102, 0]\nnormal = [-1, 1]\n";
const PROBED: &str = "[[probe]]\nname = 'a'\nat = [0.5, 0.4]\nfields = ['ux', 'vy', 'ay', 'sxx', 'plastic_strain']
    [[probe]]\nname = 'b'\non = 'xmin'\nfields = ['rx', 'uy']\n[[probe]]\nname = 'c'\non = 'all'\nfields = ['vy']\n";

pub fn steps(numbers: std::ops::Range<u32>, dt: f64) -> Vec<Step> {
    let step =
        |number: u32| Step { dt, time: f64::from(number) * dt, is_read: number.is_multiple_of(5) || number == 11 };
    numbers.map(|done| step(done + 1)).collect()
}

#[derive(PartialEq)]
pub struct Outcome {
    readings: Vec<Reading>,
    stiffening: Stiffening,
    state: State,
}

/// Takes 20 steps in two batches. With `resumes`, the second has a stepper of its own.
fn run(backend: &dyn Backend, case: &Case, dt: f64, resumes: bool) -> Outcome {
    let (mut state, mut saved) = (case.initial.clone(), State::default());
    let mut stepper = backend.stepper(case.plan(), &mut state).unwrap();
    let mut readings = vec![stepper.start().unwrap()];
    stepper.advance(0.0, &steps(0..10, dt), &mut readings).unwrap();
    if resumes {
        saved.clone_from(stepper.state().unwrap());
        stepper = backend.stepper(case.plan(), &mut saved).unwrap();
    }
    stepper.advance(10.0 * dt, &steps(10..20, dt), &mut readings).unwrap();
    Outcome { readings, stiffening: stepper.stiffening().unwrap(), state: stepper.state().unwrap().clone() }
}

/// The outcome's numbers, grouped by their scale.
fn quantities(Outcome { readings, stiffening, state }: &Outcome) -> Vec<(&'static str, Vec<f64>)> {
    let of_readings = |numbers: fn(&Reading) -> Vec<f64>| readings.iter().flat_map(numbers).collect();
    vec![
        ("displacement", state.displacement.clone()),
        ("velocity", state.velocity.clone()),
        ("acceleration", state.acceleration.clone()),
        ("reaction", state.reaction.clone()),
        ("history", state.history.clone()),
        ("stiffening", vec![stiffening.largest, stiffening.rise, stiffening.viscous_rise]),
        ("energies", of_readings(|all| vec![all.energies.stored, all.energies.dissipated])),
        ("totals", of_readings(|all| vec![all.totals.kinetic, all.totals.steady_work])),
        ("momenta", of_readings(|all| [all.totals.momentum, all.totals.angular_momentum].concat())),
        ("ledger", of_readings(|all| vec![all.ledger.work, all.ledger.dissipated])),
        ("impulses", of_readings(|all| all.ledger.impulses.iter().copied().chain([0.0; 2]).take(2).collect())),
        ("probes", of_readings(|all| all.probes.clone())),
    ]
}

pub fn check_on(device: &Device, case: &Case, dt: f64) -> Outcome {
    let (gpu, expected) = (Gpu::new(device, &case.model).unwrap(), run(&Reference::new(&case.model), case, dt, false));
    let found = run(&gpu, case, dt, false);
    let tolerance = device.by_precision(2e-4, if case.mass == Mass::Lumped { 1e-11 } else { 1e-8 });
    for ((name, found), (_, expected)) in quantities(&found).iter().zip(quantities(&expected)) {
        assert_close(found, &expected, tolerance, &format!("{name} in {}", device.precision));
    }
    assert!(run(&gpu, case, dt, true) == found, "a resumed run differs from an unbroken one");
    found
}

fn check(case: &Case) -> Vec<Outcome> {
    devices().iter().map(|device| check_on(device, case, 0.01)).collect()
}

fn plane(cells: usize, section: &str, law: &str, conditions: &[&str]) -> Case {
    Case::new(
        &[&block(Shape::Quad4, cells, section), &material(law, "density = 1.5"), MOVING, PROBED, &conditions.concat()]
            .concat(),
    )
}

#[test]
fn a_free_body_moves() {
    check(&plane(4, "plane-strain", NEO_HOOKEAN, &[]));
}

#[test]
fn moving_supports_and_loads_do_work_and_damping_takes_it() {
    let case = plane(4, "axisymmetric", NEO_HOOKEAN, &[DRIVEN, LOADED]);
    check(&Case { damping: Damping { mass: 0.5, stiffness: 0.01 }, ..case });
}

#[test]
fn a_plastic_body_strikes_two_walls() {
    for outcome in check(&plane(4, "axisymmetric", &format!("{PLASTIC}\n{MEAN_DILATATION}"), &[HELD, WALLS])) {
        assert!(outcome.readings[1].ledger.impulses.iter().all(|&impulse| impulse > 0.0));
        assert!(outcome.readings[2].energies.dissipated > 0.0);
    }
}

#[test]
fn a_law_with_a_state_and_a_time_step_relaxes_through_every_kind_of_stage() {
    let stages =
        ["type = 'static'", "type = 'explicit'", "type = 'explicit'\nmass = 'consistent'", "type = 'implicit'"];
    let setup = crate::testing::setup(&format!(
        "{}{}[[fix]]\non = 'all'\nux = '0.01*y*(t >= 0)'\nuy = 0
        [[probe]]\nname = 'a'\nat = [0.5, 0.4]\nfields = ['sxy', 'plastic_strain']\n{}",
        block(Shape::Quad4, 3, "plane-strain"),
        material(law("maxwell"), "density = 1000"),
        stages.map(|stage| format!("[[stage]]\n{stage}\ndt = 0.05\nsteps = 5\n")).concat()
    ));
    let check = |backend: &dyn Backend, tolerance: f64| {
        let recording = Recording::of(&setup, backend).unwrap();
        // The shear is applied at once, after the first row.
        let (times, stresses): (Vec<_>, Vec<_>) = recording.series("a.sxy").into_iter().skip(1).unzip();
        let exact = times.iter().map(|t| 0.4 * (1.0 + (-t / 0.5).exp() + (-t / 4.0).exp()) / 3.0);
        assert_close(&stresses, &Vec::from_iter(exact), tolerance, backend.identity().name);
        assert_close(&times[times.len() - 1..], &[1.0], 1e-12, "the last time");
        assert!(recording.series("a.plastic_strain").iter().all(|&(_, strain)| strain == 0.0));
    };
    check(&Reference::new(&setup.model), 1e-12);
    check(&Cpu::new(&setup.model), 1e-12);
    for device in devices() {
        check(&Gpu::new(device, &setup.model).unwrap(), device.by_precision(1e-5, 1e-12));
    }
}

#[test]
fn pressure_follows_triangles_and_quadrilaterals() {
    let conditions = "[[load]]\non = ['xmax', 'ymax', 'zmin']\npressure = '0.2*sin(x + 5*t)'
        [[fix]]\non = 'xmin'\nux = 0\nuz = '0.1*t^2'\n[[probe]]\nname = 'a'\non = 'xmin'\nfields = ['rz', 'szz']";
    check(&Case::new(&(block(Shape::Wedge6, 2, "") + &material(NEO_HOOKEAN, "density = '1 + x'") + conditions)));
}

#[test]
fn consistent_mass_is_solved_on_the_device() {
    let case = plane(4, "axisymmetric", NEO_HOOKEAN, &[DRIVEN, LOADED]);
    for outcome in check(&Case { mass: Mass::Consistent, damping: Damping { mass: 0.5, stiffness: 0.002 }, ..case }) {
        assert!(outcome.readings.iter().all(|reading| reading.linear_iterations > 0));
    }
    let text =
        [&block(Shape::Tri6, 3, "plane-strain"), &material(HOOKEAN, "density = '1 + 9*y'"), MOVING, HELD, PROBED];
    check(&Case { mass: Mass::Consistent, ..Case::new(&text.concat()) });
}

#[test]
fn a_stalled_mass_solve_is_taken_up_without_a_trace() {
    let Some(device) = devices().first() else { return };
    let case = plane(4, "axisymmetric", NEO_HOOKEAN, &[DRIVEN, LOADED]);
    let case = Case { mass: Mass::Consistent, damping: Damping { mass: 0.5, stiffness: 0.002 }, ..case };
    let gpu = Gpu::new(device, &case.model).unwrap();
    let outcomes = [1, 50].map(|iterations| {
        let (mut state, mut readings) = (case.initial.clone(), Vec::new());
        let mut stepper = gpu.device_stepper(case.plan(), &mut state).unwrap();
        stepper.start().unwrap();
        for first in [0, 5] {
            (stepper.budget.iterations, stepper.budget.instants) = (iterations, usize::MAX);
            stepper.advance(f64::from(first) * 0.01, &steps(first..2 * first + 5, 0.01), &mut readings).unwrap();
        }
        (readings, stepper.state().unwrap().clone())
    });
    assert!(outcomes[0].0[0].linear_iterations > 10 && outcomes[0] == outcomes[1]);
}

fn part_count(device: &Device, case: &Case) -> usize {
    super::super::Resident::new(device, &case.model, Some(case.plan())).unwrap().parts.len()
}

#[test]
fn a_mesh_beyond_the_workgroup_limit_is_stepped_in_parts() {
    let Some(mut device) = own_device() else { return };
    device.info.max_workgroups = 8;
    let damping = Damping { mass: 0.5, stiffness: 1e-4 };
    let lumped = Case { damping, ..plane(32, "plane-strain", PLASTIC, &[DRIVEN, LOADED, WALLS]) };
    let consistent = Case { mass: Mass::Consistent, ..plane(32, "plane-strain", NEO_HOOKEAN, &[DRIVEN, LOADED]) };
    for case in [lumped, consistent] {
        assert_eq!(part_count(&device, &case), 4);
        check_on(&device, &case, 0.002);
    }
}

#[test]
fn a_mesh_beyond_the_binding_limit_is_stepped_in_parts() {
    let Some(mut device) = own_device() else { return };
    device.info.max_binding_bytes = 50_000;
    let conditions = "[[initial]]\nvelocity = ['y', 'x*z', 0.1]\n[[fix]]\non = 'ymin'\nuy = 0";
    let case = Case::new(&(block(Shape::Hex8, 10, "") + &material(NEO_HOOKEAN, "") + conditions));
    assert!(part_count(&device, &case) >= 3);
    check_on(&device, &case, 0.01);
}
