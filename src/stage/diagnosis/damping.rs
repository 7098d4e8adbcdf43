//! Stiffness damping in plastic flow. Its stress is the elastic stiffness times the whole strain rate, so a factor that
//! hardly damps a vibration can rival the yield stress.

use serde::{Deserialize, Serialize};

use super::gather;
use crate::error::Result;
use crate::format;
use crate::material::{Cell, Kinematics, Regime, Want};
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
    viscosity(stage) > 0.0 && model.memory_len() > 0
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
    pub fn add(&mut self, model: &Model, stage: &Stage, state: &State, work: f64) -> Result<()> {
        let plastic = (0..model.bodies.len()).filter(|&block| model.bodies[block].memory.per_point > 0);
        let compute = |index: usize, values: &mut Vec<f64>| {
            values.extend(powers(model, index, viscosity(stage), state));
            Ok(())
        };
        let (mut flow, mut viscous) = (0.0, 0.0);
        model.over_elements(plastic.flat_map(|block| model.elements_of(block)), &compute, &mut |_, values| {
            (flow, viscous) = (flow + values[0], viscous + values[1]);
        })?;
        let loss = work * viscous / flow;
        if loss.is_finite() {
            (self.work, self.loss) = (self.work + work, self.loss + loss);
        }
        Ok(())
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
fn powers(model: &Model, index: usize, viscosity: f64, state: &State) -> [f64; 2] {
    let element = model.mesh.element(index);
    let (body, rule) = (&model.bodies[element.block], element.shape.stiffness_rule());
    let local = index - model.elements_of(element.block).start;
    if (0..rule.len()).all(|q| state.memory[body.memory.index(local, q, 0)] == 0.0) {
        return [0.0; 2];
    }
    let [displacement, velocity] =
        [&state.displacement, &state.velocity].map(|vector| gather(model, element.nodes, vector));
    let [plain, damped] = [Regime::Plain, Regime::Viscous { viscosity }].map(|regime| {
        let mut cell = Cell::<f64, 3>::new(&body.material, regime, rule.len(), 0.0);
        body.fill(local, |i| state.memory[i], &mut cell.points);
        for (point, rule) in cell.points.iter_mut().zip(rule) {
            let mapped = model.map(element.nodes, rule);
            point.weight = mapped.weight;
            [point.h, point.companion] = [&displacement, &velocity].map(|values| model.gradient(&mapped, rule, values));
        }
        cell.respond(Want::Stress);
        cell.points
    });
    let mut powers = [0.0; 2];
    for (point, damped) in plain.iter().zip(&damped) {
        let at = Kinematics::new(point.h);
        let deviator = (point.stress * at.f().transpose()).deviator();
        let power = deviator.contract(point.companion * at.inverse_excess().plus_identity().transpose());
        let is_at_yield =
            (1.5 * deviator.norm_squared()).sqrt() > AT_YIELD * body.material.law.yield_stress(point.state[0]);
        if point.state[0] > 0.0 && is_at_yield && power > 0.0 {
            powers[0] += point.weight * power;
            powers[1] += point.weight * (damped.stress - point.stress).contract(point.companion);
        }
    }
    powers
}
