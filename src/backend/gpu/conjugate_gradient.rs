//! How closely the consistent mass is solved on the device, and how many iterations that can take.
//!
//! The host does not look at a solve, so it must record enough iterations beforehand. The spectrum of the mass over
//! its diagonal lies within those of the elements (Wathen, 1987), which bounds the count whatever the mesh's size.

use nalgebra::DMatrix;

use crate::backend::Precision;
use crate::model::{Extrusion, MASS_TOLERANCE, Model};

/// The elements of a block whose spectra are found. They differ only by distortion and by the density's slope.
const SAMPLED_ELEMENTS: usize = 32;
/// For the elements that were not sampled, and for rounding.
const MARGIN: f64 = 1.2;

/// Of the residual, relative to the force.
pub fn tolerance(precision: Precision) -> f64 {
    if precision == Precision::F32 { 1e-6 } else { MASS_TOLERANCE }
}

pub fn most_iterations(model: &Model, precision: Precision) -> usize {
    let (mut least, mut largest) = (1.0f64, 1.0f64);
    for index in sampled_elements(model) {
        let (element, mut entries) = (model.mesh.element(index), Vec::new());
        model.element_mass(element, &mut entries);
        let count = element.nodes.len();
        let root = |a: usize| entries[a * count + a].sqrt();
        let spectrum =
            DMatrix::from_fn(count, count, |a, b| entries[a * count + b] / (root(a) * root(b))).symmetric_eigenvalues();
        (least, largest) = (least.min(spectrum.min()), largest.max(spectrum.max()));
    }
    let root = (largest / least.max(1e-4)).sqrt();
    let rate = (root - 1.0) / (root + 1.0);
    (MARGIN * (tolerance(precision) / (2.0 * root)).ln() / rate.ln()).ceil() as usize
}

/// Some from all over each block, and one at the axis, where the weight varies most.
fn sampled_elements(model: &Model) -> impl Iterator<Item = usize> {
    (0..model.bodies.len()).flat_map(move |block| {
        let elements = model.elements_of(block);
        let radius = |&element: &usize| -> f64 {
            model.mesh.element(element).nodes.iter().map(|&node| model.mesh.coordinates[node as usize][0]).sum()
        };
        let revolved = elements.clone().filter(|_| model.extrusion == Extrusion::Revolution);
        let innermost = revolved.min_by(|a, b| radius(a).total_cmp(&radius(b)));
        elements.clone().step_by(elements.len().div_ceil(SAMPLED_ELEMENTS)).chain(innermost)
    })
}
