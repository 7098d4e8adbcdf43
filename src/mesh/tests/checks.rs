//! Elements that are turned round, and meshes that are refused or warned of.

use approx::assert_abs_diff_eq;

use super::*;
use crate::error::Result;
use crate::mesh::inline;

fn plane(nodes: &[[f64; 2]], elements: &[&[u64]]) -> Result<Mesh> {
    let elements = Vec::from_iter(elements.iter().map(|nodes| nodes.to_vec()));
    inline(2, nodes.iter().map(|&[x, y]| [x, y, 0.0]).collect(), &elements, None, &mut Vec::new())
}

const SQUARE: [[f64; 2]; 4] = [[0., 0.], [1., 0.], [1., 1.], [0., 1.]];

#[test]
fn a_mirrored_mesh_is_turned_round_with_a_warning_where_that_is_unusual() {
    for shape in Shape::SOLIDS {
        let (mut mesh, mut warnings) = (grid(shape, 2), Vec::new());
        mesh.coordinates.iter_mut().for_each(|[x, ..]| *x = -*x);
        mesh.orient(&mut warnings).unwrap();
        assert_abs_diff_eq!(mesh.volume(), 6.0, epsilon = 1e-12);
        assert!(warnings_of(&mesh).is_empty());
        assert_eq!(warnings.len(), usize::from(shape.dimension() == 3 && shape != Shape::Wedge6));
    }
}

#[test]
fn a_clockwise_element_among_others_is_turned_round() {
    assert_abs_diff_eq!(plane(&SQUARE, &[&[1, 2, 3], &[1, 4, 3]]).unwrap().volume(), 1.0, epsilon = 1e-15);
}

#[test]
fn an_element_folded_over_its_neighbour_is_refused() {
    let error = plane(&[[0., 0.], [1., 0.], [1., 1.], [0.8, 0.2]], &[&[1, 2, 3], &[1, 3, 4]]).unwrap_err();
    assert_says(error, "element 2 is inside out: it is folded over element 1");
    let mut mesh = grid(Shape::Tet4, 2);
    mesh.coordinates[13] = [1.5, 1.0, 1.2];
    assert_says(mesh.orient(&mut Vec::new()).unwrap_err(), "folded over");
}

#[test]
fn bow_ties_and_flat_elements_are_refused_by_number() {
    for bad in [&[1, 2, 4, 3][..], &[1, 2, 2]] {
        assert_says(plane(&SQUARE, &[&[1, 2, 3], bad]).unwrap().check_shapes().unwrap_err(), "element 2 is tangled");
    }
}

#[test]
fn unmerged_nodes_and_loose_pieces_are_warned_of() {
    let mesh = plane(&[&SQUARE[..], &[[1e-9, 0.], [1., 1.]]].concat(), &[&[1, 2, 3], &[5, 6, 4]]).unwrap();
    assert_eq!(mesh.pieces(), [0, 0, 0, 1, 1, 1]);
    let warnings = warnings_of(&mesh);
    assert_says(&warnings[0], "nodes 1 and 5 are coincident but not merged (such pairs: 2)");
    assert_says(&warnings[1], "2 disconnected pieces");
}

#[test]
fn linear_elements_against_quadratic_ones_are_warned_of() {
    let nodes = [&SQUARE[..], &[[0.5, 0.], [1., 0.5], [0.5, 0.5]]].concat();
    assert_says(&warnings_of(&plane(&nodes, &[&[1, 2, 3, 5, 6, 7], &[1, 3, 4]]).unwrap())[0], "linear and quadratic");
}
