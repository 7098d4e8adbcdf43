//! Vector lanes: one element of the mesh in each.

use std::f64::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E};
use std::ops::Neg;

use bytemuck::{Pod, Zeroable};
use fearless_simd::prelude::*;
use fearless_simd::{f64x2, f64x4, f64x8};

use super::{Real, atanh_tail, operator, polynomial};

/// Up to four numbers of one node, aligned so that one instruction moves them.
#[derive(Debug, Clone, Copy, Pod, Zeroable)]
#[repr(C, align(32))]
pub struct Row(pub [f64; 4]);

/// As many rows as 16 bits can index, so that no index needs checking.
pub const ROWS: usize = 1 << 16;
pub type Rows = [Row; ROWS];
pub type PlaneRows = [[f64; 2]; ROWS];

/// Plain numbers side by side, which can be moved to and from memory.
pub trait Lanes: Real + 'static {
    const WIDTH: usize;

    fn lane(&self, lane: usize) -> f64;
    /// The first [`Self::WIDTH`] values.
    fn load(self, values: &[f64]) -> Self;
    fn store(self, values: &mut [f64]);

    /// Whether a short series will do for a logarithm or an exponential in every lane. The volume of a solid seldom
    /// changes by more.
    fn is_small(self) -> bool;

    /// Transposes: lane i of result k is `rows[indices[i]][k]`.
    fn gather(self, rows: &Rows, indices: &[u16]) -> [Self; 4];
    /// The reverse of [`Self::gather`], adding to the rows in the order of the lanes.
    fn scatter_add(columns: [Self; 4], rows: &mut Rows, indices: &[u16]);
    /// The same for rows of two.
    fn scatter_add_plane(columns: [Self; 2], rows: &mut PlaneRows, indices: &[u16]);

    fn each(self) -> impl Iterator<Item = f64> {
        (0..Self::WIDTH).map(move |lane| self.lane(lane))
    }
}

impl Lanes for f64 {
    const WIDTH: usize = 1;

    fn lane(&self, _: usize) -> f64 {
        *self
    }

    fn load(self, values: &[f64]) -> f64 {
        values[0]
    }

    fn store(self, values: &mut [f64]) {
        values[0] = self;
    }

    fn is_small(self) -> bool {
        self.abs() < SMALL
    }

    fn gather(self, rows: &Rows, indices: &[u16]) -> [f64; 4] {
        rows[usize::from(indices[0])].0
    }

    fn scatter_add(columns: [f64; 4], rows: &mut Rows, indices: &[u16]) {
        (0..4).for_each(|k| rows[usize::from(indices[0])].0[k] += columns[k]);
    }

    fn scatter_add_plane(columns: [f64; 2], rows: &mut PlaneRows, indices: &[u16]) {
        (0..2).for_each(|k| rows[usize::from(indices[0])][k] += columns[k]);
    }
}

/// The bound within which the two series below have every digit.
const SMALL: f64 = 0.0625;

#[inline(always)]
pub(super) fn ln_1p_series<T: Real>(x: T) -> T {
    let terms = const {
        let (mut terms, mut k) = ([0.0; 12], 0);
        while k < terms.len() {
            terms[k] = if k % 2 == 0 { -1.0 } else { 1.0 } / (k + 2) as f64;
            k += 1;
        }
        terms
    };
    x.squared().mul_add(polynomial(x, terms), x)
}

#[inline(always)]
pub(super) fn exp_m1_series<T: Real>(x: T) -> T {
    x.squared().mul_add(polynomial(x, const { exp_tail::<8>() }), x)
}

/// The widest vector of the instruction set `S`.
#[derive(Clone, Copy)]
pub struct Vector<S: Simd>(S::f64s);

/// Adding this rounds a number to an integer, and leaves that integer in the low bits.
const ROUNDER: f64 = 1.5 * (1u64 << 52) as f64;
const MANTISSA_BITS: u32 = 52;

/// The series of (eˣ − 1 − x)/x².
const fn exp_tail<const N: usize>() -> [f64; N] {
    let (mut terms, mut k) = ([0.5; N], 1);
    while k < N {
        terms[k] = terms[k - 1] / (k + 2) as f64;
        k += 1;
    }
    terms
}

impl<S: Simd> Vector<S> {
    #[inline(always)]
    pub fn zero(simd: S) -> Self {
        Self(S::f64s::splat(simd, 0.0))
    }

    /// ln x. Near 1 it works from `excess`, which is x − 1 and may hold more digits.
    #[inline(always)]
    fn logarithm(self, excess: Self) -> Self {
        // x = 2^exponent · mantissa, with the mantissa between 1/√2 and √2.
        let bits = self.0.to_bits();
        let biased = (bits + (1f64.to_bits() - FRAC_1_SQRT_2.to_bits())) >> MANTISSA_BITS;
        let exponent = Self(S::f64s::from_bits(biased + ROUNDER.to_bits())) - (ROUNDER + 1023.0);
        let mantissa = Self(S::f64s::from_bits(bits - (biased << MANTISSA_BITS) + 1f64.to_bits()));
        let f = Self(exponent.0.simd_eq(0.0).select(excess.0, (mantissa - 1.0).0));
        let s = f * (f + 2.0).recip();
        let atanh = (s * s.squared()).mul_add(atanh_tail(s.squared()), s);
        self.if_positive(atanh.mul_add(self.like(2.0), exponent * LN_2), self.like(f64::NAN))
    }

    /// eˣ as 2ᵏ and eʳ − 1, where x = k ln 2 + r.
    #[inline(always)]
    fn exponential(self) -> (Self, Self) {
        const LN_2_HIGH: f64 = f64::from_bits(LN_2.to_bits() & !0xfff);
        // What ln 2 has beyond its nearest f64.
        const LN_2_LOW: f64 = (LN_2 - LN_2_HIGH) + 2.319_046_813_846_3e-17;
        // At the upper bound 2ᵏ overflows to infinity, as it should.
        let x = Real::min(Real::max(self, self.like(-708.0)), self.like(710.0));
        let rounded = x * LOG2_E + ROUNDER;
        let k = rounded - ROUNDER;
        let r = x - k * LN_2_HIGH - k * LN_2_LOW;
        let power = Self(S::f64s::from_bits((rounded.0.to_bits() << MANTISSA_BITS) + 1f64.to_bits()));
        (power, r.squared().mul_add(polynomial(r, const { exp_tail::<12>() }), r))
    }

    /// From the pairs (a₀, a₁), (a₂, a₃), … and (b₀, b₁), (b₂, b₃), … the pairs (a₀, b₀), (a₂, b₂), … and (a₁, b₁),
    /// (a₃, b₃), …. No number leaves its 128 bits, which is what makes a shuffle quick before AVX-512.
    #[inline(always)]
    fn transpose_pairs(a: S::f64s, b: S::f64s) -> [S::f64s; 2] {
        let mut halves = [a, b];
        for pair in 0..Self::WIDTH / 2 {
            halves[0].as_mut_slice()[2 * pair + 1] = b.as_slice()[2 * pair];
            halves[1].as_mut_slice()[2 * pair] = a.as_slice()[2 * pair + 1];
        }
        halves
    }

    /// Two neighbouring columns of the indexed rows.
    #[inline(always)]
    fn gather_pairs(self, rows: &Rows, indices: &[u16], column: usize) -> [Self; 2] {
        let mut pairs = [self.0; 2];
        for lane in 0..Self::WIDTH {
            pairs[lane % 2].as_mut_slice()[lane / 2 * 2..][..2]
                .copy_from_slice(&rows[usize::from(indices[lane])].0[column..][..2]);
        }
        let [a, b] = Self::transpose_pairs(pairs[0], pairs[1]);
        [Self(a), Self(b)]
    }

    /// Adds the `k`th two numbers to `target`.
    #[inline(always)]
    fn add_pair(pairs: S::f64s, k: usize, target: &mut [f64]) {
        let (simd, pair) = (pairs.token(), &pairs.as_slice()[2 * k..][..2]);
        (f64x2::from_slice(simd, target) + f64x2::from_slice(simd, pair)).store_slice(target);
    }

    /// The `k`th two of the indexed rows, end to end. AVX-512 shuffles across a whole vector at full speed.
    #[inline(always)]
    fn two_rows(self, rows: &Rows, indices: &[u16], k: usize) -> S::f64s {
        let simd = self.0.token();
        let low = f64x4::from_slice(simd, &rows[usize::from(indices[2 * k])].0);
        let high = f64x4::from_slice(simd, &rows[usize::from(indices[2 * k + 1])].0);
        S::f64s::from_slice(simd, low.combine(high).as_slice())
    }

    /// The reverse of [`Self::two_rows`].
    #[inline(always)]
    fn add_to_two_rows(values: S::f64s, rows: &mut Rows, indices: &[u16], k: usize) {
        let (low, high) = f64x8::from_slice(values.token(), values.as_slice()).split();
        for (values, index) in [(low, indices[2 * k]), (high, indices[2 * k + 1])] {
            let row = &mut rows[usize::from(index)].0;
            (f64x4::from_slice(values.token(), row) + values).store_slice(row);
        }
    }
}

operator!([S: Simd] Vector<S>, Add::add, Self, |a, b| Self(a.0 + b.0));
operator!([S: Simd] Vector<S>, Sub::sub, Self, |a, b| Self(a.0 - b.0));
operator!([S: Simd] Vector<S>, Mul::mul, Self, |a, b| Self(a.0 * b.0));
operator!([S: Simd] Vector<S>, Div::div, Self, |a, b| Self(a.0 / b.0));
operator!([S: Simd] Vector<S>, Add::add, f64, |a, b| Self(a.0 + b));
operator!([S: Simd] Vector<S>, Sub::sub, f64, |a, b| Self(a.0 - b));
operator!([S: Simd] Vector<S>, Mul::mul, f64, |a, b| Self(a.0 * b));

impl<S: Simd> Neg for Vector<S> {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        Self(-self.0)
    }
}

impl<S: Simd> Real for Vector<S> {
    #[inline(always)]
    fn like(self, value: f64) -> Self {
        Self(S::f64s::splat(self.0.token(), value))
    }

    #[inline(always)]
    fn mul_add(self, factor: Self, term: Self) -> Self {
        Self(self.0.mul_add(factor.0, term.0))
    }

    /// AVX-512 has a 14-bit estimate, and two Newton steps on it are four times as quick as its division.
    #[inline(always)]
    fn recip(self) -> Self {
        if Self::WIDTH < 8 {
            return self.like(1.0) / self;
        }
        let mut inverse = Self(self.0.approximate_recip());
        for _ in 0..2 {
            inverse = inverse.mul_add(inverse.mul_add(-self, self.like(1.0)), inverse);
        }
        inverse
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        Self(self.0.sqrt())
    }

    #[inline(always)]
    fn ln(self) -> Self {
        if (self - 1.0).is_small() { ln_1p_series(self - 1.0) } else { self.logarithm(self - 1.0) }
    }

    #[inline(always)]
    fn ln_1p(self) -> Self {
        if self.is_small() { ln_1p_series(self) } else { (self + 1.0).logarithm(self) }
    }

    #[inline(always)]
    fn exp(self) -> Self {
        let (power, excess) = self.exponential();
        power * (excess + 1.0)
    }

    #[inline(always)]
    fn exp_m1(self) -> Self {
        if self.is_small() {
            return exp_m1_series(self);
        }
        let (power, excess) = self.exponential();
        power.mul_add(excess, power - 1.0)
    }

    #[inline(always)]
    fn sin_cos(self) -> (Self, Self) {
        let (mut sin, mut cos) = (self, self);
        for lane in 0..Self::WIDTH {
            (sin.0.as_mut_slice()[lane], cos.0.as_mut_slice()[lane]) = self.lane(lane).sin_cos();
        }
        (sin, cos)
    }

    #[inline(always)]
    fn if_positive(self, then: Self, otherwise: Self) -> Self {
        Self(self.0.simd_gt(0.0).select(then.0, otherwise.0))
    }

    #[inline(always)]
    fn any_positive(self) -> bool {
        self.0.simd_gt(0.0).any_true()
    }

    #[inline(always)]
    fn vectorized<R>(self, work: impl FnOnce() -> R) -> R {
        self.0.token().vectorize(work)
    }
}

impl<S: Simd> Lanes for Vector<S> {
    const WIDTH: usize = S::f64s::LEN;

    #[inline(always)]
    fn lane(&self, lane: usize) -> f64 {
        self.0.as_slice()[lane]
    }

    #[inline(always)]
    fn load(self, values: &[f64]) -> Self {
        Self(S::f64s::from_slice(self.0.token(), &values[..Self::WIDTH]))
    }

    #[inline(always)]
    fn store(self, values: &mut [f64]) {
        self.0.store_slice(&mut values[..Self::WIDTH]);
    }

    #[inline(always)]
    fn is_small(self) -> bool {
        self.0.abs().simd_lt(SMALL).all_true()
    }

    #[inline(always)]
    fn gather(self, rows: &Rows, indices: &[u16]) -> [Self; 4] {
        let indices = &indices[..Self::WIDTH];
        if Self::WIDTH == 8 {
            let (even_low, odd_low) = self.two_rows(rows, indices, 0).deinterleave(self.two_rows(rows, indices, 1));
            let (even_high, odd_high) = self.two_rows(rows, indices, 2).deinterleave(self.two_rows(rows, indices, 3));
            let ((x, z), (y, w)) = (even_low.deinterleave(even_high), odd_low.deinterleave(odd_high));
            return [Self(x), Self(y), Self(z), Self(w)];
        }
        let ([x, y], [z, w]) = (self.gather_pairs(rows, indices, 0), self.gather_pairs(rows, indices, 2));
        [x, y, z, w]
    }

    #[inline(always)]
    fn scatter_add_plane([x, y]: [Self; 2], rows: &mut PlaneRows, indices: &[u16]) {
        let ((low, high), indices) = (x.0.interleave(y.0), &indices[..Self::WIDTH]);
        for lane in 0..Self::WIDTH {
            let pairs = if lane < Self::WIDTH / 2 { low } else { high };
            Self::add_pair(pairs, lane % (Self::WIDTH / 2), &mut rows[usize::from(indices[lane])]);
        }
    }

    #[inline(always)]
    fn scatter_add([x, y, z, w]: [Self; 4], rows: &mut Rows, indices: &[u16]) {
        let indices = &indices[..Self::WIDTH];
        if Self::WIDTH == 8 {
            let ((even_low, even_high), (odd_low, odd_high)) = (x.0.interleave(z.0), y.0.interleave(w.0));
            let (low, high) = (even_low.interleave(odd_low), even_high.interleave(odd_high));
            Self::add_to_two_rows(low.0, rows, indices, 0);
            Self::add_to_two_rows(low.1, rows, indices, 1);
            Self::add_to_two_rows(high.0, rows, indices, 2);
            return Self::add_to_two_rows(high.1, rows, indices, 3);
        }
        let (low, high) = (Self::transpose_pairs(x.0, y.0), Self::transpose_pairs(z.0, w.0));
        for lane in 0..Self::WIDTH {
            let row = &mut rows[usize::from(indices[lane])].0;
            Self::add_pair(low[lane % 2], lane / 2, &mut row[..2]);
            Self::add_pair(high[lane % 2], lane / 2, &mut row[2..]);
        }
    }
}
