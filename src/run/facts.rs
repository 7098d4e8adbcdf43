//! What was solved, as the report lists it.

use crate::format;
use crate::problem::Settings;
use crate::stage::Setup;

const TABLES: [(&str, &str); 5] =
    [("material", "Material"), ("fix", "Support"), ("load", "Load"), ("initial", "Initial state"), ("wall", "Wall")];

/// The section, materials, supports, loads, initial states and walls, each as a label and a description.
pub fn facts(setup: &Setup) -> Vec<(String, String)> {
    let problem = &setup.problem;
    let section = problem.mesh.section(setup.model.dimension()).ok().flatten();
    let mut facts = Vec::from_iter(section.map(|section| ("Section".to_owned(), section.name().to_owned())));
    let stages = (1..).zip(&problem.stages).map(|(k, stage)| (format!("stage.{k}."), format!(" in {}", stage.name)));
    for (scope, place) in [Default::default()].into_iter().chain(stages) {
        for (table, label) in TABLES {
            let entry = |number: usize| describe(&problem.settings, &format!("{scope}{table}.{number}."));
            facts.extend((1..).map_while(|number| Some((format!("{label} {number}{place}"), entry(number)?))));
        }
    }
    facts
}

/// The keys that begin with `prefix`, if there are any.
fn describe(settings: &Settings, prefix: &str) -> Option<String> {
    let own = settings.range(prefix.to_owned()..).map_while(|(key, value)| Some((key.strip_prefix(prefix)?, value)));
    let mut own: Vec<_> = own.collect();
    own.sort_by_key(|(key, _)| (!["model", "on", "on.where"].contains(key), key.contains('.')));
    let pairs = Vec::from_iter(own.iter().map(|(key, value)| format!("{key} = {}", shortened(value))));
    (!pairs.is_empty()).then(|| pairs.join(", "))
}

/// A number, or a list of them, to six digits.
fn shortened(value: &str) -> String {
    match value.strip_prefix('[').and_then(|list| list.strip_suffix(']')) {
        Some(items) => format!("[{}]", Vec::from_iter(items.split(", ").map(shortened)).join(", ")),
        None => value.parse().map_or_else(|_| value.to_owned(), format::number),
    }
}
