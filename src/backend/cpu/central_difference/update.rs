//! What a step with lumped mass does to a run of nodes, once their internal force is known.
//!
//! At each time it closes the step that ends there and opens the next. A node needs nothing from any other, so both
//! halves can follow the elements while those are still in the cache.

use std::ops::{AddAssign, Range};

use crate::backend::{Ledger, Plan, Totals};
use crate::material::Want;
use crate::model::{LocalConstraints, Prescribed, RESTING_SPEED, State};
use crate::numeric::dot;

/// The state of consecutive nodes. Between an opening and a closing, the velocity is that of the half step.
pub struct Nodes<'a> {
    /// The index of the first unknown.
    pub first: usize,
    pub displacement: &'a mut [f64],
    pub velocity: &'a mut [f64],
    pub acceleration: &'a mut [f64],
    pub reaction: &'a mut [f64],
}

#[derive(Clone, Copy)]
pub struct Update<'a> {
    pub plan: Plan<'a>,
    pub mass: &'a [f64],
    /// The loads that are not steady, at this time. Empty if there are none.
    pub varying: &'a [f64],
    pub prescribed: &'a Prescribed,
    /// The length of the step that ends here.
    pub last_dt: f64,
    /// The step that starts here. Without one the state is completed at this time, and measured.
    pub next: Option<Opening<'a>>,
}

#[derive(Clone, Copy)]
pub struct Opening<'a> {
    pub dt: f64,
    /// At the step's end.
    pub prescribed: &'a Prescribed,
}

#[derive(Debug, Clone, Default)]
pub struct Tally {
    pub ledger: Ledger,
    pub totals: Totals,
}

impl<'a> Nodes<'a> {
    /// All the nodes, and the laws' history.
    pub fn of(state: &'a mut State) -> (Self, &'a mut [f64]) {
        let State { displacement, velocity, acceleration, reaction, history } = state;
        (Self { first: 0, displacement, velocity, acceleration, reaction }, history)
    }

    /// Takes away the first `count` unknowns.
    pub fn split_off(&mut self, count: usize) -> Self {
        let take = |vector: &mut &'a mut [f64]| vector.split_off_mut(..count).unwrap_or_default();
        self.first += count;
        Self {
            first: self.first - count,
            displacement: take(&mut self.displacement),
            velocity: take(&mut self.velocity),
            acceleration: take(&mut self.acceleration),
            reaction: take(&mut self.reaction),
        }
    }

    pub fn unknowns(&self) -> Range<usize> {
        self.first..self.first + self.displacement.len()
    }

    /// These nodes' part of a vector that is empty if it is zero.
    fn part_of<'v>(&self, vector: &'v [f64]) -> &'v [f64] {
        vector.get(self.unknowns()).unwrap_or_default()
    }
}

impl AddAssign for Tally {
    fn add_assign(&mut self, other: Self) {
        self.ledger += other.ledger;
        self.totals += other.totals;
    }
}

impl<'a> Update<'a> {
    pub fn want(&self) -> Want {
        if self.next.is_some() { Want::Stress } else { Want::Energy }
    }

    #[inline(always)]
    fn constraints(&self, nodes: &Nodes) -> LocalConstraints<'a> {
        self.plan.conditions.constraints.within(nodes.unknowns())
    }

    fn has_walls(&self) -> bool {
        !self.plan.conditions.constraints.walls().is_empty()
    }

    /// `force` comes in as the internal force, and is used as room to work in.
    pub fn apply(&self, nodes: &mut Nodes, force: &mut [f64]) -> Tally {
        // The compiler vectorizes the loops. It never fuses or reorders, so the bits are those of plain code.
        fearless_simd::dispatch!(fearless_simd::Level::new(), _ => match self.plan.model.dimension() {
            2 => self.apply_in::<2>(nodes, force),
            _ => self.apply_in::<3>(nodes, force),
        })
    }

    #[inline(always)]
    fn apply_in<const D: usize>(&self, nodes: &mut Nodes, force: &mut [f64]) -> Tally {
        let mut tally = Tally::default();
        self.react::<D>(nodes, force, &mut tally.ledger);
        let is_unhindered = self.plan.damping.mass == 0.0 && !self.has_walls() && self.varying.is_empty();
        if let Some(next) = self.next.filter(|_| is_unhindered) {
            self.close_and_open::<D>(nodes, force, next, &mut tally.ledger);
            return tally;
        }
        self.close::<D>(nodes, force, &mut tally.ledger);
        match self.next {
            Some(next) => self.open(nodes, force, next, &mut tally.ledger),
            None => {
                nodes.acceleration.copy_from_slice(force);
                if self.has_walls() && self.last_dt > 0.0 {
                    self.rest_on_walls(nodes, force, &mut tally.ledger);
                }
                tally.totals = self.measure::<D>(nodes);
            }
        }
        tally
    }

    /// Takes the loads from `force` and finds the reactions. The supported unknowns are left with no force or velocity.
    #[inline(always)]
    fn react<const D: usize>(&self, nodes: &mut Nodes, force: &mut [f64], ledger: &mut Ledger) {
        let (half, drag) = (self.last_dt / 2.0, self.plan.damping.mass);
        let varying = nodes.part_of(self.varying);
        for load in [nodes.part_of(&self.plan.conditions.loads.steady), varying] {
            force.iter_mut().zip(load).for_each(|(force, load)| *force -= load);
        }
        ledger.work += half * power(varying, nodes.velocity);

        // A support supplies whatever force gives its node the prescribed motion.
        for (i, velocity, acceleration) in self.constraints(nodes).rates(self.prescribed) {
            let mass = self.mass[(nodes.first + i) / D];
            nodes.reaction[i] = mass * (acceleration + drag * velocity) + force[i];
            ledger.work += half * nodes.reaction[i] * nodes.velocity[i];
            ledger.dissipated += half * drag * mass * velocity * nodes.velocity[i];
            (force[i], nodes.velocity[i]) = (0.0, 0.0);
        }
    }

    /// What [`Self::close`] and [`Self::open`] do without drag, walls or varying loads, to the bit, in one pass.
    #[inline(always)]
    fn close_and_open<const D: usize>(&self, nodes: &mut Nodes, force: &[f64], next: Opening, ledger: &mut Ledger) {
        let constraints = self.constraints(nodes);
        for (i, target) in constraints.displacements(next.prescribed) {
            nodes.velocity[i] = (target - nodes.displacement[i]) / next.dt;
            ledger.work += next.dt / 2.0 * nodes.reaction[i] * nodes.velocity[i];
        }
        let motions = nodes.displacement.as_chunks_mut::<D>().0.iter_mut().zip(nodes.velocity.as_chunks_mut::<D>().0);
        let causes = force.as_chunks::<D>().0.iter().zip(&self.mass[nodes.first / D..]);
        let (closing, opening) = (self.last_dt / 2.0, next.dt / 2.0);
        for ((displacement, velocity), (force, mass)) in motions.zip(causes) {
            let acceleration = force.map(|force| force * (-1.0 / mass));
            *velocity = std::array::from_fn(|i| velocity[i] + closing * acceleration[i] + opening * acceleration[i]);
            *displacement = std::array::from_fn(|i| displacement[i] + next.dt * velocity[i]);
        }
        constraints.displacements(next.prescribed).for_each(|(i, target)| nodes.displacement[i] = target);
    }

    /// Brings the velocity to this time. `force` goes out as the acceleration.
    #[inline(always)]
    fn close<const D: usize>(&self, nodes: &mut Nodes, force: &mut [f64], ledger: &mut Ledger) {
        let (half, drag) = (self.last_dt / 2.0, self.plan.damping.mass);
        let motions = force.as_chunks_mut::<D>().0.iter_mut().zip(nodes.velocity.as_chunks_mut::<D>().0);
        let free = motions.zip(&self.mass[nodes.first / D..]);
        if drag == 0.0 {
            for ((force, velocity), mass) in free {
                let mobility = -1.0 / mass;
                for i in 0..D {
                    force[i] *= mobility;
                    velocity[i] += half * force[i];
                }
            }
        } else {
            // The drag acts on the velocity at this time, so it never shortens the stable step.
            for ((force, velocity), mass) in free {
                for i in 0..D {
                    let before = velocity[i];
                    force[i] = (-force[i] / mass - drag * before) / (1.0 + drag * half);
                    velocity[i] += half * force[i];
                    ledger.dissipated += half * drag * mass * velocity[i] * before;
                }
            }
        }

        for (i, velocity, acceleration) in self.constraints(nodes).rates(self.prescribed) {
            (nodes.velocity[i], force[i]) = (velocity, acceleration);
        }
    }

    /// Moves the nodes through the next step. `motion` comes in as the acceleration, and is used as room to work in.
    #[inline(always)]
    pub fn open(&self, nodes: &mut Nodes, motion: &mut [f64], next: Opening, ledger: &mut Ledger) {
        let (half, drag, dimension) = (next.dt / 2.0, self.plan.damping.mass, self.plan.model.dimension());
        let constraints = self.constraints(nodes);
        motion.iter_mut().zip(&*nodes.velocity).for_each(|(motion, velocity)| *motion = velocity + half * *motion);
        for (i, target) in constraints.displacements(next.prescribed) {
            motion[i] = (target - nodes.displacement[i]) / next.dt;
            ledger.work += half * nodes.reaction[i] * motion[i];
        }
        if self.has_walls() {
            self.stop_at_walls(nodes, motion, next.dt, false, ledger);
        }
        ledger.work += half * power(nodes.part_of(self.varying), motion);
        if drag > 0.0 {
            let velocities = nodes.velocity.chunks_exact(dimension).zip(motion.chunks_exact(dimension));
            let masses = &self.mass[nodes.first / dimension..];
            let losses = velocities.zip(masses).map(|((now, later), mass)| mass * power(now, later));
            ledger.dissipated += half * drag * losses.sum::<f64>();
        }

        for ((displacement, velocity), &motion) in nodes.displacement.iter_mut().zip(&mut *nodes.velocity).zip(&*motion)
        {
            *velocity = motion;
            *displacement += next.dt * motion;
        }
        constraints.displacements(next.prescribed).for_each(|(i, target)| nodes.displacement[i] = target);
    }

    /// Cuts `motion`, the velocity of the coming half step, so that no node crosses a wall. With `only_resting`, it
    /// passes over the nodes that strike one, and records half of the impulse.
    fn stop_at_walls(&self, nodes: &Nodes, motion: &mut [f64], dt: f64, only_resting: bool, ledger: &mut Ledger) {
        let (model, constraints) = (self.plan.model, &self.plan.conditions.constraints);
        let (dimension, mut kicks) = (model.dimension(), vec![0.0; constraints.walls().len()]);
        for (local, node) in (0..motion.len() / dimension).zip(nodes.first / dimension..) {
            let path @ [_, unhindered] = [model.vector_at(nodes.displacement, local), model.vector_at(motion, local)];
            let Some(velocity) = constraints.stop_at_walls(model, node, path, dt, &mut kicks) else { continue };

            // This is the loss that closes the scheme's energy balance, and is zero for a node that rests on the wall.
            let change = [0, 1, 2].map(|i| velocity[i] - unhindered[i]);
            let loss = -dot(change, model.vector_at(nodes.velocity, local)) - dot(change, change) / 2.0;
            if only_resting && loss > RESTING_SPEED * dot(change, change) {
                continue;
            }
            // It can be negative after `rest_on_walls`, which has counted the node's loss already.
            ledger.dissipated += self.mass[node] * loss.max(0.0);
            ledger.impulses.resize(kicks.len(), 0.0);
            // The wall also bears the drag on the velocity that it takes away.
            let share = if only_resting { 0.5 } else { 1.0 };
            let inertia = share * self.mass[node] * (1.0 + self.plan.damping.mass * dt / 2.0);
            ledger.impulses.iter_mut().zip(&kicks).for_each(|(impulse, kick)| *impulse += inertia * kick);
            motion[local * dimension..][..dimension].copy_from_slice(&velocity[..dimension]);
        }
    }

    /// At a reading, gives the nodes that rest on a wall the half of its impulse that is due by then, so that they read
    /// as at rest. The next step gives the other half. `motion` is room to work in.
    fn rest_on_walls(&self, nodes: &mut Nodes, motion: &mut [f64], ledger: &mut Ledger) {
        let unhindered = |nodes: &Nodes, i: usize| nodes.velocity[i] + self.last_dt / 2.0 * nodes.acceleration[i];
        (0..motion.len()).for_each(|i| motion[i] = unhindered(nodes, i));
        self.stop_at_walls(nodes, motion, self.last_dt, true, ledger);
        (0..motion.len()).for_each(|i| nodes.velocity[i] += (motion[i] - unhindered(nodes, i)) / 2.0);
    }

    fn measure<const D: usize>(&self, nodes: &Nodes) -> Totals {
        let mut totals = Totals::default();
        let motions = nodes.displacement.as_chunks::<D>().0.iter().zip(nodes.velocity.as_chunks::<D>().0);
        let places = self.plan.model.mesh.coordinates[nodes.first / D..].iter().zip(&self.mass[nodes.first / D..]);
        for ((displacement, velocity), (&position, mass)) in motions.zip(places) {
            totals.add_node(position, displacement, velocity, velocity.map(|component| mass * component));
        }
        totals.steady_work = power(nodes.part_of(&self.plan.conditions.loads.steady), nodes.displacement);
        totals
    }
}

fn power(force: &[f64], velocity: &[f64]) -> f64 {
    force.iter().zip(velocity).map(|(force, velocity)| force * velocity).sum()
}
