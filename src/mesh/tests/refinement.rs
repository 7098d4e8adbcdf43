//! Refined meshes against the same bodies meshed finely from the start.

use approx::assert_abs_diff_eq;

use super::*;
use crate::mesh::{Set, inline, sorted};

#[test]
fn a_refined_grid_has_the_nodes_and_sets_of_a_finer_one() {
    for shape in Shape::SOLIDS {
        let (refined, fine) = (grid(shape, 1).refined(2).unwrap(), grid(shape, 4));
        let places = |mesh: &Mesh, nodes: &[u32]| {
            sorted(nodes.iter().map(|&node| mesh.coordinates[node as usize].map(f64::to_bits)))
        };
        assert_eq!((refined.node_count(), refined.element_count()), (fine.node_count(), fine.element_count()));
        assert_eq!(refined.boundary().len(), fine.boundary().len());
        assert_abs_diff_eq!(refined.volume(), 6.0, epsilon = 1e-11);
        for (set, expected) in refined.sets.iter().zip(&fine.sets) {
            assert_eq!(places(&refined, &set.nodes), places(&fine, &expected.nodes), "{shape:?}");
            assert!((vector_area(&refined, &set.faces) - vector_area(&fine, &expected.faces)).norm() < 1e-12);
        }
    }
}

#[test]
fn new_nodes_lie_on_the_curves_of_quadratic_elements() {
    for shape in Shape::SOLIDS.into_iter().filter(|shape| shape.is_quadratic()) {
        let mut coarse = grid(shape, 1);
        coarse.coordinates.iter_mut().for_each(|[x, y, _]| *y += 0.1 * *x * *x);
        let mesh = coarse.refined(1).unwrap();
        for [x, y, _] in mesh.set("ymax").unwrap().nodes.iter().map(|&node| mesh.coordinates[node as usize]) {
            assert_abs_diff_eq!(y, 2.0 + 0.1 * x * x, epsilon = 1e-14);
        }
    }
}

#[test]
fn sets_of_nodes_alone_are_filled_in_but_not_across_a_corner() {
    let conditions: [fn([f64; 3]) -> bool; 4] =
        [|[x, y, _]| x == 3.0 || y == 0.0, |[x, ..]| x == 1.5, |[x, ..]| x <= 1.5, |point| point == [0.0; 3]];
    for shape in Shape::SOLIDS {
        let mut coarse = grid(shape, 2);
        coarse.sets = conditions.map(|holds| Set { nodes: nodes_where(&coarse, holds), ..Set::default() }).to_vec();
        let mesh = coarse.refined(1).unwrap();
        for (index, (set, holds)) in mesh.sets.iter().zip(conditions).enumerate() {
            // On the ends of the box a triangle can have all its corners in the first set, and so belongs to it.
            let is_clear =
                |&node: &u32| mesh.dimension == 2 || index > 0 || mesh.coordinates[node as usize][2].fract() > 0.0;
            let [found, expected] =
                [set.nodes.clone(), nodes_where(&mesh, holds)].map(|nodes| sorted(nodes.into_iter().filter(is_clear)));
            assert_eq!(found, expected, "set {index} of {shape:?}");
        }
    }
}

#[test]
fn a_mixed_mesh_stays_joined_and_keeps_its_numbers_and_elements() {
    let nodes = vec![[0., 0., 0.], [1., 0., 0.], [1., 1., 0.], [9., 9., 0.], [0., 1., 0.], [2., 0., 0.]];
    let mut coarse = inline(2, nodes, &[vec![1, 2, 3, 5], vec![2, 6, 3]], None, &mut Vec::new()).unwrap();
    coarse.sets = vec![Set { nodes: coarse.nodes_of(&[1]), elements: vec![1], ..Set::default() }];
    let mesh = coarse.refined(1).unwrap();
    assert_eq!((mesh.node_count(), mesh.boundary().len()), (12, 10));
    assert_eq!(mesh.node_numbers[mesh.node_at([2.0, 0.0, 0.0]).unwrap() as usize], 6);
    assert_eq!(sorted(mesh.node_numbers.clone()).len(), 12);
    assert_eq!(sorted(mesh.elements().map(|element| element.number)), Vec::from_iter(1..=8));
    assert!(mesh.sets[0].elements.iter().all(|&element| mesh.element(element as usize).shape == Shape::Tri3));
    assert_eq!(mesh.sets[0].nodes, nodes_where(&mesh, |[x, ..]| x >= 1.0));
}

#[test]
fn collapsed_elements_are_refined_only_where_they_still_fit() {
    let nodes = Vec::from_iter((0..3).flat_map(|z| [[0., 0.], [1., 0.], [0., 1.]].map(|[x, y]| [x, y, f64::from(z)])));
    let refined = |upper: Vec<u64>| {
        inline(3, nodes.clone(), &[vec![1, 2, 3, 3, 4, 5, 6, 6], upper], None, &mut Vec::new()).unwrap().refined(1)
    };
    let mesh = refined(vec![4, 5, 6, 6, 7, 8, 9, 9]).unwrap();
    assert_abs_diff_eq!(mesh.volume(), 1.0, epsilon = 1e-14);
    assert!(warnings_of(&mesh).is_empty());
    assert_says(refined(vec![4, 5, 6, 7, 8, 9]).unwrap_err(), "collapsed elements, such as element 1");
}

#[test]
fn too_many_refinements_are_refused() {
    assert_says(grid(Shape::Hex8, 1).refined(32).unwrap_err(), "elements, and the limit is");
}
