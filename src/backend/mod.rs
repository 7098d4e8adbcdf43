//! Where the elements are evaluated. A backend offers forces, masses and batches of explicit steps to the schemes.

mod batch;
mod choice;
pub mod cpu;
pub mod gpu;
mod reading;
pub mod reference;
pub mod single_precision;
#[cfg(test)]
mod tests;

use std::fmt;
use std::ops::AddAssign;

pub use batch::{Batch, Meanwhile, StiffeningLimit, Taken};
pub use choice::{BackendKind, Engine};
pub use reading::{Inversion, Ledger, Reading, Totals};

use crate::error::{Error, Result};
use crate::format;
use crate::linear::BlockMatrix;
use crate::material::{Regime, Want};
use crate::model::{Conditions, MassMatrix, Model, Probes, State};
use crate::problem::{Damping, Mass};

/// The floating-point type of a backend's element kernels.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Precision {
    /// 32 bits, which every GPU has.
    F32,
    /// 64 bits.
    F64,
}

/// What runs where.
#[derive(Debug, Clone)]
pub struct Identity {
    /// `gpu`, `cpu` or `reference`, for output only.
    pub name: &'static str,
    pub precision: Precision,
    pub device: String,
    pub threads: usize,
}

/// A backend without kernels of its own leaves the masses and the force to its host.
pub trait Backend {
    fn identity(&self) -> Identity;

    /// Whether a step takes so long that batches must be short, for progress to show.
    fn is_slow(&self) -> bool {
        false
    }

    /// The backend's part on the CPU, which assembles matrices and gives the forces that must be in f64.
    fn host(&self) -> &dyn Host;

    /// The mass of each node.
    fn lumped_mass(&self) -> Result<Vec<f64>> {
        Ok(self.host().lumped_mass())
    }

    /// The consistent mass times a velocity, as an explicit stage forms it.
    fn consistent_momentum(&self, velocity: &[f64]) -> Result<Vec<f64>> {
        Ok(self.host().mass(Mass::Consistent).times(velocity))
    }

    /// The outer error is the device's.
    fn internal_force(&self, at: &Deformation, history: &[f64], force: &mut [f64]) -> Result<Result<(), Fault>> {
        Ok(self.host().force(at, History::Keep(history), Want::Stress, force).map(drop))
    }

    /// Prepares for central differences from `state`, whose supported unknowns already have their values.
    fn stepper<'s>(&'s self, plan: Plan<'s>, state: &'s mut State) -> Result<Box<dyn Stepper + 's>>;
}

/// Element loops on the CPU, in f64.
pub trait Host: Sync {
    fn lumped_mass(&self) -> Vec<f64>;

    fn consistent_mass(&self) -> BlockMatrix;

    fn mass(&self, kind: Mass) -> MassMatrix {
        match kind {
            Mass::Lumped => MassMatrix::Lumped(self.lumped_mass()),
            Mass::Consistent => MassMatrix::Consistent(self.consistent_mass()),
        }
    }

    /// Sets `force` to the internal force. The energies are there if `want` asks for them.
    fn force(&self, at: &Deformation, history: History, want: Want, force: &mut [f64]) -> Result<Energies, Fault>;

    /// Adds `factor` times the derivative of the internal force by the displacement. The second field changes by
    /// `second_rate` times as much as the displacement.
    fn add_tangent(&self, at: &Deformation, history: &[f64], second_rate: f64, factor: f64, matrix: &mut BlockMatrix);

    fn stiffening(&self, displacement: &[f64], history: &[f64], mass: Mass) -> Stiffening;
}

/// An explicit stage in progress. Between calls its state is complete, so that a run can be resumed from it exactly.
pub trait Stepper {
    /// Finds the acceleration and the reactions at time 0. A resumed stage already has them.
    fn start(&mut self) -> Result<Reading>;

    /// Takes the steps from time `now`, and adds a reading for each one that asks for it, as the last one must.
    /// After an error, the readings from before it are there.
    fn advance(&mut self, now: f64, steps: &[Step], readings: &mut Vec<Reading>) -> Result<()>;

    fn stiffening(&mut self) -> Result<Stiffening>;

    /// Brings the state that the stepper was given up to date.
    fn state(&mut self) -> Result<&State>;

    /// Advances from estimate to estimate, for as long as they stay within the batch's limit.
    fn take(&mut self, batch: Batch, meanwhile: Option<Meanwhile>, taken: &mut Taken) -> Result<()> {
        meanwhile.map_or(Ok(()), |work| work(self.state()?))?;
        let (mut now, mut done) = (batch.now, 0);
        for &end in batch.estimates {
            self.advance(now, &batch.steps[done..end], &mut taken.readings)?;
            let stiffening = self.stiffening()?;
            taken.estimates.push(stiffening);
            taken.is_cut_short = batch.limit.is_exceeded_by(stiffening);
            if taken.is_cut_short {
                return Ok(());
            }
            (now, done) = (batch.steps[end - 1].time, end);
        }
        if done == batch.steps.len() { Ok(()) } else { self.advance(now, &batch.steps[done..], &mut taken.readings) }
    }

    /// Keeps a copy of the present state, if the stepper has memory of its own for one. Returns whether it has.
    fn save(&mut self) -> Result<bool> {
        Ok(false)
    }

    /// Goes back to that copy, also after an element's fault.
    fn restore(&mut self) -> Result<()> {
        Ok(())
    }
}

/// What stays the same through an explicit stage.
#[derive(Clone, Copy)]
pub struct Plan<'a> {
    pub model: &'a Model,
    pub conditions: &'a Conditions,
    pub probes: &'a Probes,
    pub mass: Mass,
    pub damping: Damping,
}

#[derive(Debug, Clone, Copy)]
pub struct Step {
    pub dt: f64,
    /// The time at its end.
    pub time: f64,
    /// Whether a [`Reading`] is taken there.
    pub is_read: bool,
}

/// Where to evaluate the elements.
#[derive(Debug, Clone, Copy)]
pub struct Deformation<'a> {
    pub displacement: &'a [f64],
    /// The second field of the regime; ignored in the plain one.
    pub second_field: &'a [f64],
    pub regime: Regime,
    /// The time since the laws' state was committed.
    pub dt: f64,
}

/// The laws' state at the Gauss points, and whether an evaluation makes its own the committed one.
pub enum History<'a> {
    Keep(&'a [f64]),
    Commit(&'a mut [f64]),
}

/// Integrals over the body.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Energies {
    pub stored: f64,
    /// By the laws, as plastic work for one, since the start of the run.
    pub dissipated: f64,
    /// See [`crate::material::ElementMaterial::viscous_power`].
    pub viscous_power: f64,
    /// The first element that is inside out, as an invertible material may be.
    pub inverted: Option<usize>,
}

/// Measures of the highest squared frequency, from [`crate::material::Material::stiffening`] at each point.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Stiffening {
    /// Its largest value.
    pub largest: f64,
    /// A bound on how far the body's has risen since the undeformed state.
    pub rise: f64,
    /// The same for the stiffness at rest when it is carried along with the body, as stiffness damping is.
    pub viscous_rise: f64,
}

/// An element that cannot be evaluated.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Fault {
    pub element: usize,
    /// If not, its force is not finite.
    pub is_inverted: bool,
}

impl fmt::Display for Precision {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(if *self == Self::F32 { "f32" } else { "f64" })
    }
}

impl Plan<'_> {
    /// Stiffness damping acts on the velocity of the half step before.
    pub fn regime(&self) -> Regime {
        Regime::viscous(self.damping.stiffness)
    }
}

impl Step {
    /// The step of no length that completes the state at time 0.
    pub const START: Self = Self { dt: 0.0, time: 0.0, is_read: true };
}

impl<'a> Deformation<'a> {
    pub fn plain(displacement: &'a [f64]) -> Self {
        Self { displacement, second_field: displacement, regime: Regime::Plain, dt: 0.0 }
    }

    /// With stiffness damping, unless the `viscosity` is zero.
    pub fn viscous(self, velocity: &'a [f64], viscosity: f64) -> Self {
        Self { second_field: velocity, regime: Regime::viscous(viscosity), ..self }
    }

    /// At the end of a conserving step, which began with the displacement `start`.
    pub fn conserving(self, start: &'a [f64], viscosity_rate: f64) -> Self {
        Self { second_field: start, regime: Regime::Conserving { viscosity_rate }, ..self }
    }

    pub fn iterating(self, last_iterate: &'a [f64]) -> Self {
        Self { second_field: last_iterate, regime: Regime::Iterating, ..self }
    }

    pub fn after(self, dt: f64) -> Self {
        Self { dt, ..self }
    }
}

impl History<'_> {
    pub fn values(&self) -> &[f64] {
        match self {
            Self::Keep(values) => values,
            Self::Commit(values) => values,
        }
    }
}

impl Energies {
    /// All the work that has been done on the material.
    pub fn absorbed(&self) -> f64 {
        self.stored + self.dissipated
    }
}

impl AddAssign for Energies {
    fn add_assign(&mut self, other: Self) {
        self.stored += other.stored;
        self.dissipated += other.dissipated;
        self.viscous_power += other.viscous_power;
        self.inverted = self.inverted.or(other.inverted);
    }
}

impl Stiffening {
    pub fn max(self, other: Self) -> Self {
        Self {
            largest: self.largest.max(other.largest),
            rise: self.rise.max(other.rise),
            viscous_rise: self.viscous_rise.max(other.viscous_rise),
        }
    }
}

impl Fault {
    pub fn describe(self, model: &Model) -> String {
        let number = model.mesh.element(self.element).number;
        match self.is_inverted {
            true => format!("element {number} has turned inside out"),
            false => format!("the force of element {number} is not a finite number"),
        }
    }

    /// `advice`, and the key that would let the element turn inside out if its material could have it.
    pub fn advice(self, model: &Model, advice: &str) -> String {
        let block = &model.blocks[model.mesh.element(self.element).block];
        match self.is_inverted && block.material.obstacle_to_inversion(block.element.formulation).is_none() {
            true => format!("{advice}; to go on through the inversion, give the material `invertible = true`"),
            false => advice.to_owned(),
        }
    }

    /// The error that ends an explicit stage.
    pub fn at_time(self, model: &Model, time: f64) -> Error {
        let advice = match time {
            0.0 => {
                "check the initial displacement, and the supports: in a dynamic stage they act in full from the start"
            }
            _ => {
                "either the motion is unstable (leave `dt` out, or shorten it) or the load crushes the element (apply it more gently, or improve the mesh there)"
            }
        };
        Error::solve(format!("{} at t = {}", self.describe(model), format::number(time)))
            .advise(self.advice(model, advice))
    }
}
