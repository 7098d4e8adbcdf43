//! Inverted elements, numbers that are not finite, and devices that cannot go on.

use super::super::capacity::memory_estimate;
use super::super::snapshot::Snapshot;
use super::super::{Gpu, Resident};
use super::stepping::steps;
use super::*;
use crate::backend::reference::Reference;
use crate::backend::{Backend, Deformation};
use crate::error::{Error, ErrorKind};

fn square(law: &str, conditions: &str) -> Case {
    Case::new(&(block(Shape::Quad4, 4, "plane-strain") + &material(law, "") + conditions))
}

/// The readings of 2,500 steps, which take several batches, and the error that ends them.
fn stop(backend: &dyn Backend, case: &Case) -> (usize, String) {
    let (mut state, mut readings) = (case.initial.clone(), Vec::new());
    let mut stepper = backend.stepper(case.plan(), &mut state).unwrap();
    stepper.start().unwrap();
    let error = stepper.advance(0.0, &steps(0..2500, 1e-5), &mut readings).unwrap_err();
    (readings.len(), error.to_string())
}

#[test]
fn a_stage_stops_at_its_first_fault_with_the_readings_before_it() {
    let crushed = square(
        "model = 'stable-neo-hookean'\nmu = 1\nlambda = 2",
        "[[fix]]\non = { at = [0, 0] }\nux = '9.1*t'\nuy = '9.1*t'",
    );
    let undefined = square(
        "model = 'stable-neo-hookean'\nmu = 1\nlambda = 2",
        "[[fix]]\non = 'xmin'\nux = '0.001*sqrt(0.000205 - t)'",
    );
    for (case, cause) in [(crushed, "element 1 has turned inside out"), (undefined, "not a finite number")] {
        let expected = stop(&Reference::new(&case.model), &case);
        assert!(expected.0 > 0 && expected.1.contains(cause), "{expected:?}");
        for device in devices() {
            assert_eq!(stop(&Gpu::new(device, &case.model).unwrap(), &case), expected);
        }
    }
}

#[test]
fn a_force_that_is_not_finite_names_its_element_and_is_then_forgotten() {
    let case = square(HOOKEAN, "");
    let corner = case.model.mesh.node_at([0.9, 1.0, 0.0]).unwrap() as usize;
    for device in devices() {
        let gpu = Gpu::new(device, &case.model).unwrap();
        let force = |value: f64| {
            let mut displacement = case.field(0.1, 0.0);
            displacement[2 * corner + 1] = value;
            gpu.internal_force(&Deformation::plain(&displacement), &[], &mut displacement.clone()).unwrap()
        };
        let fault = force(f64::NAN).unwrap_err();
        assert_eq!((case.model.mesh.element(fault.element).number, fault.is_inverted), (16, false));
        assert_eq!(force(0.0), Ok(()));
    }
}

fn assert_environment(error: &Error, words: &str) {
    assert_eq!(error.kind(), Error::environment("").kind());
    assert!(error.is_resumable() && error.to_string().contains(words), "{error}");
}

#[test]
fn a_lost_device_is_an_error() {
    let Some(device) = own_device() else { return };
    let case = square(HOOKEAN, "");
    let (gpu, mut state) = (Gpu::new(&device, &case.model).unwrap(), case.initial.clone());
    let mut stepper = gpu.stepper(case.plan(), &mut state).unwrap();
    stepper.start().unwrap();
    device.raw.destroy();
    assert_environment(&stepper.advance(0.0, &steps(0..5, 0.01), &mut Vec::new()).unwrap_err(), &device.info.name);
    assert_environment(&stepper.state().unwrap_err(), &device.info.name);
    assert_environment(&gpu.lumped_mass().unwrap_err(), &device.info.name);
    assert_environment(&device.bandwidth().unwrap_err(), &device.info.name);
}

#[test]
fn a_tile_that_cannot_be_bound_is_refused() {
    let Some(mut device) = own_device() else { return };
    device.info.max_binding_bytes = 256;
    let case = square(HOOKEAN, "");
    assert_environment(&Gpu::new(&device, &case.model).unwrap().lumped_mass().unwrap_err(), "can bind");
}

#[test]
fn an_unknown_adapter_is_refused_with_the_known_ones() {
    let Some(device) = devices().first() else { return };
    let error = Device::open(Some("abacus"), Precision::F32).err().unwrap();
    assert!(error.kind() == ErrorKind::Input && error.to_string().contains(&device.info.name), "{error}");
    assert_eq!(
        Device::open(Some(&device.info.name.to_uppercase()), Precision::F32).unwrap().info.name,
        device.info.name
    );
}

#[test]
fn the_memory_estimate_is_near_the_buffers() {
    let Some(device) = devices().first() else { return };
    for (shape, law, mass) in [(Shape::Hex8, PLASTIC, Mass::Lumped), (Shape::Tet10, HOLZAPFEL, Mass::Consistent)] {
        let case = Case { mass, ..Case::new(&(block(shape, 8, "") + &material(law, ""))) };
        let resident = Resident::new(device, &case.model, Some(case.plan())).unwrap();
        let bytes: u64 = resident.parts.iter().flat_map(|bound| bound.arrays.layout.buffer_bytes()).sum();
        let bytes = bytes + Snapshot::allocate(&resident).unwrap().bytes();
        assert_close(
            &[memory_estimate(&case.model, device.precision, Some(mass)) as f64],
            &[bytes as f64],
            0.2,
            shape.name(),
        );
    }
}
