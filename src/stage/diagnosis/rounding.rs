//! Explicit steps in f32 whose rounding is not small beside the strain that they reach.

use nalgebra::Vector3;
use serde::{Deserialize, Serialize};

use super::{LastReading, law_of};
use crate::backend::single_precision::{Obstacle, obstacles};
use crate::backend::{Deformation, Energies, History, Host, Reading};
use crate::element::Formulation;
use crate::format;
use crate::material::{Kinematics, Want};
use crate::mesh::Element;
use crate::model::{ElementBlock, Model, State};
use crate::numeric::Tensor;
use crate::problem::Stage;
use crate::stage::Setup;

const REMEDY: &str = "run with --precision f64 or --backend cpu";

/// The error of the stress that is worth a warning.
const NOTABLE_ERROR: f64 = 3e-3;
/// A typed energy rounds its stress by about this share of its stiffness, and its energy by less than the second.
const TYPED_STRESS: f64 = f32::EPSILON as f64 / 2.0;
const TYPED_ENERGY: f64 = 1e-6;
/// The error of the stored energy that is worth a warning, as a share of its peak; unless it is lost in all that was supplied.
const NOTABLE_ENERGY_ERROR: [f64; 2] = [0.02, 1e-3];
/// The bits that a GPU keeps of a displacement, in 2D and in 3D.
const DISPLACEMENT_BITS: [i32; 2] = [40, 45];
/// The measured error of the strain, as a share of a random walk of those last bits over an element's size.
const WALK: f64 = 0.15;
/// A body with less strain than the first is rigid, and may have an error up to the second.
const RIGID: [f64; 2] = [1e-8, 1e-6];
/// A body is loaded if it has taken up this share of the work on it, or of the kinetic energy that it began with.
const LOADED: f64 = 1e-3;
/// About how many elements of each block are sampled.
const SAMPLES: usize = 4096;

/// What a stage has reached. A strain here is a stress over the stiffness, so that a rubber's bulk modulus counts.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Rounding {
    blocks: Vec<Reached>,
    /// The largest stored energy at any reading, and at any inspection.
    stored: f64,
    inspected: f64,
    /// With a typed energy: the stored energy's largest error at an inspection, and its largest true value.
    energy_error: f64,
    true_stored: f64,
    first_kinetic: f64,
    /// Since the stage began, but for the present value of [`crate::backend::Totals::steady_work`].
    work: f64,
    /// The most energy that was supplied, and the most of it that did not stay kinetic.
    supplied: f64,
    absorbed: f64,
}

#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
struct Reached {
    volume: f64,
    strain: f64,
    /// Whether the strain has ever been more than the displacement's rounding could give.
    is_strained: bool,
    /// The strain's largest error from that rounding, and the user's number of its element.
    drift: f64,
    element: u64,
}

/// The warnings that need no solution.
pub fn obstacle_warnings(setup: &Setup) -> Vec<String> {
    let describe = |obstacle| match obstacle {
        Obstacle::TinyElement { element, size, error } => Some(format!(
            "{}: element {} is too small for explicit steps in f32: it spans {} of the mesh, so the mesh's grid places \
             its nodes only to {} of its size; {REMEDY}",
            setup.problem.mesh.place,
            setup.model.mesh.element(element).number,
            format::significant(size, 2),
            share(error)
        )),
        Obstacle::OutOfRange { block, quantity, value } => Some(format!(
            "{}: this material is beyond the range of explicit steps in f32: {quantity} is {}; bring that nearer to 1, \
             as with other units, or {REMEDY}",
            law_of(setup, block).place,
            format::significant(value, 2)
        )),
        Obstacle::RoundedStrain => None,
    };
    obstacles(&setup.model).into_iter().filter_map(describe).collect()
}

fn share(error: f64) -> String {
    if error < 1.0 { format::percent(error) } else { "100% or more".to_owned() }
}

impl Rounding {
    pub fn open(&mut self, reading: &Reading) {
        (self.first_kinetic, self.work) = (reading.totals.kinetic, -reading.totals.steady_work);
        self.record(reading);
    }

    pub fn record(&mut self, reading: &Reading) {
        self.work += reading.ledger.work;
        let work = self.work + reading.totals.steady_work;
        self.stored = self.stored.max(reading.energies.stored);
        self.supplied = self.supplied.max(self.first_kinetic + work.abs());
        self.absorbed = self.absorbed.max((self.first_kinetic + work - reading.totals.kinetic).abs());
    }

    pub(super) fn add(&mut self, model: &Model, displacement: &[f64], latest: &LastReading) {
        let (sizes, bits) = (model.element_sizes(), DISPLACEMENT_BITS[model.dimension() - 2]);
        let walk = (latest.step as f64).sqrt() * 0.5_f64.powi(bits);
        self.inspected = self.inspected.max(latest.stored);
        self.blocks.resize(model.blocks.len(), Reached::default());
        for (block, reached) in self.blocks.iter_mut().enumerate() {
            for index in model.elements_of(block) {
                let element = model.mesh.element(index);
                let motion = Vector3::from(model.vector_at(displacement, element.nodes[0] as usize)).norm();
                let drift = WALK * walk * motion / sizes[index];
                if drift > reached.drift && drift.is_finite() {
                    (reached.drift, reached.element) = (drift, element.number);
                }
            }
            let (volume, strain) = typical_strain(model, block, displacement);
            reached.volume = volume;
            if strain.is_finite() {
                reached.strain = reached.strain.max(strain);
                reached.is_strained |= strain > RIGID[0].max(reached.drift / WALK);
            }
        }
    }

    /// A typed energy's rounding does not shrink with the strain, so it shows in the energy long before the stress.
    pub(super) fn check_energy(&mut self, model: &Model, host: &dyn Host, state: &State, latest: &LastReading) {
        if model.blocks.iter().any(is_typed) {
            let (at, force) = (Deformation::plain(&state.displacement), &mut vec![0.0; model.unknowns()]);
            if let Ok(Energies { stored, .. }) = host.force(&at, History::Keep(&state.history), Want::Energy, force) {
                self.energy_error = self.energy_error.max((latest.stored - stored).abs());
                self.true_stored = self.true_stored.max(stored);
            }
        }
    }

    pub fn warning(&self, setup: &Setup, stage: &Stage) -> Option<String> {
        self.stress_warning(setup, stage).or_else(|| self.energy_warning(setup, stage))
    }

    fn energy_warning(&self, setup: &Setup, stage: &Stage) -> Option<String> {
        // The few inspections show whether there is rounding, but may miss how large it gets.
        let typed = setup.model.blocks.iter().zip(&self.blocks).filter(|(block, _)| is_typed(block));
        let usual: f64 = typed.map(|(block, reached)| TYPED_STRESS * block.material.moduli.mu * reached.volume).sum();
        let error = if self.energy_error > 1e-3 * usual { self.energy_error.max(usual) } else { 0.0 };
        let peak = self.true_stored.max(self.stored - error);
        let tolerated = (NOTABLE_ENERGY_ERROR[0] * peak).max(NOTABLE_ENERGY_ERROR[1] * self.supplied);
        let block = setup.model.blocks.iter().position(is_typed).filter(|_| error > tolerated)?;
        Some(format!(
            "{}: in stage `{}` the strain is small for a typed energy, and rounding in f32 can put the stored energy off by \
             {} of its peak; {REMEDY}",
            law_of(setup, block).place,
            stage.name,
            share(error / peak)
        ))
    }

    /// Of the block with the largest error.
    fn stress_warning(&self, setup: &Setup, stage: &Stage) -> Option<String> {
        let (least_strain, mut worst) = (self.uninspected_strain(&setup.model), (NOTABLE_ERROR, None));
        let is_loaded = self.supplied > 0.0 && self.absorbed > LOADED * self.supplied;
        for (block, reached) in self.blocks.iter().enumerate() {
            let strain = reached.strain.max(least_strain);
            let [typed, drifted] = [TYPED_STRESS, reached.drift].map(|error| error / strain);
            // An unloaded body has no strain to lose, and shows only the rounding itself.
            let is_deformed = strain > 10.0 * TYPED_STRESS || (is_loaded && strain > 0.0);
            if is_typed(&setup.model.blocks[block]) && is_deformed && typed > worst.0 {
                let cause = format!(
                    "the stress of this typed energy reaches only about {} of its stiffness",
                    format::significant(strain, 1)
                );
                worst = (typed, Some((block, cause)));
            }
            if (reached.is_strained || reached.drift > RIGID[1]) && drifted > worst.0 {
                let cause = format!("element {} moves very far for its size and its strain", reached.element);
                worst = (drifted, Some((block, cause)));
            }
        }
        let (block, cause) = worst.1?;
        Some(format!(
            "{}: in stage `{}` {cause}, so rounding in f32 can put the stress off by {}; {REMEDY}",
            law_of(setup, block).place,
            stage.name,
            share(worst.0)
        ))
    }

    /// The strain that the body must have had, if its stored energy peaked between the inspections.
    fn uninspected_strain(&self, model: &Model) -> f64 {
        let (mut stiffness, mut noise) = (0.0, 0.0);
        for (block, reached) in model.blocks.iter().zip(&self.blocks) {
            let own = block.material.moduli.longitudinal() * reached.volume;
            stiffness += own;
            noise += if is_typed(block) { TYPED_ENERGY * own } else { 0.0 };
        }
        let is_missed = self.stored > 4.0 * self.inspected.max(noise);
        if is_missed { (2.0 * self.stored / stiffness).sqrt() } else { 0.0 }
    }
}

fn is_typed(block: &ElementBlock) -> bool {
    !block.material.law.capabilities().keeps_small_strains
}

/// A block's volume and its strain. The mean is weighted by energy, so that a short pulse counts with its own height.
fn typical_strain(model: &Model, block: usize, displacement: &[f64]) -> (f64, f64) {
    let (elements, material) = (model.elements_of(block), &model.blocks[block].material);
    let compute = |element: Element, values: &mut Vec<f64>| {
        let (mut volume, mut shear, mut dilatation) = (0.0, 0.0, 0.0);
        for (weight, h) in model.gradients(element, &model.gather(displacement, element)) {
            let at = Kinematics::new(h);
            let (mut strain, mut growth): (Tensor<f64, 3>, _) = match material.law.is_small_strain() {
                true => (h.symmetric_part(), h.trace()),
                false => (at.green_strain(), at.j_minus_1),
            };
            if model.element_type(element).formulation == Formulation::PlaneStress {
                strain[2][2] = -material.moduli.thinning() * strain.trace();
                growth = strain.trace();
            }
            volume += weight;
            shear += weight * strain.deviator().norm_squared();
            dilatation += weight * growth;
        }
        let [shear_stress, pressure] =
            [2.0 * material.moduli.mu * (shear / volume).sqrt(), material.moduli.bulk() * dilatation / volume];
        let square = (shear_stress.hypot(pressure) / material.moduli.longitudinal()).powi(2);
        values.extend([volume, volume * square, volume * square * square]);
    };
    // An odd stride does not keep to one side of the patches.
    let (stride, mut sums) = ((elements.len() / SAMPLES) | 1, [0.0; 3]);
    model.sum_over(elements.step_by(stride), &compute, &mut sums);
    (sums[0] * stride as f64, (sums[2] / sums[1]).sqrt())
}
