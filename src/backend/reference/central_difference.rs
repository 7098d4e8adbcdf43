//! Central differences as a textbook has them, for either mass and with Rayleigh's mass damping c:
//!
//! v½ = v + Δt/2 a; d′ = d + Δt v½; M (a′ + c v′) = F′ − N(d′) + R′; v′ = v½ + Δt/2 a′.

use nalgebra::Vector3;
use sprs::CsMat;

use crate::backend::{Deformation, Energies, History, Host, Ledger, Plan, Reading, Step, Stepper, Stiffening, Totals};
use crate::error::Result;
use crate::material::Want;
use crate::model::{Conditions, MAX_SWEEPS, RESTING_SPEED, State};

/// The relative residual to which the mass is solved, and a number of iterations that is never needed for it.
const TOLERANCE: f64 = 1e-13;
const MOST_ITERATIONS: usize = 1000;

pub struct CentralDifference<'a> {
    host: &'a dyn Host,
    /// With one row for each node.
    mass: CsMat<f64>,
    plan: Plan<'a>,
    state: &'a mut State,
    /// Since the last reading.
    ledger: Ledger,
    iterations: u64,
}

impl<'a> CentralDifference<'a> {
    pub fn new(host: &'a dyn Host, mass: CsMat<f64>, plan: Plan<'a>, state: &'a mut State) -> Self {
        Self { host, mass, plan, state, ledger: Ledger::default(), iterations: 0 }
    }

    fn step(&mut self, now: f64, step: Step) -> Result<Energies> {
        let (constraints, dt) = (&self.plan.conditions.constraints, step.dt);
        let targets = constraints.values(step.time, 0)?;
        let moves = constraints.shortfall(&targets, &self.state.displacement);
        let mut half_velocity = plus(&self.state.velocity, dt / 2.0, &self.state.acceleration);
        constraints.expand(&Vec::from_iter(moves.iter().map(|by| by / dt)), &mut half_velocity);
        half_velocity = plus(&half_velocity, 1.0, &self.wall_kicks(&half_velocity, dt, false));

        self.book(now, dt / 2.0, &half_velocity)?;
        self.state.displacement = plus(&self.state.displacement, dt, &half_velocity);
        constraints.expand(&targets, &mut self.state.displacement);
        let energies = self.accelerate(step, &half_velocity)?;
        self.book(step.time, dt / 2.0, &half_velocity)?;
        self.ledger.dissipated += energies.viscous_power * dt;

        // A node that rests on a wall gets half of the next step's kick now, so that it reads as at rest.
        if step.is_read {
            let kicks = self.wall_kicks(&plus(&self.state.velocity, dt / 2.0, &self.state.acceleration), dt, true);
            self.state.velocity = plus(&self.state.velocity, 0.5, &kicks);
        }
        Ok(energies)
    }

    /// Finds the acceleration, the velocity and the reactions that go with the displacement at the step's end.
    fn accelerate(&mut self, step: Step, half_velocity: &[f64]) -> Result<Energies> {
        let (Plan { model, conditions, damping, .. }, half) = (self.plan, step.dt / 2.0);
        let State { displacement, history, .. } = &mut *self.state;
        let at = Deformation::plain(displacement).viscous(half_velocity, damping.stiffness).after(step.dt);
        let mut internal = vec![0.0; model.unknowns()];
        let energies = self.host.force(&at, History::Commit(history), Want::Energy, &mut internal);
        let energies = energies.map_err(|fault| fault.at_time(model, step.time))?;
        self.ledger.watch(&energies, step.time);
        let force = plus(&conditions.loads.at(model, step.time)?.total(displacement), -1.0, &internal);

        // The unknown is a′ + c v′.
        let (constraints, mut rate) = (&conditions.constraints, vec![0.0; model.unknowns()]);
        let prescribed = |derivative: usize| constraints.values(step.time, derivative);
        constraints.expand(&plus(&prescribed(2)?, damping.mass, &prescribed(1)?), &mut rate);
        let rate = self.solve_mass(&force, rate);
        let inertial = self.times_mass(&rate);
        constraints.react(|i| inertial[i] - force[i], &mut self.state.reaction);
        let undamped = plus(&rate, -damping.mass, half_velocity);
        self.state.acceleration = undamped.iter().map(|rate| rate / (1.0 + damping.mass * half)).collect();
        self.state.velocity = plus(half_velocity, half, &self.state.acceleration);
        constraints.impose(step.time, self.state).map(|()| energies)
    }

    fn times_mass(&self, vector: &[f64]) -> Vec<f64> {
        let (dimension, mut product) = (self.plan.model.dimension(), vec![0.0; vector.len()]);
        for (mass, (a, b)) in &self.mass {
            (0..dimension).for_each(|i| product[a * dimension + i] += mass * vector[b * dimension + i]);
        }
        product
    }

    /// Solves M x = `force` for the free unknowns of `x`, by conjugate gradients with Jacobi's preconditioner.
    fn solve_mass(&mut self, force: &[f64], mut x: Vec<f64>) -> Vec<f64> {
        let (plan, dimension, diagonal) = (self.plan, self.plan.model.dimension(), self.mass.diag().to_dense());
        let precondition = |residual: &[f64]| {
            let mut scaled = Vec::from_iter((0..force.len()).map(|i| residual[i] / diagonal[i / dimension]));
            plan.conditions.constraints.restrict(&mut scaled);
            scaled
        };
        let mut residual = plus(force, -1.0, &self.times_mass(&x));
        let mut direction = precondition(&residual);
        let mut size = dot(&residual, &direction);
        // That is the solution if the mass is diagonal, and there is none if the force has overflowed.
        if self.mass.nnz() == self.mass.rows() || !size.is_finite() {
            return plus(&x, 1.0, &direction);
        }
        let target = TOLERANCE.powi(2) * size;
        for _ in 0..MOST_ITERATIONS {
            if size <= target {
                break;
            }
            let product = self.times_mass(&direction);
            let alpha = size / dot(&direction, &product);
            (x, residual) = (plus(&x, alpha, &direction), plus(&residual, -alpha, &product));
            let scaled = precondition(&residual);
            let next_size = dot(&residual, &scaled);
            (direction, size) = (plus(&scaled, next_size / size, &direction), next_size);
            self.iterations += 1;
        }
        x
    }

    /// The change of `velocity` that keeps each node from crossing a wall within `dt`. Its loss and impulse are booked.
    /// With `only_resting`, nodes that strike a wall are passed over, and half of the impulse is booked.
    fn wall_kicks(&mut self, velocity: &[f64], dt: f64, only_resting: bool) -> Vec<f64> {
        let Plan { model, conditions: Conditions { constraints, .. }, damping, .. } = self.plan;
        let (walls, dimension, mut changes) = (constraints.walls(), model.dimension(), vec![0.0; velocity.len()]);
        for (node, &position) in model.mesh.coordinates.iter().enumerate() {
            let [displacement, before, unhindered] = [&self.state.displacement, &self.state.velocity, velocity]
                .map(|field| Vector3::from(model.vector_at(field, node)));
            let (mut change, mut kicks) = (Vector3::zeros(), vec![0.0; walls.len()]);
            for (index, wall) in (0..MAX_SWEEPS).flat_map(|_| walls.iter().enumerate()) {
                let normal = Vector3::from(wall.normal);
                let is_free = |axis: usize| constraints.is_free(node * dimension + axis);
                let way = Vector3::from_fn(|axis, _| if is_free(axis) { normal[axis] } else { 0.0 });
                let excess = -wall.gap(position, displacement.into()) / dt - (unhindered + change).dot(&normal);
                if excess > 0.0 && way.norm_squared() > 1e-12 {
                    change += way * excess / way.norm_squared();
                    kicks[index] += excess / way.norm_squared();
                }
            }
            let loss = -change.dot(&(before + change / 2.0));
            if change == Vector3::zeros() || (only_resting && loss > RESTING_SPEED * change.norm_squared()) {
                continue;
            }
            let (mass, share) = (self.mass[[node, node]], if only_resting { 0.5 } else { 1.0 });
            self.ledger.dissipated += mass * loss.max(0.0);
            self.ledger.impulses.resize(walls.len(), 0.0);
            self.ledger.impulses = plus(&self.ledger.impulses, share * mass * (1.0 + damping.mass * dt / 2.0), &kicks);
            changes[node * dimension..][..dimension].copy_from_slice(&change.as_slice()[..dimension]);
        }
        changes
    }

    /// Books what the forces at `time` do over half a step: the trapezoidal rule. Steady loads are left to the reading.
    fn book(&mut self, time: f64, half: f64, half_velocity: &[f64]) -> Result<()> {
        let (Plan { model, conditions, damping, .. }, mut external) = (self.plan, self.state.reaction.clone());
        conditions.loads.at(model, time)?.add_varying(&self.state.displacement, &mut external);
        self.ledger.work += half * dot(&external, half_velocity);
        self.ledger.dissipated += half * damping.mass * dot(&self.times_mass(&self.state.velocity), half_velocity);
        Ok(())
    }

    fn read(&mut self, energies: Energies) -> Reading {
        let (Plan { model, conditions, probes, .. }, state) = (self.plan, &*self.state);
        let totals = Totals::of(model, &state.displacement, &state.velocity, &self.times_mass(&state.velocity));
        Reading {
            energies,
            totals: Totals { steady_work: dot(&conditions.loads.steady, &state.displacement), ..totals },
            ledger: std::mem::take(&mut self.ledger),
            probes: probes.read(model, state),
            linear_iterations: std::mem::take(&mut self.iterations),
        }
    }
}

impl Stepper for CentralDifference<'_> {
    fn start(&mut self) -> Result<Reading> {
        let energies = self.accelerate(Step::START, &self.state.velocity.clone())?;
        Ok(self.read(energies))
    }

    fn advance(&mut self, mut now: f64, steps: &[Step], readings: &mut Vec<Reading>) -> Result<()> {
        for &step in steps {
            let energies = self.step(now, step)?;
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

/// `a` + `factor` `b`.
fn plus(a: &[f64], factor: f64, b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a + factor * b).collect()
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}
