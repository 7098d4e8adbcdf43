//! Force terms: the contributions to the residual, beside the elements', that depend on the deformation.

mod pressure;

pub use pressure::{FollowerPressure, LoadedFace};

use super::Model;
use crate::linear::BlockMatrix;

/// Schemes sum these through [`super::Loading`], and know no term by name.
pub trait ForceTerm: Send + Sync {
    /// The nodes that it acts on, in groups within which its tangent couples them.
    fn connectivity(&self) -> Vec<&[u32]>;

    /// Adds its force F on the body.
    fn add_force(&self, at: Configuration, force: &mut [f64]);

    /// Adds `factor` times its tangent, −∂F/∂u.
    fn add_tangent(&self, at: Configuration, factor: f64, matrix: &mut BlockMatrix);

    /// Whether that is always symmetric, as it is if the force has a potential.
    fn is_symmetric(&self) -> bool;

    fn device_data(&self) -> DeviceData<'_>;
}

/// Where and when a term is evaluated.
#[derive(Clone, Copy)]
pub struct Configuration<'a> {
    pub model: &'a Model,
    /// The loads' signals at the time.
    pub signals: &'a [f64],
    pub displacement: &'a [f64],
}

/// What a device needs of a term, with a variant for each of its kernels.
pub enum DeviceData<'a> {
    Pressure(&'a [LoadedFace]),
}
