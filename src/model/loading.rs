//! The external force at one time: the dead loads plus the sum of the force terms.

use super::terms::Configuration;
use super::{Loads, Model};
use crate::error::Result;
use crate::linear::{BlockMatrix, axpy, dot};

pub struct Loading<'a> {
    model: &'a Model,
    loads: &'a Loads,
    signals: Vec<f64>,
}

impl Loads {
    pub fn at<'a>(&'a self, model: &'a Model, time: f64) -> Result<Loading<'a>> {
        Ok(Loading { model, loads: self, signals: self.signals.at(time, 0)? })
    }
}

impl Loading<'_> {
    /// Adds the forces that are not steady.
    pub fn add_varying(&self, displacement: &[f64], force: &mut [f64]) {
        let at = Configuration { model: self.model, signals: &self.signals, displacement };
        self.loads.timed.iter().for_each(|entry| force[entry.unknown] += entry.share.of(at.signals));
        self.loads.terms.iter().for_each(|term| term.add_force(at, force));
    }

    pub fn total(&self, displacement: &[f64]) -> Vec<f64> {
        let mut force = self.loads.steady.clone();
        force.resize(displacement.len(), 0.0);
        self.add_varying(displacement, &mut force);
        force
    }

    /// Adds `factor` times the load stiffness, −∂F/∂u.
    pub fn add_tangent(&self, displacement: &[f64], factor: f64, matrix: &mut BlockMatrix) {
        let at = Configuration { model: self.model, signals: &self.signals, displacement };
        self.loads.terms.iter().for_each(|term| term.add_tangent(at, factor, matrix));
    }

    /// The work along a straight `change` of displacement, by Simpson's rule, which is exact for a pressure.
    pub fn work(&self, start: &[f64], change: &[f64]) -> f64 {
        let power = |share: f64| {
            let mut displacement = start.to_vec();
            axpy(share, change, &mut displacement);
            dot(&self.total(&displacement), change)
        };
        (power(0.0) + 4.0 * power(0.5) + power(1.0)) / 6.0
    }
}
