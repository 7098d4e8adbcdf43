//! What is measured for a row of the history.

use std::ops::AddAssign;

use super::Energies;
use crate::model::Model;

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Reading {
    pub energies: Energies,
    pub totals: Totals,
    /// Since the reading before.
    pub ledger: Ledger,
    /// The probes' columns.
    pub probes: Vec<f64>,
    /// Of the consistent mass's solver, since the reading before.
    pub linear_iterations: u64,
}

/// Sums over the nodes.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Totals {
    pub kinetic: f64,
    pub momentum: [f64; 3],
    /// About the origin.
    pub angular_momentum: [f64; 3],
    /// The steady loads times the displacement. Its change is their work.
    pub steady_work: f64,
}

/// The work, the losses and the impulses of some steps.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Ledger {
    /// Of the supports, and of the loads that are not in [`Totals::steady_work`].
    pub work: f64,
    /// By damping and at walls.
    pub dissipated: f64,
    /// Each wall's, along its normal. Zeros at the end may be left out.
    pub impulses: Vec<f64>,
    /// The first of those steps to end with an inverted element. A backend need not report any after the first of a stage.
    pub inversion: Option<Inversion>,
}

/// An element of an invertible material that is inside out.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Inversion {
    pub element: usize,
    pub time: f64,
}

impl Inversion {
    pub fn among(energies: &Energies, time: f64) -> Option<Self> {
        energies.inverted.map(|element| Self { element, time })
    }
}

impl Ledger {
    /// Notes an element that is inverted at the end of a step, if it is the first.
    pub fn watch(&mut self, energies: &Energies, time: f64) {
        self.inversion = self.inversion.or(Inversion::among(energies, time));
    }
}

impl Totals {
    /// Adds a node's share, given its momentum: its row of the mass matrix times the velocity.
    #[inline(always)]
    pub fn add_node<const D: usize>(
        &mut self,
        position: [f64; 3],
        displacement: &[f64; D],
        velocity: &[f64; D],
        momentum: [f64; D],
    ) {
        for i in 0..D {
            self.kinetic += 0.5 * velocity[i] * momentum[i];
            self.momentum[i] += momentum[i];
        }
        for axis in if D == 2 { 2..3 } else { 0..3 } {
            let (i, j) = ((axis + 1) % 3, (axis + 2) % 3);
            self.angular_momentum[axis] +=
                (position[i] + displacement[i]) * momentum[j] - (position[j] + displacement[j]) * momentum[i];
        }
    }

    /// The sums over a whole model, without the steady work.
    pub fn of(model: &Model, displacement: &[f64], velocity: &[f64], momentum: &[f64]) -> Self {
        let mut totals = Self::default();
        for (node, &position) in model.mesh.coordinates.iter().enumerate() {
            let [displacement, velocity, momentum] =
                [displacement, velocity, momentum].map(|vector| model.vector_at(vector, node));
            totals.add_node(position, &displacement, &velocity, momentum);
        }
        totals
    }
}

impl AddAssign for Totals {
    fn add_assign(&mut self, other: Self) {
        self.kinetic += other.kinetic;
        self.steady_work += other.steady_work;
        for i in 0..3 {
            self.momentum[i] += other.momentum[i];
            self.angular_momentum[i] += other.angular_momentum[i];
        }
    }
}

impl AddAssign for Ledger {
    fn add_assign(&mut self, other: Self) {
        self.work += other.work;
        self.dissipated += other.dissipated;
        self.inversion = self.inversion.or(other.inversion);
        self.impulses.resize(self.impulses.len().max(other.impulses.len()), 0.0);
        self.impulses.iter_mut().zip(other.impulses).for_each(|(sum, impulse)| *sum += impulse);
    }
}
