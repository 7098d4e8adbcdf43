//! Gradients of a nodal field at the Gauss points, in parent coordinates, and the transpose of that map.

use crate::element::{GaussPoint, Shape};
use crate::numeric::Lanes;

/// The most nodes, and the most Gauss points, of an element.
pub const MAX: usize = Shape::MAX_NODES;

/// A vector at each node; or, while it is being differentiated or integrated, whatever form suits the basis.
pub type Field<L, const D: usize> = [[L; D]; MAX];

pub trait Basis<const D: usize>: Copy {
    /// The basis's parent coordinates are the shape's times this.
    const SCALE: f64;

    fn nodes(self) -> usize;
    fn points(self) -> usize;
    fn weight(self, point: usize) -> f64;

    /// Loops. Where they are written out, every index is a constant and a [`Field`] stays in registers, which matters
    /// because the kernel is bound by its stores.
    fn each_node(self, work: impl FnMut(usize));
    fn each_point(self, work: impl FnMut(usize));

    /// Turns nodal values into the form that [`Self::gradient`] takes.
    fn prepare<L: Lanes>(self, field: &mut Field<L, D>);
    /// By component, then parent axis.
    fn gradient<L: Lanes>(self, point: usize, field: &Field<L, D>) -> [[L; D]; D];
    /// Adds `flux` · ∇Nₐ for each node. The points must come in order; the first starts the sums.
    fn accumulate<L: Lanes>(self, point: usize, flux: [[L; D]; D], sums: &mut Field<L, D>);
    /// Turns the sums into nodal values.
    fn finish<L: Lanes>(self, sums: &mut Field<L, D>);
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
    fn each_node(self, mut work: impl FnMut(usize)) {
        for node in 0..Basis::<D>::nodes(self) {
            work(node);
        }
    }

    #[inline(always)]
    fn each_point(self, mut work: impl FnMut(usize)) {
        for point in 0..Basis::<D>::points(self) {
            work(point);
        }
    }

    /// The gradients sum to zero, so the first node's value can be taken out, which saves digits.
    #[inline(always)]
    fn prepare<L: Lanes>(self, field: &mut Field<L, D>) {
        for node in 1..Basis::<D>::nodes(self) {
            for i in 0..D {
                field[node][i] = field[node][i] - field[0][i];
            }
        }
    }

    #[inline(always)]
    fn gradient<L: Lanes>(self, point: usize, field: &Field<L, D>) -> [[L; D]; D] {
        let mut sums = [[field[0][0].like(0.0); D]; D];
        for (shape, value) in self.0[point].gradients[1..].iter().zip(&field[1..]) {
            for i in 0..D {
                for j in 0..D {
                    sums[i][j] = value[i].mul_add(value[i].like(shape[j]), sums[i][j]);
                }
            }
        }
        sums
    }

    #[inline(always)]
    fn accumulate<L: Lanes>(self, point: usize, flux: [[L; D]; D], sums: &mut Field<L, D>) {
        for (shape, sum) in self.0[point].gradients.iter().zip(sums) {
            for i in 0..D {
                let mut value = if point == 0 { sum[i].like(0.0) } else { sum[i] };
                for j in 0..D {
                    value = flux[i][j].mul_add(value.like(shape[j]), value);
                }
                sum[i] = value;
            }
        }
    }

    #[inline(always)]
    fn finish<L: Lanes>(self, _: &mut Field<L, D>) {}
}

/// quad4 and hex8, on the unit square or cube. A gradient is a blend of differences along parallel edges, which takes
/// a quarter of the table's arithmetic. A prepared field has those of the kth edge along an axis at 4 × axis + k.
#[derive(Clone, Copy)]
pub struct Multilinear;

/// The ends of the edges along each axis. Each Gauss point has the number of the corner that it lies nearest to.
const EDGES: [[(usize, usize); 4]; 3] =
    [[(0, 1), (3, 2), (4, 5), (7, 6)], [(0, 3), (1, 2), (4, 7), (5, 6)], [(0, 4), (1, 5), (3, 7), (2, 6)]];

/// Which of the edges along each axis a corner is on.
const EDGE_OF_CORNER: [[usize; 8]; 3] = [[0, 0, 1, 1, 2, 2, 3, 3], [0, 1, 1, 0, 2, 3, 3, 2], [0, 1, 3, 2, 0, 1, 3, 2]];

/// How far a Gauss point is from the nearer end: (1 − 1/√3)/2.
const INSET: f64 = 0.211_324_865_405_187_1;

/// Runs a closure's body for each index below a constant count of at most 8. The other copies are dropped before they
/// reach the optimizer, which would otherwise spend most of the build on them.
macro_rules! unrolled {
    ($count:expr, |$index:ident| $body:expr) => {
        unrolled!($count, $index, $body, 0 1 2 3 4 5 6 7)
    };
    ($count:expr, $index:ident, $body:expr, $($value:literal)*) => {{
        $(if const { $value < $count } {
            // Past the count this is never run, but the index must still be in range.
            let $index: usize = $value % $count;
            $body;
        })*
    }};
}

impl Multilinear {
    /// Interpolates from the edges along an axis to the Gauss points' lines. The map is its own transpose.
    #[inline(always)]
    fn blend<L: Lanes, const D: usize>(field: &mut Field<L, D>, axis: usize) {
        unrolled!(if D == 2 { 1 } else { 4 }, |pair| {
            let (a, b) = [(0, 1), (2, 3), (0, 2), (1, 3)][pair];
            for i in 0..D {
                let (first, second) = (field[4 * axis + a][i], field[4 * axis + b][i]);
                field[4 * axis + a][i] = (second - first).mul_add(first.like(INSET), first);
                field[4 * axis + b][i] = (second - first).mul_add(first.like(-INSET), second);
            }
        });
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
    fn each_node(self, mut work: impl FnMut(usize)) {
        unrolled!(1 << D, |index| work(index));
    }

    #[inline(always)]
    fn each_point(self, mut work: impl FnMut(usize)) {
        unrolled!(1 << D, |index| work(index));
    }

    #[inline(always)]
    fn prepare<L: Lanes>(self, field: &mut Field<L, D>) {
        let corners = [field[0], field[1], field[2], field[3], field[4], field[5], field[6], field[7]];
        unrolled!(D, |axis| {
            for k in 0..1 << (D - 1) {
                for i in 0..D {
                    field[4 * axis + k][i] = corners[EDGES[axis][k].1][i] - corners[EDGES[axis][k].0][i];
                }
            }
            Self::blend(field, axis);
        });
    }

    #[inline(always)]
    fn gradient<L: Lanes>(self, point: usize, field: &Field<L, D>) -> [[L; D]; D] {
        let mut gradient = [field[0]; D];
        for i in 0..D {
            for axis in 0..D {
                gradient[i][axis] = field[4 * axis + EDGE_OF_CORNER[axis][point]][i];
            }
        }
        gradient
    }

    #[inline(always)]
    fn accumulate<L: Lanes>(self, point: usize, flux: [[L; D]; D], sums: &mut Field<L, D>) {
        for axis in 0..D {
            let edge = EDGE_OF_CORNER[axis][point];
            let is_first = point == EDGES[axis][edge].0.min(EDGES[axis][edge].1);
            for i in 0..D {
                sums[4 * axis + edge][i] =
                    if is_first { flux[i][axis] } else { sums[4 * axis + edge][i] + flux[i][axis] };
            }
        }
    }

    #[inline(always)]
    fn finish<L: Lanes>(self, sums: &mut Field<L, D>) {
        let mut corners = [sums[0]; 8];
        unrolled!(D, |axis| {
            Self::blend(sums, axis);
            for k in 0..1 << (D - 1) {
                let ((from, to), edge) = (EDGES[axis][k], sums[4 * axis + k]);
                for i in 0..D {
                    (corners[from][i], corners[to][i]) = if axis == 0 {
                        (-edge[i], edge[i])
                    } else {
                        (corners[from][i] - edge[i], corners[to][i] + edge[i])
                    };
                }
            }
        });
        unrolled!(1 << D, |corner| sums[corner] = corners[corner]);
    }
}
