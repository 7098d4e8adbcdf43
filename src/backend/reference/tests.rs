//! The reference's explicit steps against exact results, and the CPU's against them.

use approx::assert_relative_eq;

use super::Reference;
use crate::backend::cpu::Cpu;
use crate::backend::{Backend, Step};
use crate::element::Shape;
use crate::stage::{Recording, Setup};
use crate::study::relative_difference;
use crate::study::timing::Workload;
use crate::testing::{block, setup};

const LOADED: &str = "[[initial]]\nvelocity = ['0.1*y*x', '-0.2 - 0.1*x']
    [[fix]]\non = 'xmin'\nux = 0\n[[fix]]\non = 'ymax'\nuy = '0.05*sin(3*t)*(1 + x)'
    [[load]]\ngravity = [0, -1]\n[[load]]\non = 'xmax'\ntraction = ['0.1*t', '0.05*sin(y - 4*t)']
    [[load]]\non = ['xmax', 'ymin']\npressure = '0.1*(1 + y)*cos(t)'
    [[probe]]\nname = 'a'\non = 'ymax'\nfields = ['ry']\n[[probe]]\nname = 'b'\nat = [1.5, 0]\nfields = ['vx', 'ay']";
const WALLS: &str = "[[wall]]\npoint = [0, -0.002]\nnormal = [0, 1]\n[[wall]]\npoint = [1.502, 0]\nnormal = [-1, 1]";
const DAMPED: &str = "damping = { mass = 0.5, stiffness = 0.002 }";

/// Sixty steps of 0.01, with the stage's other `keys`.
fn problem(conditions: &str, keys: &str) -> Setup {
    let material = "model = 'neo-hookean'\nmu = 1\nlambda = 2\ndensity = '1 + x'";
    let stage = "[[stage]]\ntype = 'explicit'\ndt = 0.01\nsteps = 60\nrecord_every = 4";
    setup(&block(Shape::Quad4, 4, "plane-strain", &[material, conditions, stage, keys].join("\n")))
}

fn problems() -> [Setup; 4] {
    [
        problem(LOADED, ""),
        problem(LOADED, DAMPED),
        problem(&format!("{LOADED}\n{WALLS}"), DAMPED),
        problem(LOADED, &format!("{DAMPED}\nmass = 'consistent'")),
    ]
}

#[test]
fn a_body_falls_freely_with_either_mass() {
    for mass in ["mass = 'lumped'", "mass = 'consistent'"] {
        let setup = problem("[[load]]\ngravity = [0, -2]", mass);
        let state = Recording::of(&setup, &Reference::new(&setup.model)).unwrap().state;
        for (displacement, velocity) in state.displacement.chunks(2).zip(state.velocity.chunks(2)) {
            assert_relative_eq!(displacement, &[0.0, -0.36][..], epsilon = 1e-12);
            assert_relative_eq!(velocity, &[0.0, -1.2][..], epsilon = 1e-11);
        }
    }
}

#[test]
fn the_cpu_has_the_same_history() {
    for (case, setup) in problems().iter().enumerate() {
        let sides: [&dyn Backend; 2] = [&Cpu::new(&setup.model), &Reference::new(&setup.model)];
        let [found, expected] = sides.map(|side| Recording::of(setup, side).unwrap());
        for name in &expected.columns {
            let pairs = found.series(name).into_iter().zip(expected.series(name)).map(|(a, b)| (a.1, b.1));
            let difference = relative_difference(pairs);
            assert!(difference < 1e-9, "{name} differs by {difference:e} in case {case}");
            assert!(!name.ends_with(".force") || expected.series(name).iter().any(|(_, force)| *force > 0.0));
        }
    }
}

#[test]
fn a_new_stepper_goes_on_exactly_from_a_reading() {
    for setup in problems() {
        let (reference, workload) = (Reference::new(&setup.model), Workload::new(&setup).unwrap());
        let batches: [Vec<Step>; 2] = [workload.steps(0, 20), workload.steps(20, 20)];
        let (mut state, mut readings) = (workload.state.clone(), [Vec::new(), Vec::new()]);
        let mut unbroken = reference.stepper(workload.plan(), &mut state).unwrap();
        unbroken.start().unwrap();
        unbroken.advance(0.0, &batches[0], &mut Vec::new()).unwrap();
        let mut saved = unbroken.state().unwrap().clone();
        let mut resumed = reference.stepper(workload.plan(), &mut saved).unwrap();
        unbroken.advance(0.2, &batches[1], &mut readings[0]).unwrap();
        resumed.advance(0.2, &batches[1], &mut readings[1]).unwrap();
        assert!(readings[0] == readings[1] && unbroken.state().unwrap() == resumed.state().unwrap());
    }
}
