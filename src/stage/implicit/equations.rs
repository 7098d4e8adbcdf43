//! The equations of one step, for every scheme:
//!
//! (1 − αm) M a′ + αm M a = (1 − αf)(F′ − N′) + αf (F − N), with Newmark's updates for d′ and v′.
//!
//! N includes the damping. A static step has no mass. Energy-momentum has αm = αf = 1/2, and takes Gonzalez's
//! discrete gradient in place of the mean of N and N′. The unknown is the step's change of displacement, which keeps
//! more digits of the acceleration than the displacement itself would.

use rayon::prelude::*;

use super::divergence::Attempt;
use super::lag::Lag;
use super::predictor::Drive;
use super::system::{Forces, System};
use crate::backend::{Deformation, Fault, History, Ledger};
use crate::error::Result;
use crate::linear::{BlockMatrix, axpy, dot, norm};
use crate::material::{Regime, Want};
use crate::model::{Constraints, Loading, State};
use crate::problem::{Scheme, SchemeKind};

/// Fewer than this are not worth a thread.
const TASK_UNKNOWNS: usize = 1 << 13;

/// Where a step leads.
#[derive(Clone)]
pub struct Increment {
    /// The time at its end.
    pub time: f64,
    pub dt: f64,
    pub lag: Lag,
    /// A force against each unknown, per unit of its change.
    pub drag: f64,
}

pub struct Equations<'a> {
    pub system: &'a System<'a>,
    pub constraints: &'a Constraints,
    pub start: &'a State,
    pub before: &'a Forces,
    /// None for a static step.
    scheme: Option<Scheme>,
    pub dt: f64,
    increment: &'a Increment,
    loading: Loading<'a>,
    /// The constraints' g at the step's end, and in a dynamic stage its two rates.
    targets: Vec<f64>,
    rates: [Vec<f64>; 2],
    /// The terms of the step's start.
    carried: Vec<f64>,
    /// The largest force norm there.
    scale: f64,
}

/// The force that is out of balance at the free unknowns.
pub struct Residual {
    pub vector: Vec<f64>,
    pub norm: f64,
    /// The largest norm of the internal, external and inertial forces, at either end of the step.
    pub scale: f64,
}

/// A step's end, with its history committed.
pub struct Arrival {
    pub state: State,
    pub forces: Forces,
    pub ledger: Ledger,
}

impl<'a> Equations<'a> {
    pub fn new(
        system: &'a System,
        start: &'a State,
        before: &'a Forces,
        scheme: Option<Scheme>,
        increment: &'a Increment,
    ) -> Result<Self> {
        let (constraints, time) = (&system.conditions.constraints, increment.time);
        let mut targets = constraints.values(time, 0)?;
        targets.iter_mut().zip(&increment.lag.gaps).for_each(|(target, gap)| *target -= gap);
        let rate = |derivative: usize| scheme.map_or(Ok(Vec::new()), |_| constraints.values(time, derivative));
        let mut equations = Self {
            system,
            constraints,
            start,
            before,
            scheme,
            dt: increment.dt,
            increment,
            targets,
            rates: [rate(1)?, rate(2)?],
            loading: system.conditions.loads.at(system.model, time)?,
            carried: vec![0.0; start.displacement.len()],
            scale: norm(&before.internal).max(norm(&before.load)).max(norm(&before.inertial)),
        };
        increment.lag.add_force_to(1.0, &mut equations.carried);
        if let Some(Scheme { alpha_m, alpha_f, .. }) = scheme {
            let terms = match equations.is_conserving() {
                true => vec![(alpha_f, &before.load), (-alpha_f * system.damping.mass, &before.momentum)],
                false => vec![(alpha_f, &before.load), (-alpha_f, &before.internal), (-alpha_f, &before.viscous)],
            };
            for (factor, force) in terms.into_iter().chain([(-alpha_m, &before.inertial)]) {
                axpy(factor, force, &mut equations.carried);
            }
        }
        Ok(equations)
    }

    fn is_conserving(&self) -> bool {
        self.scheme.is_some_and(|scheme| scheme.kind == SchemeKind::EnergyMomentum)
    }

    /// What the tangent depends on beside the state.
    pub fn tangent_key(&self) -> f64 {
        if self.scheme.is_some() { self.dt } else { self.increment.drag }
    }

    /// Whether the tangent is symmetric.
    pub fn is_symmetric(&self) -> bool {
        let is_plain = self.regime() == Regime::Plain;
        let mut laws = self.system.model.blocks.iter().map(|block| &block.material.law);
        let is_symmetric = laws.all(|law| law.capabilities().is_elastic && (is_plain || law.is_small_strain()));
        is_symmetric && self.system.conditions.loads.has_symmetric_tangent()
    }

    /// The time that passes for the laws. In a static stage none does during a jump or a snap-through.
    fn elapsed(&self) -> f64 {
        if self.scheme.is_some() { self.dt } else { self.increment.time - self.before.time }
    }

    fn regime(&self) -> Regime {
        match self.system.damping.stiffness {
            viscosity if self.is_conserving() => Regime::Conserving { viscosity_rate: viscosity / self.dt },
            viscosity => Regime::viscous(viscosity),
        }
    }

    /// The weights of the step's end in the loads and in the internal force.
    fn weights(&self) -> (f64, f64) {
        let weight = self.scheme.map_or(1.0, |scheme| 1.0 - scheme.alpha_f);
        (weight, if self.is_conserving() { 1.0 } else { weight })
    }

    /// How far each eliminated unknown has yet to go after `change`.
    pub fn shortfall(&self, change: &[f64]) -> Vec<(usize, f64)> {
        let needed = self.constraints.shortfall(&self.targets, &self.start.displacement);
        let remaining = self.constraints.eliminated().zip(self.constraints.shortfall(&needed, change));
        let is_short = |left: f64, needed: f64| left.abs() > 2.0 * f64::EPSILON * needed.abs();
        remaining.zip(needed).filter_map(|(entry, needed)| is_short(entry.1, needed).then_some(entry)).collect()
    }

    /// `lag` is that at the step's start.
    pub fn drive(&self, lag: &Lag) -> Drive {
        let mut load = self.loading.total(&self.start.displacement);
        axpy(-1.0, &self.before.load, &mut load);
        self.increment.lag.add_force_to(1.0, &mut load);
        lag.add_force_to(-1.0, &mut load);
        Drive { dt: self.dt, changes: [load, self.constraints.shortfall(&self.targets, &self.start.displacement)] }
    }

    pub fn displacement(&self, change: &[f64]) -> Vec<f64> {
        let pairs = self.start.displacement.par_iter().zip(change).with_min_len(TASK_UNKNOWNS);
        pairs.map(|(start, change)| start + change).collect()
    }

    /// The displacement, velocity and acceleration at the step's end.
    fn motion(&self, change: &[f64]) -> [Vec<f64>; 3] {
        let (displacement, State { velocity, acceleration, .. }) = (self.displacement(change), self.start);
        let Some(Scheme { beta, gamma, .. }) = self.scheme else {
            return [displacement, velocity.clone(), acceleration.clone()];
        };
        let (dt, compliance) = (self.dt, (beta * self.dt * self.dt).recip());
        let newmark = |((change, v), a): ((&f64, &f64), &f64)| {
            let next = (change - dt * v - dt * dt * (0.5 - beta) * a) * compliance;
            (v + dt * ((1.0 - gamma) * a + gamma * next), next)
        };
        let (mut velocity, mut acceleration): (Vec<f64>, Vec<f64>) =
            change.par_iter().zip(velocity).zip(acceleration).with_min_len(TASK_UNKNOWNS).map(newmark).unzip();
        self.constraints.expand(&self.rates[0], &mut velocity);
        self.constraints.expand(&self.rates[1], &mut acceleration);
        [displacement, velocity, acceleration]
    }

    fn deformation<'d>(&'d self, displacement: &'d [f64], velocity: &'d [f64]) -> Deformation<'d> {
        let plain = Deformation::plain(displacement).after(self.elapsed());
        match self.regime() {
            Regime::Conserving { viscosity_rate } => plain.conserving(&self.start.displacement, viscosity_rate),
            _ => plain.viscous(velocity, self.system.damping.stiffness),
        }
    }

    /// The internal force comes from the backend's own kernels, or from its host if `on_host`.
    pub fn residual(&self, change: &[f64], on_host: bool) -> Result<Result<Residual, Fault>> {
        let (System { backend, damping, .. }, history) = (self.system, &self.start.history);
        let [displacement, velocity, mut acceleration] = self.motion(change);
        let (at, mut internal) = (self.deformation(&displacement, &velocity), vec![0.0; change.len()]);
        let outcome = match on_host {
            true => backend.host().force(&at, History::Keep(history), Want::Stress, &mut internal).map(drop),
            false => backend.internal_force(&at, history, &mut internal)?,
        };
        if let Err(fault) = outcome {
            return Ok(Err(fault));
        }
        let (load, (load_weight, internal_weight)) = (self.loading.total(&displacement), self.weights());
        let (inertial, inertial_weight) = match self.scheme {
            Some(Scheme { alpha_m, .. }) => {
                if damping.mass > 0.0 {
                    axpy(load_weight * damping.mass / (1.0 - alpha_m), &velocity, &mut acceleration);
                }
                (self.system.times_mass(&acceleration), 1.0 - alpha_m)
            }
            // A static stage has no acceleration.
            None => (acceleration, 0.0),
        };
        let scale = [&internal, &load, &inertial].map(|force| norm(force)).into_iter().fold(self.scale, f64::max);
        let mut vector = internal;
        let terms = self.carried.par_iter().zip(&load).zip(&inertial).with_min_len(TASK_UNKNOWNS);
        vector.par_iter_mut().zip(terms).for_each(|(force, ((carried, load), inertial))| {
            *force = carried + load_weight * load - internal_weight * *force - inertial_weight * inertial;
        });
        if self.increment.drag > 0.0 {
            axpy(-self.increment.drag, change, &mut vector);
        }
        self.constraints.restrict(&mut vector);
        Ok(Ok(Residual { norm: norm(&vector), vector, scale }))
    }

    /// Sets `matrix` to minus the residual's derivative, plus `multiplier` times the second derivative of the energy.
    /// `last_change` is the iterate before this one.
    pub fn tangent(&self, change: &[f64], last_change: Option<&[f64]>, multiplier: f64, matrix: &mut BlockMatrix) {
        let (System { backend, damping, .. }, (load_weight, internal_weight)) = (self.system, self.weights());
        let [displacement, velocity, _] = self.motion(change);
        let velocity_rate = self.scheme.map_or(0.0, |scheme| scheme.gamma / (scheme.beta * self.dt));
        let last = last_change.filter(|_| self.regime() == Regime::Plain).map(|last| self.displacement(last));
        let (at, second_rate) = match &last {
            Some(last) => (Deformation::plain(&displacement).iterating(last).after(self.elapsed()), 0.0),
            None if self.is_conserving() => (self.deformation(&displacement, &velocity), 0.0),
            None => (self.deformation(&displacement, &velocity), velocity_rate),
        };
        matrix.clear();
        backend.host().add_tangent(&at, &self.start.history, second_rate, internal_weight + multiplier, matrix);
        self.loading.add_tangent(&displacement, load_weight, matrix);
        if self.increment.drag > 0.0 {
            matrix.add_diagonal(self.increment.drag, &vec![1.0; matrix.nodes()]);
        }
        if let (Some(scheme), Some(mass)) = (self.scheme, self.system.mass) {
            let inertia = (1.0 - scheme.alpha_m + multiplier) / (scheme.beta * self.dt * self.dt);
            mass.add_to(inertia + load_weight * damping.mass * velocity_rate, matrix);
        }
    }

    /// The rise of the potential energy in a static step, under the conditions of its start. A snap-through lowers it.
    pub fn rise_of_potential(&self, arrival: &Arrival, change: &[f64]) -> Result<f64> {
        let loading = self.system.conditions.loads.at(self.system.model, self.before.time)?;
        let lag_work = dot(&self.before.internal, change) - dot(&self.before.load, change);
        let work = loading.work(&self.start.displacement, change) + lag_work;
        Ok(arrival.forces.energies.stored - self.before.energies.stored - work)
    }

    /// For each supported unknown, by how much its prescribed displacement and velocity at the step's `end` depart from
    /// the trapezoidal rule. That is of third order, except where the velocity jumps.
    pub fn departures(&self, end: &State) -> impl Iterator<Item = (usize, [f64; 2])> {
        let (start, half) = (self.start, self.dt / 2.0);
        self.constraints.eliminated().map(move |i| {
            let displacement =
                end.displacement[i] - start.displacement[i] - half * (start.velocity[i] + end.velocity[i]);
            let velocity = end.velocity[i] - start.velocity[i] - half * (start.acceleration[i] + end.acceleration[i]);
            (i, [displacement, velocity])
        })
    }

    /// The kinetic energy that the supports give by those departures, which their reactions do not show.
    fn impulsive_work(&self, end: &State, forces: &Forces) -> f64 {
        let work = |(i, [displacement, velocity]): (usize, [f64; 2])| {
            (self.before.momentum[i] + forces.momentum[i]) * velocity
                - (self.before.inertial[i] + forces.inertial[i]) * displacement
        };
        self.departures(end).map(work).sum::<f64>() / 2.0
    }

    /// Completes the step with this change of displacement. Work and loss follow the trapezoidal rule.
    pub fn arrive(&self, change: &[f64]) -> Attempt<Arrival> {
        let [displacement, velocity, acceleration] = self.motion(change);
        let (reaction, history) = (vec![0.0; change.len()], self.start.history.clone());
        let mut state = State { displacement, velocity, acceleration, reaction, history };
        self.constraints.expand(&self.targets, &mut state.displacement);
        // Energy-momentum fixes only the step's mean acceleration; the one at its end is that of the forces there.
        let forces = self.system.settle(&mut state, self.increment.time, self.elapsed(), self.is_conserving())??;
        let mean_work = |start: &[f64], end: &[f64]| (dot(start, change) + dot(end, change)) / 2.0;
        let by_constraints = |state: &State| self.constraints.work(&state.reaction, change);
        let work = mean_work(&self.before.load, &forces.load)
            + (by_constraints(self.start) + by_constraints(&state)) / 2.0
            + self.impulsive_work(&state, &forces);
        let dissipated = match self.regime() {
            Regime::Conserving { viscosity_rate } if viscosity_rate > 0.0 => {
                let (host, at) = (self.system.backend.host(), self.deformation(&state.displacement, &state.velocity));
                let mut force = vec![0.0; change.len()];
                let energies = host.force(&at, History::Keep(&state.history), Want::Stress, &mut force)?;
                energies.viscous_power + self.system.damping.mass * mean_work(&self.before.momentum, &forces.momentum)
            }
            // Any other scheme may move the body against its mean velocity, and a damper gives nothing back.
            _ if self.scheme.is_some_and(|scheme| !scheme.is_trapezoidal()) => {
                let power = |force: &[f64]| dot(force, &self.start.velocity) + dot(force, &state.velocity);
                self.dt * (power(&self.before.viscous) + power(&forces.viscous)) / 4.0
            }
            _ => mean_work(&self.before.viscous, &forces.viscous),
        };
        Ok(Arrival { state, forces, ledger: Ledger { work, dissipated, ..Ledger::default() } })
    }
}
