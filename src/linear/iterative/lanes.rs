//! Single-precision arithmetic on the unknowns of one node, in 128-bit vectors.

use std::ops::{Add, Mul, Sub};

use fearless_simd::f32x4;
use fearless_simd::prelude::*;

use crate::linear::{prefetch, simd};

type Quad = f32x4<simd::Token>;

#[inline(always)]
fn quad(values: [f32; 4]) -> Quad {
    Quad::load_array(simd::token(), values)
}

/// The values of one node in memory, 2, 4 or 8 wide. Lanes beyond its unknowns are zero.
pub type Node<const W: usize> = [f32; W];

pub fn nodes<const W: usize>(vector: &[f32]) -> &[Node<W>] {
    vector.as_chunks().0
}

/// The values in a cache line.
const CACHE_LINE: usize = 16;
/// The rigid-body motions in three dimensions.
const MOST_UNKNOWNS: usize = 6;

/// How many unknowns a node of this width holds.
#[inline]
pub const fn unknowns(width: usize) -> usize {
    match width {
        2 => 2,
        4 => 3,
        _ => MOST_UNKNOWNS,
    }
}

/// The values of one node in registers. The compiler drops the second vector where `W` does not reach it.
#[derive(Clone, Copy)]
pub struct Lanes<const W: usize>(Quad, Quad);

impl<const W: usize> Lanes<W> {
    #[inline(always)]
    fn splat(value: f32) -> Self {
        Self(quad([value; 4]), quad([value; 4]))
    }

    #[inline(always)]
    pub fn load(values: &[f32]) -> Self {
        let mut lanes = [[0.0; 4]; 2];
        lanes.as_flattened_mut()[..W].copy_from_slice(&values[..W]);
        Self(quad(lanes[0]), quad(lanes[1]))
    }

    #[inline(always)]
    pub fn store(self, node: &mut Node<W>) {
        node.copy_from_slice(&[self.0.to_array(), self.1.to_array()].as_flattened()[..W]);
    }

    #[inline(always)]
    fn lane(self, lane: usize) -> f32 {
        if lane < 4 { self.0[lane] } else { self.1[lane - 4] }
    }

    /// The product with a block given by its columns.
    #[inline(always)]
    pub fn image<const TO: usize>(self, columns: &[Node<TO>]) -> Lanes<TO> {
        let columns = &columns[..unknowns(W)];
        let mut sum = Lanes::load(&columns[0]) * self.lane(0);
        for j in 1..unknowns(W) {
            sum = sum + Lanes::load(&columns[j]) * self.lane(j);
        }
        sum
    }
}

macro_rules! lanewise {
    ($($operator:ident $method:ident),*) => {$(
        impl<const W: usize> $operator for Lanes<W> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(self.0.$method(other.0), self.1.$method(other.1))
            }
        }
    )*};
}
lanewise!(Add add, Sub sub, Mul mul);

impl<const W: usize> Mul<f32> for Lanes<W> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, factor: f32) -> Self {
        self * Self::splat(factor)
    }
}

/// The sum of the lanes of each of four vectors.
#[inline(always)]
fn sums([a, b, c, d]: [Quad; 4]) -> Quad {
    let (ac, bd) = (a.zip_low(c) + a.zip_high(c), b.zip_low(d) + b.zip_high(d));
    ac.zip_low(bd) + ac.zip_high(bd)
}

/// The blocks of one row of a sparse matrix, without padding. The values run on past the last block by `W`.
#[derive(Clone, Copy)]
pub struct Row<'a, const W: usize> {
    pub columns: &'a [u32],
    pub values: &'a [f32],
    /// Each block is one value, which acts on every lane.
    pub is_scalar: bool,
    /// Negative in a backward sweep.
    pub lookahead: isize,
}

impl<const W: usize> Row<'_, W> {
    const SIZE: usize = unknowns(W);

    /// Loading a row of this block brings in lanes of the next, which must then be multiplied by zero.
    #[inline(always)]
    fn block(&self, index: usize) -> &[f32] {
        let block = &self.values[index * Self::SIZE * Self::SIZE..][..(Self::SIZE - 1) * Self::SIZE + W];
        block.iter().step_by(CACHE_LINE).for_each(|value| prefetch(value, self.lookahead));
        block
    }

    /// The product of the row and `x`.
    #[inline(always)]
    pub fn gather(&self, x: &[Node<W>]) -> Lanes<W> {
        let zero = quad([0.0; 4]);
        if self.is_scalar {
            let mut sum = Lanes(zero, zero);
            for (&value, &column) in self.values.iter().zip(self.columns) {
                sum = sum + Lanes::load(&x[column as usize]) * value;
            }
            return sum;
        }
        if W == 2 {
            // A whole block fits one vector.
            let mut sum = zero;
            prefetch(&self.values[0], self.lookahead);
            for (&block, &column) in self.values.as_chunks().0.iter().zip(self.columns) {
                let x = Lanes::<W>::load(&x[column as usize]).0;
                sum += quad(block) * quad([x[0], x[1], x[0], x[1]]);
            }
            return Lanes(sum.unzip_low(zero) + sum.unzip_high(zero), zero);
        }
        let mut rows = [zero; MOST_UNKNOWNS];
        for (index, &column) in self.columns.iter().enumerate() {
            let (block, x) = (self.block(index), Lanes::<W>::load(&x[column as usize]));
            for i in 0..Self::SIZE {
                let Lanes(low, high) = Lanes::load(&block[i * Self::SIZE..]) * x;
                rows[i] += if W > 4 { low + high } else { low };
            }
        }
        Lanes(sums([rows[0], rows[1], rows[2], rows[3]]), sums([rows[4], rows[5], zero, zero]))
    }

    /// Adds the product of the transposed row and `x` to `y`.
    #[inline(always)]
    pub fn scatter(&self, x: Lanes<W>, y: &mut [Node<W>]) {
        if self.is_scalar {
            for (&value, &column) in self.values.iter().zip(self.columns) {
                (Lanes::load(&y[column as usize]) + x * value).store(&mut y[column as usize]);
            }
            return;
        }
        let mut mask = [0.0; W];
        mask[..Self::SIZE].fill(1.0);
        let mut spread = [Lanes::<W>::load(&mask); MOST_UNKNOWNS];
        for i in 0..Self::SIZE {
            spread[i] = if W == 2 { Lanes::splat(x.lane(i)) } else { spread[i] * x.lane(i) };
        }
        for (index, &column) in self.columns.iter().enumerate() {
            let (block, y) = (self.block(index), &mut y[column as usize]);
            let mut sum = Lanes::load(block) * spread[0];
            for i in 1..Self::SIZE {
                sum = sum + Lanes::load(&block[i * Self::SIZE..]) * spread[i];
            }
            (Lanes::load(y) + sum).store(y);
        }
    }
}
