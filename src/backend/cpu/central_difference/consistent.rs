//! The explicit stepper for consistent mass, which solves with the mass matrix in every step.

use crate::backend::{Deformation, Energies, History, Host, Ledger, Plan, Reading, Step, Stepper, Stiffening, Totals};
use crate::error::Result;
use crate::linear::{BlockMatrix, MassSolver, axpy, dot};
use crate::material::Want;
use crate::model::{MASS_TOLERANCE, State};

pub struct ConsistentStepper<'a> {
    host: &'a dyn Host,
    plan: Plan<'a>,
    state: &'a mut State,
    mass: BlockMatrix,
    solver: MassSolver,
    /// F − N.
    unbalanced: Vec<f64>,
    product: Vec<f64>,
    /// Since the last reading.
    ledger: Ledger,
    iterations: u64,
}

impl<'a> ConsistentStepper<'a> {
    pub fn new(host: &'a dyn Host, plan: Plan<'a>, state: &'a mut State) -> Self {
        let (mass, unknowns) = (host.consistent_mass(), plan.model.unknowns());
        let solver = MassSolver::new(&mass, &plan.conditions.constraints.mask(unknowns), plan.model.dimension());
        let (unbalanced, product) = (vec![0.0; unknowns], vec![0.0; unknowns]);
        Self { host, plan, state, mass, solver, unbalanced, product, ledger: Ledger::default(), iterations: 0 }
    }

    /// Adds half a step's work of the forces at the present time, when the body moves with `half_velocity`.
    fn add_work(&mut self, time: f64, half: f64, half_velocity: &[f64]) -> Result<()> {
        let (Plan { model, conditions, damping, .. }, state) = (self.plan, &*self.state);
        self.ledger.work += half * conditions.constraints.work(&state.reaction, half_velocity);
        if conditions.loads.vary() {
            self.product.fill(0.0);
            conditions.loads.at(model, time)?.add_varying(&state.displacement, &mut self.product);
            self.ledger.work += half * dot(&self.product, half_velocity);
        }
        if damping.mass > 0.0 {
            self.mass.multiply(&state.velocity, &mut self.product);
            self.ledger.dissipated += half * damping.mass * dot(&self.product, half_velocity);
        }
        Ok(())
    }

    /// Moves the body to the step's end, and sets the velocity that takes it there.
    fn open(&mut self, now: f64, step: Step, half_velocity: &mut [f64]) -> Result<()> {
        let constraints = &self.plan.conditions.constraints;
        let targets = constraints.values(step.time, 0)?;
        let moves = constraints.shortfall(&targets, &self.state.displacement);
        half_velocity.copy_from_slice(&self.state.velocity);
        axpy(step.dt / 2.0, &self.state.acceleration, half_velocity);
        constraints.expand(&Vec::from_iter(moves.iter().map(|by| by / step.dt)), half_velocity);
        self.add_work(now, step.dt / 2.0, half_velocity)?;
        axpy(step.dt, half_velocity, &mut self.state.displacement);
        constraints.expand(&targets, &mut self.state.displacement);
        Ok(())
    }

    fn close(&mut self, step: Step, half_velocity: &[f64]) -> Result<Energies> {
        let (Plan { model, conditions, damping, .. }, half) = (self.plan, step.dt / 2.0);
        let state = &mut *self.state;
        let at = Deformation::plain(&state.displacement).viscous(half_velocity, damping.stiffness).after(step.dt);
        let want = if step.is_read { Want::Energy } else { Want::Stress };
        let energies = self.host.force(&at, History::Commit(&mut state.history), want, &mut self.product);
        let energies = energies.map_err(|fault| fault.at_time(model, step.time))?;
        self.ledger.watch(&energies, step.time);
        self.unbalanced = conditions.loads.at(model, step.time)?.total(&state.displacement);
        axpy(-1.0, &self.product, &mut self.unbalanced);

        // With mass damping c, the solve is for a + c v. The last acceleration is its first guess.
        conditions.constraints.impose(step.time, state)?;
        axpy(damping.mass, &state.velocity, &mut state.acceleration);
        self.iterations +=
            self.solver.solve(&self.mass, &self.unbalanced, &mut state.acceleration, MASS_TOLERANCE) as u64;
        if step.is_read || conditions.constraints.signals().vary() {
            self.mass.multiply(&state.acceleration, &mut self.product);
            conditions.constraints.react(|i| self.product[i] - self.unbalanced[i], &mut state.reaction);
        }
        let rates = state.acceleration.iter_mut().zip(&mut state.velocity);
        for ((acceleration, velocity), before) in rates.zip(half_velocity) {
            *acceleration = (*acceleration - damping.mass * before) / (1.0 + damping.mass * half);
            *velocity = before + half * *acceleration;
        }
        conditions.constraints.impose(step.time, state)?;
        self.ledger.dissipated += energies.viscous_power * step.dt;
        self.add_work(step.time, half, half_velocity).map(|()| energies)
    }

    fn read(&mut self, energies: Energies) -> Reading {
        let (Plan { model, conditions, probes, .. }, state) = (self.plan, &*self.state);
        self.mass.multiply(&state.velocity, &mut self.product);
        let steady_work = conditions.loads.steady.iter().zip(&state.displacement).map(|(load, by)| load * by).sum();
        Reading {
            energies,
            totals: Totals { steady_work, ..Totals::of(model, &state.displacement, &state.velocity, &self.product) },
            ledger: std::mem::take(&mut self.ledger),
            probes: probes.read(model, state),
            linear_iterations: std::mem::take(&mut self.iterations),
        }
    }
}

impl Stepper for ConsistentStepper<'_> {
    fn start(&mut self) -> Result<Reading> {
        let energies = self.close(Step::START, &self.state.velocity.clone())?;
        Ok(self.read(energies))
    }

    fn advance(&mut self, mut now: f64, steps: &[Step], readings: &mut Vec<Reading>) -> Result<()> {
        let mut half_velocity = vec![0.0; self.plan.model.unknowns()];
        for &step in steps {
            self.open(now, step, &mut half_velocity)?;
            let energies = self.close(step, &half_velocity)?;
            readings.extend(step.is_read.then(|| self.read(energies)));
            now = step.time;
        }
        Ok(())
    }

    fn stiffening(&mut self) -> Result<Stiffening> {
        Ok(self.host.stiffening(&self.state.displacement, &self.state.history, self.plan.mass))
    }

    fn state(&mut self) -> Result<&State> {
        Ok(self.state)
    }
}
