//! `sinew example`

use std::path::Path;

use serde::Serialize;
use toml::de::DeTable;

use super::terminal::{Terminal, columns};
use crate::error::{Error, Result};
use crate::expr::nearest;
use crate::output;

/// The name and content of each file in `examples/`.
const FILES: &[(&str, &[u8])] = include!(concat!(env!("OUT_DIR"), "/examples.rs"));

#[derive(clap::Args)]
pub struct Arguments {
    /// The example to write, with its mesh; without one, they are listed
    name: Option<String>,
}

#[derive(Serialize)]
struct Example {
    name: &'static str,
    title: String,
    /// The problem file, and then those that it reads.
    files: Vec<&'static str>,
}

fn examples() -> Vec<Example> {
    let example = |&(file, content): &(&'static str, &[u8])| {
        let (name, text) = (file.strip_suffix(".toml")?, String::from_utf8_lossy(content));
        let problem = DeTable::parse(&text).ok()?.into_inner();
        let title = problem.get("title").and_then(|title| title.get_ref().as_str()).unwrap_or_default().to_owned();
        let read = FILES.iter().map(|(other, _)| *other).filter(|other| text.contains(&format!("\"{other}\"")));
        Some(Example { name, title, files: [file].into_iter().chain(read).collect() })
    };
    FILES.iter().filter_map(example).collect()
}

pub fn run(arguments: Arguments, terminal: Terminal) -> Result<()> {
    let examples = examples();
    let Some(name) = arguments.name else {
        return terminal.result(&examples, || {
            columns(&Vec::from_iter(examples.iter().map(|example| [example.name.to_owned(), example.title.clone()])))
        });
    };
    let wanted = name.to_lowercase().replace('_', "-");
    let Some(example) = examples.iter().find(|example| example.name == wanted.trim_end_matches(".toml")) else {
        let names = Vec::from_iter(examples.iter().map(|example| example.name));
        let guess = nearest(&wanted, &names).map_or(String::new(), |near| format!("; did you mean `{near}`?"));
        return Err(Error::input(format!("there is no example `{name}`{guess}"))
            .advise(format!("the examples are {}", names.join(", "))));
    };
    let files = || FILES.iter().filter(|(file, _)| example.files.contains(file));
    if let Some((file, _)) = files()
        .find(|(file, content)| Path::new(file).exists() && std::fs::read(file).ok().as_deref() != Some(*content))
    {
        return Err(Error::input(format!("{file} is already here, and differs from the example's"))
            .advise("move it away, or change to another folder"));
    }
    files().try_for_each(|(file, content)| output::replace(Path::new(file), content))?;
    terminal.summary(example, || {
        format!("Wrote {}. Solve it with: sinew run {}", example.files.join(" and "), example.files[0])
    })
}
