//! Builds the shaders and the examples, with the meshes and tables that those read, into the binary.

use std::path::{Path, PathBuf};
use std::{env, fs, io};

fn main() -> io::Result<()> {
    embed("examples", &["toml", "msh", "inp", "csv"], "include_bytes", false)?;
    embed("shaders", &["wgsl"], "include_str", true)
}

/// Writes `<folder>.rs`: a slice with the name and the contents of each file.
fn embed(folder: &str, extensions: &[&str], include: &str, with_subfolders: bool) -> io::Result<()> {
    println!("cargo::rerun-if-changed={folder}");
    let (mut names, mut prefixes) = (Vec::new(), vec![String::new()]);
    while let Some(prefix) = prefixes.pop() {
        for entry in fs::read_dir(Path::new(folder).join(&prefix))? {
            let entry = entry?;
            let name = format!("{prefix}{}", entry.file_name().to_string_lossy());
            if with_subfolders && entry.path().is_dir() {
                prefixes.push(name + "/");
            } else if name.rsplit_once('.').is_some_and(|(_, extension)| extensions.contains(&extension)) {
                names.push(name);
            }
        }
    }
    names.sort();
    let entry = |name: &String| {
        format!("({name:?}, {include}!(concat!(env!(\"CARGO_MANIFEST_DIR\"), \"/{folder}/\", {name:?}))),")
    };
    let out = PathBuf::from(env::var_os("OUT_DIR").expect("cargo sets OUT_DIR"));
    fs::write(out.join(format!("{folder}.rs")), format!("&[{}]", names.iter().map(entry).collect::<String>()))
}
