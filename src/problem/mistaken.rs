//! Recognizes a mesh or a CAD file that was given in place of a problem file.

use std::path::Path;

use crate::error::Error;
use crate::mesh::is_mesh_file;

const GEOMETRIES: [&str; 7] = ["geo", "step", "stp", "iges", "igs", "brep", "stl"];

/// Why a file could not be read as a problem, if it is plainly something else.
pub fn explain(path: &Path) -> Option<Error> {
    let (name, extension) = (path.display(), path.extension().unwrap_or_default().to_ascii_lowercase());
    let (what, advice) = if !path.is_file() {
        return None;
    } else if is_mesh_file(path) {
        let advice = format!(
            "write a problem file with `mesh.file = '{name}'`, a material, supports and a stage. \
             `sinew example bracket` writes one to start from, and `sinew info {name}` lists the mesh's sets"
        );
        ("a mesh", advice)
    } else if GEOMETRIES.iter().any(|&known| extension == known) {
        ("a geometry", "mesh it first, as with Gmsh, and name the mesh as `mesh.file` in a problem file".to_owned())
    } else {
        return None;
    };
    Some(Error::input(format!("{name} is {what}, not a problem file (TOML)")).advise(advice))
}
