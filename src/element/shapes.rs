//! The table of each shape, with its nodes in VTK's order.

use super::basis::Monomials;
use super::quadrature::{Point, extruded, gauss, tetrahedron, triangle};
use super::{Shape, Side};

/// A parent element, which shapes of several orders share.
pub struct Cell {
    pub dimension: usize,
    /// How many of the first axes span a unit simplex. The others run from −1 to 1.
    pub simplex_axes: usize,
    pub corners: usize,
    /// Those of its richest shape; the others have the first of them.
    pub nodes: &'static [[f64; 3]],
    /// The corners of each side, counter-clockwise from outside.
    sides: &'static [&'static [u8]],
}

pub struct Table {
    pub shape: Shape,
    pub name: &'static str,
    pub vtk_type: u8,
    pub cell: &'static Cell,
    pub nodes: usize,
    pub monomials: Monomials,
    pub full_rule: fn() -> Vec<Point>,
    pub mass_rule: fn() -> Vec<Point>,
}

pub const CONSTANT: Monomials = |powers| powers == [0; 3];
pub const LINEAR: Monomials = |[x, y, z]| x + y + z <= 1;
const QUADRATIC: Monomials = |[x, y, z]| x + y + z <= 2;
const MULTILINEAR: Monomials = |powers| !powers.contains(&2);
const SERENDIPITY: Monomials = |[x, y, z]| x / 2 + y / 2 + z / 2 <= 1;
pub const TENSOR_QUADRATIC: Monomials = |_| true;
const PRISMATIC: Monomials = |[x, y, z]| x + y <= 1 && z <= 1;

const LINE: Cell =
    Cell { dimension: 1, simplex_axes: 0, corners: 2, nodes: &[[-1., 0., 0.], [1., 0., 0.], [0., 0., 0.]], sides: &[] };

const TRIANGLE: Cell = Cell {
    dimension: 2,
    simplex_axes: 2,
    corners: 3,
    nodes: &[[0., 0., 0.], [1., 0., 0.], [0., 1., 0.], [0.5, 0., 0.], [0.5, 0.5, 0.], [0., 0.5, 0.]],
    sides: &[&[0, 1], &[1, 2], &[2, 0]],
};

#[rustfmt::skip]
const SQUARE: Cell = Cell {
    dimension: 2,
    simplex_axes: 0,
    corners: 4,
    nodes: &[
        [-1., -1., 0.], [1., -1., 0.], [1., 1., 0.], [-1., 1., 0.],
        [0., -1., 0.], [1., 0., 0.], [0., 1., 0.], [-1., 0., 0.],
        [0., 0., 0.],
    ],
    sides: &[&[0, 1], &[1, 2], &[2, 3], &[3, 0]],
};

#[rustfmt::skip]
const TETRAHEDRON: Cell = Cell {
    dimension: 3,
    simplex_axes: 3,
    corners: 4,
    nodes: &[
        [0., 0., 0.], [1., 0., 0.], [0., 1., 0.], [0., 0., 1.],
        [0.5, 0., 0.], [0.5, 0.5, 0.], [0., 0.5, 0.], [0., 0., 0.5], [0.5, 0., 0.5], [0., 0.5, 0.5],
    ],
    sides: &[&[0, 2, 1], &[0, 1, 3], &[1, 2, 3], &[2, 0, 3]],
};

#[rustfmt::skip]
const CUBE: Cell = Cell {
    dimension: 3,
    simplex_axes: 0,
    corners: 8,
    nodes: &[
        [-1., -1., -1.], [1., -1., -1.], [1., 1., -1.], [-1., 1., -1.],
        [-1., -1., 1.], [1., -1., 1.], [1., 1., 1.], [-1., 1., 1.],
        [0., -1., -1.], [1., 0., -1.], [0., 1., -1.], [-1., 0., -1.],
        [0., -1., 1.], [1., 0., 1.], [0., 1., 1.], [-1., 0., 1.],
        [-1., -1., 0.], [1., -1., 0.], [1., 1., 0.], [-1., 1., 0.],
        [-1., 0., 0.], [1., 0., 0.], [0., -1., 0.], [0., 1., 0.], [0., 0., -1.], [0., 0., 1.],
        [0., 0., 0.],
    ],
    sides: &[&[0, 3, 2, 1], &[4, 5, 6, 7], &[0, 1, 5, 4], &[1, 2, 6, 5], &[2, 3, 7, 6], &[3, 0, 4, 7]],
};

const PRISM: Cell = Cell {
    dimension: 3,
    simplex_axes: 2,
    corners: 6,
    nodes: &[[0., 0., -1.], [1., 0., -1.], [0., 1., -1.], [0., 0., 1.], [1., 0., 1.], [0., 1., 1.]],
    sides: &[&[0, 2, 1], &[3, 4, 5], &[0, 1, 4, 3], &[1, 2, 5, 4], &[2, 0, 3, 5]],
};

macro_rules! tables {
    ($($shape:ident $name:literal, $vtk_type:literal, $cell:ident, $nodes:literal, $monomials:ident, $stiffness:expr, $mass:expr;)*) => {
        [$(Table {
            shape: Shape::$shape,
            name: $name,
            vtk_type: $vtk_type,
            cell: &$cell,
            nodes: $nodes,
            monomials: $monomials,
            full_rule: || $stiffness,
            mass_rule: || $mass,
        }),*]
    };
}

/// In the order of [`Shape`]: name, VTK's type, cell, nodes, monomials, and the rules for stiffness and for mass.
pub static TABLES: [Table; 13] = tables! {
    Line2  "line2",   3, LINE,         2, LINEAR,           gauss(1, 2),    gauss(1, 2);
    Line3  "line3",  21, LINE,         3, QUADRATIC,        gauss(1, 3),    gauss(1, 3);
    Tri3   "tri3",    5, TRIANGLE,     3, LINEAR,           triangle(1),    triangle(5);
    Tri6   "tri6",   22, TRIANGLE,     6, QUADRATIC,        triangle(2),    triangle(5);
    Quad4  "quad4",   9, SQUARE,       4, MULTILINEAR,      gauss(2, 2),    gauss(2, 2);
    Quad8  "quad8",  23, SQUARE,       8, SERENDIPITY,      gauss(2, 3),    gauss(2, 3);
    Quad9  "quad9",  28, SQUARE,       9, TENSOR_QUADRATIC, gauss(2, 3),    gauss(2, 3);
    Tet4   "tet4",   10, TETRAHEDRON,  4, LINEAR,           tetrahedron(1), tetrahedron(2);
    Tet10  "tet10",  24, TETRAHEDRON, 10, QUADRATIC,        tetrahedron(2), tetrahedron(5);
    Hex8   "hex8",   12, CUBE,         8, MULTILINEAR,      gauss(3, 2),    gauss(3, 2);
    Hex20  "hex20",  25, CUBE,        20, SERENDIPITY,      gauss(3, 3),    gauss(3, 3);
    Hex27  "hex27",  29, CUBE,        27, TENSOR_QUADRATIC, gauss(3, 3),    gauss(3, 3);
    Wedge6 "wedge6", 13, PRISM,        6, PRISMATIC,        extruded(&triangle(2), 2, 2), extruded(&triangle(5), 2, 2);
};

impl Table {
    pub fn parent_nodes(&self) -> &'static [[f64; 3]] {
        &self.cell.nodes[..self.nodes]
    }

    pub fn sides(&self) -> Vec<Side> {
        self.cell.sides.iter().map(|corners| self.side(corners)).collect()
    }

    /// The richest shape with these corners whose other nodes, carried onto the side, are all nodes of this shape.
    fn side(&self, corners: &[u8]) -> Side {
        let shapes = TABLES
            .iter()
            .filter(|table| table.cell.dimension + 1 == self.cell.dimension && table.cell.corners == corners.len());
        let richest = shapes.rev().find_map(|side| {
            let corner = |k: usize| self.cell.nodes[usize::from(corners[k])];
            // The side is flat, and spanned by the edges from its first corner.
            let (origin, along, across) = (corner(0), corner(1), corner(corners.len() - 1));
            let node = |&[x, y, _]: &[f64; 3]| {
                let [u, v] = match side.cell.simplex_axes {
                    0 => [(x + 1.0) / 2.0, if side.cell.dimension == 1 { 0.0 } else { (y + 1.0) / 2.0 }],
                    _ => [x, y],
                };
                let place: [f64; 3] =
                    std::array::from_fn(|i| origin[i] + u * (along[i] - origin[i]) + v * (across[i] - origin[i]));
                self.parent_nodes().iter().position(|&node| node == place).map(|node| node as u8)
            };
            Some(Side { shape: side.shape, nodes: side.parent_nodes().iter().map(node).collect::<Option<_>>()? })
        });
        richest.expect("the linear shape fits every side")
    }
}
