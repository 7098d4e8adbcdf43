//! Files that Gmsh wrote, and files with each quirk of the formats.

mod abaqus;
mod gmsh;
mod mutations;

use std::f64::consts::PI;

use approx::assert_relative_eq;
use nalgebra::Vector3;

use crate::error::Result;
use crate::mesh::Mesh;
use crate::mesh::tests::{assert_says, nodes_where, vector_area, warnings_of};

macro_rules! rings {
    ($($name:literal),*) => { [$(($name, include_bytes!(concat!("../../../../tests/data/ring/", $name)))),*] };
}

const RINGS: [(&str, &[u8]); 9] = rings![
    "tet10-4.1.msh",
    "tet10-4.1-binary-partitioned.msh",
    "tet10-2.2.msh",
    "tet10-2.2-binary.msh",
    "tet10.inp",
    "hex20.msh",
    "hex20.inp",
    "hex27.msh",
    "hex27.inp"
];

/// The mesh, and all the warnings in one.
fn parse(name: &str, contents: impl AsRef<[u8]>) -> Result<(Mesh, String)> {
    let mut warnings = Vec::new();
    super::parse(name.as_ref(), contents.as_ref().to_vec(), None, &mut warnings).map(|mesh| (mesh, warnings.join("\n")))
}

/// The user's numbers of a set's nodes and elements, and the count of its faces.
fn members(mesh: &Mesh, name: &str) -> (Vec<u64>, usize, Vec<u64>) {
    let set = mesh.set(name).unwrap();
    let nodes = set.nodes.iter().map(|&node| mesh.node_numbers[node as usize]);
    let elements = set.elements.iter().map(|&element| mesh.element(element as usize).number);
    (crate::mesh::sorted(nodes), set.faces.len(), crate::mesh::sorted(elements))
}

#[test]
fn curved_elements_have_their_nodes_in_order_in_every_format() {
    for (name, bytes) in RINGS {
        let (mesh, _) = parse(name, bytes).unwrap();
        assert!(warnings_of(&mesh).is_empty(), "{name}");
        assert_relative_eq!(mesh.volume(), 0.75 * PI, max_relative = 1e-3);
        for element in mesh.elements() {
            assert!(name.starts_with(element.shape.name()));
            let place = |node: usize| Vector3::from(mesh.coordinates[element.nodes[node] as usize]);
            for (node, &xi) in element.shape.parent_nodes().iter().enumerate() {
                let weights = element.shape.linear().at(xi).values.into_iter().enumerate();
                let straight: Vector3<f64> = weights.map(|(corner, weight)| place(corner) * weight).sum();
                // The outer arc stands 2 (1 − cos 15°) off its chords.
                assert!((place(node) - straight).norm() < 0.0682, "node {node} in {name}");
            }
        }
    }
}

#[test]
fn groups_become_the_same_sets_in_every_format() {
    for (name, bytes) in RINGS {
        let (mesh, _) = parse(name, bytes).unwrap();
        let outer = mesh.set("outer").unwrap();
        assert_eq!(outer.nodes, nodes_where(&mesh, |[x, y, _]| x.hypot(y) > 1.999), "{name}");
        assert!((vector_area(&mesh, &outer.faces) - Vector3::new(2.0, 2.0, 0.0)).norm() < 1e-9, "{name}");
        for set in ["body", "steel"].map(|name| mesh.set(name).unwrap()) {
            assert_eq!((set.elements.len(), set.faces.len()), (mesh.element_count(), 0), "{name}");
        }
    }
}

#[test]
fn text_is_read_however_it_was_saved() {
    for (name, bytes) in RINGS.into_iter().filter(|(name, _)| !name.contains("binary")) {
        let text = str::from_utf8(bytes).unwrap().replace("outer", "außen").replace('\n', "\r\n");
        let utf16 = Vec::from_iter(format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes));
        let saved = [format!("\u{feff}{text}").into_bytes(), utf16, text.chars().map(|letter| letter as u8).collect()];
        let expected = members(&parse(name, bytes).unwrap().0, "outer");
        saved.iter().for_each(|bytes| assert_eq!(members(&parse("mesh.txt", bytes).unwrap().0, "außen"), expected));
    }
}

#[test]
fn other_files_are_refused() {
    assert_says(parse("part.stl", "solid part").unwrap_err(), "neither a Gmsh mesh");
    assert_says(parse("fluent.msh", "(0 \"grid\")").unwrap_err(), "no $MeshFormat");
    assert_says(parse("empty.inp", "").unwrap_err(), "the file is empty");
    assert_says(parse("bare.inp", "*HEADING").unwrap_err(), "no elements");
}
