//! Abaqus's types of element, whose names are a family, a count of nodes and some letters for the formulation.

use nalgebra::Vector3;

use crate::element::Shape;
use crate::mesh::read::draft::Kind;

const BEAM: &str = " beam";
const SHELL: &str = " shell";

/// Dimension, what a message adds to the name, and prefixes.
const FAMILIES: [(usize, &str, &[&str]); 5] = [
    (3, "", &["C3D", "DC3D", "AC3D"]),
    (2, "", &["CPS", "CPE", "CAX", "DC2D", "DCAX", "AC2D"]),
    (2, SHELL, &["S", "DS", "STRI", "M3D", "R3D", "SFM3D"]),
    (1, " truss", &["T2D", "T3D", "R2D", "DC1D"]),
    (1, BEAM, &["B2", "B3"]),
];

/// Masses, springs and connectors. Like loads and supports, they belong to the analysis and not to the mesh.
const DISCRETE: [&str; 8] = ["MASS", "ROTARYI", "SPRING", "DASHPOT", "CONN", "DCOUP", "GAP", "JOINT"];

/// The prefixes of other elements that are not solids, and what they are.
const OTHERS: [(&[&str], &str); 9] = [
    (&["SC", "SAX", "DSAX", "US"], "a shell"),
    (&["MAX", "MGAX", "MCL"], "a membrane"),
    (&["PIPE", "ELBOW", "FRAME"], "a beam"),
    (&["RAX", "RB"], "a rigid element"),
    (&["COH"], "a cohesive element"),
    (&["GK"], "a gasket"),
    (&["CIN", "ACIN"], "an infinite element"),
    (&["F2D", "F3D", "FAX", "FC3D", "EC3D", "DCC", "ACAX"], "a fluid element"),
    (&["PC3D", "PD3D"], "a particle"),
];

pub struct Type {
    pub kind: Kind,
    /// What the element is read as, if that differs from what its name says.
    pub notice: Option<String>,
}

impl Type {
    /// `listed` counts the nodes on the first data line. The error describes an unsupported type, for a message.
    pub fn named(name: &str, listed: usize) -> Result<Self, String> {
        if DISCRETE.iter().any(|prefix| name.starts_with(prefix)) {
            return Ok(Self { kind: Kind { name: name.to_owned(), dimension: 0, shape: None }, notice: None });
        }
        let mut prefixes = FAMILIES.iter().flat_map(|family| family.2.iter().map(move |prefix| (family, prefix)));
        let family = prefixes.find_map(|(family, prefix)| Some((family, split_number(name.strip_prefix(prefix)?)?)));
        let Some((&(dimension, role, _), (number, letters))) = family else {
            let other = OTHERS.iter().find(|(prefixes, _)| prefixes.iter().any(|prefix| name.starts_with(prefix)));
            return Err(match other {
                Some((_, what)) => format!("{name}, which is {what} and not a solid"),
                None if name == "D" => format!("{name}, which is a fluid network element and not a solid"),
                None => name.into(),
            });
        };
        let nodes = match (role, number) {
            // A beam's name gives its order rather than its nodes, and meshio writes three for a B33.
            (BEAM, _) => listed,
            (SHELL, 65) => 6,
            _ => number,
        };
        let Some(shape) = Shape::with_nodes(dimension, nodes) else {
            return Err(match (dimension, nodes) {
                (3, 5 | 13) => format!("{name}, a pyramid"),
                (3, 15) => format!("{name}, a quadratic wedge"),
                _ => format!("{name}{role}"),
            });
        };
        let notice = match role {
            SHELL => Some(format!(
                "{name} shells as the plane {}, a solid that does not bend out of its plane",
                shape.name()
            )),
            "" if name.starts_with(['D', 'A']) => {
                let purpose = if name.starts_with('D') { "heat transfer" } else { "acoustics" };
                Some(format!("{name}, which is for {purpose} and not a solid, as the solid {}", shape.name()))
            }
            _ if letters.is_empty() => None,
            _ => Some(format!("{name} as the standard, fully integrated {}", shape.name())),
        };
        Ok(Self { kind: Kind { name: format!("{name}{role}"), dimension, shape: Some(shape) }, notice })
    }
}

/// The section that a plane element's type stands for, as the problem file calls it.
pub fn section(kind: &Kind) -> Option<&'static str> {
    let sections =
        [("CPS", "plane-stress"), ("CPE", "plane-strain"), ("CAX", "axisymmetric"), ("DCAX", "axisymmetric")];
    sections.into_iter().find(|(prefix, _)| kind.name.starts_with(prefix)).map(|(_, section)| section)
}

fn split_number(text: &str) -> Option<(usize, &str)> {
    let letters = text.trim_start_matches(|letter: char| letter.is_ascii_digit());
    Some((text[..text.len() - letters.len()].parse().ok()?, letters))
}

/// The side that a face label stands for, or `Some(None)` for the whole of a shell or a line.
pub fn side(kind: &Kind, label: &str) -> Option<Option<usize>> {
    let (shape, is_shell) = (kind.shape?, kind.name.ends_with(SHELL));
    let side = match (label.split_at_checked(1)?, is_shell) {
        (("S", "POS" | "NEG"), _) => return (is_shell || shape.dimension() < 3).then_some(None),
        // CalculiX counts a shell's two faces and then its edges.
        (("S", "1" | "2"), true) => return Some(None),
        (("S", number), true) => number.parse::<usize>().ok()?.checked_sub(3)?,
        (("S", number), false) => number.parse::<usize>().ok()?.checked_sub(1)?,
        (("E", number), _) if shape.dimension() == 2 => number.parse::<usize>().ok()?.checked_sub(1)?,
        _ => return None,
    };
    (side < shape.sides().len()).then_some(Some(side))
}

/// Abaqus orders nodes as VTK does, except for the middle of a line and the last nodes of a hex27. Programs disagree on
/// those, so they are identified by their coordinates.
pub fn reorder(shape: Shape, nodes: &mut [u32], coordinates: &[[f64; 3]]) {
    let place = |node: u32| Vector3::from(coordinates[node as usize]);
    match shape {
        Shape::Line3 if (place(nodes[1]) - place(nodes[0])).norm() < (place(nodes[2]) - place(nodes[0])).norm() => {
            nodes.swap(1, 2)
        }
        Shape::Hex27 => {
            for slot in Shape::Hex20.node_count()..nodes.len() {
                let weights = Shape::Hex20.at(shape.parent_nodes()[slot]).values;
                let expected: Vector3<f64> =
                    weights.iter().zip(&*nodes).map(|(weight, &node)| place(node) * *weight).sum();
                let miss = |slot: &usize| (place(nodes[*slot]) - expected).norm();
                let nearest = (slot..nodes.len()).min_by(|a, b| miss(a).total_cmp(&miss(b)));
                nodes.swap(slot, nearest.unwrap_or(slot));
            }
        }
        _ => {}
    }
}
