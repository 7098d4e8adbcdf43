//! Rotations and strains beyond the range of a small-strain law.

use nalgebra::Matrix3;
use serde::{Deserialize, Serialize};

use super::{LastReading, law_of, small_strain_blocks};
use crate::element::Formulation;
use crate::format;
use crate::material::Kinematics;
use crate::mesh::Element;
use crate::model::Model;
use crate::problem::Stage;
use crate::stage::Setup;

/// In radians. From here a cantilever's deflection is some percent too large.
const LARGE_ROTATION: f64 = 0.2;
const LARGE_STRAIN: f64 = 0.15;
/// Strain and rotation are unbounded at a point load or a sharp corner, so this fraction of a block's volume must
/// exceed a limit. Each such element's volume is weighted by the square of its value over the limit.
const NOTABLE_VOLUME: f64 = 0.1;
/// A rotation this many times the largest strain marks a slender part, and counts however small the part is.
const SLENDER: f64 = 4.0;

/// A rotation from `SLIGHT_ROTATION` (a degree) matters if the stress does work on the quadratic strain that the law
/// neglects, as where a support turns a body or a column is bent. This limits that work over the stored energy.
const NOTABLE_WORK: f64 = 0.3;
const SLIGHT_ROTATION: f64 = 0.017;
/// A stress this small, relative to that of the neglected strain, is rounding error.
const NO_STRESS: f64 = 1e-5;
/// Above this ratio of kinetic to stored energy, that work only oscillates with the waves, and is ignored.
const QUASI_STATIC: f64 = 0.1;

/// The largest rotation and strain of the small-strain materials in a stage.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Extremes {
    rotation: Peak,
    is_turned: bool,
    /// Only from blocks in which `NOTABLE_VOLUME` exceeds the limit.
    strain: Peak,
    /// Sums over the inspections.
    neglected: f64,
    stored: f64,
    kinetic: f64,
}

#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
struct Peak {
    value: f64,
    time: f64,
    block: usize,
    /// The user's number.
    element: u64,
}

pub fn applies(model: &Model) -> bool {
    small_strain_blocks(model).next().is_some()
}

impl Peak {
    fn raise(&mut self, other: Self) {
        if other.value > self.value && other.value.is_finite() {
            *self = other;
        }
    }
}

impl Extremes {
    pub(super) fn add(&mut self, model: &Model, displacement: &[f64], latest: &LastReading) {
        let (mut neglected, mut scale) = (0.0, 0.0);
        let compute = |element: Element, values: &mut Vec<f64>| values.extend(sample(model, element, displacement));
        for block in small_strain_blocks(model) {
            let (mut rotation, mut strain) = (Peak::default(), Peak::default());
            let (mut volume, mut turned, mut strained) = (0.0, 0.0, 0.0);
            model.over_elements(model.elements_of(block), &compute, &mut |element, values| {
                let &[weight, turn, stretch, work, stiffness] = values else { return };
                let peak = |value| Peak { value, time: latest.time, block, element: element.number };
                let beyond = |ratio: f64| if ratio > 1.0 { weight * ratio * ratio } else { 0.0 };
                rotation.raise(peak(turn));
                strain.raise(peak(stretch));
                volume += weight;
                turned += beyond(turn / LARGE_ROTATION);
                strained += beyond(stretch / LARGE_STRAIN);
                neglected += weight * work;
                scale += weight * stiffness;
            });
            self.rotation.raise(rotation);
            self.is_turned |=
                turned > NOTABLE_VOLUME * volume || rotation.value > LARGE_ROTATION.max(SLENDER * strain.value);
            if strained > NOTABLE_VOLUME * volume {
                self.strain.raise(strain);
            }
        }
        if neglected.abs() > NO_STRESS * scale && neglected.is_finite() {
            self.neglected += neglected.abs();
        }
        (self.stored, self.kinetic) = (self.stored + latest.stored, self.kinetic + latest.kinetic);
    }

    pub fn warning(&self, setup: &Setup, stage: &Stage) -> Option<String> {
        let degrees = format::significant(self.rotation.value.to_degrees(), 2);
        let does_work = self.neglected > NOTABLE_WORK * self.stored && self.kinetic <= QUASI_STATIC * self.stored;
        let (peak, excess, remedy) = if self.strain.value > 0.0 && !self.is_turned {
            let excess = format!("a strain of {}", format::percent(self.strain.value));
            (self.strain, excess, "check the units and the loads, or use a finite-strain model such as neo-hookean")
        } else if self.is_turned || (does_work && self.rotation.value > SLIGHT_ROTATION) {
            let excess = format!("a rotation of {degrees} degrees, which spoils the stress and the displacement");
            (self.rotation, excess, "use a finite-strain model such as st-venant-kirchhoff or neo-hookean")
        } else {
            return None;
        };
        let law = law_of(setup, peak.block);
        Some(format!(
            "{}: {} is for small strains and rotations, but at t = {} in stage `{}` element {} has {excess}; {remedy}",
            law.place,
            law.value,
            format::number(peak.time),
            stage.name,
            peak.element
        ))
    }
}

/// An element's volume, and at its centre: the rotation, unless it is only part of a shear; the largest principal
/// strain, or a bound if that is small; the work of the stress on the neglected strain; and the scale of that work.
fn sample(model: &Model, element: Element, displacement: &[f64]) -> [f64; 5] {
    let moduli = model.blocks[element.block].material.moduli;
    let mapped = model.map(element.nodes, element.shape.centre());
    let mut h = model.gradient(&mapped, element.shape.centre(), &model.gather(displacement, element));
    if model.element_type(element).formulation == Formulation::PlaneStress {
        h[2][2] = -moduli.thinning() * h.trace();
    }
    let (strain, green) = (h.symmetric_part(), Kinematics::new(h).green_strain());
    let (size, neglected) = (strain.norm_squared().sqrt(), green - strain);
    // Exact for a rigid turn, up to half a circle.
    let turn = ((h - strain).norm_squared() / 2.0).sqrt().atan2(1.0 + h.trace() / 2.0);
    let stress = strain.scaled(2.0 * moduli.mu).plus_diagonal(moduli.lambda * strain.trace());
    let is_large = size > LARGE_STRAIN && size.is_finite();
    [
        mapped.weight,
        if turn > size.min(green.norm_squared().sqrt()) { turn } else { 0.0 },
        if is_large { Matrix3::from(strain.0).symmetric_eigenvalues().amax() } else { size },
        stress.contract(neglected),
        moduli.mu * neglected.norm_squared(),
    ]
}
