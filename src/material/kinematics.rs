//! Measures of deformation, each as its difference from the undeformed value.

use crate::numeric::{Real, Tensor, dot};

/// The deformation F = I + H at a point. What a law does not use is optimized away.
#[derive(Debug, Clone, Copy)]
pub struct Kinematics<T, const D: usize> {
    pub h: Tensor<T, D>,
    pub j_minus_1: T,
    /// J − 1 − tr H, which is of second order in H.
    pub j_nonlinear: T,
    /// cof F − I.
    pub cofactor_excess: Tensor<T, D>,
}

impl<T: Real, const D: usize> Kinematics<T, D> {
    #[inline(always)]
    pub fn new(h: Tensor<T, D>) -> Self {
        let cofactor = h.cofactor();
        let j_nonlinear = cofactor.trace() + h.row_product(2, &cofactor, 2);
        let cofactor_excess = (cofactor - h.transpose()).plus_diagonal(h.trace());
        Self { h, j_minus_1: h.trace() + j_nonlinear, j_nonlinear, cofactor_excess }
    }

    #[inline(always)]
    pub fn f(&self) -> Tensor<T, D> {
        self.h.plus_identity()
    }

    /// J = det F.
    #[inline(always)]
    pub fn jacobian(&self) -> T {
        self.j_minus_1 + 1.0
    }

    /// ∂J/∂F.
    #[inline(always)]
    pub fn cofactor(&self) -> Tensor<T, D> {
        self.cofactor_excess.plus_identity()
    }

    /// F⁻ᵀ − I.
    #[inline(always)]
    pub fn inverse_excess(&self) -> Tensor<T, D> {
        self.cofactor_excess.plus_diagonal(-self.j_minus_1) * self.jacobian().recip()
    }

    /// The Green-Lagrange strain E.
    #[inline(always)]
    pub fn green_strain(&self) -> Tensor<T, D> {
        square_excess(self.h.transpose()).scaled(0.5)
    }

    /// An upper bound on the square of the largest stretch.
    #[inline(always)]
    pub fn squared_stretch_bound(&self) -> T {
        square_excess(self.h).eigenvalue_bound() + 1.0
    }

    /// I1 − 3.
    #[inline(always)]
    pub fn i1_excess(&self) -> T {
        self.h.trace() * 2.0 + self.h.norm_squared()
    }

    /// (I1 − 3)/2 − (J − 1), whose first-order terms cancel on paper.
    #[inline(always)]
    pub fn distortion(&self) -> T {
        self.h.norm_squared() * 0.5 - self.j_nonlinear
    }

    /// I4 − 1 for the unit vector `a`, and ∂I4/∂F.
    #[inline(always)]
    pub fn stretch(&self, a: [T; 3]) -> (T, Tensor<T, D>) {
        let moved = self.h.apply(a);
        let image = [a[0] + moved[0], a[1] + moved[1], a[2] + moved[2]];
        (dot(a, moved) + dot(image, moved), Tensor::outer(image, a).scaled(2.0))
    }
}

impl<T: Real> Kinematics<T, 2> {
    /// As [`Self::new`] with no strain in z, in a fifth of the operations.
    #[inline(always)]
    pub fn in_plane_strain(h: Tensor<T, 2>) -> Self {
        let ([[xx, xy], [yx, yy]], j_nonlinear) = (h.plane_part(), h.cofactor()[2][2]);
        let j_minus_1 = xx + yy + j_nonlinear;
        let cofactor_excess = Tensor::in_plane([[yy, -yx], [-xy, xx]]).with_zz(j_minus_1);
        Self { h: h.with_zz(xx.like(0.0)), j_minus_1, j_nonlinear, cofactor_excess }
    }
}

/// (I + A)(I + A)ᵀ − I.
#[inline(always)]
pub fn square_excess<T: Real, const D: usize>(a: Tensor<T, D>) -> Tensor<T, D> {
    (a + a.transpose() + a * a.transpose()).mirrored()
}
