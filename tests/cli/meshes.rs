//! Meshes as meshers and people make them: curved, faceted and terse.

use std::f64::consts::FRAC_PI_2;
use std::fs;

use approx::{assert_abs_diff_eq, assert_relative_eq};
use nalgebra::DMatrix;

use crate::harness::*;

/// The unit triangle and tetrahedron, with the node on the first edge at x = MID. Below 0.14 and 0.10 the Jacobian is
/// negative at a point of the mass rule, and below 0 at a stiffness point.
const TRIANGLE: &str = "mesh = { nodes = [[0,0],[1,0],[0,1],[MID,0],[0.5,0.5],[0,0.5]], \
    elements = [[1,2,3,4,5,6]], section = 'plane-strain' }\n";
const TETRAHEDRON: &str = "mesh = { nodes = [[0,0,0],[1,0,0],[0,1,0],[0,0,1],[MID,0,0],[0.5,0.5,0],[0,0.5,0],\
    [0,0,0.5],[0.5,0,0.5],[0,0.5,0.5]], elements = [[1,2,3,4,5,6,7,8,9,10]] }\n";
/// The unit square, whose row sums are negative along x = 0.
const SQUARE: &str = "mesh = { nodes = [[0,0],[1,0],[1,1],[0,1],[0.2,0],[1,0.5],[0.2,1],[0,0.5],[0.2,0.5]], \
    elements = [[1,2,3,4,5,6,7,8,9]], section = 'plane-strain' }\n";

/// Each problem, its dimension and its volume.
fn distorted() -> [(String, usize, f64); 3] {
    [(TRIANGLE, 2, 0.5), (TETRAHEDRON, 3, 1.0 / 6.0), (SQUARE, 2, 1.0)]
        .map(|(mesh, dimension, volume)| (mesh.replace("MID", "0.02") + RUBBER, dimension, volume))
}

fn matrix(folder: &Folder, what: &str, refine: &str) -> DMatrix<f64> {
    let output = folder.sinew(&["matrix", "problem.toml", what, "--set", refine]);
    let text = String::from_utf8(output.stdout).unwrap();
    let lines = text.lines().filter(|line| !line.starts_with('%'));
    let mut lines = lines.map(|line| Vec::from_iter(line.split_whitespace().map(|word| word.parse::<f64>().unwrap())));
    let size = lines.next().unwrap()[0] as usize;
    let mut matrix = DMatrix::zeros(size, size);
    for entry in lines {
        let (row, column) = (entry[0] as usize - 1, entry[1] as usize - 1);
        (matrix[(row, column)], matrix[(column, row)]) = (entry[2], entry[2]);
    }
    matrix
}

#[test]
fn both_masses_of_a_distorted_element_are_positive_and_add_up_before_and_after_refinement() {
    for (problem, dimension, volume) in distorted() {
        let folder = Folder::with(&problem);
        for (what, refine) in ["mass", "lumped-mass"].into_iter().flat_map(|what| [(what, 0), (what, 1)]) {
            let mass = matrix(&folder, what, &format!("mesh.refine={refine}"));
            assert_relative_eq!(mass.sum(), dimension as f64 * volume, max_relative = 1e-12);
            let eigenvalues = mass.symmetric_eigenvalues();
            assert!(eigenvalues.min() > 1e-4 * eigenvalues.max(), "{what} at {refine} of {problem}");
        }
    }
}

#[test]
fn a_folded_element_falls_freely_and_has_one_mass_on_every_backend() {
    for (problem, dimension, volume) in distorted() {
        let gravity = format!("load=[{{gravity={:?}}}]", &[0, -10, 0][..dimension]);
        let probe = "probe=[{name='corner',on={nodes=[1]},fields=['uy']}]";
        for backend in backends() {
            let stage = "stage=[{type='explicit',mass='consistent',duration=0.1,frames=0}]";
            let results = solve(&problem, backend, &[&gravity, probe, stage]);
            assert_relative_eq!(results.last("corner.uy"), -0.05, max_relative = backend.within(1e-8, 1e-3));
            assert_relative_eq!(results.last("momentum.y"), -volume, max_relative = backend.within(1e-8, 1e-3));
            let is_named = results.stderr.contains("curved edges fold 1 element slightly (1)");
            assert_eq!(is_named, volume < 1.0, "{}", results.stderr);
            let validate = ["validate", "problem.toml", "--set", "stage=[{type='explicit',steps=5}]"];
            results.folder.json(&[&validate[..], &backend.options()].concat());
        }
    }
}

#[test]
fn a_curved_element_is_straightened_for_refinement_or_refused_with_the_remedy() {
    let folder = Folder::with(&(TETRAHEDRON.replace("MID", "0.02") + RUBBER));
    let message = folder.refusal(0, &["info", "problem.toml", "--set", "mesh.refine=2"]);
    assert!(message.contains("would fold the children of 1 curved element (1)"), "{message}");
    let message = Folder::with(&(TETRAHEDRON.replace("MID", "-0.2") + RUBBER)).refusal(2, &["info", "problem.toml"]);
    assert!(message.contains("element 1 is tangled") && message.contains("HighOrderOptimize"), "{message}");
    // The quarter point of a crack's tip is left as it is.
    let folder = Folder::with(&(TETRAHEDRON.replace("MID", "0.25") + RUBBER));
    assert_eq!(folder.refusal(0, &["info", "problem.toml", "--set", "mesh.refine=2"]), "");
}

const NODES: &str = "*NODE\n1\n2, 2.\n3, 2., 1.\n4, , 1.\n";

fn with_deck(deck: &str) -> Folder {
    let folder = Folder::with(&format!("mesh = {{ file = 'deck.inp', section = 'plane-stress' }}\n{RUBBER}"));
    fs::write(folder.path("nodes.inp"), NODES).unwrap();
    fs::write(folder.path("deck.inp"), format!("*INCLUDE, FILE=nodes.inp\n{deck}")).unwrap();
    folder
}

#[test]
fn a_terse_deck_is_read_but_a_short_element_does_not_swallow_the_next() {
    for (element, is_silent) in [("1,1,2,3,4,0,0", true), ("1,1,2,\n3,4,0", true), ("1,1,2,3,4,2", false)] {
        let folder = with_deck(&format!("*ELEMENT,TYPE=CPS4\n{element}"));
        assert_eq!(folder.json(&["info", "deck.inp"])["bounds"], serde_json::json!([[0.0, 0.0], [2.0, 1.0]]));
        assert_relative_eq!(folder.json(&["info", "deck.inp"])["volume"].as_f64().unwrap(), 2.0, epsilon = 1e-14);
        assert_eq!(folder.refusal(0, &["info", "problem.toml"]).is_empty(), is_silent);
    }
    for elements in ["1,1,2\n3,1,3,4", "1,1,2,\n3,1,3,4,"] {
        let message = with_deck(&format!("*ELEMENT,TYPE=CPS3\n{elements}")).refusal(2, &["info", "deck.inp"]);
        assert!(message.contains("element 1 does not have the 3 nodes"), "{message}");
    }
}

#[test]
fn a_section_that_contradicts_the_type_is_warned_of() {
    let types = [("CPS4", "plane-stress"), ("CPE4", "plane-strain"), ("CAX4", "axisymmetric")];
    for (name, meant) in types {
        let folder = with_deck(&format!("*ELEMENT,TYPE={name}\n1,1,2,3,4"));
        for (_, given) in types {
            let message = folder.refusal(0, &["info", "problem.toml", "--set", &format!("mesh.section={given}")]);
            let words = format!("{name} elements are {meant}, but they are solved as {given}");
            assert!(if given == meant { message.is_empty() } else { message.contains(&words) }, "{message}");
        }
    }
    let from_gmsh = with_deck("******* E L E M E N T S *************\n*ELEMENT,TYPE=CPS4\n1,1,2,3,4");
    assert_eq!(from_gmsh.refusal(0, &["info", "problem.toml", "--set", "mesh.section=plane-strain"]), "");
}

#[test]
fn elements_that_are_not_solids_are_called_so() {
    for (deck, words) in [
        ("*ELEMENT,TYPE=B31\n1,1,2", "only beams or trusses (B31 beam), which are not solids"),
        ("*ELEMENT,TYPE=SPRINGA\n1,1,2", "only springs, masses or connectors (SPRINGA)"),
        ("*NODE\n5,0,1,1\n*ELEMENT,TYPE=S4R\n1,1,2,3,5", "they are shells and not solids"),
        ("*ELEMENT,TYPE=COH2D4\n1,1,2,3,4", "a cohesive element and not a solid"),
    ] {
        let message = with_deck(deck).refusal(2, &["info", "deck.inp"]);
        assert!(message.contains(words), "{message}");
    }
    let message = with_deck("*ELEMENT,TYPE=AC2D4\n1,1,2,3,4").refusal(0, &["info", "deck.inp"]);
    assert!(message.contains("for acoustics and not a solid"), "{message}");
    let folder = Folder::new();
    for (element, words) in [("1 1 0 1 2", "beams or boundary lines"), ("1 2 0 1 2 3", "shells and not solids")] {
        let nodes = "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n3\n1 0 0 0\n2 1 0 0\n3 0 1 1\n$EndNodes\n";
        fs::write(folder.path("part.msh"), format!("{nodes}$Elements\n1\n{element}\n$EndElements\n")).unwrap();
        assert!(folder.refusal(2, &["info", "part.msh"]).contains(words));
    }
}

/// A quarter of a tube between the radii 0.9 and 1, in four facets, displaced by a hundredth of its coordinates.
fn faceted_tube(dimension: usize) -> String {
    let ring = |z: f64| {
        let angles = (0..=4).map(|k| FRAC_PI_2 * f64::from(k) / 4.0);
        angles.flat_map(move |angle| [0.9, 1.0].map(|r| [r * angle.cos(), r * angle.sin(), z][..dimension].to_vec()))
    };
    let nodes = Vec::from_iter([0.0, 5.0][..dimension - 1].iter().flat_map(|&z| ring(z)));
    let cell = |k: usize| [1, 2, 4, 3, 11, 12, 14, 13].map(|node| node + 2 * k)[..1 << dimension].to_vec();
    let (elements, field) = (Vec::from_iter((0..4).map(cell)), &["x/100", "y/100", "z/100"][..dimension]);
    let section = if dimension == 2 { ", section = 'plane-strain'" } else { "" };
    format!(
        "mesh = {{ nodes = {nodes:?}, elements = {elements:?}{section} }}\ninitial = [{{ displacement = {field:?} }}]
        stage = [{{ type = 'explicit', steps = 1, frames = 0 }}]\n{RUBBER}"
    )
}

#[test]
fn a_probe_on_a_faceted_arc_takes_the_nearest_point_and_one_beyond_it_is_refused() {
    let facet = FRAC_PI_2 / 4.0;
    for dimension in [2, 3] {
        let probe = |radius: f64, angle: f64, z: f64| {
            let at = &[radius * angle.cos(), radius * angle.sin(), z][..dimension];
            format!("probe=[{{name='p',at={at:?},fields=['ux','uy']}}]")
        };
        for place in [0.1, 0.5, 1.3, 2.5, 3.8_f64] {
            let (angle, middle) = (place * facet, (place.floor() + 0.5) * facet);
            let results = solve(&faceted_tube(dimension), CPU, &[&probe(1.0, angle, 2.0)]);
            let gap = (angle - middle).cos() - (facet / 2.0).cos();
            assert_abs_diff_eq!(100.0 * results.column("p.ux")[0], angle.cos() - gap * middle.cos(), epsilon = 1e-10);
            assert_abs_diff_eq!(100.0 * results.column("p.uy")[0], angle.sin() - gap * middle.sin(), epsilon = 1e-10);
        }
        let beyond_the_end = (dimension == 3).then(|| probe(0.93, 1.5 * facet, 5.1));
        for outside in [probe(1.05, 1.5 * facet, 2.0), probe(0.95, -0.02, 2.0)].into_iter().chain(beyond_the_end) {
            let message =
                Folder::with(&faceted_tube(dimension)).refusal(2, &["run", "problem.toml", "--set", &outside]);
            assert!(message.contains("outside the mesh"), "{message}");
        }
    }
}

#[test]
fn a_force_is_warned_of_only_where_refinement_multiplies_it() {
    let folder =
        Folder::with(&format!("mesh = {{ size = [2, 1], cells = [2, 1], section = 'plane-strain' }}\n{RUBBER}"));
    let warnings = |on: &str, refine: &str| {
        folder
            .refusal(0, &["info", "problem.toml", "--set", refine, "--set", &format!("load=[{{on={on},force=[1,0]}}]")])
    };
    for on in ["'xmax'", "{where='x > 1.99'}"] {
        assert!(warnings(on, "mesh.refine=2").contains("from 2 to 5, so the total is about 2.5 times"));
        assert_eq!(warnings(on, "mesh.refine=0"), "");
    }
    for on in ["{at=[2,1]}", "{at=[2,0.5]}", "{nodes=[3,7]}", "{where='x + y > 2.99'}"] {
        assert_eq!(warnings(on, "mesh.refine=2"), "");
    }
}
