//! One suite of properties for every shape.

use approx::assert_abs_diff_eq;
use nalgebra::Vector3;

use super::{ElementType, Formulation, GaussPoint, Shape};

fn shapes() -> impl Iterator<Item = Shape> {
    [Shape::Line2, Shape::Line3].into_iter().chain(Shape::SOLIDS)
}

/// Random blends of the corners.
fn points_inside(shape: Shape) -> impl Iterator<Item = [f64; 3]> {
    let (mut random, corners) = (fastrand::Rng::with_seed(1), shape.linear().parent_nodes());
    (0..20).map(move |_| {
        let weights: Vec<f64> = corners.iter().map(|_| random.f64().powi(3)).collect();
        let sum: Vector3<f64> = corners.iter().zip(&weights).map(|(&corner, w)| Vector3::from(corner) * *w).sum();
        (sum / weights.iter().sum::<f64>()).into()
    })
}

fn monomial(xi: [f64; 3], powers: [i32; 3]) -> f64 {
    (0..3).map(|axis| xi[axis].powi(powers[axis])).product()
}

/// The exponents of the monomials up to a total degree.
fn monomials(shape: Shape, degree: i32) -> impl Iterator<Item = [i32; 3]> {
    let all = (0..6i32.pow(shape.dimension() as u32)).map(|n| [n % 6, n / 6 % 6, n / 36]);
    all.filter(move |powers| powers.iter().sum::<i32>() <= degree)
}

/// Dirichlet's formula over the simplex, times the integrals from −1 to 1 along the other axes.
fn exact_integral(shape: Shape, powers: [i32; 3]) -> f64 {
    let factorial = |n: i32| (1..=n).map(f64::from).product::<f64>();
    let (simplex, boxed) = powers[..shape.dimension()].split_at(shape.table().cell.simplex_axes);
    let over_simplex =
        simplex.iter().map(|&n| factorial(n)).product::<f64>() / factorial(simplex.iter().map(|n| n + 1).sum());
    over_simplex * boxed.iter().map(|&n| if n % 2 == 0 { 2.0 / f64::from(n + 1) } else { 0.0 }).product::<f64>()
}

fn order(shape: Shape) -> i32 {
    1 + i32::from(shape.is_quadratic())
}

#[test]
fn each_function_is_one_at_its_node_and_zero_at_the_others() {
    for shape in shapes() {
        for (node, &xi) in shape.parent_nodes().iter().enumerate() {
            let expected = Vec::from_iter((0..shape.node_count()).map(|other| f64::from(other == node)));
            assert_eq!(shape.at(xi).values, expected, "{shape:?}");
        }
    }
}

#[test]
fn functions_sum_to_one_and_reproduce_the_polynomials_of_their_order() {
    for shape in shapes() {
        for xi in points_inside(shape) {
            for powers in monomials(shape, order(shape)) {
                let terms = shape.at(xi).values.into_iter().zip(shape.parent_nodes());
                let sum: f64 = terms.map(|(value, &node)| value * monomial(node, powers)).sum();
                assert_abs_diff_eq!(sum, monomial(xi, powers), epsilon = 1e-14);
            }
        }
    }
}

#[test]
fn gradients_match_central_differences() {
    for shape in shapes() {
        for (xi, axis) in points_inside(shape).zip((0..3).cycle()) {
            let [ahead, behind] =
                [0.01, -0.01].map(|step| shape.at((Vector3::from(xi) + Vector3::ith(axis, step)).into()).values);
            for (node, gradient) in shape.at(xi).gradients.iter().enumerate() {
                assert_abs_diff_eq!(gradient[axis], (ahead[node] - behind[node]) / 0.02, epsilon = 1e-12);
            }
        }
    }
}

#[test]
fn rules_are_exact_to_their_degree() {
    use Shape::*;
    for shape in shapes() {
        let degrees = match shape {
            Tri3 => [1, 5],
            Tet4 => [1, 2],
            Tri6 | Tet10 => [2, 5],
            Wedge6 => [2, 3],
            Line2 | Quad4 | Hex8 => [3, 3],
            Line3 | Quad8 | Quad9 | Hex20 | Hex27 => [5, 5],
        };
        let rules = [shape.full_rule(), shape.mass_rule(), std::slice::from_ref(shape.centre())];
        for (rule, degree) in rules.into_iter().zip([degrees[0], degrees[1], 1]) {
            assert!(rule.iter().all(|point| point.weight > 0.0 && shape.distance_outside(point.xi) < 0.0));
            for powers in monomials(shape, degree) {
                let sum: f64 = rule.iter().map(|point| point.weight * monomial(point.xi, powers)).sum();
                assert_abs_diff_eq!(sum, exact_integral(shape, powers), epsilon = 4e-15);
            }
        }
    }
}

#[test]
fn shapes_lump_by_their_diagonal_just_where_a_row_sum_is_not_positive() {
    for shape in Shape::SOLIDS {
        let row_sum = |node: usize| shape.mass_rule().iter().map(|p| p.weight * p.values[node]).sum::<f64>();
        assert_eq!(shape.lumps_by_diagonal(false), (0..shape.node_count()).any(|node| row_sum(node) < 1e-12));
    }
}

/// The divergence theorem holds for each shape function only if the sides are all there, outward and in order.
#[test]
fn sides_close_the_element_and_face_outward() {
    for shape in Shape::SOLIDS {
        let mut fluxes = vec![Vector3::zeros(); shape.node_count()];
        for side in shape.sides() {
            assert_eq!(side.shape.is_quadratic(), shape.is_quadratic());
            let places = || side.nodes.iter().map(|&node| Vector3::from(shape.parent_nodes()[usize::from(node)]));
            for GaussPoint { weight, values, gradients, .. } in side.shape.mass_rule() {
                let tangent = |axis: usize| places().zip(gradients).map(|(x, g)| x * g[axis]).sum::<Vector3<f64>>();
                let normal = tangent(0).cross(&if shape.dimension() == 2 { Vector3::z() } else { tangent(1) });
                side.nodes.iter().zip(values).for_each(|(&node, n)| fluxes[usize::from(node)] += normal * *weight * *n);
            }
        }
        for (node, flux) in fluxes.iter().enumerate() {
            let inside: Vector3<f64> =
                shape.mass_rule().iter().map(|p| Vector3::from(p.gradients[node]) * p.weight).sum();
            assert!((flux - inside).norm() < 1e-14, "node {node} of {shape:?}");
        }
    }
}

#[test]
fn recovery_is_exact_for_a_linear_field_wherever_there_are_points_to_see_it() {
    for shape in Shape::SOLIDS {
        for powers in monomials(shape, i32::from(shape.full_rule().len() > 1)) {
            for (weights, &node) in ElementType::new(shape, Formulation::Displacement, false)
                .unwrap()
                .recovery()
                .iter()
                .zip(shape.parent_nodes())
            {
                let sum: f64 = weights.iter().zip(shape.full_rule()).map(|(w, p)| w * monomial(p.xi, powers)).sum();
                assert_abs_diff_eq!(sum, monomial(node, powers), epsilon = 1e-13);
            }
        }
    }
}

#[test]
fn each_gauss_point_has_the_number_of_the_node_beside_it() {
    for shape in Shape::SOLIDS {
        let richest = shape.table().cell.nodes;
        let nodes = &richest[..shape.full_rule().len()];
        for (number, point) in shape.full_rule().iter().enumerate() {
            let distance = |node: &usize| (Vector3::from(nodes[*node]) - Vector3::from(point.xi)).norm();
            assert_eq!((0..nodes.len()).min_by(|a, b| distance(a).total_cmp(&distance(b))), Some(number), "{shape:?}");
        }
    }
}

/// Against the parametric coordinates that VTK 9.7 gives for its cells, doubled.
#[test]
fn nodes_are_in_the_order_of_vtk() {
    let cube =
        "000 200 220 020 002 202 222 022 100 210 120 010 102 212 122 012 001 201 221 021 011 211 101 121 110 112 111";
    let square = "000 200 220 020 100 210 120 010 110";
    for (shape, vtk_type, expected) in [
        (Shape::Tri6, 22, "000 200 020 100 110 010"),
        (Shape::Quad8, 23, square),
        (Shape::Quad9, 28, square),
        (Shape::Tet10, 24, "000 200 020 002 100 110 010 001 101 011"),
        (Shape::Hex20, 25, cube),
        (Shape::Hex27, 29, cube),
        (Shape::Wedge6, 13, "000 200 020 002 202 022"),
    ] {
        let boxed = shape.table().cell.simplex_axes..shape.dimension();
        for (node, digits) in shape.parent_nodes().iter().zip(expected.split(' ')) {
            let doubled = [0, 1, 2].map(|i| if boxed.contains(&i) { node[i] + 1.0 } else { 2.0 * node[i] }.to_string());
            assert_eq!((shape.vtk_type(), &*doubled.concat()), (vtk_type, digits));
        }
    }
}
