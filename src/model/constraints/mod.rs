//! The constraint map u = T q + g, with the walls as its unilateral part.
//!
//! q are the free unknowns, and the others are eliminated. Vectors keep all their unknowns, but g has one entry for
//! each eliminated one. A support depends on no other unknown, so its row of T is zero.

mod supports;
mod walls;

use std::ops::Range;

pub use supports::Support;
pub use walls::{MAX_SWEEPS, RESTING_SPEED, Wall};

use super::{Signals, State};
use crate::error::Result;

#[derive(Debug, Clone, Default)]
pub struct Constraints {
    /// In the order of the unknowns.
    supports: Vec<Support>,
    signals: Signals,
    /// The unknowns whose velocity or acceleration is prescribed, in order.
    integrated: Vec<usize>,
    walls: Vec<Wall>,
}

/// The signals behind g and its rates at one time. Threads and devices evaluate their own part of g from them.
pub struct Prescribed {
    pub displacement: Vec<f64>,
    pub velocity: Vec<f64>,
    pub acceleration: Vec<f64>,
}

/// The constraints on consecutive nodes, whose vectors start at unknown `first`.
#[derive(Clone, Copy)]
pub struct LocalConstraints<'a> {
    supports: &'a [Support],
    first: usize,
}

impl Constraints {
    /// The unknowns that the entries of g belong to.
    pub fn eliminated(&self) -> impl ExactSizeIterator<Item = usize> {
        self.supports.iter().map(|support| support.unknown)
    }

    /// Whether each unknown is eliminated.
    pub fn mask(&self, unknowns: usize) -> Vec<bool> {
        let mut mask = vec![false; unknowns];
        self.eliminated().for_each(|unknown| mask[unknown] = true);
        mask
    }

    /// g at a time, or its first or second derivative.
    pub fn values(&self, time: f64, derivative: usize) -> Result<Vec<f64>> {
        let signals = self.signals.at(time, derivative)?;
        let value =
            |held: &Support| if derivative == 0 { held.displacement(&signals) } else { held.share.of(&signals) };
        Ok(self.supports.iter().map(value).collect())
    }

    /// Makes `vector` T q + `g`, where q are its free unknowns.
    pub fn expand(&self, g: &[f64], vector: &mut [f64]) {
        self.eliminated().zip(g).for_each(|(unknown, &value)| vector[unknown] = value);
    }

    /// The g for which `vector` is T q + g.
    pub fn prescribed_part(&self, vector: &[f64]) -> impl Iterator<Item = f64> {
        self.eliminated().map(|unknown| vector[unknown])
    }

    /// By how much `vector` falls short of T q + `g`, at each eliminated unknown.
    pub fn shortfall(&self, g: &[f64], vector: &[f64]) -> Vec<f64> {
        g.iter().zip(self.prescribed_part(vector)).map(|(target, value)| target - value).collect()
    }

    /// Gives a state the displacement, velocity and acceleration that are prescribed at a time.
    pub fn impose(&self, time: f64, state: &mut State) -> Result<()> {
        let fields = [&mut state.displacement, &mut state.velocity, &mut state.acceleration];
        for (derivative, field) in fields.into_iter().enumerate() {
            self.expand(&self.values(time, derivative)?, field);
        }
        Ok(())
    }

    /// Replaces a force by Tᵀ times it, which is zero at the eliminated unknowns.
    pub fn restrict(&self, force: &mut [f64]) {
        self.eliminated().for_each(|unknown| force[unknown] = 0.0);
    }

    /// Sets the reactions, given the force that each unknown lacks for equilibrium.
    pub fn react(&self, lacking: impl Fn(usize) -> f64, reaction: &mut [f64]) {
        self.eliminated().for_each(|unknown| reaction[unknown] = lacking(unknown));
    }

    /// The reactions' work over a motion, or their power at a velocity.
    pub fn work(&self, reaction: &[f64], motion: &[f64]) -> f64 {
        self.eliminated().zip(self.prescribed_part(motion)).map(|(unknown, by)| reaction[unknown] * by).sum()
    }

    pub fn at(&self, time: f64) -> Result<Prescribed> {
        let at = |derivative: usize| self.signals.at(time, derivative);
        Ok(Prescribed { displacement: at(0)?, velocity: at(1)?, acceleration: at(2)? })
    }

    #[inline]
    pub fn within(&self, unknowns: Range<usize>) -> LocalConstraints<'_> {
        let position = |unknown: usize| self.supports.partition_point(|support| support.unknown < unknown);
        let supports = &self.supports[position(unknowns.start)..position(unknowns.end)];
        LocalConstraints { supports, first: unknowns.start }
    }

    pub fn is_free(&self, unknown: usize) -> bool {
        self.within(unknown..unknown + 1).supports.is_empty()
    }

    pub fn signals(&self) -> &Signals {
        &self.signals
    }

    /// For a device, which applies them with a kernel of its own.
    pub fn supports(&self) -> &[Support] {
        &self.supports
    }

    pub fn walls(&self) -> &[Wall] {
        &self.walls
    }
}

impl LocalConstraints<'_> {
    /// The local index of each eliminated unknown, and its displacement.
    #[inline(always)]
    pub fn displacements(self, at: &Prescribed) -> impl Iterator<Item = (usize, f64)> {
        self.supports.iter().map(move |held| (held.unknown - self.first, held.displacement(&at.displacement)))
    }

    /// The same with its velocity and its acceleration.
    #[inline(always)]
    pub fn rates(self, at: &Prescribed) -> impl Iterator<Item = (usize, f64, f64)> {
        let rates = move |held: &Support| {
            (held.unknown - self.first, held.share.of(&at.velocity), held.share.of(&at.acceleration))
        };
        self.supports.iter().map(rates)
    }
}
