//! The numbers that pointwise physics is written in: plain, in vector lanes, carrying a derivative, or symbolic.
//!
//! Everything here is `inline(always)`, closures included (see [`inlined`]): vector instructions are only available inside
//! [`Real::vectorized`], and a function that is not inlined into it falls back to slow calls.

mod dual;
mod lanes;
mod quartet;
mod symbol;
mod tensor;
#[cfg(test)]
mod tests;

use std::ops::{Add, Div, Mul, Neg, Sub};

pub use dual::Dual;
pub use lanes::{Lanes, PlaneRows, ROWS, Row, Rows, Vector};
pub use quartet::Quartet;
pub use symbol::{Function, Node, Symbol, Tape};
pub use tensor::{Tensor, dot};

/// A size that is safe to divide by, in f64 and in f32.
pub const TINY: [f64; 2] = [f64::MIN_POSITIVE, 1e-30];

/// A real number, or several that are worked on together.
pub trait Real:
    Copy
    + Send
    + Sync
    + Neg<Output = Self>
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Add<f64, Output = Self>
    + Sub<f64, Output = Self>
    + Mul<f64, Output = Self>
{
    /// Whether the number carries a derivative.
    const IS_DUAL: bool = false;

    /// A constant of the same kind as `self`, whose type is the proof that its instructions exist.
    fn like(self, value: f64) -> Self;
    /// `self * factor + term`.
    fn mul_add(self, factor: Self, term: Self) -> Self;
    fn sqrt(self) -> Self;
    fn ln(self) -> Self;
    fn ln_1p(self) -> Self;
    fn exp(self) -> Self;
    fn exp_m1(self) -> Self;
    fn sin_cos(self) -> (Self, Self);
    /// `then` where `self` is above zero; `otherwise` elsewhere, and where it is not a number.
    fn if_positive(self, then: Self, otherwise: Self) -> Self;
    /// Whether some lane may be above zero. A symbol may always be, so this can only spare work that changes nothing.
    fn any_positive(self) -> bool;

    /// The value without its derivative.
    #[inline(always)]
    fn detached(self) -> Self {
        self
    }

    /// Runs `work` with this kind of number's instructions enabled.
    #[inline(always)]
    fn vectorized<R>(self, work: impl FnOnce() -> R) -> R {
        work()
    }

    /// Whether the number will be an f32.
    #[inline(always)]
    fn is_single(self) -> bool {
        false
    }

    /// Chooses between a tolerance's values for f64 and for f32.
    #[inline(always)]
    fn by_precision(self, [double, single]: [f64; 2]) -> f64 {
        if self.is_single() { single } else { double }
    }

    /// As [`Self::if_positive`] for several numbers, but `then` is not computed unless it is needed.
    #[inline(always)]
    fn branch<const N: usize>(self, then: impl FnOnce() -> [Self; N], mut otherwise: [Self; N]) -> [Self; N] {
        if self.any_positive() {
            let then = then();
            for k in 0..N {
                otherwise[k] = self.if_positive(then[k], otherwise[k]);
            }
        }
        otherwise
    }

    /// Has `step` improve the unknowns while it returns a positive number, at most `limit` times, and returns the last
    /// such number. Nothing else that `step` computes may be used afterwards.
    #[inline(always)]
    fn iterate(unknowns: &mut [Self], limit: usize, mut step: impl FnMut(&mut [Self]) -> Self) -> Self {
        let mut error = unknowns[0].like(1.0);
        for _ in 0..limit {
            error = step(unknowns);
            if !error.any_positive() {
                break;
            }
        }
        error
    }

    #[inline(always)]
    fn recip(self) -> Self {
        self.like(1.0) / self
    }

    #[inline(always)]
    fn squared(self) -> Self {
        self * self
    }

    #[inline(always)]
    fn abs(self) -> Self {
        self.if_positive(self, -self)
    }

    #[inline(always)]
    fn max(self, other: Self) -> Self {
        (other - self).if_positive(other, self)
    }

    #[inline(always)]
    fn min(self, other: Self) -> Self {
        (self - other).if_positive(other, self)
    }

    #[inline(always)]
    fn positive_part(self) -> Self {
        self.if_positive(self, self.like(0.0))
    }

    /// x − ln(1 + x), to full precision however small x is. `log` is ln(1 + x).
    #[inline(always)]
    fn log_defect(self, log: Self) -> Self {
        let s = self * (self + 2.0).recip();
        let series = self * s - s * s.squared() * atanh_tail(s.squared()) * 2.0;
        (self.squared() - 0.0625).if_positive(self - log, series)
    }
}

/// (atanh s − s)/s³ as a function of z = s², for z below 0.03.
#[inline(always)]
fn atanh_tail<T: Real>(z: T) -> T {
    let terms = const {
        let (mut terms, mut k) = ([0.0; 10], 0);
        while k < terms.len() {
            terms[k] = 1.0 / (2 * k + 3) as f64;
            k += 1;
        }
        terms
    };
    polynomial(z, terms)
}

/// Σ cₖ xᵏ for an even number of terms. Even and odd powers form two chains, which the processor overlaps.
#[inline(always)]
fn polynomial<T: Real, const N: usize>(x: T, coefficients: [f64; N]) -> T {
    let square = x.squared();
    let (mut even, mut odd) = (x.like(coefficients[N - 2]), x.like(coefficients[N - 1]));
    for k in 2..N / 2 + 1 {
        even = even.mul_add(square, x.like(coefficients[N - 2 * k]));
        odd = odd.mul_add(square, x.like(coefficients[N - 2 * k + 1]));
    }
    odd.mul_add(x, even)
}

impl Real for f64 {
    #[inline(always)]
    fn like(self, value: f64) -> f64 {
        value
    }

    // Not fused: without the instruction, that would be a library call.
    #[inline(always)]
    fn mul_add(self, factor: f64, term: f64) -> f64 {
        self * factor + term
    }

    #[inline(always)]
    fn sqrt(self) -> f64 {
        f64::sqrt(self)
    }

    fn ln(self) -> f64 {
        f64::ln(self)
    }

    fn ln_1p(self) -> f64 {
        f64::ln_1p(self)
    }

    fn exp(self) -> f64 {
        f64::exp(self)
    }

    fn exp_m1(self) -> f64 {
        f64::exp_m1(self)
    }

    fn sin_cos(self) -> (f64, f64) {
        f64::sin_cos(self)
    }

    #[inline(always)]
    fn if_positive(self, then: f64, otherwise: f64) -> f64 {
        if self > 0.0 { then } else { otherwise }
    }

    #[inline(always)]
    fn any_positive(self) -> bool {
        self > 0.0
    }
}

/// Implements a binary operator by one expression.
macro_rules! operator {
    ([$($generics:tt)*] $left:ty, $trait:ident::$method:ident, $right:ty, |$a:ident, $b:ident| $body:expr) => {
        impl<$($generics)*> std::ops::$trait<$right> for $left {
            type Output = Self;

            #[inline(always)]
            fn $method(self, $b: $right) -> Self {
                let $a = self;
                $body
            }
        }
    };
}
use operator;

/// A closure that is always inlined.
macro_rules! inlined {
    ($($closure:tt)*) => {{
        #[inline(always)]
        $($closure)*
    }};
}
pub(crate) use inlined;
