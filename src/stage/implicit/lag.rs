//! What a static stage adds to its supports and loads so that they change gradually, and a step can be cut back.

use super::system::{Forces, System};
use crate::error::Result;
use crate::linear::axpy;
use crate::model::State;

/// Either part is empty if it is zero.
#[derive(Debug, Clone, Default)]
pub struct Lag {
    /// A load on the free unknowns.
    pub force: Vec<f64>,
    /// A displacement for each support.
    pub gaps: Vec<f64>,
}

impl Lag {
    /// With this, `state` would be in equilibrium at the time of `forces`.
    pub fn of(system: &System, state: &State, forces: &Forces) -> Result<Self> {
        let (supports, mut force) = (&system.conditions.supports, forces.internal.clone());
        axpy(-1.0, &forces.load, &mut force);
        supports.list.iter().for_each(|support| force[support.unknown] = 0.0);
        let signals = supports.signals.at(forces.time, 0)?;
        let gaps = supports.list.iter().map(|held| state.displacement[held.unknown] - held.displacement(&signals));
        Ok(Self { force, gaps: gaps.collect() })
    }

    /// Takes away the force on some unknowns.
    pub fn split_off(&mut self, unknowns: impl IntoIterator<Item = usize>) -> Self {
        let mut part = Self::default();
        for unknown in unknowns {
            part.force.resize(self.force.len(), 0.0);
            part.force[unknown] = std::mem::take(&mut self.force[unknown]);
        }
        part
    }

    pub fn plus(mut self, factor: f64, other: &Self) -> Self {
        for (sum, term) in [(&mut self.force, &other.force), (&mut self.gaps, &other.gaps)] {
            if factor != 0.0 && !term.is_empty() {
                sum.resize(term.len(), 0.0);
                axpy(factor, term, sum);
            }
        }
        self
    }

    pub fn add_force_to(&self, factor: f64, force: &mut [f64]) {
        force.iter_mut().zip(&self.force).for_each(|(sum, term)| *sum += factor * term);
    }
}
