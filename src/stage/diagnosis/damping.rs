//! Stiffness damping in plastic flow. Its stress is the elastic stiffness times the whole strain rate, so a factor that
//! hardly damps a vibration can rival the yield stress.

use serde::{Deserialize, Serialize};

use crate::format;
use crate::material::{Kinematics, Regime, Want};
use crate::mesh::Element;
use crate::model::{Model, State};
use crate::problem::{Analysis, Explicit, Implicit, Stage};

/// The ratio of viscous loss in yielding material to plastic work above which a warning is given.
const NOTABLE_LOSS: f64 = 0.05;
/// A point counts as yielding above this fraction of its yield stress, which allows for a state in single precision.
const AT_YIELD: f64 = 0.95;

/// A stage's plastic work and the viscous loss that went with it, summed over the inspections that found yielding.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct ViscousLoss {
    work: f64,
    loss: f64,
}

pub fn applies(model: &Model, stage: &Stage) -> bool {
    viscosity(stage) > 0.0 && model.has_plasticity()
}

fn viscosity(stage: &Stage) -> f64 {
    match &stage.analysis {
        Analysis::Explicit(Explicit { damping, .. }) | Analysis::Implicit(Implicit { damping, .. }) => {
            damping.stiffness
        }
        _ => 0.0,
    }
}

impl ViscousLoss {
    /// Assumes the present ratio of viscous to plastic power for all the plastic `work` since the last inspection.
    pub fn add(&mut self, model: &Model, stage: &Stage, state: &State, work: f64) {
        let plastic = (0..model.blocks.len()).filter(|&block| model.blocks[block].material.law.is_plastic());
        let compute = |element: Element, values: &mut Vec<f64>| values.extend(powers(model, element, stage, state));
        let mut sums = [0.0; 2];
        model.sum_over(plastic.flat_map(|block| model.elements_of(block)), &compute, &mut sums);
        let [flow, viscous] = sums;
        let loss = work * viscous / flow;
        if loss.is_finite() {
            (self.work, self.loss) = (self.work + work, self.loss + loss);
        }
    }

    pub fn warning(&self, stage: &Stage) -> Option<String> {
        let share = self.loss / self.work;
        (share > NOTABLE_LOSS).then(|| {
            format!(
                "{}: in stage `{}` the stiffness damping brakes the plastic flow: where the material flows, it adds \
                 about {} to the yield stress; leave it out, use mass damping, or lower it to {}",
                stage.place,
                stage.name,
                format::percent(share),
                format::significant(viscosity(stage) * 0.01 / share, 1)
            )
        })
    }
}

/// The plastic and the viscous power at the points of an element that flow.
fn powers(model: &Model, element: Element, stage: &Stage, state: &State) -> [f64; 2] {
    let (block, local) = (&model.blocks[element.block], element.local);
    let plastic_strain = |q: usize| block.plastic_strain_index(local, q).map_or(0.0, |index| state.history[index]);
    if (0..block.history.points).all(|q| plastic_strain(q) == 0.0) {
        return [0.0; 2];
    }
    let [moved, velocity] = [&state.displacement, &state.velocity].map(|vector| model.gather(vector, element));
    let rates = Vec::from_iter(model.gradients(element, &velocity).map(|(_, rate)| rate));
    let [plain, damped] = [Regime::Plain, Regime::Viscous { viscosity: viscosity(stage) }].map(|regime| {
        let mut material = model.deformed_points(element, regime, &moved, &|i| state.history[i]);
        material.second_gradients.clone_from(&rates);
        material.respond(Want::Stress);
        material.points
    });
    let mut powers = [0.0; 2];
    for (q, (point, response)) in plain.each().enumerate() {
        let at = Kinematics::new(point.h);
        let deviator = (response.stress * at.f().transpose()).deviator();
        let power = deviator.contract(rates[q] * at.inverse_excess().plus_identity().transpose());
        let is_at_yield =
            (1.5 * deviator.norm_squared()).sqrt() > AT_YIELD * block.material.law.yield_stress(plastic_strain(q));
        if plastic_strain(q) > 0.0 && is_at_yield && power > 0.0 {
            powers[0] += point.weight * power;
            powers[1] += point.weight * (damped.responses[q].stress - response.stress).contract(rates[q]);
        }
    }
    powers
}
