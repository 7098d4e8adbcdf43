//! What a law reads and writes at the Gauss points of an element.

use crate::numeric::{Real, Tensor};

/// The most directions that one material may have: its fibre families, and those of a typed energy.
pub const MAX_DIRECTIONS: usize = 6;

/// What is asked of a law beside the stress.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Want {
    Stress,
    Energy,
    WaveModuli,
}

/// What a law is given.
#[derive(Debug, Clone, Copy)]
pub struct Point<T, const D: usize> {
    /// The reference volume that the point stands for.
    pub weight: T,
    /// The displacement gradient H.
    pub h: Tensor<T, D>,
    /// Unit vectors in the reference body.
    pub directions: [[T; 3]; MAX_DIRECTIONS],
}

/// What it gives back. Only what is wanted is up to date.
#[derive(Debug, Clone, Copy)]
pub struct Response<T, const D: usize> {
    /// The first Piola-Kirchhoff stress.
    pub stress: Tensor<T, D>,
    /// Stored energy per reference volume.
    pub energy: T,
    /// The energy lost so far, such as plastic work, per reference volume.
    pub dissipated: T,
    pub moduli: WaveModuli<T>,
}

/// The points of one element, or of one element in each lane.
#[derive(Debug, Clone)]
pub struct Points<T, const D: usize> {
    pub given: Vec<Point<T, D>>,
    /// The law's committed state, point after point. It is all zero at first.
    pub state: Vec<T>,
    /// The time since that state. Zero asks for the instantaneous response.
    pub dt: T,
    pub responses: Vec<Response<T, D>>,
    /// The state that goes with the responses.
    pub new_state: Vec<T>,
    /// Room for the law to work in.
    pub(super) registers: Vec<T>,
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

impl<T: Real, const D: usize> Points<T, D> {
    /// `count` undeformed points, each with a state of `state_len` numbers.
    pub fn at_rest(count: usize, state_len: usize, zero: T) -> Self {
        let (h, moduli) = (Tensor::diagonal(zero), WaveModuli::material(zero));
        Self {
            given: vec![Point { weight: zero.like(1.0), h, directions: [[zero; 3]; MAX_DIRECTIONS] }; count],
            state: vec![zero; count * state_len],
            dt: zero,
            responses: vec![Response { stress: h, energy: zero, dissipated: zero, moduli }; count],
            new_state: vec![zero; count * state_len],
            registers: Vec::new(),
        }
    }

    #[inline(always)]
    pub fn each(&self) -> impl Iterator<Item = (&Point<T, D>, &Response<T, D>)> {
        self.given.iter().zip(&self.responses)
    }

    #[inline(always)]
    pub fn each_mut(&mut self) -> impl Iterator<Item = (&mut Point<T, D>, &mut Response<T, D>)> {
        self.given.iter_mut().zip(&mut self.responses)
    }

    /// Each point and its response, with its committed and its new state of `N` numbers.
    #[inline(always)]
    pub fn each_with_state<const N: usize>(
        &mut self,
    ) -> impl Iterator<Item = (&Point<T, D>, &mut Response<T, D>, &[T; N], &mut [T; N])> {
        let states = self.state.as_chunks().0.iter().zip(self.new_state.as_chunks_mut().0);
        self.given
            .iter()
            .zip(&mut self.responses)
            .zip(states)
            .map(|((point, response), (old, new))| (point, response, old, new))
    }
}
