//! Internal forces and lumped masses against the reference backend's.

use super::super::Gpu;
use super::*;
use crate::backend::reference::Reference;
use crate::backend::{Backend, Deformation};
use crate::material::Regime;

const VISCOUS: Regime = Regime::Viscous { viscosity: 0.5 };
const CONSERVING: Regime = Regime::Conserving { viscosity_rate: 0.0 };
const DAMPED_CONSERVING: Regime = Regime::Conserving { viscosity_rate: 0.5 };

fn check(text: &str, strain: f64, regimes: &[Regime]) {
    let case = Case::new(text);
    let (displacement, second_field) = (case.field(strain, 0.0), case.field(0.7 * strain, 0.5));
    let results = |backend: &dyn Backend| {
        let force = |&regime: &Regime| {
            let (at, mut force) = (
                Deformation { displacement: &displacement, second_field: &second_field, regime, dt: 0.3 },
                second_field.clone(),
            );
            backend.internal_force(&at, &case.initial.history, &mut force).unwrap().unwrap();
            force
        };

        regimes.iter().map(force).chain([backend.lumped_mass().unwrap()]).collect::<Vec<_>>()
    };
    let expected = results(&Reference::new(&case.model));
    for device in devices() {
        for (index, (found, expected)) in
            results(&Gpu::new(device, &case.model).unwrap()).iter().zip(&expected).enumerate()
        {
            let what = format!("{text}\n{:?} in {}", regimes.get(index), device.precision);
            assert_close(found, expected, device.by_precision(2e-5, 1e-10), &what);
        }
    }
}

#[test]
fn every_shape_has_the_reference_force_and_mass() {
    for shape in Shape::SOLIDS {
        check(
            &(block(shape, 2, "plane-strain") + &material(NEO_HOOKEAN, "density = '1 + x*y'")),
            0.2,
            &[Regime::Plain],
        );
    }
}

#[test]
fn every_law_has_the_reference_force() {
    for law in laws() {
        let section = if is_elastic(law) { "plane-stress" } else { "plane-strain" };
        check(&(block(Shape::Tri3, 2, section) + &material(law, "")), 0.2, &[Regime::Plain]);
    }
}

#[test]
fn every_plane_shape_revolves() {
    for shape in Shape::SOLIDS.into_iter().filter(|shape| shape.dimension() == 2) {
        check(&(block(shape, 2, "axisymmetric") + &material(NEO_HOOKEAN, "density = 3")), 0.2, &[VISCOUS]);
    }
}

#[test]
fn plane_stress_finds_the_thickness() {
    let sheet = block(Shape::Quad4, 2, "plane-stress") + "thickness = 0.3\n";
    check(&(sheet.clone() + &material(HOOKEAN, "density = 2")), 0.2, &[VISCOUS]);
    check(&(sheet.clone() + &material(law("log-bulk"), "")), 0.2, &[Regime::Plain]);
    check(&(sheet.clone() + &material(law("typed neo-hookean"), "")), 0.2, &[Regime::Plain]);
    check(&(sheet + &material(HOLZAPFEL, "")), 0.2, &[VISCOUS]);
    check(&(block(Shape::Tri6, 2, "plane-stress") + &material(NEO_HOOKEAN, "")), 0.2, &[DAMPED_CONSERVING]);
}

#[test]
fn mean_dilatation_holds_in_every_regime() {
    let mesh = block(Shape::Quad4, 2, "axisymmetric");
    check(&(mesh.clone() + &material(law("log-bulk"), MEAN_DILATATION)), 0.2, &[VISCOUS, CONSERVING]);
    check(&(mesh + &material(HOLZAPFEL, MEAN_DILATATION)), 0.2, &[VISCOUS, CONSERVING]);
    check(&(block(Shape::Hex8, 2, "") + &material(PLASTIC, MEAN_DILATATION)), 0.2, &[Regime::Plain]);
}

#[test]
fn solids_conserve() {
    check(&(block(Shape::Hex8, 2, "") + &material(NEO_HOOKEAN, "")), 0.2, &[CONSERVING]);
    check(&(block(Shape::Hex20, 2, "") + &material(NEO_HOOKEAN, "")), 0.2, &[DAMPED_CONSERVING]);
    check(&(block(Shape::Tet4, 2, "") + &material(law("quadratic fibres"), "")), 0.2, &[DAMPED_CONSERVING]);
}

#[test]
fn shapes_and_materials_mix() {
    let mesh = "[mesh]\nsection = 'plane-strain'\nnodes = [[0, 0], [1, 0], [1, 1], [0, 1], [2, 0.2], [1.8, 1]]
        elements = [[1, 2, 3, 4], [2, 5, 3], [5, 6, 3]]\n";
    let left = material(NEO_HOOKEAN, "on = { where = 'x < 1.5' }");
    check(
        &(mesh.to_owned() + &left + &material(HOOKEAN, "density = 4\non = { where = 'x > 0.5' }")),
        0.2,
        &[Regime::Plain],
    );
}

#[test]
fn small_strains_keep_their_digits_in_any_units_and_far_from_the_origin() {
    let steel = material("model = 'neo-hookean'\nyoung = 2e11\npoisson = 0.3", "density = 7800");
    for (size, origin) in [(1.0, "[20000, 5000, 0]"), (1e-6, "[0, 0, 0]"), (1e-9, "[0, 0, 0]"), (1e6, "[0, 0, 0]")] {
        let mesh = format!("[mesh]\nsize = [{size:e}, {size:e}, {size:e}]\ncells = [3, 3, 3]\norigin = {origin}\n");
        check(&(mesh + &steel), 1e-6, &[Regime::Plain]);
    }
}
