//! How one parent element is cut into children of its own shape.

use crate::element::Shape;
use crate::mesh::Mesh;

/// A child's corner: half way between two corners of its parent.
type Midpoint = [usize; 2];

/// The three ways to pair a tetrahedron's opposite edges, as even permutations of its corners.
const DIAGONALS: [[usize; 4]; 3] = [[0, 1, 2, 3], [0, 2, 3, 1], [0, 3, 1, 2]];

pub struct Pattern {
    /// Where the children's nodes are.
    pub points: Vec<Point>,
    /// Each child's nodes, among the points.
    pub children: Vec<Vec<usize>>,
    /// For each side of the parent, the children that touch it and their sides there.
    pub sides: Vec<Vec<(usize, u8)>>,
}

pub struct Point {
    xi: [f64; 3],
    /// The parent's node here, if it has one.
    pub node: Option<usize>,
    /// The parent's shape functions.
    pub values: Vec<f64>,
    /// The corners whose linear shape functions are not zero here, and their values in 64ths.
    pub corners: Vec<(usize, u8)>,
    /// The nodes of the parent's edge, face or interior that the point lies in.
    pub support: Vec<usize>,
}

impl Point {
    fn new(shape: Shape, xi: [f64; 3]) -> Self {
        let weights_at = |xi: [f64; 3]| -> Vec<(usize, u8)> {
            let weights = shape.linear().at(xi).values.into_iter().map(|weight| (weight * 64.0).round() as u8);
            weights.enumerate().filter(|&(_, weight)| weight > 0).collect()
        };
        let (corners, nodes) = (weights_at(xi), shape.parent_nodes());
        let is_around = |&(corner, _): &(usize, u8)| corners.iter().any(|&(other, _)| other == corner);
        let support = (0..nodes.len()).filter(|&node| weights_at(nodes[node]).iter().all(is_around)).collect();
        Self { xi, node: nodes.iter().position(|&node| node == xi), values: shape.at(xi).values, corners, support }
    }
}

impl Pattern {
    /// A tetrahedron has three patterns, and the other shapes one.
    pub fn all(shape: Shape) -> Vec<Self> {
        let corners = 0..shape.corner_count();
        let at_corners = corners.clone().map(|child| corners.clone().map(|corner| [child, corner]).collect());
        central_children(shape).into_iter().map(|central| Self::new(shape, at_corners.clone().chain(central))).collect()
    }

    /// Which of them to take: that with the shortest diagonal, which keeps a tetrahedron's children well shaped.
    pub fn choose(mesh: &Mesh, shape: Shape, nodes: &[u32]) -> usize {
        if shape.linear() != Shape::Tet4 {
            return 0;
        }
        let lengths = DIAGONALS.map(|corners| {
            let [a, b, c, d] = corners.map(|corner| mesh.coordinates[nodes[corner] as usize]);
            (0..3).map(|i| (a[i] + b[i] - c[i] - d[i]).powi(2)).sum::<f64>()
        });
        (1..3).fold(0, |best, other| if lengths[other] < lengths[best] { other } else { best })
    }

    fn new(shape: Shape, children: impl Iterator<Item = Vec<Midpoint>>) -> Self {
        let (nodes, mut points) = (shape.parent_nodes(), Vec::<Point>::new());
        let mut point = |corners: &[Midpoint], node: [f64; 3]| {
            let weights = shape.linear().at(node).values;
            let along = |i: usize| -> f64 {
                corners.iter().zip(&weights).map(|(&[a, b], weight)| weight * (nodes[a][i] + nodes[b][i]) / 2.0).sum()
            };
            let xi = [0, 1, 2].map(along);
            points.iter().position(|point| point.xi == xi).unwrap_or_else(|| {
                points.push(Point::new(shape, xi));
                points.len() - 1
            })
        };
        let children = children.map(|corners| nodes.iter().map(|&node| point(&corners, node)).collect()).collect();
        let mut pattern = Self { points, children, sides: Vec::new() };
        pattern.sides = shape.sides().iter().map(|side| pattern.sides_on(shape, &side.nodes)).collect();
        pattern
    }

    fn sides_on(&self, shape: Shape, parent_side: &[u8]) -> Vec<(usize, u8)> {
        let is_on_it =
            |point: usize| self.points[point].support.iter().all(|&node| parent_side.contains(&(node as u8)));
        let lies_on_it = |&(child, side): &(usize, u8)| {
            shape.sides()[usize::from(side)].nodes.iter().all(|&node| is_on_it(self.children[child][usize::from(node)]))
        };
        let sides =
            (0..self.children.len()).flat_map(|child| (0..shape.sides().len() as u8).map(move |side| (child, side)));
        sides.filter(lies_on_it).collect()
    }
}

/// The ways to fill the middle of the parent, once there is a child at each corner.
fn central_children(shape: Shape) -> Vec<Vec<Vec<Midpoint>>> {
    let [bottom, middle, top] = [[[0, 1], [1, 2], [2, 0]], [[0, 4], [1, 5], [2, 3]], [[3, 4], [4, 5], [5, 3]]];
    let around = |[a, b, c, d]: [usize; 4]| {
        let ring = [[a, c], [a, d], [b, d], [b, c]];
        (0..4).map(|k| vec![[a, b], [c, d], ring[k], ring[(k + 1) % 4]]).collect()
    };
    match shape.linear() {
        Shape::Tri3 => vec![vec![bottom.to_vec()]],
        Shape::Wedge6 => vec![vec![[bottom, middle].concat(), [middle, top].concat()]],
        Shape::Tet4 => DIAGONALS.map(around).to_vec(),
        _ => vec![Vec::new()],
    }
}
