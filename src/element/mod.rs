//! Shape functions and quadrature. A shape is a table of its nodes, and all else is derived from that.

mod basis;
mod element_type;
mod quadrature;
mod shapes;
#[cfg(test)]
mod tests;

use std::sync::LazyLock;

pub use basis::Basis;
use basis::Polynomials;
pub use element_type::{ElementType, Formulation};
use shapes::Table;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Shape {
    Line2,
    Line3,
    Tri3,
    Tri6,
    Quad4,
    Quad8,
    Quad9,
    Tet4,
    Tet10,
    Hex8,
    Hex20,
    Hex27,
    Wedge6,
}

#[derive(Debug, Clone)]
pub struct GaussPoint {
    pub xi: [f64; 3],
    pub weight: f64,
    /// Of each node's shape function.
    pub values: Vec<f64>,
    /// In parent coordinates.
    pub gradients: Vec<[f64; 3]>,
}

/// A face, or an edge in 2D. Its outward normal is ∂x/∂ξ × ∂x/∂η, or (∂y/∂ξ, −∂x/∂ξ).
#[derive(Debug, Clone)]
pub struct Side {
    pub shape: Shape,
    pub nodes: Vec<u8>,
}

/// What is derived from a shape's table.
struct Derived {
    polynomials: Polynomials,
    full_rule: Vec<GaussPoint>,
    mass_rule: Vec<GaussPoint>,
    centre: GaussPoint,
    sides: Vec<Side>,
    recovery: Vec<Vec<f64>>,
}

static DERIVED: LazyLock<Vec<Derived>> = LazyLock::new(|| shapes::TABLES.iter().map(Derived::new).collect());

impl Shape {
    pub const SOLIDS: [Self; 11] = {
        use Shape::*;
        [Tri3, Tri6, Quad4, Quad8, Quad9, Tet4, Tet10, Hex8, Hex20, Hex27, Wedge6]
    };
    pub const MAX_NODES: usize = 27;

    /// No two shapes of one dimension have the same number of nodes.
    pub fn with_nodes(dimension: usize, nodes: usize) -> Option<Self> {
        let table = shapes::TABLES.iter().find(|table| (table.cell.dimension, table.nodes) == (dimension, nodes));
        table.map(|table| table.shape)
    }

    #[inline]
    fn table(self) -> &'static Table {
        &shapes::TABLES[self as usize]
    }

    pub fn name(self) -> &'static str {
        self.table().name
    }

    #[inline]
    pub fn dimension(self) -> usize {
        self.table().cell.dimension
    }

    #[inline]
    pub fn node_count(self) -> usize {
        self.table().nodes
    }

    /// The corners come first among the nodes.
    #[inline]
    pub fn corner_count(self) -> usize {
        self.table().cell.corners
    }

    pub fn is_quadratic(self) -> bool {
        self.node_count() > self.corner_count()
    }

    /// The shape that has only this one's corners.
    pub fn linear(self) -> Self {
        Self::with_nodes(self.dimension(), self.corner_count()).expect("every cell has a linear shape")
    }

    #[inline]
    pub fn vtk_type(self) -> u8 {
        self.table().vtk_type
    }

    /// In VTK's order.
    pub fn parent_nodes(self) -> &'static [[f64; 3]] {
        self.table().parent_nodes()
    }

    /// How far a point is outside the parent element: not above zero inside it.
    pub fn distance_outside(self, xi: [f64; 3]) -> f64 {
        let (simplex, boxed) = xi[..self.dimension()].split_at(self.table().cell.simplex_axes);
        let sides = simplex.iter().map(|x| -x).chain(boxed.iter().map(|x| x.abs() - 1.0));
        sides.fold(simplex.iter().sum::<f64>() - 1.0, f64::max)
    }

    pub fn at(self, xi: [f64; 3]) -> Basis {
        DERIVED[self as usize].polynomials.at(xi)
    }

    /// It integrates the stiffness of an undistorted element exactly.
    /// Where the points are as many as the first nodes, each has the number of the node that it lies nearest to.
    #[inline]
    pub fn full_rule(self) -> &'static [GaussPoint] {
        &DERIVED[self as usize].full_rule
    }

    /// It integrates loads too.
    #[inline]
    pub fn mass_rule(self) -> &'static [GaussPoint] {
        &DERIVED[self as usize].mass_rule
    }

    /// The rule of one point.
    pub fn centre(self) -> &'static GaussPoint {
        &DERIVED[self as usize].centre
    }

    #[inline]
    pub fn sides(self) -> &'static [Side] {
        &DERIVED[self as usize].sides
    }

    /// Whether a curved element can be sound at its stiffness points and yet folded at a point of its mass rule.
    pub fn may_fold(self) -> bool {
        matches!(self, Self::Tri6 | Self::Tet10)
    }

    /// Whether the row sums of the mass would not all be positive.
    pub fn lumps_by_diagonal(self, axisymmetric: bool) -> bool {
        matches!(self, Self::Tri6 | Self::Quad8 | Self::Tet10 | Self::Hex20) || (axisymmetric && self == Self::Quad9)
    }
}

impl Derived {
    fn new(table: &Table) -> Self {
        let polynomials = Polynomials::through(table.parent_nodes(), table.cell.dimension, table.monomials);
        let tabulate = |points: Vec<quadrature::Point>| -> Vec<GaussPoint> {
            let tabulated = |(xi, weight)| {
                let Basis { values, gradients } = polynomials.at(xi);
                GaussPoint { xi, weight, values, gradients }
            };
            quadrature::by_nearest_node(points, table.cell.nodes).into_iter().map(tabulated).collect()
        };
        let (full_rule, mass_rule) = (tabulate((table.full_rule)()), tabulate((table.mass_rule)()));
        let volume: f64 = full_rule.iter().map(|point| point.weight).sum();
        let middle = [0, 1, 2].map(|i| full_rule.iter().map(|point| point.weight / volume * point.xi[i]).sum());
        Self {
            centre: tabulate(vec![(middle, volume)]).remove(0),
            recovery: recovery(table, &full_rule),
            sides: table.sides(),
            polynomials,
            full_rule,
            mass_rule,
        }
    }
}

/// Extrapolates the polynomial through all the points of the rule.
fn recovery(table: &Table, rule: &[GaussPoint]) -> Vec<Vec<f64>> {
    let points: Vec<[f64; 3]> = rule.iter().map(|point| point.xi).collect();
    let monomials = match points.len() {
        1 => shapes::CONSTANT,
        count if count == table.nodes => table.monomials,
        _ if table.cell.simplex_axes > 0 => shapes::LINEAR,
        _ => shapes::TENSOR_QUADRATIC,
    };
    let through = Polynomials::through(&points, table.cell.dimension, monomials);
    table.parent_nodes().iter().map(|&node| through.at(node).values).collect()
}
