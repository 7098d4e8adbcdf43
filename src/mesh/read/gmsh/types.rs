//! Gmsh's types of element.

use crate::element::Shape;
use crate::mesh::read::draft::Kind;

pub struct Type {
    pub kind: Kind,
    /// Where each node, in VTK's order, stands in Gmsh's.
    pub order: Vec<usize>,
}

/// A cell's name and dimension, and for each of its types Gmsh's number and the count of nodes, linear first.
type Family = (&'static str, usize, &'static [(i32, usize)]);

/// Up to the fifth order.
const FAMILIES: [Family; 8] = [
    ("point", 0, &[(15, 1)]),
    ("line", 1, &[(1, 2), (8, 3), (26, 4), (27, 5), (28, 6)]),
    ("triangle", 2, &[(2, 3), (9, 6), (20, 9), (21, 10), (22, 12), (23, 15), (24, 15), (25, 21)]),
    ("quadrangle", 2, &[(3, 4), (16, 8), (10, 9), (39, 12), (36, 16), (40, 16), (41, 20), (37, 25), (38, 36)]),
    ("tetrahedron", 3, &[(4, 4), (11, 10), (137, 16), (29, 20), (32, 22), (33, 28), (30, 35), (31, 56)]),
    ("hexahedron", 3, &[(5, 8), (17, 20), (12, 27), (99, 32), (100, 44), (101, 56), (92, 64), (93, 125), (94, 216)]),
    ("wedge", 3, &[(6, 6), (18, 15), (13, 18), (111, 24), (112, 33), (90, 40), (113, 42), (91, 75), (106, 126)]),
    ("pyramid", 3, &[(7, 5), (19, 13), (14, 14), (125, 21), (126, 29), (118, 30), (127, 37), (119, 55), (120, 91)]),
];

const TETRAHEDRON_ORDER: [usize; 10] = [0, 1, 2, 3, 4, 5, 6, 7, 9, 8];
const HEXAHEDRON_ORDER: [usize; 27] =
    [0, 1, 2, 3, 4, 5, 6, 7, 8, 11, 13, 9, 16, 18, 19, 17, 10, 12, 14, 15, 22, 23, 21, 24, 20, 25, 26];

impl Type {
    pub fn numbered(number: i32) -> Option<Self> {
        let (&(family, dimension, types), &(_, nodes)) =
            FAMILIES.iter().find_map(|family| Some((family, family.2.iter().find(|(other, _)| *other == number)?)))?;
        let shape = Shape::with_nodes(dimension, nodes).filter(|shape| shape.corner_count() == types[0].1);
        let order = match shape {
            Some(Shape::Tet10) => TETRAHEDRON_ORDER.to_vec(),
            Some(Shape::Hex20 | Shape::Hex27) => HEXAHEDRON_ORDER[..nodes].to_vec(),
            _ => (0..nodes).collect(),
        };
        let name = shape.map_or(format!("{nodes}-node {family}"), |shape| shape.name().to_owned());
        Some(Self { kind: Kind { name, dimension, shape }, order })
    }
}
