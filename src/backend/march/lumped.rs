//! The explicit stepper for lumped mass.

use rayon::prelude::*;

use super::update::{Nodes, Opening, Update};
use crate::backend::{Host, Ledger, Plan, Reading, Step, Stepper, Stiffening};
use crate::error::Result;
use crate::model::{Prescribed, State};

/// How many nodes one task opens a step for.
const OPENING_NODES: usize = 4096;

pub struct March<'a> {
    host: &'a dyn Host,
    plan: Plan<'a>,
    state: &'a mut State,
    mass: Vec<f64>,
    /// The loads that are not steady, at the present time. Empty if there are none.
    varying: Vec<f64>,
    /// Since the last reading.
    ledger: Ledger,
}

impl<'a> March<'a> {
    pub fn new(host: &'a dyn Host, plan: Plan<'a>, state: &'a mut State) -> Result<Self> {
        let varying = vec![0.0; if plan.conditions.loads.vary() { plan.model.unknowns() } else { 0 }];
        Ok(Self { host, plan, state, mass: host.lumped_mass()?, varying, ledger: Ledger::default() })
    }

    fn find_varying_loads(&mut self, time: f64) -> Result<()> {
        let (model, loads) = (self.plan.model, &self.plan.conditions.loads);
        loads.timed.iter().for_each(|entry| self.varying[entry.unknown] = 0.0);
        for &node in loads.followers.iter().flat_map(|follower| &follower.nodes) {
            self.varying[node as usize * model.dimension()..][..model.dimension()].fill(0.0);
        }
        loads.add_varying(model, &loads.signals.at(time, 0)?, &self.state.displacement, &mut self.varying);
        Ok(())
    }

    /// Opens a step from a state that has come to a halt.
    fn set_off(&mut self, supports: &Prescribed, next: Opening) {
        let update = Update {
            plan: self.plan,
            mass: &self.mass,
            varying: &self.varying,
            supports,
            last_dt: 0.0,
            next: Some(next),
        };
        let (mut nodes, _) = Nodes::of(self.state);
        let length = OPENING_NODES * self.plan.model.dimension();
        let runs: Vec<_> = (0..nodes.unknowns().len().div_ceil(length))
            .map(|_| nodes.split_off(length.min(nodes.unknowns().len())))
            .collect();
        let open = |mut run: Nodes| {
            let (acceleration, mut ledger) = (std::mem::take(&mut run.acceleration), Ledger::default());
            update.open(&mut run, acceleration, next, &mut ledger);
            ledger
        };
        runs.into_par_iter().map(open).collect::<Vec<_>>().into_iter().for_each(|ledger| self.ledger += ledger);
    }

    /// Closes `step`, and opens the next one or else takes a reading.
    fn arrive(&mut self, step: Step, supports: &Prescribed, next: Option<Opening>) -> Result<Option<Reading>> {
        self.find_varying_loads(step.time)?;
        let update =
            Update { plan: self.plan, mass: &self.mass, varying: &self.varying, supports, last_dt: step.dt, next };
        let (nodes, memory) = Nodes::of(self.state);
        let (energies, tally) =
            self.host.step(nodes, memory, &update).map_err(|fault| fault.at_time(self.plan.model, step.time))?;
        self.ledger += tally.ledger;
        self.ledger.watch(&energies, step.time);
        self.ledger.dissipated += energies.viscous_power * step.dt;
        Ok(next.is_none().then(|| Reading {
            energies,
            totals: tally.totals,
            ledger: std::mem::take(&mut self.ledger),
            probes: self.plan.probes.read(self.plan.model, self.state),
            linear_iterations: 0,
        }))
    }
}

impl Stepper for March<'_> {
    fn start(&mut self) -> Result<Reading> {
        let supports = self.plan.conditions.supports.at(0.0)?;
        Ok(self.arrive(Step { dt: 0.0, time: 0.0, is_read: true }, &supports, None)?.unwrap_or_default())
    }

    fn advance(&mut self, now: f64, steps: &[Step], readings: &mut Vec<Reading>) -> Result<()> {
        let supports = &self.plan.conditions.supports;
        self.find_varying_loads(now)?;
        for run in steps.split_inclusive(|step| step.is_read) {
            let mut here = supports.at(run[0].time)?;
            self.set_off(&here, Opening { dt: run[0].dt, supports: &here.displacement });
            for pair in run.windows(2) {
                let there = supports.at(pair[1].time)?;
                self.arrive(pair[0], &here, Some(Opening { dt: pair[1].dt, supports: &there.displacement }))?;
                here = there;
            }
            readings.extend(self.arrive(run[run.len() - 1], &here, None)?);
        }
        Ok(())
    }

    fn stiffening(&mut self) -> Result<Stiffening> {
        Ok(self.host.stiffening(&self.state.displacement, &self.state.memory, self.plan.mass))
    }

    fn state(&mut self) -> Result<&State> {
        Ok(self.state)
    }
}
