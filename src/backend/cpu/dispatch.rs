//! Chooses the vector instructions at run time, and the kernel's instance for an element type.

use fearless_simd::Level;

use super::basis::{Basis, Multilinear, Tabulated};
use crate::element::ElementType;
use crate::numeric::{Lanes, Vector, inlined};

/// The vector kernels take most of the compiler's time, so a build with debug assertions leaves them out.
const HAS_VECTORS: bool = !cfg!(debug_assertions);

/// Work for any lanes.
pub trait Work {
    type Output;

    fn with<L: Lanes>(self, zero: L) -> Self::Output;
}

/// Work on one patch, for any lanes and basis. `run` must be `inline(always)`.
pub trait Kernel {
    type Output;

    fn run<L: Lanes, B: Basis<D>, const D: usize>(self, zero: L, basis: B) -> Self::Output;
}

#[derive(Debug, Clone, Copy)]
pub enum Instructions {
    #[cfg(target_arch = "x86_64")]
    Avx512(fearless_simd::Avx512),
    #[cfg(target_arch = "x86_64")]
    Avx2(fearless_simd::Avx2),
    #[cfg(target_arch = "aarch64")]
    Neon(fearless_simd::Neon),
    Scalar,
}

impl Instructions {
    /// Those that this processor has, the widest first.
    pub fn available() -> impl Iterator<Item = Self> {
        #[cfg(target_arch = "x86_64")]
        let vectors = [Level::new().as_avx512().map(Self::Avx512), Level::new().as_avx2().map(Self::Avx2)];
        #[cfg(target_arch = "aarch64")]
        let vectors = [Level::new().as_neon().map(Self::Neon)];
        #[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
        let vectors = [None];
        vectors.into_iter().flatten().filter(|_| HAS_VECTORS).chain([Self::Scalar])
    }

    pub fn name(self) -> &'static str {
        match self {
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(_) => "AVX-512",
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(_) => "AVX2",
            #[cfg(target_arch = "aarch64")]
            Self::Neon(_) => "Neon",
            Self::Scalar => "scalar",
        }
    }

    pub fn with_lanes<W: Work>(self, work: W) -> W::Output {
        if const { !HAS_VECTORS } {
            return work.with(0.0);
        }
        match self {
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(simd) => work.with(Vector::zero(simd)),
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(simd) => work.with(Vector::zero(simd)),
            #[cfg(target_arch = "aarch64")]
            Self::Neon(simd) => work.with(Vector::zero(simd)),
            Self::Scalar => work.with(0.0),
        }
    }
}

impl<K: Kernel> Work for (ElementType, K) {
    type Output = K::Output;

    fn with<L: Lanes>(self, zero: L) -> K::Output {
        let (element, kernel) = self;
        match (element.shape.dimension(), element.is_multilinear()) {
            (2, true) => enter::<L, _, 2, K>(zero, Multilinear, kernel),
            (_, true) => enter::<L, _, 3, K>(zero, Multilinear, kernel),
            (2, false) => enter::<L, _, 2, K>(zero, Tabulated(element.rule()), kernel),
            (_, false) => enter::<L, _, 3, K>(zero, Tabulated(element.rule()), kernel),
        }
    }
}

#[inline(never)]
fn enter<L: Lanes, B: Basis<D>, const D: usize, K: Kernel>(zero: L, basis: B, kernel: K) -> K::Output {
    zero.vectorized(inlined!(|| kernel.run::<L, B, D>(zero, basis)))
}
