//! The quirks of Abaqus and CalculiX input decks.

use super::*;
use crate::element::Shape;

/// Two unit cubes, as Abaqus/CAE writes them. The second is moved along x, and then turned about the line x = 1, y = 0.
pub const ASSEMBLY: &str = r#"*Heading
 Two cubes, one part
*Part, name="Unit cube"
*Node
 1, 0., 0., 0.
 2, 1., 0., 0.
 3, 1., 1., 0.
 4, 0., 1., 0.
** The top
*NODE , NSET = Top
 5, , , 1.D0
 6, 1., 0., 1.
 7, 1., 1., 1.
 8, 0., 1., 1.,
*Element, type=C3D8R, elset=Cube
 1, 1, 2, 3, 4,
 5, 6, 7, 8
*Solid Section, elset=Cube, material=Steel
,
*End Part
*Assembly, name=Assembly
*Instance, name=A, part="unit cube"
*End Instance
*Instance, name=B, part="Unit cube"
 2., 0., 0.
 1., 0., 0., 1., 0., 1., 90.
*End Instance
*Node
 1, 9., 9., 9.
*Nset, generate, nset=Odd,
 instance=B
 1, 999999999, 2
*nset, nset=Low, instance=A, GENERATE
 1, 3
*Nset, nset="Low, and more"
 low, B.8, a.top
*Elset, elset=_Lid_S2, internal, instance=B
 1,
*Surface, type=ELEMENT, name=Lid
 _Lid_S2, S2
 A.1, s2
*Surface, name=Skin
 A.Cube,
*End Assembly
*Material, name=Steel
*Step
*Node Print, nset=Low
 U
*End Step
*Step
*End Step
"#;

/// A flat mesh of shells, whose sets come before its elements. Element 2 is clockwise.
pub const PLATE: &str = "*ELSET,ELSET=BOTH,GENERATE
1,2
*NSET,NSET=FIRST,ELSET=QUAD
*ELEMENT,TYPE=S4R,ELSET=QUAD
1,1,2,3,4
*ELEMENT,TYPE=S3
2,2,3,5
*NODE
1,0,0
2,1,0
3,1,1
4,0,1
5,2,0
*NSET,NSET=QUAD
1,4
*SURFACE,NAME=BASE
1,E1
2,E3
*SURFACE,NAME=TIP,TYPE=NODE
5,1.0
";

fn altered(deck: &str, from: &str, to: &str) -> Result<(Mesh, String)> {
    assert!(deck.contains(from));
    parse("a.inp", deck.replace(from, to))
}

fn place(mesh: &Mesh, number: u64) -> Vector3<f64> {
    mesh.coordinates[mesh.node_numbers.iter().position(|&other| other == number).unwrap()].into()
}

#[test]
fn instances_are_placed_and_numbered_apart() {
    let (mesh, warnings) = parse("a.inp", ASSEMBLY).unwrap();
    assert_eq!(mesh.node_numbers, Vec::from_iter((1..=8).chain(11..=18)));
    assert_eq!(mesh.blocks[0].numbers, [1, 11]);
    assert_relative_eq!(mesh.volume(), 2.0, epsilon = 1e-14);
    assert!((place(&mesh, 17) - Vector3::new(0.0, 2.0, 1.0)).norm() < 1e-14);
    assert_says(warnings, "adding 10 to the node numbers of B, 10 to the element numbers of B");
}

#[test]
fn sets_of_parts_and_of_the_assembly_are_resolved() {
    let (mesh, _) = parse("a.inp", ASSEMBLY).unwrap();
    assert_eq!(members(&mesh, "odd").0, [11, 13, 15, 17]);
    assert_eq!(members(&mesh, "Low, and more").0, [1, 2, 3, 5, 6, 7, 8, 18]);
    assert_eq!(members(&mesh, "B.Top").0, [15, 16, 17, 18]);
    assert_eq!(members(&mesh, "Lid"), (members(&mesh, "Top").0, 2, vec![]));
    assert_eq!(["Cube", "B"].map(|name| members(&mesh, name).2), [vec![1, 11], vec![11]]);
    assert_eq!(members(&mesh, "Skin").1, 6);
}

#[test]
fn a_name_that_two_parts_use_needs_its_instance() {
    let part = &ASSEMBLY[ASSEMBLY.find("*Part").unwrap()..ASSEMBLY.find("*Assembly").unwrap()];
    let deck = part.replace("Unit cube", "Other") + &ASSEMBLY.replace("part=\"Unit cube\"", "part=Other");
    assert_says(parse("a.inp", deck).unwrap().0.set("Top").unwrap_err(), "A.Top");
}

#[test]
fn what_is_not_taken_as_written_is_said_once() {
    let (_, warnings) = parse("a.inp", ASSEMBLY).unwrap();
    assert_says(&warnings, "C3D8R as the standard, fully integrated hex8\n");
    assert_says(&warnings, "ignored: *SOLID SECTION, *MATERIAL, *STEP, *NODE PRINT, *END STEP\n");
    assert_says(altered(PLATE, "1,4\n", "1,4,77\n").unwrap().1, "not defined, such as node 77 at a.inp:15");
    assert_says(
        altered(PLATE, "2,2,3,5\n", "2,2,3,5\n3,5,2,3\n").unwrap().1,
        "element 3 has the same nodes as element 2",
    );
}

#[test]
fn flat_shells_are_a_plane_mesh() {
    let (mesh, warnings) = parse("a.inp", PLATE).unwrap();
    assert_relative_eq!(mesh.volume(), 1.5, epsilon = 1e-15);
    assert_says(warnings, "S4R shells as the plane quad4");
    assert!((vector_area(&mesh, &mesh.set("base").unwrap().faces) - Vector3::new(0.0, -2.0, 0.0)).norm() < 1e-15);
    assert_eq!(["first", "tip"].map(|name| members(&mesh, name).0), [vec![1, 2, 3, 4], vec![5]]);
    assert_eq!(members(&mesh, "both").2, [1, 2]);
}

#[test]
fn a_node_set_is_not_widened_by_an_element_set_of_its_name() {
    let mesh = parse("a.inp", PLATE).unwrap().0;
    assert_eq!(members(&mesh, "quad"), (vec![1, 4], 0, vec![1]));
    let mesh = mesh.refined(1).unwrap();
    assert_eq!(mesh.set("quad").unwrap().nodes, nodes_where(&mesh, |[x, ..]| x == 0.0));
}

#[test]
fn faces_have_the_labels_of_abaqus() {
    for (name, shape, faces) in [
        ("CPE3", Shape::Tri3, "12 23 13"),
        ("CAX4", Shape::Quad4, "12 23 34 14"),
        ("C3D4", Shape::Tet4, "123 124 234 134"),
        ("C3D6", Shape::Wedge6, "123 456 1245 2356 1346"),
        ("C3D8", Shape::Hex8, "1234 5678 1256 2367 3478 1458"),
    ] {
        let (mut nodes, mut element) = (String::new(), String::new());
        for (number, [x, y, z]) in (1..).zip(shape.parent_nodes()) {
            nodes += &format!("{number},{x},{y},{z}\n");
            element += &format!(",{number}");
        }
        for (label, expected) in (1..).zip(faces.split(' ')) {
            let deck = format!("*node\n{nodes}*element,type={name}\n1{element}\n*surface,name=s\n1,S{label}");
            let nodes = members(&parse("a.inp", deck).unwrap().0, "s").0;
            assert_eq!(String::from_iter(nodes.iter().map(u64::to_string)), expected);
        }
    }
}

#[test]
fn nodes_may_be_in_a_local_system() {
    let system = "*SYSTEM\n1,1,0, 1,2,0\n0,1,0\n*NODE,SYSTEM=C\n5,2,0\n6,3,90\n*SYSTEM\n*NODE\n";
    let deck = PLATE.replace("5,2,0\n", "").replace("*NODE\n", system).replace("2,2,3,5", "2,6,5,4");
    let (mesh, _) = parse("a.inp", deck).unwrap();
    for (number, expected) in [(5, [1.0, 3.0, 0.0]), (6, [-2.0, 1.0, 0.0]), (3, [1.0, 1.0, 0.0])] {
        assert!((place(&mesh, number) - Vector3::from(expected)).norm() < 1e-14);
    }
}

#[test]
fn a_line_marks_an_edge_unless_it_is_meant_to_carry_load() {
    let with = |cards: &str| parse("a.inp", format!("{PLATE}*ELEMENT,TYPE=B31,ELSET=BAR\n{cards}"));
    let (mesh, warnings) = with("3,1,4").unwrap();
    assert_eq!(members(&mesh, "bar"), (vec![1, 4], 1, vec![]));
    assert_says(warnings, "add no stiffness or mass: 1 B31 beam");
    for cards in ["3,4,5", "3,1,4\n*BEAM SECTION,ELSET=BAR"] {
        assert_says(with(cards).unwrap_err(), "element 3 is of a type that is not supported: B31 beam");
    }
}

#[test]
fn faults_are_reported_with_their_line() {
    for (deck, from, to, message) in [
        (PLATE, "3,1,1", "3,1,1e999", "a.inp:11: expected a finite number"),
        (PLATE, "3,1,1", "3,1,1,1", "(S4R shell) do not lie in a plane"),
        (PLATE, "4,0,1", "3,0,1", "a.inp:12: node 3 is given twice"),
        (PLATE, "2,2,3,5", "1,2,3,5", "a.inp:7: element 1 is given twice"),
        (PLATE, "2,2,3,5", "2,2,3", "a.inp:7: element 2 does not have the 3 nodes"),
        (PLATE, "2,2,3,5", "2,2,3,6", "a.inp:7: element 2 has node `6`, which is not defined"),
        (PLATE, "TYPE=S3", "TYPE=C3D5", "a.inp:6: this type of element is not supported: C3D5, a pyramid"),
        (PLATE, ",TYPE=S3", "", "a.inp:6: *ELEMENT needs TYPE="),
        (PLATE, "2,E3", "2,E4", "a.inp:18: a S3 shell has no face `E4`"),
        (PLATE, "1,4\n", "1,FOUR\n", "a.inp:15: there is no node set `FOUR`"),
        (PLATE, "1,2\n", "2,1\n", "a.inp:2: GENERATE takes"),
        (PLATE, "*NSET,NSET=QUAD", "*NGEN", "a.inp:14: *NGEN is not supported"),
        (ASSEMBLY, "*End Part", "", "a.inp:3: this *PART has no *END PART"),
        (ASSEMBLY, "part=\"unit cube\"", "part=Ball", "a.inp:22: there is no part `Ball`"),
        (ASSEMBLY, "instance=A", "instance=C", "a.inp:33: there is no instance `C`"),
        (ASSEMBLY, "1., 90.", "0., 90.", "a.inp:26: these points do not fix a direction"),
    ] {
        assert_says(altered(deck, from, to).unwrap_err(), message);
    }
}

fn read_files(files: impl IntoIterator<Item = (String, String)>) -> Result<Mesh> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::create_dir(folder.path().join("mesh")).unwrap();
    files.into_iter().for_each(|(name, text)| std::fs::write(folder.path().join(name), text).unwrap());
    crate::mesh::read(&folder.path().join("0.inp"), None, &mut Vec::new())
}

#[test]
fn included_files_hold_cards_or_just_data() {
    let read = |last: &str| {
        let files = [
            ("0.inp", "*INCLUDE, INPUT=\"mesh\\All nodes.inp\"\n*ELEMENT, TYPE=CPS3, INPUT=mesh/elements"),
            ("mesh/All nodes.inp", "*NODE\n1,0,0\n*include,input=more\n3,0,1\n"),
            ("mesh/more", last),
            ("mesh/elements", "1,1,2,3"),
        ];
        read_files(files.map(|(name, text)| (name.into(), text.into())))
    };
    assert_relative_eq!(read("2,4,0").unwrap().volume(), 2.0, epsilon = 1e-15);
    assert_says(read("\n2,x,0").unwrap_err(), "more:2: expected a finite number");
    assert_says(read("*INCLUDE,INPUT=lost").unwrap_err(), "more:1: there is no file");
    assert_says(read("*INCLUDE,INPUT=0.inp").unwrap_err(), "includes itself");
}

#[test]
fn includes_are_limited_in_depth_and_in_number() {
    let chain = |length: usize, times: usize| {
        let text =
            |file: usize| format!("*INCLUDE,INPUT={}.inp\n", file + 1).repeat(if file < length { times } else { 0 });
        read_files((0..=length).map(|file| (format!("{file}.inp"), text(file)))).unwrap_err()
    };
    assert_says(chain(33, 1), "nested more than 32 deep");
    assert_says(chain(20, 10), "more than 10000 files");
}
