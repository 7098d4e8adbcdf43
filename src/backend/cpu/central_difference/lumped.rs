//! The explicit stepper for lumped mass.

use rayon::prelude::*;

use super::update::{Nodes, Opening, Update};
use crate::backend::cpu::Cpu;
use crate::backend::{Host, Ledger, Plan, Reading, Step, Stepper, Stiffening};
use crate::error::Result;
use crate::model::{Prescribed, State};

/// How many nodes one task opens a step for.
const OPENING_NODES: usize = 4096;

pub struct LumpedStepper<'a> {
    cpu: &'a Cpu<'a>,
    plan: Plan<'a>,
    state: &'a mut State,
    mass: Vec<f64>,
    /// The loads that are not steady, at the present time. Empty if there are none.
    varying: Vec<f64>,
    /// Where they act.
    loaded: Vec<usize>,
    /// Since the last reading.
    ledger: Ledger,
}

impl<'a> LumpedStepper<'a> {
    pub fn new(cpu: &'a Cpu<'a>, plan: Plan<'a>, state: &'a mut State) -> Self {
        let varying = vec![0.0; if plan.conditions.loads.vary() { plan.model.unknowns() } else { 0 }];
        let loaded = plan.conditions.loads.varying_unknowns(plan.model.dimension());
        Self { cpu, plan, state, mass: cpu.lumped_mass(), varying, loaded, ledger: Ledger::default() }
    }

    fn find_varying_loads(&mut self, time: f64) -> Result<()> {
        self.loaded.iter().for_each(|&unknown| self.varying[unknown] = 0.0);
        self.plan.conditions.loads.at(self.plan.model, time)?.add_varying(&self.state.displacement, &mut self.varying);
        Ok(())
    }

    /// Opens a step from a complete state.
    fn open(&mut self, next: Opening) {
        let (plan, prescribed) = (self.plan, next.prescribed);
        let update =
            Update { plan, mass: &self.mass, varying: &self.varying, prescribed, last_dt: 0.0, next: Some(next) };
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
    fn close(&mut self, step: Step, prescribed: &Prescribed, next: Option<Opening>) -> Result<Option<Reading>> {
        self.find_varying_loads(step.time)?;
        let update =
            Update { plan: self.plan, mass: &self.mass, varying: &self.varying, prescribed, last_dt: step.dt, next };
        let (nodes, history) = Nodes::of(self.state);
        let (energies, tally) =
            self.cpu.step(nodes, history, &update).map_err(|fault| fault.at_time(self.plan.model, step.time))?;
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

impl Stepper for LumpedStepper<'_> {
    fn start(&mut self) -> Result<Reading> {
        let prescribed = self.plan.conditions.constraints.at(0.0)?;
        Ok(self.close(Step::START, &prescribed, None)?.unwrap_or_default())
    }

    fn advance(&mut self, now: f64, steps: &[Step], readings: &mut Vec<Reading>) -> Result<()> {
        let constraints = &self.plan.conditions.constraints;
        self.find_varying_loads(now)?;
        for run in steps.split_inclusive(|step| step.is_read) {
            let mut here = constraints.at(run[0].time)?;
            self.open(Opening { dt: run[0].dt, prescribed: &here });
            for pair in run.windows(2) {
                let there = constraints.at(pair[1].time)?;
                self.close(pair[0], &here, Some(Opening { dt: pair[1].dt, prescribed: &there }))?;
                here = there;
            }
            readings.extend(self.close(run[run.len() - 1], &here, None)?);
        }
        Ok(())
    }

    fn stiffening(&mut self) -> Result<Stiffening> {
        Ok(self.cpu.stiffening(&self.state.displacement, &self.state.history, self.plan.mass))
    }

    fn state(&mut self) -> Result<&State> {
        Ok(self.state)
    }
}
