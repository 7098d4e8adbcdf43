//! Mesh files. Each format's reader fills a draft, from which the mesh is made in one way for all.

mod draft;
mod gmsh;
mod numbering;
mod sets;

use std::path::Path;

use super::Mesh;
use crate::error::{Error, Result};

/// The body in a Gmsh or Abaqus file, and its sets. The format is told from the contents, or else from the name.
pub fn read(path: &Path, warnings: &mut Vec<String>) -> Result<Mesh> {
    let bytes = std::fs::read(path).map_err(|cause| Error::reading(path, cause))?;
    parse(path, bytes, warnings)
}

fn parse(path: &Path, bytes: Vec<u8>, warnings: &mut Vec<String>) -> Result<Mesh> {
    let mut notes = Vec::new();
    let draft = gmsh::read(path, bytes, &mut notes)?;
    let mesh = draft.finish(&mut notes).map_err(|error| error.during(path.display()))?;
    warnings.extend(notes.iter().map(|note| format!("{}: {note}", path.display())));
    Ok(mesh)
}

/// A word of a file, fit to be shown in a message.
fn quoted(word: &str) -> String {
    let shown: String = word.chars().take(40).map(|letter| if letter.is_control() { '?' } else { letter }).collect();
    format!("`{shown}`")
}
