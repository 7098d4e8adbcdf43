//! What a law reads and writes at a Gauss point.

use crate::numeric::{Real, Tensor};

/// The most directions that one material may have: its fibre families, and those of a typed energy.
pub const MAX_DIRECTIONS: usize = 6;

/// The most numbers that a law may keep per point from step to step.
pub const MAX_STATE: usize = 7;

/// What is asked of a law beside the stress.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Want {
    Stress,
    Energy,
    WaveModuli,
}

#[derive(Debug, Clone, Copy)]
pub struct Point<T, const D: usize> {
    /// The reference volume that the point stands for.
    pub weight: T,
    /// The displacement gradient H.
    pub h: Tensor<T, D>,
    /// The gradient of the second field that some regimes need.
    pub companion: Tensor<T, D>,
    /// Unit vectors in the reference body.
    pub directions: [[T; 3]; MAX_DIRECTIONS],
    /// The law's memory, all zero at first: the committed values going in, the trial values coming out.
    pub state: [T; MAX_STATE],
    /// The first Piola-Kirchhoff stress.
    pub stress: Tensor<T, D>,
    /// Stored energy per reference volume.
    pub energy: T,
    /// Plastic work so far, per reference volume.
    pub plastic_work: T,
    pub moduli: WaveModuli<T>,
    /// What a formulation keeps while the law runs.
    pub(super) actual_h: Tensor<T, D>,
    pub(super) kept: [T; 2],
}

/// A bound on the stiffness against a plane wave of reference normal n and unit amplitude a. With m = F⁻ᵀn, the
/// acoustic tensor obeys a·Q(n) a ≤ material |n|² + spatial |m|² + volumetric (a·J m)².
///
/// It also has room for the stiffness of a pressure, which no plane wave feels, but the modes of a free surface do.
#[derive(Debug, Clone, Copy)]
pub struct WaveModuli<T> {
    pub material: T,
    pub spatial: T,
    pub volumetric: T,
}

impl<T: Real> WaveModuli<T> {
    #[inline(always)]
    pub fn material(modulus: T) -> Self {
        Self { material: modulus, spatial: modulus.like(0.0), volumetric: modulus.like(0.0) }
    }

    /// The bound of an undeformed point.
    #[inline(always)]
    pub fn total(&self) -> T {
        self.material + self.spatial + self.volumetric
    }
}

impl<T: Real, const D: usize> Point<T, D> {
    #[inline(always)]
    pub fn at_rest(like: T) -> Self {
        let zero = like.like(0.0);
        Self {
            weight: like.like(1.0),
            h: Tensor::diagonal(zero),
            companion: Tensor::diagonal(zero),
            directions: [[zero; 3]; MAX_DIRECTIONS],
            state: [zero; MAX_STATE],
            stress: Tensor::diagonal(zero),
            energy: zero,
            plastic_work: zero,
            moduli: WaveModuli::material(zero),
            actual_h: Tensor::diagonal(zero),
            kept: [zero; 2],
        }
    }
}
