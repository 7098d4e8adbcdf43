//! The quirks of MSH files.

use super::*;

/// A unit square at z = 5 with sparse and unsorted numbers. Element 9 is clockwise, and 10 repeats it.
pub const SQUARE: &str = r#"$Comments
$Nodes are further down
$EndComments
$MeshFormat
2.2 0 8
$EndMeshFormat
$Nodes
5
4000000000000 0 1 5
7 0 0 5
30 1 1 5
2 1 0 5
99 8 8 8
$EndNodes
$Unknown
$EndUnknown
$Elements
7
1 15 2 4 1 7
2 1 2 1 1 2 7
3 1 2 2 1 7 30
4 1 0 2 30
8 2 2 1 1 7 2 30
9 2 4 1 1 1 2 7 4000000000000 30
10 2 2 2 1 7 4000000000000 30
$EndElements
$PhysicalNames
3
1 1 "lower edge"
1 2 "diagonal"
2 1 "plate"
$EndPhysicalNames
"#;

fn altered(from: &str, to: &str) -> Result<(Mesh, String)> {
    assert!(SQUARE.contains(from));
    parse("a.msh", SQUARE.replace(from, to))
}

#[test]
fn an_untidy_file_gives_a_tidy_mesh() {
    let (mesh, warnings) = parse("a.msh", SQUARE).unwrap();
    assert_eq!((mesh.dimension, mesh.node_count(), mesh.element_count(), &*warnings), (2, 4, 2, ""));
    assert_relative_eq!(mesh.volume(), 1.0, epsilon = 1e-15);
    assert_eq!(mesh.bounds(), [[0.0; 3], [1.0, 1.0, 0.0]]);
    assert_eq!(members(&mesh, "lower edge"), (vec![2, 7], 1, vec![]));
    assert_eq!(members(&mesh, "plate").2, [8, 9]);
    assert_eq!(members(&mesh, "2"), (vec![7, 30, 4_000_000_000_000], 0, vec![9]));
    assert_eq!(members(&mesh, "4"), (vec![7], 0, vec![]));
}

#[test]
fn a_face_points_out_of_the_body_or_inside_it_the_way_that_it_is_listed() {
    let normal = |mesh: Mesh, name| <[f64; 3]>::from(vector_area(&mesh, &mesh.set(name).unwrap().faces));
    let square = || parse("a.msh", SQUARE).unwrap().0;
    assert_eq!(normal(square(), "lower edge"), [0.0, -1.0, 0.0]);
    assert_eq!(normal(square(), "diagonal"), [1.0, -1.0, 0.0]);
    assert_eq!(normal(altered("2 1 7 30", "2 1 30 7").unwrap().0, "diagonal"), [-1.0, 1.0, 0.0]);
}

#[test]
fn groups_of_two_dimensions_with_one_name_can_be_told_apart() {
    let (mesh, warnings) = altered("PhysicalNames", "Nameless").unwrap();
    assert_says(warnings, "`1:curve`, `1:surface`");
    assert_eq!(members(&mesh, "1"), (vec![2, 7], 1, vec![8, 9]));
    assert_eq!(members(&mesh, "1:surface").0.len(), 4);
}

#[test]
fn elements_off_the_body_are_warned_of() {
    assert_says(altered("4 1 0 2 30", "4 1 0 2 99").unwrap().1, "such as element 4, are left out: 1 line2");
}

#[test]
fn a_file_without_its_body_is_told_how_to_save_it() {
    let lines = SQUARE[..SQUARE.find("8 2 2").unwrap()].replace("$Elements\n7", "$Elements\n4") + "$EndElements";
    for error in [parse("a.msh", lines).unwrap_err(), altered("30 1 1 5", "30 1 1 6").unwrap_err()] {
        assert_says(error.advice().unwrap(), "Physical Volume");
    }
}

#[test]
fn faults_are_reported_with_their_line() {
    for (from, to, message) in [
        ("2.2 0 8", "4 0 8", "a.msh:5: MSH version 4.0 cannot be read"),
        ("30 1 1 5", "30 1,5 1 5", "a.msh:11: expected a number, but found `1,5`"),
        ("30 1 1 5", "30 1 nan 5", "a.msh:11: node 30 has a coordinate that is not finite"),
        ("99 8", "7 8", "a.msh:13: node 7 is given twice"),
        ("$Nodes\n5", "$Nodes\n4", "a.msh:13: expected $EndNodes"),
        ("$Nodes\n5", "$Nodes\n18446744073709551615", "a.msh:14: expected a whole number"),
        ("$EndUnknown", "", "a.msh:15: this section has no `$EndUnknown`"),
        ("7 2 30", "7 3 30", "a.msh:23: element 8 has node 3, which is not defined"),
        ("8 2 2", "8 777 2", "a.msh:23: Gmsh's element type 777"),
        ("4 1 0 2 30", "4 7 0 7 2 30 4000000000000 99", "element 4 is of a type that is not supported: 5-node pyramid"),
    ] {
        assert_says(altered(from, to).unwrap_err(), message);
    }
}

/// One triangle in MSH 4.1. In the listing, `s` marks a `size_t`, `i` an `int` and `d` a `double`.
fn binary_triangle(size: usize, is_big_endian: bool) -> Vec<u8> {
    let listing = "i1 $EndMeshFormat $Nodes s1 s3 s1 s3 i2 i1 i0 s3 s1 s2 s3 d0 d0 d0 d3 d0 d0 d0 d2 d0 $EndNodes \
                   $Elements s1 s1 s1 s1 i2 i1 i2 s1 s1 s1 s2 s3 $EndElements";
    let encode = |word: &str| {
        let mut bytes = match (&word[..1], word[1..].parse::<u32>()) {
            ("d", Ok(value)) => f64::from(value).to_le_bytes().to_vec(),
            (kind, Ok(value)) => u64::from(value).to_le_bytes()[..if kind == "s" { size } else { 4 }].to_vec(),
            _ => return format!("\n{word}\n").into_bytes(),
        };
        if is_big_endian {
            bytes.reverse();
        }
        bytes
    };
    format!("$MeshFormat\n4.1 1 {size}\n").bytes().chain(listing.split_whitespace().flat_map(encode)).collect()
}

#[test]
fn binary_files_have_either_size_and_either_order_of_bytes() {
    for (size, is_big_endian) in [(4, false), (8, false), (4, true), (8, true)] {
        let bytes = binary_triangle(size, is_big_endian);
        assert_relative_eq!(parse("a.msh", &bytes).unwrap().0.volume(), 3.0, epsilon = 1e-14);
        assert_says(parse("a.msh", &bytes[..100]).unwrap_err(), "a.msh, byte ");
    }
}
