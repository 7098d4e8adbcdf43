//! The deformation without its change of volume, F̄ = J^(−1/3) F, and its invariants.

use super::kinematics::{Kinematics, square_excess};
use crate::numeric::{Real, Tensor};

#[derive(Debug, Clone, Copy)]
pub struct Isochoric<T, const D: usize> {
    /// ln J.
    pub log_j: T,
    /// J^(−2/3) − 1.
    pub scale_excess: T,
    /// F⁻ᵀ − I.
    inverse_excess: Tensor<T, D>,
    kinematics: Kinematics<T, D>,
}

/// A symmetric tensor of determinant 1, such as b̄ = F̄F̄ᵀ, as a multiple of the identity plus a deviator.
#[derive(Debug, Clone, Copy)]
pub struct Unimodular<T, const D: usize> {
    pub mean: T,
    pub deviator: Tensor<T, D>,
}

impl<T: Real, const D: usize> Isochoric<T, D> {
    #[inline(always)]
    pub fn new(kinematics: &Kinematics<T, D>) -> Self {
        let log_j = kinematics.j_minus_1.ln_1p();
        let scale_excess = (log_j * (-2.0 / 3.0)).exp_m1();
        Self { log_j, scale_excess, inverse_excess: kinematics.inverse_excess(), kinematics: *kinematics }
    }

    /// J^(−2/3).
    #[inline(always)]
    pub fn scale(&self) -> T {
        self.scale_excess + 1.0
    }

    /// F⁻ᵀ.
    #[inline(always)]
    pub fn inverse(&self) -> Tensor<T, D> {
        self.inverse_excess.plus_identity()
    }

    /// b̄, whose trace is Ī1.
    #[inline(always)]
    pub fn b(&self) -> Unimodular<T, D> {
        Unimodular::new(self.scale(), square_excess(self.kinematics.h))
    }

    /// b̄⁻¹, whose trace is Ī2.
    #[inline(always)]
    pub fn b_inverse(&self) -> Unimodular<T, D> {
        Unimodular::new(self.scale().recip(), square_excess(self.inverse_excess))
    }

    /// ∂Ī1/∂F.
    #[inline(always)]
    pub fn i1_gradient(&self) -> Tensor<T, D> {
        let third = self.kinematics.i1_excess() * (-1.0 / 3.0);
        self.inverse().mul_add(third, self.kinematics.h - self.inverse_excess) * (self.scale() * 2.0)
    }

    /// ∂Ī2/∂F.
    #[inline(always)]
    pub fn i2_gradient(&self) -> Tensor<T, D> {
        (self.b_inverse().deviator * self.inverse()).scaled(-2.0)
    }

    /// Ī4 − 1 for the unit vector `a`, and ∂Ī4/∂F.
    #[inline(always)]
    pub fn stretch(&self, a: [T; 3]) -> (T, Tensor<T, D>) {
        let (excess, gradient) = self.kinematics.stretch(a);
        let gradient = self.inverse().mul_add((excess + 1.0) * (-2.0 / 3.0), gradient) * self.scale();
        (excess.mul_add(self.scale(), self.scale_excess), gradient)
    }

    /// Bounds on the first and second derivative of Ī1 along a plane wave, in units of |m| and |m|².
    #[inline(always)]
    pub fn i1_wave_bounds(&self) -> [T; 2] {
        let b = self.b();
        [b.spread() * 2.0, b.wave_curvature()]
    }

    /// The same for Ī2.
    #[inline(always)]
    pub fn i2_wave_bounds(&self) -> [T; 2] {
        let b_inverse = self.b_inverse();
        [b_inverse.spread() * 2.0, b_inverse.mean * (8.0 / 3.0) + b_inverse.spread() * (10.0 / 3.0)]
    }
}

impl<T: Real, const D: usize> Unimodular<T, D> {
    /// `scale` (I + `excess`).
    #[inline(always)]
    pub fn new(scale: T, excess: Tensor<T, D>) -> Self {
        Self { mean: scale * (excess.trace() * (1.0 / 3.0) + 1.0), deviator: excess.deviator() * scale }
    }

    /// The trace minus 3. It is of second order, so it is taken from the deviator, through the determinant.
    #[inline(always)]
    pub fn trace_excess(&self) -> T {
        let Self { mean, deviator } = *self;
        (deviator.norm_squared() * mean * 0.5 - deviator.determinant()) * 3.0 / (mean.squared() + mean + 1.0)
    }

    /// A bound on the second derivative of the trace of b̄ along a plane wave, in units of |m|².
    #[inline(always)]
    pub fn wave_curvature(&self) -> T {
        self.mean * (8.0 / 3.0) + self.spread() * (14.0 / 3.0)
    }

    /// A bound on the size of the deviator's eigenvalues.
    #[inline(always)]
    pub fn spread(&self) -> T {
        (self.deviator.norm_squared() * (2.0 / 3.0)).sqrt()
    }
}
