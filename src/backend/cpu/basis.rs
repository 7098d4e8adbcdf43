//! Gradients of a nodal field at the Gauss points, in parent coordinates, and the transpose of that map.

use crate::element::{GaussPoint, Shape};
use crate::numeric::Lanes;

/// The most nodes, and the most Gauss points, of an element.
pub const MAX: usize = Shape::MAX_NODES;

pub trait Basis<const D: usize>: Copy {
    /// The basis's parent coordinates are the shape's times this.
    const SCALE: f64;

    fn nodes(self) -> usize;
    fn points(self) -> usize;
    fn weight(self, point: usize) -> f64;
    fn differentiate<L: Lanes>(self, nodal: &[L; MAX], gradients: &mut [[L; D]; MAX]);
    /// Σ over the points of `flux` · ∇Nₐ, for each node.
    fn integrate<L: Lanes>(self, flux: &[[L; D]; MAX], nodal: &mut [L; MAX]);
}

/// Any shape, from its table.
#[derive(Clone, Copy)]
pub struct Tabulated(pub &'static [GaussPoint]);

impl<const D: usize> Basis<D> for Tabulated {
    const SCALE: f64 = 1.0;

    #[inline(always)]
    fn nodes(self) -> usize {
        self.0[0].values.len().min(MAX)
    }

    #[inline(always)]
    fn points(self) -> usize {
        self.0.len().min(MAX)
    }

    #[inline(always)]
    fn weight(self, point: usize) -> f64 {
        self.0[point].weight
    }

    #[inline(always)]
    fn differentiate<L: Lanes>(self, nodal: &[L; MAX], gradients: &mut [[L; D]; MAX]) {
        for (point, gradient) in self.0.iter().zip(gradients) {
            let mut sum = [nodal[0].like(0.0); D];
            for (shape, &value) in point.gradients[1..].iter().zip(&nodal[1..]) {
                let offset = value - nodal[0];
                for j in 0..D {
                    sum[j] = offset.mul_add(offset.like(shape[j]), sum[j]);
                }
            }
            *gradient = sum;
        }
    }

    #[inline(always)]
    fn integrate<L: Lanes>(self, flux: &[[L; D]; MAX], nodal: &mut [L; MAX]) {
        for (q, (point, flux)) in self.0.iter().zip(flux).enumerate() {
            for (shape, sum) in point.gradients.iter().zip(&mut *nodal) {
                let mut value = if q == 0 { sum.like(0.0) } else { *sum };
                for j in 0..D {
                    value = flux[j].mul_add(value.like(shape[j]), value);
                }
                *sum = value;
            }
        }
    }
}

/// quad4 and hex8, on the unit square or cube. A gradient is a blend of differences along parallel edges, which takes
/// a quarter of the table's arithmetic.
#[derive(Clone, Copy)]
pub struct Multilinear;

/// The ends of the edges along each axis. Each Gauss point has the number of the corner it lies nearest to.
const EDGES: [[(usize, usize); 4]; 3] =
    [[(0, 1), (3, 2), (4, 5), (7, 6)], [(0, 3), (1, 2), (4, 7), (5, 6)], [(0, 4), (1, 5), (3, 7), (2, 6)]];

/// How far a Gauss point is from the nearer end: (1 − 1/√3)/2.
const INSET: f64 = 0.211_324_865_405_187_1;

impl Multilinear {
    /// Interpolates from the edges to the Gauss points' lines. The map is its own transpose.
    #[inline(always)]
    fn blend<L: Lanes, const D: usize>(edges: &mut [L; 4]) {
        let pairs: &[(usize, usize)] = if D == 2 { &[(0, 1)] } else { &[(0, 1), (2, 3), (0, 2), (1, 3)] };
        for &(a, b) in pairs {
            let difference = edges[b] - edges[a];
            edges[a] = difference.mul_add(difference.like(INSET), edges[a]);
            edges[b] = difference.mul_add(difference.like(-INSET), edges[b]);
        }
    }

    #[inline(always)]
    fn differentiate_along<L: Lanes, const D: usize>(axis: usize, nodal: &[L; MAX], gradients: &mut [[L; D]; MAX]) {
        let mut edges = [nodal[0]; 4];
        for k in 0..1 << (D - 1) {
            edges[k] = nodal[EDGES[axis][k].1] - nodal[EDGES[axis][k].0];
        }
        Self::blend::<L, D>(&mut edges);
        for k in 0..1 << (D - 1) {
            (gradients[EDGES[axis][k].0][axis], gradients[EDGES[axis][k].1][axis]) = (edges[k], edges[k]);
        }
    }

    #[inline(always)]
    fn integrate_along<L: Lanes, const D: usize>(axis: usize, flux: &[[L; D]; MAX], nodal: &mut [L; MAX]) {
        let mut edges = [nodal[0]; 4];
        for k in 0..1 << (D - 1) {
            edges[k] = flux[EDGES[axis][k].0][axis] + flux[EDGES[axis][k].1][axis];
        }
        Self::blend::<L, D>(&mut edges);
        for k in 0..1 << (D - 1) {
            let (from, to) = EDGES[axis][k];
            (nodal[from], nodal[to]) =
                if axis == 0 { (-edges[k], edges[k]) } else { (nodal[from] - edges[k], nodal[to] + edges[k]) };
        }
    }
}

impl<const D: usize> Basis<D> for Multilinear {
    const SCALE: f64 = 0.5;

    #[inline(always)]
    fn nodes(self) -> usize {
        1 << D
    }

    #[inline(always)]
    fn points(self) -> usize {
        1 << D
    }

    #[inline(always)]
    fn weight(self, _: usize) -> f64 {
        1.0 / (1 << D) as f64
    }

    #[inline(always)]
    fn differentiate<L: Lanes>(self, nodal: &[L; MAX], gradients: &mut [[L; D]; MAX]) {
        Self::differentiate_along(0, nodal, gradients);
        Self::differentiate_along(1, nodal, gradients);
        if D == 3 {
            Self::differentiate_along(2, nodal, gradients);
        }
    }

    #[inline(always)]
    fn integrate<L: Lanes>(self, flux: &[[L; D]; MAX], nodal: &mut [L; MAX]) {
        Self::integrate_along(0, flux, nodal);
        Self::integrate_along(1, flux, nodal);
        if D == 3 {
            Self::integrate_along(2, flux, nodal);
        }
    }
}
