//! From a file's groups to sets of the body's nodes, faces and elements.

use std::cell::LazyCell;
use std::collections::BTreeMap;

use super::draft::{Draft, Format, Group};
use crate::error::Result;
use crate::format;
use crate::mesh::topology::{FaceKey, face_key, have_same_winding};
use crate::mesh::{Face, Mesh, Set, sorted};

/// What each cell of a draft has become: an element, or else a marker, which is a cell of a lower dimension.
struct Roles<'a> {
    elements: &'a [Option<u32>],
    /// The markers that cover a face, in rising order.
    faces: Vec<(usize, Face)>,
    boundary: Vec<Face>,
}

impl Draft {
    /// `elements` has the element that each cell of the body has become.
    pub fn sets(&self, mesh: &Mesh, elements: &[Option<u32>], warnings: &mut Vec<String>) -> Result<Vec<Set>> {
        let markers: Vec<usize> = (0..elements.len()).filter(|&cell| elements[cell].is_none()).collect();
        let has_skins = self.groups.iter().any(|group| !group.skins.is_empty());
        let boundary = if has_skins { mesh.boundary() } else { Vec::new() };
        let roles = Roles { elements, faces: self.marked_faces(mesh, &markers), boundary };
        self.check_markers(&markers, mesh, &roles, warnings)?;
        Ok(self.groups.iter().map(|group| self.set(group, mesh, &roles)).collect())
    }

    /// The face that each marker covers. Inside the body, it is that of the element from which the marker's normal points.
    fn marked_faces(&self, mesh: &Mesh, markers: &[usize]) -> Vec<(usize, Face)> {
        let corners = |cell: usize| {
            let shape = self.kind(cell).shape.filter(|shape| shape.dimension() + 1 == mesh.dimension)?;
            Some((cell, &self.nodes(cell)[..shape.corner_count()]))
        };
        let markers = || markers.iter().copied().filter_map(corners);
        let candidates = mesh.faces_between(&mesh.mask(markers().flat_map(|(_, corners)| corners.iter().copied())));
        let covered = |(cell, corners): (usize, &[u32])| {
            let key = face_key(corners.iter().copied());
            let first = candidates.partition_point(|(other, _)| *other < key);
            match candidates[first..] {
                [_, (other, b), ..] if other == key && have_same_winding(corners, &mesh.face_corners(b)) => {
                    Some((cell, b))
                }
                [(other, face), ..] if other == key => Some((cell, face)),
                _ => None,
            }
        };
        markers().filter_map(covered).collect()
    }

    /// Reports the markers, which the user may have meant as beams or shells.
    fn check_markers(&self, markers: &[usize], mesh: &Mesh, roles: &Roles, warnings: &mut Vec<String>) -> Result<()> {
        let used = LazyCell::new(|| mesh.used_nodes());
        let is_detached = |&cell: &usize| match self.kind(cell).dimension {
            0 => false,
            dimension if dimension + 1 == mesh.dimension => roles.face(cell).is_none(),
            _ => !self.nodes(cell).iter().all(|&node| used[node as usize]),
        };
        let detached: Vec<usize> = markers.iter().copied().filter(is_detached).collect();
        match (self.format, detached.first()) {
            (Format::Gmsh, None) => {}
            (Format::Gmsh, Some(&first)) => warnings.push(format!(
                "elements that are not on the body, such as element {}, are left out: {}",
                self.cell_numbers[first],
                self.tally(&detached)
            )),
            (Format::Abaqus, Some(&first)) => return Err(self.unsupported(first)),
            (Format::Abaqus, None) if markers.is_empty() => {}
            (Format::Abaqus, None) => warnings.push(format!(
                "elements of a lower dimension than the body only mark sets, and add no stiffness or mass: {}",
                self.tally(markers)
            )),
        }
        Ok(())
    }

    fn tally(&self, cells: &[usize]) -> String {
        let mut counts: BTreeMap<&str, usize> = BTreeMap::new();
        cells.iter().for_each(|&cell| *counts.entry(&self.kind(cell).name).or_default() += 1);
        Vec::from_iter(counts.iter().map(|(name, count)| format!("{} {name}", format::count(count)))).join(", ")
    }

    fn set(&self, group: &Group, mesh: &Mesh, roles: &Roles) -> Set {
        let cells = || {
            // A marker that is listed as a skin stands for itself.
            let flat = group.skins.iter().filter(|&&cell| roles.elements[cell as usize].is_none());
            group.cells.iter().chain(flat).map(|&cell| cell as usize)
        };
        let markers = cells().filter(|&cell| roles.elements[cell].is_none());
        let elements = sorted(cells().filter_map(|cell| roles.elements[cell]));
        let faces = sorted(markers.clone().filter_map(|cell| roles.face(cell)).chain(roles.sides(group, mesh)));
        // Abaqus/CAE gives an edge's nodes and the elements along it one name, so the narrowest meaning counts.
        let mut nodes = group.nodes.clone();
        if nodes.is_empty() {
            nodes.extend(markers.filter(|&cell| roles.face(cell).is_none()).flat_map(|cell| self.nodes(cell)));
            nodes.extend(faces.iter().flat_map(|&face| mesh.face_nodes(face).1));
        }
        let nodes = if nodes.is_empty() { mesh.nodes_of(&elements) } else { sorted(nodes) };
        let is_points =
            group.nodes.is_empty() && !group.cells.is_empty() && cells().all(|cell| self.kind(cell).dimension == 0);
        Set { name: group.name.clone(), nodes, faces, elements, is_faceless: is_points || group.is_flat_side }
    }
}

impl Roles<'_> {
    fn face(&self, marker: usize) -> Option<Face> {
        self.faces.binary_search_by_key(&marker, |&(cell, _)| cell).ok().map(|index| self.faces[index].1)
    }

    /// The faces that a group gives as sides of its elements.
    fn sides(&self, group: &Group, mesh: &Mesh) -> Vec<Face> {
        let faces_of = |cell: u32| {
            let sides = |element: u32| {
                (0..mesh.element(element as usize).shape.sides().len() as u8).map(move |side| Face { element, side })
            };
            self.elements[cell as usize].into_iter().flat_map(sides)
        };
        let named = |&(cell, key): &(u32, FaceKey)| {
            // A side that is collapsed to an edge has no area.
            faces_of(cell).find(|&face| face_key(mesh.face_corners(face)) == key && key[mesh.dimension - 1] != u32::MAX)
        };
        let outer = group.skins.iter().flat_map(|&cell| faces_of(cell));
        outer
            .filter(|face| self.boundary.binary_search(face).is_ok())
            .chain(group.sides.iter().filter_map(named))
            .collect()
    }
}
