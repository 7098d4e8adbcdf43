//! Mesh files. Each format's reader fills a `Draft`, and `finish` makes the mesh from it.

mod abaqus;
mod draft;
mod finish;
mod gmsh;
mod numbering;
mod sets;
#[cfg(test)]
mod tests;

use std::fs::File;
use std::io::Read;
use std::path::Path;

use super::Mesh;
use crate::error::{Error, Result};
use crate::text;
use draft::Format;

/// How many of a file's first bytes tell its format.
const OPENING: usize = 256;

/// Reads a Gmsh or Abaqus file. The format is detected from the contents, or else from the name.
/// `section` names the section that a 2D mesh will be given, to be checked against its element types.
pub fn read(path: &Path, section: Option<&str>, warnings: &mut Vec<String>) -> Result<Mesh> {
    let bytes = std::fs::read(path).map_err(|cause| Error::reading(path, cause))?;
    parse(path, bytes, section, warnings)
}

/// Whether a file has the name of a mesh, or begins like one.
pub fn is_mesh_file(path: &Path) -> bool {
    let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
    // Only for regular files: reading a pipe would consume it.
    let has_mesh_header = || {
        let mut opening = Vec::new();
        let outcome = File::open(path).and_then(|file| file.take(OPENING as u64).read_to_end(&mut opening));
        outcome.is_ok() && format(path, &opening).is_ok()
    };
    matches!(extension.to_str(), Some("msh" | "msh2" | "msh4" | "inp")) || (path.is_file() && has_mesh_header())
}

fn parse(path: &Path, bytes: Vec<u8>, section: Option<&str>, warnings: &mut Vec<String>) -> Result<Mesh> {
    let mut notes = Vec::new();
    let draft = match format(path, &bytes)? {
        Format::Gmsh => gmsh::read(path, bytes, &mut notes)?,
        Format::Abaqus => abaqus::read(path, text::decode(&bytes), section, &mut notes)?,
    };
    let mesh = draft.finish(&mut notes).map_err(|error| error.during(path.display()))?;
    warnings.extend(notes.iter().map(|note| format!("{}: {note}", path.display())));
    Ok(mesh)
}

fn format(path: &Path, bytes: &[u8]) -> Result<Format> {
    let opening = text::decode(&bytes[..bytes.len().min(OPENING)]);
    let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
    match (opening.trim_start().chars().next(), extension.to_str()) {
        _ if bytes.is_empty() => Err(Error::reading(path, "the file is empty")),
        (Some('$'), _) => Ok(Format::Gmsh),
        (Some('*'), _) | (_, Some("inp")) => Ok(Format::Abaqus),
        (_, Some("msh")) => Ok(Format::Gmsh),
        _ => Err(Error::reading(path, "it is neither a Gmsh mesh (.msh) nor an Abaqus or CalculiX one (.inp)")),
    }
}

/// A word of a file, fit to be shown in a message.
fn quoted(word: &str) -> String {
    let shown: String = word.chars().take(40).map(|letter| if letter.is_control() { '?' } else { letter }).collect();
    format!("`{shown}`{}", text::hidden_character_note(word))
}
