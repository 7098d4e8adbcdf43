//! What the device does by itself within a batch, and between batches.

use super::super::Gpu;
use super::super::cost::MOST_WORK;
use super::super::kernel::Kernel;
use super::super::resident::Resident;
use super::stepping::steps;
use super::*;
use crate::backend::reference::Reference;
use crate::backend::{Backend, Batch, Stepper, StiffeningLimit, Taken};

/// It stiffens from step to step, and then turns inside out.
fn crushed(mass: Mass) -> Case {
    let conditions =
        "[[fix]]\non = 'ymin'\nuy = 0\n[[fix]]\non = 'ymax'\nuy = '-2*t'\n[[initial]]\nvelocity = [0, '-1.8*y']";
    let case = Case::new(&(block(Shape::Quad4, 3, "plane-strain") + &material(PLASTIC, "") + conditions));
    Case { mass, damping: Damping { mass: 0.5, stiffness: 1e-3 }, ..case }
}

fn take(backend: &dyn Backend, case: &Case, batch: Batch) -> (Taken, State) {
    let (mut state, mut taken, mut seen) = (case.initial.clone(), Taken::default(), Vec::new());
    let mut stepper = backend.stepper(case.plan(), &mut state).unwrap();
    stepper.start().unwrap();
    let mut meanwhile = |state: &State| {
        seen.clone_from(&state.displacement);
        Ok(())
    };
    stepper.take(batch, Some(&mut meanwhile), &mut taken).unwrap();
    assert_eq!(seen, case.initial.displacement);
    (taken, stepper.state().unwrap().clone())
}

#[test]
fn a_batch_halts_at_the_first_estimate_beyond_its_limit() {
    for case in [Mass::Lumped, Mass::Consistent].map(crushed) {
        let (reference, steps) = (Reference::new(&case.model), steps(0..30, 0.004));
        let unlimited = Batch { steps: &steps, estimates: &[5, 10, 20, 30], is_state_wanted: true, ..Batch::default() };
        let rises = Vec::from_iter(take(&reference, &case, unlimited).0.estimates.iter().map(|estimate| estimate.rise));
        let limit = StiffeningLimit { per_rise: 2.0, per_viscous_rise: 0.0, room: rises[1] + rises[2] };
        let (expected, state) = take(&reference, &case, Batch { limit, ..unlimited });
        assert_eq!((expected.estimates.len(), expected.readings.len(), expected.is_cut_short), (3, 5, true));
        for device in devices() {
            let gpu = Gpu::new(device, &case.model).unwrap();
            let (found, halted) = take(&gpu, &case, Batch { limit, ..unlimited });
            assert_close(
                &Vec::from_iter(found.estimates.iter().map(|estimate| estimate.rise)),
                &rises[..3],
                1e-4,
                "the rise",
            );
            assert_close(&halted.velocity, &state.velocity, 1e-4, "the velocity");
            let short = take(&gpu, &case, Batch { steps: &steps[..20], estimates: &[5, 10, 20], ..Batch::default() });
            assert!(found.is_cut_short && !short.0.is_cut_short);
            assert!((found.readings, halted) == (short.0.readings, short.1), "the halted steps have left a trace");
        }
    }
}

#[test]
fn a_snapshot_undoes_steps_that_failed() {
    for (device, case) in
        devices().iter().flat_map(|device| [Mass::Lumped, Mass::Consistent].map(|mass| (device, crushed(mass))))
    {
        let gpu = Gpu::new(device, &case.model).unwrap();
        let [straight, undone] = [false, true].map(|fails| {
            let (mut state, mut readings) = (case.initial.clone(), Vec::new());
            let mut stepper = gpu.stepper(case.plan(), &mut state).unwrap();
            stepper.start().unwrap();
            stepper.advance(0.0, &steps(0..5, 0.004), &mut readings).unwrap();
            if fails {
                assert!(stepper.save().unwrap());
                assert!(!stepper.advance(0.02, &steps(0..10, 0.2), &mut Vec::new()).unwrap_err().is_resumable());
                stepper.restore().unwrap();
            }
            stepper.advance(0.02, &steps(5..15, 0.004), &mut readings).unwrap();
            (readings, stepper.state().unwrap().clone())
        });
        assert!(straight == undone);
    }
}

#[test]
fn parts_halt_and_go_back_together() {
    let Some(mut device) = own_device() else { return };
    device.info.max_workgroups = 8;
    let mesh = "[mesh]\nsize = [1, 1]\ncells = [32, 32]\nsection = 'plane-strain'\n";
    let lower = material(PLASTIC, "on = { where = 'y < 0.76' }");
    let upper = material(NEO_HOOKEAN, "density = 2\non = { where = 'y > 0.74' }");
    let conditions = "[[fix]]\non = 'ymin'\nuy = 0\n[[load]]\non = 'ymax'\npressure = '20*t'";
    let case = Case::new(&[mesh, &lower, &upper, conditions].concat());
    let (gpu, steps) = (Gpu::new(&device, &case.model).unwrap(), steps(0..10, 0.002));
    let limit = StiffeningLimit { per_rise: 1.0, ..StiffeningLimit::default() };
    let batch = Batch { steps: &steps, estimates: &[5, 10], limit, is_state_wanted: true, now: 0.0 };
    let expected = take(&Reference::new(&case.model), &case, batch);

    let (mut state, mut taken) = (case.initial.clone(), Taken::default());
    let mut stepper = gpu.device_stepper(case.plan(), &mut state).unwrap();
    assert!(stepper.resident.parts.len() >= 3);
    stepper.start().unwrap();
    stepper.save().unwrap();
    stepper.advance(0.0, &steps, &mut Vec::new()).unwrap();
    stepper.restore().unwrap();
    stepper.take(batch, None, &mut taken).unwrap();
    assert_eq!((taken.estimates.len(), taken.is_cut_short), (1, true));
    assert_close(&stepper.state().unwrap().velocity, &expected.1.velocity, 2e-4, "the velocity");
}

#[test]
fn work_that_never_reaches_the_device_is_noticed() {
    let Some(device) = devices().first() else { return };
    let case = crushed(Mass::Lumped);
    let resident = Resident::new(device, &case.model, Some(case.plan())).unwrap();
    resident.find_mass().unwrap();
    let mut lost = device.raw.create_command_encoder(&Default::default());
    resident
        .record(&mut lost.begin_compute_pass(&Default::default()), &resident.dispatches([(Kernel::Mass, 0)]).unwrap());
    let error = resident.find_mass().unwrap_err();
    assert!(error.is_resumable() && error.to_string().contains("has lost the work of 1 kernel"), "{error}");
}

#[test]
fn a_costly_law_or_precision_makes_submissions_shorter() {
    let steps_in_one = |device: &Device, law: &str| {
        let case = Case::new(&(block(Shape::Hex8, 32, "") + &material(law, "")));
        let resident = Resident::new(device, &case.model, Some(case.plan())).unwrap();
        let dispatches = resident.dispatches([(Kernel::Step, 0); 400]).unwrap();
        let lengths = Vec::from_iter(resident.submissions(&dispatches).map(<[_]>::len));
        assert_eq!(lengths.iter().sum::<usize>(), 400);
        lengths[0]
    };
    let Some((single, others)) = devices().split_first() else { return };
    let elastic = steps_in_one(single, NEO_HOOKEAN);
    // A Radeon's compiler makes between 2,500 and 5,000 operations of that element.
    assert!((0.5..2.0).contains(&(elastic as f64 * 32768.0 * 3500.0 / MOST_WORK)), "{elastic}");
    assert!(3 * steps_in_one(single, PLASTIC) < 2 * elastic);
    others.iter().for_each(|double| assert!(16 * steps_in_one(double, NEO_HOOKEAN) <= elastic));
}
