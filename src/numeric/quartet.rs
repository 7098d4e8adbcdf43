//! Four vectors that go through the same arithmetic, as those of a quad4's Gauss points do.
//!
//! One point has too little independent work to keep the processor busy through its long chains of dependent
//! operations. In a quartet, each operation is followed by three that do not wait for it.

use std::ops::Neg;

use super::lanes::{exp_m1_series, ln_1p_series};
use super::{Lanes, Real, inlined, operator};

#[derive(Clone, Copy)]
pub struct Quartet<L>(pub [L; 4]);

/// The quartet of an expression in the member `k`.
macro_rules! each {
    (|$k:ident| $value:expr) => {
        Quartet::from_fn(inlined!(|$k| $value))
    };
}

/// A long function of each member, in a loop so that it is compiled once.
macro_rules! in_turn {
    ($quartet:expr, $method:ident) => {{
        let mut members = $quartet.0;
        for member in &mut members {
            *member = member.$method();
        }
        Quartet(members)
    }};
}

impl<L: Lanes> Quartet<L> {
    #[inline(always)]
    pub fn from_fn(member: impl Fn(usize) -> L) -> Self {
        Self([member(0), member(1), member(2), member(3)])
    }

    #[inline(always)]
    fn is_small(self) -> bool {
        let [a, b, c, d] = self.0;
        a.is_small() & b.is_small() & c.is_small() & d.is_small()
    }
}

operator!([L: Lanes] Quartet<L>, Add::add, Self, |a, b| each!(|k| a.0[k] + b.0[k]));
operator!([L: Lanes] Quartet<L>, Sub::sub, Self, |a, b| each!(|k| a.0[k] - b.0[k]));
operator!([L: Lanes] Quartet<L>, Mul::mul, Self, |a, b| each!(|k| a.0[k] * b.0[k]));
operator!([L: Lanes] Quartet<L>, Div::div, Self, |a, b| each!(|k| a.0[k] / b.0[k]));
operator!([L: Lanes] Quartet<L>, Add::add, f64, |a, b| each!(|k| a.0[k] + b));
operator!([L: Lanes] Quartet<L>, Sub::sub, f64, |a, b| each!(|k| a.0[k] - b));
operator!([L: Lanes] Quartet<L>, Mul::mul, f64, |a, b| each!(|k| a.0[k] * b));

impl<L: Lanes> Neg for Quartet<L> {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        each!(|k| -self.0[k])
    }
}

/// Methods that each member does by itself.
macro_rules! by_members {
    ($($method:ident($($argument:ident),*);)*) => {
        $(#[inline(always)]
        fn $method(self, $($argument: Self),*) -> Self {
            each!(|k| self.0[k].$method($($argument.0[k]),*))
        })*
    };
}

impl<L: Lanes> Real for Quartet<L> {
    by_members! {
        mul_add(factor, term);
        if_positive(then, otherwise);
        recip();
        sqrt();
    }

    #[inline(always)]
    fn like(self, value: f64) -> Self {
        Self([self.0[0].like(value); 4])
    }

    #[inline(always)]
    fn ln(self) -> Self {
        if (self - 1.0).is_small() { ln_1p_series(self - 1.0) } else { in_turn!(self, ln) }
    }

    #[inline(always)]
    fn ln_1p(self) -> Self {
        if self.is_small() { ln_1p_series(self) } else { in_turn!(self, ln_1p) }
    }

    #[inline(always)]
    fn exp(self) -> Self {
        in_turn!(self, exp)
    }

    #[inline(always)]
    fn exp_m1(self) -> Self {
        if self.is_small() { exp_m1_series(self) } else { in_turn!(self, exp_m1) }
    }

    #[inline(always)]
    fn sin_cos(self) -> (Self, Self) {
        let both = self.0.map(Real::sin_cos);
        (each!(|k| both[k].0), each!(|k| both[k].1))
    }

    #[inline(always)]
    fn any_positive(self) -> bool {
        let [a, b, c, d] = self.0;
        a.any_positive() | b.any_positive() | c.any_positive() | d.any_positive()
    }

    #[inline(always)]
    fn vectorized<R>(self, work: impl FnOnce() -> R) -> R {
        self.0[0].vectorized(work)
    }
}
