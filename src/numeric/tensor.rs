//! Second-order tensors in space.

use std::ops::{Index, IndexMut};

use super::{Real, TINY, inlined, operator};

/// A 3 × 3 tensor. With `D` = 2 it does not couple z to x and y, and no work is spent on those entries; zz remains,
/// for the hoop or thickness direction.
#[derive(Debug, Clone, Copy)]
pub struct Tensor<T, const D: usize>(pub [[T; 3]; 3]);

#[inline(always)]
pub fn dot<T: Real>(a: [T; 3], b: [T; 3]) -> T {
    a[0].mul_add(b[0], a[1].mul_add(b[1], a[2] * b[2]))
}

#[inline(always)]
fn cross<T: Real>([a, b, c]: [T; 3], [x, y, z]: [T; 3]) -> [T; 3] {
    [b.mul_add(z, -(c * y)), c.mul_add(x, -(a * z)), a.mul_add(y, -(b * x))]
}

impl<T: Real, const D: usize> Tensor<T, D> {
    // Written out, since the optimizer does not always unroll loops around this much inlined code.
    #[inline(always)]
    pub fn from_fn(entry: impl Fn(usize, usize) -> T) -> Self {
        let xx = entry(0, 0);
        let zero = xx.like(0.0);
        let [xz, yz, zx, zy] = if D == 3 { [entry(0, 2), entry(1, 2), entry(2, 0), entry(2, 1)] } else { [zero; 4] };
        Self([[xx, entry(0, 1), xz], [entry(1, 0), entry(1, 1), yz], [zx, zy, entry(2, 2)]])
    }

    /// Assigns the entries that can differ from zero, and spends no stores on the others.
    #[inline(always)]
    pub fn set(&mut self, other: Self) {
        self.fill(inlined!(|i, j| other[i][j]));
    }

    /// The same, entry by entry, which spares a tensor of vectors its copies on the stack.
    #[inline(always)]
    pub fn fill(&mut self, entry: impl Fn(usize, usize) -> T) {
        macro_rules! entries {
            ($(($i:literal, $j:literal))*) => { $(self[$i][$j] = entry($i, $j);)* };
        }
        entries!((0, 0)(0, 1)(1, 0)(1, 1)(2, 2));
        if D == 3 {
            entries!((0, 2)(1, 2)(2, 0)(2, 1));
        }
    }

    /// `value` times the identity.
    #[inline(always)]
    pub fn diagonal(value: T) -> Self {
        let zero = value.like(0.0);
        Self([[value, zero, zero], [zero, value, zero], [zero, zero, value]])
    }

    #[inline(always)]
    pub fn outer(a: [T; 3], b: [T; 3]) -> Self {
        Self::from_fn(inlined!(|i, j| a[i] * b[j]))
    }

    #[inline(always)]
    pub fn plus_diagonal(mut self, value: T) -> Self {
        for i in 0..3 {
            self[i][i] = self[i][i] + value;
        }
        self
    }

    #[inline(always)]
    pub fn plus_identity(self) -> Self {
        self.plus_diagonal(self[0][0].like(1.0))
    }

    /// `self * factor + term`.
    #[inline(always)]
    pub fn mul_add(self, factor: T, term: Self) -> Self {
        Self::from_fn(inlined!(|i, j| self[i][j].mul_add(factor, term[i][j])))
    }

    #[inline(always)]
    pub fn scaled(self, factor: f64) -> Self {
        Self::from_fn(inlined!(|i, j| self[i][j] * factor))
    }

    #[inline(always)]
    pub fn transpose(self) -> Self {
        let [[xx, xy, xz], [yx, yy, yz], [zx, zy, zz]] = self.0;
        Self([[xx, yx, zx], [xy, yy, zy], [xz, yz, zz]])
    }

    #[inline(always)]
    pub fn symmetric_part(self) -> Self {
        let [[xx, xy, xz], [yx, yy, yz], [zx, zy, zz]] = self.0;
        Self::from_voigt([xx, yy, zz, (xy + yx) * 0.5, (yz + zy) * 0.5, (xz + zx) * 0.5])
    }

    /// A tensor known to be symmetric, from its upper triangle alone, so that the lower one is never computed.
    #[inline(always)]
    pub fn mirrored(self) -> Self {
        Self::from_voigt(self.to_voigt())
    }

    #[inline(always)]
    pub fn trace(self) -> T {
        self[0][0] + self[1][1] + self[2][2]
    }

    #[inline(always)]
    pub fn deviator(self) -> Self {
        self.plus_diagonal(self.trace() * (-1.0 / 3.0))
    }

    /// Row i of `self` times row j of `other`.
    #[inline(always)]
    pub fn row_product(&self, i: usize, other: &Self, j: usize) -> T {
        let (a, b) = (self[i], other[j]);
        match (D, i) {
            (3, _) => dot(a, b),
            (_, 2) => a[2] * b[2],
            _ => a[0].mul_add(b[0], a[1] * b[1]),
        }
    }

    /// A : B.
    #[inline(always)]
    pub fn contract(self, other: Self) -> T {
        self.row_product(0, &other, 0) + self.row_product(1, &other, 1) + self.row_product(2, &other, 2)
    }

    #[inline(always)]
    pub fn norm_squared(self) -> T {
        self.contract(self)
    }

    /// In f32 the tensor is scaled first, since in some units its squares would overflow or vanish.
    #[inline(always)]
    pub fn norm(self) -> T {
        if !self[0][0].is_single() {
            return self.norm_squared().sqrt();
        }
        let size = self.0.as_flattened().iter().fold(self[0][0].like(TINY[1]), |size, entry| size.max(entry.abs()));
        (self * size.recip()).norm_squared().sqrt() * size
    }

    #[inline(always)]
    pub fn apply(self, vector: [T; 3]) -> [T; 3] {
        let rows = Self([vector; 3]);
        [self.row_product(0, &rows, 0), self.row_product(1, &rows, 1), self.row_product(2, &rows, 2)]
    }

    /// det(A) A⁻ᵀ.
    #[inline(always)]
    pub fn cofactor(self) -> Self {
        let [x, y, z] = self.0;
        if D == 3 {
            return Self([cross(y, z), cross(z, x), cross(x, y)]);
        }
        let (zero, area) = (z[2].like(0.0), x[0].mul_add(y[1], -(x[1] * y[0])));
        Self([[y[1] * z[2], -(z[2] * y[0]), zero], [-(z[2] * x[1]), z[2] * x[0], zero], [zero, zero, area]])
    }

    #[inline(always)]
    pub fn determinant(self) -> T {
        self.row_product(2, &self.cofactor(), 2)
    }

    /// An upper bound on the eigenvalues of a symmetric tensor, attained when the two smaller ones are equal.
    #[inline(always)]
    pub fn eigenvalue_bound(self) -> T {
        self.trace() * (1.0 / 3.0) + self.deviator().norm() * (2.0f64 / 3.0).sqrt()
    }

    /// An upper bound on the sum of a symmetric tensor's positive eigenvalues, attained when one eigenvalue is zero.
    #[inline(always)]
    pub fn positive_trace_bound(self) -> T {
        let size = self.norm() + self[0][0].by_precision(TINY);
        let unit = self * size.recip();
        let (minors, volume) = (unit.cofactor().norm_squared(), unit.determinant().abs());
        // The sum s of the eigenvalues' sizes obeys s² = 1 + 2 √(minors + 2 volume s), and is at most √3.
        let mut sum = size.like(3f64.sqrt());
        for _ in 0..2 {
            sum = ((minors + volume * sum * 2.0).sqrt() * 2.0 + 1.0).sqrt();
        }
        sum.mul_add(size, self.trace()) * 0.5
    }

    /// The components xx, yy, zz, xy, yz, xz of a symmetric tensor.
    #[inline(always)]
    pub fn to_voigt(self) -> [T; 6] {
        [self[0][0], self[1][1], self[2][2], self[0][1], self[1][2], self[0][2]]
    }

    #[inline(always)]
    pub fn from_voigt([xx, yy, zz, xy, yz, xz]: [T; 6]) -> Self {
        let [yz, xz] = if D == 3 { [yz, xz] } else { [xx.like(0.0); 2] };
        Self([[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]])
    }
}

impl<T: Real> Tensor<T, 2> {
    /// With zero for zz.
    #[inline(always)]
    pub fn in_plane([[xx, xy], [yx, yy]]: [[T; 2]; 2]) -> Self {
        let zero = xx.like(0.0);
        Self([[xx, xy, zero], [yx, yy, zero], [zero; 3]])
    }

    #[inline(always)]
    pub fn with_zz(mut self, value: T) -> Self {
        self[2][2] = value;
        self
    }

    #[inline(always)]
    pub fn plane_part(self) -> [[T; 2]; 2] {
        [[self[0][0], self[0][1]], [self[1][0], self[1][1]]]
    }
}

operator!([T: Real, const D: usize] Tensor<T, D>, Add::add, Self, |a, b| {
    Self::from_fn(inlined!(|i, j| a[i][j] + b[i][j]))
});
operator!([T: Real, const D: usize] Tensor<T, D>, Sub::sub, Self, |a, b| {
    Self::from_fn(inlined!(|i, j| a[i][j] - b[i][j]))
});
operator!([T: Real, const D: usize] Tensor<T, D>, Mul::mul, T, |a, b| {
    Self::from_fn(inlined!(|i, j| a[i][j] * b))
});
operator!([T: Real, const D: usize] Tensor<T, D>, Mul::mul, Self, |a, b| {
    let columns = b.transpose();
    Self::from_fn(inlined!(|i, j| a.row_product(i, &columns, j)))
});

impl<T, const D: usize> Index<usize> for Tensor<T, D> {
    type Output = [T; 3];

    #[inline(always)]
    fn index(&self, row: usize) -> &[T; 3] {
        &self.0[row]
    }
}

impl<T, const D: usize> IndexMut<usize> for Tensor<T, D> {
    #[inline(always)]
    fn index_mut(&mut self, row: usize) -> &mut [T; 3] {
        &mut self.0[row]
    }
}
