//! Generated meshes, and what can be asked of a mesh.

use approx::assert_abs_diff_eq;

use super::*;
use crate::mesh::sorted;

#[test]
fn a_grid_fills_its_box_in_one_piece() {
    for shape in Shape::SOLIDS {
        let mesh = grid(shape, 3);
        assert_abs_diff_eq!(mesh.volume(), 6.0, epsilon = 1e-12);
        assert!(warnings_of(&mesh).is_empty(), "{shape:?}");
        assert!(mesh.pieces().iter().all(|&piece| piece == 0));
    }
}

#[test]
fn the_sets_are_the_sides_of_the_box_and_make_up_its_boundary() {
    for shape in Shape::SOLIDS {
        let mesh = grid(shape, 3);
        for (index, set) in mesh.sets.iter().enumerate() {
            let (axis, end, length) = (index / 2, (index % 2) as f64, [3.0, 2.0, 1.0][index / 2]);
            let expected = Vector3::ith(axis, (2.0 * end - 1.0) * 6.0 / length);
            assert!((vector_area(&mesh, &set.faces) - expected).norm() < 1e-12, "{} of {shape:?}", set.name);
            assert_eq!(set.nodes, nodes_where(&mesh, |point| point[axis] == end * length));
            assert_eq!(set.faces, mesh.boundary_within(&mesh.mask(set.nodes.iter().copied())));
        }
        assert_eq!(mesh.boundary(), sorted(mesh.sets.iter().flat_map(|set| set.faces.clone())));
    }
}

#[test]
fn nodes_are_numbered_with_x_fastest() {
    let mesh = grid(Shape::Quad4, 2);
    let number_at = |point| mesh.node_at(point).map(|node| mesh.node_numbers[node as usize]);
    assert_eq!([[1.5, 0.0, 0.0], [0.0, 1.0001, 0.0], [0.1, 0.1, 0.0]].map(number_at), [Some(2), Some(4), None]);
}

#[test]
fn a_grid_beyond_the_limit_is_refused() {
    assert_says(generate(&[[0.0; 3]; 4], &[3_000_000; 2], Shape::Quad4).unwrap_err(), "9e12 elements");
}

#[test]
fn a_point_is_found_again_in_a_curved_element() {
    for shape in Shape::SOLIDS {
        let mut mesh = grid(shape, 2);
        mesh.coordinates.iter_mut().for_each(|[x, y, _]| (*x, *y) = (*x + 0.1 * *y * *y, *y + 0.05 * *x * *y));
        for (index, element) in mesh.elements().enumerate() {
            let point = &shape.mass_rule()[index % shape.mass_rule().len()];
            let places = element.nodes.iter().map(|&node| Vector3::from(mesh.coordinates[node as usize]));
            let place: Vector3<f64> = places.zip(&point.values).map(|(place, value)| place * *value).sum();
            let (found, xi) = mesh.locate(place.into()).unwrap();
            assert_eq!(found, index);
            assert_abs_diff_eq!(xi[..], point.xi[..], epsilon = 1e-10);
        }
        assert_eq!(mesh.locate([1.0, -0.2, 0.0]), None);
    }
}

#[test]
fn a_set_is_found_in_any_letter_case_unless_that_is_ambiguous() {
    let mut mesh = grid(Shape::Quad4, 1);
    mesh.sets[1].name = "XMIN".into();
    assert_eq!(mesh.set("Ymax").unwrap().name, "ymax");
    assert_eq!(mesh.set("XMIN").unwrap().name, "XMIN");
    assert_says(mesh.set("Xmin").unwrap_err(), "any of the sets xmin, XMIN");
    assert_says(mesh.set("top").unwrap_err(), "the sets are xmin, XMIN, ymin, ymax");
}
