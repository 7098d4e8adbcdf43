//! Forward differentiation. Every tangent is the exact derivative of the code that gives the stress.

use std::ops::{Mul, Neg};

use super::{Real, operator};

/// A value and its derivative along one direction.
#[derive(Debug, Clone, Copy)]
pub struct Dual<T> {
    pub value: T,
    pub slope: T,
}

impl<T: Real> Dual<T> {
    #[inline(always)]
    pub fn new(value: T, slope: T) -> Self {
        Self { value, slope }
    }

    #[inline(always)]
    pub fn constant(value: T) -> Self {
        Self::new(value, value.like(0.0))
    }

    /// The chain rule for a function with this `value` and `derivative` at `self`.
    #[inline(always)]
    fn chain(self, value: T, derivative: T) -> Self {
        Self::new(value, self.slope * derivative)
    }
}

operator!([T: Real] Dual<T>, Add::add, Self, |a, b| Self::new(a.value + b.value, a.slope + b.slope));
operator!([T: Real] Dual<T>, Sub::sub, Self, |a, b| Self::new(a.value - b.value, a.slope - b.slope));
operator!([T: Real] Dual<T>, Mul::mul, Self, |a, b| {
    Self::new(a.value * b.value, a.value.mul_add(b.slope, a.slope * b.value))
});
operator!([T: Real] Dual<T>, Div::div, Self, |a, b| a.mul(b.recip()));
operator!([T: Real] Dual<T>, Add::add, f64, |a, b| Self::new(a.value + b, a.slope));
operator!([T: Real] Dual<T>, Sub::sub, f64, |a, b| Self::new(a.value - b, a.slope));
operator!([T: Real] Dual<T>, Mul::mul, f64, |a, b| Self::new(a.value * b, a.slope * b));

impl<T: Real> Neg for Dual<T> {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        Self::new(-self.value, -self.slope)
    }
}

impl<T: Real> Real for Dual<T> {
    const IS_DUAL: bool = true;

    #[inline(always)]
    fn like(self, value: f64) -> Self {
        Self::constant(self.value.like(value))
    }

    #[inline(always)]
    fn mul_add(self, factor: Self, term: Self) -> Self {
        let slope = self.value.mul_add(factor.slope, self.slope.mul_add(factor.value, term.slope));
        Self::new(self.value.mul_add(factor.value, term.value), slope)
    }

    #[inline(always)]
    fn recip(self) -> Self {
        let inverse = self.value.recip();
        self.chain(inverse, -inverse.squared())
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        let root = self.value.sqrt();
        self.chain(root, root.recip() * 0.5)
    }

    #[inline(always)]
    fn ln(self) -> Self {
        self.chain(self.value.ln(), self.value.recip())
    }

    #[inline(always)]
    fn ln_1p(self) -> Self {
        self.chain(self.value.ln_1p(), (self.value + 1.0).recip())
    }

    #[inline(always)]
    fn exp(self) -> Self {
        let power = self.value.exp();
        self.chain(power, power)
    }

    #[inline(always)]
    fn exp_m1(self) -> Self {
        let excess = self.value.exp_m1();
        self.chain(excess, excess + 1.0)
    }

    #[inline(always)]
    fn log_defect(self, log: Self) -> Self {
        self.chain(self.value.log_defect(log.value), self.value / (self.value + 1.0))
    }

    #[inline(always)]
    fn sin_cos(self) -> (Self, Self) {
        let (sin, cos) = self.value.sin_cos();
        (self.chain(sin, cos), self.chain(cos, -sin))
    }

    #[inline(always)]
    fn if_positive(self, then: Self, otherwise: Self) -> Self {
        Self::new(
            self.value.if_positive(then.value, otherwise.value),
            self.value.if_positive(then.slope, otherwise.slope),
        )
    }

    #[inline(always)]
    fn any_positive(self) -> bool {
        self.value.any_positive()
    }

    #[inline(always)]
    fn is_single(self) -> bool {
        self.value.is_single()
    }

    #[inline(always)]
    fn detached(self) -> Self {
        Self::constant(self.value)
    }

    #[inline(always)]
    fn vectorized<R>(self, work: impl FnOnce() -> R) -> R {
        self.value.vectorized(work)
    }
}
