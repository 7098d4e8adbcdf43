//! Two vectors that go through the same arithmetic, such as those of two Gauss points.
//!
//! A plane element has too little independent work to keep the processor busy through its long chains of dependent
//! operations. In a pair, each operation is followed by a twin that does not wait for it.

use std::ops::Neg;

use super::lanes::{exp_m1_series, ln_1p_series};
use super::{Lanes, Real, operator};

#[derive(Clone, Copy)]
pub struct Pair<L>(pub L, pub L);

operator!([L: Lanes] Pair<L>, Add::add, Self, |a, b| Self(a.0 + b.0, a.1 + b.1));
operator!([L: Lanes] Pair<L>, Sub::sub, Self, |a, b| Self(a.0 - b.0, a.1 - b.1));
operator!([L: Lanes] Pair<L>, Mul::mul, Self, |a, b| Self(a.0 * b.0, a.1 * b.1));
operator!([L: Lanes] Pair<L>, Div::div, Self, |a, b| Self(a.0 / b.0, a.1 / b.1));
operator!([L: Lanes] Pair<L>, Add::add, f64, |a, b| Self(a.0 + b, a.1 + b));
operator!([L: Lanes] Pair<L>, Sub::sub, f64, |a, b| Self(a.0 - b, a.1 - b));
operator!([L: Lanes] Pair<L>, Mul::mul, f64, |a, b| Self(a.0 * b, a.1 * b));

impl<L: Lanes> Neg for Pair<L> {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        Self(-self.0, -self.1)
    }
}

/// Methods that each half does by itself.
macro_rules! by_halves {
    ($($method:ident($($argument:ident),*);)*) => {
        $(#[inline(always)]
        fn $method(self, $($argument: Self),*) -> Self {
            Self(self.0.$method($($argument.0),*), self.1.$method($($argument.1),*))
        })*
    };
}

impl<L: Lanes> Real for Pair<L> {
    by_halves! {
        mul_add(factor, term);
        if_positive(then, otherwise);
        recip();
        sqrt();
        ln();
        exp();
        detached();
    }

    #[inline(always)]
    fn like(self, value: f64) -> Self {
        Self(self.0.like(value), self.0.like(value))
    }

    #[inline(always)]
    fn ln_1p(self) -> Self {
        if self.0.is_small() & self.1.is_small() { ln_1p_series(self) } else { Self(self.0.ln_1p(), self.1.ln_1p()) }
    }

    #[inline(always)]
    fn exp_m1(self) -> Self {
        if self.0.is_small() & self.1.is_small() { exp_m1_series(self) } else { Self(self.0.exp_m1(), self.1.exp_m1()) }
    }

    #[inline(always)]
    fn sin_cos(self) -> (Self, Self) {
        let (first, second) = (self.0.sin_cos(), self.1.sin_cos());
        (Self(first.0, second.0), Self(first.1, second.1))
    }

    #[inline(always)]
    fn any_positive(self) -> bool {
        self.0.any_positive() | self.1.any_positive()
    }

    #[inline(always)]
    fn vectorized<R>(self, work: impl FnOnce() -> R) -> R {
        self.0.vectorized(work)
    }
}
