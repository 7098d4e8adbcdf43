//! `report.html`: what a run solved, how it went and what came out, on one page.

mod curves;
#[cfg(test)]
mod tests;

use std::path::Path;

use serde::{Deserialize, Serialize};

use super::chart::{Chart, Curve, Scale};
use super::folder::MODES;
use super::page::{Page, Tone};
use super::picture::Painter;
use super::summary::{StageSummary, Status, Summary};
use super::table::name_in;
use super::text::shortened;
use crate::format::{self, Column, significant};
use crate::mesh::Mesh;
use crate::model::NodalScalar;

// These bound the page's size. The other files of the folder hold everything.
pub const PICTURED_MODES: usize = 12;
const TABLE_ROWS: usize = 200;
const WARNINGS: usize = 30;
const ITERATION_POINTS: usize = 8000;

/// What the report shows besides the tables in the folder.
#[derive(Debug, Clone, Copy)]
pub struct Report<'a> {
    pub summary: &'a Summary,
    /// What was solved and how, as names and values. The mesh's size, the backend and the stages come from the summary.
    pub facts: &'a [(String, String)],
    /// For each stage of the summary, the iterations of each step from the first; empty where there are none.
    pub newton_iterations: &'a [Vec<u32>],
    pub mesh: &'a Mesh,
    /// The last good state, if it could be had.
    pub state: Option<State<'a>>,
    /// Only the first [`PICTURED_MODES`] are drawn.
    pub modes: &'a [ModeShape],
}

/// Fields at the nodes.
#[derive(Debug, Clone, Copy)]
pub struct State<'a> {
    pub displacement: &'a [f64],
    pub mises: &'a NodalScalar,
    pub plastic_strain: Option<&'a NodalScalar>,
}

/// A mode to draw. Checkpoints store it, so its fields cannot be renamed.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct ModeShape {
    pub stage: String,
    /// From 1.
    pub number: usize,
    pub frequency: f64,
    #[serde(skip)]
    pub shape: Vec<f64>,
}

impl Report<'_> {
    /// The page. A history that cannot be read is reported on it, and the rest is still shown.
    pub(super) fn html(&self, folder: &Path) -> String {
        let title = &self.summary.title;
        let mut page = Page::new(if title.is_empty() { "Sinew results" } else { title });
        self.outcome(&mut page);
        self.problem(&mut page);
        let painter = (self.state.is_some() || !self.modes.is_empty()).then(|| Painter::new(self.mesh));
        if let Some((painter, state)) = painter.as_ref().zip(self.state) {
            self.deformed_body(&mut page, painter, state);
        }
        frequencies(&mut page, folder);
        if let Some(painter) = &painter {
            self.mode_shapes(&mut page, painter);
        }
        if let Err(error) = curves::add_to(&mut page, folder, &self.summary.stages) {
            page.notice(Tone::Warning, &format!("The history is not shown: {error}"));
        }
        self.iterations(&mut page);
        page.into_html()
    }

    fn outcome(&self, page: &mut Page) {
        let Summary { status, error, setup_seconds, stages, warnings, .. } = self.summary;
        let time = format::seconds(setup_seconds + stages.iter().map(|stage| stage.seconds).sum::<f64>());
        let (tone, outcome) = match status {
            Status::Completed => (Tone::Good, format!("Completed in {time}.")),
            Status::Failed => (Tone::Bad, format!("Failed after {time}. The results go up to that point.")),
            Status::Interrupted => (Tone::Warning, format!("Interrupted after {time}. Continue it with --resume.")),
        };
        page.notice(tone, &error.iter().fold(outcome, |text, error| text + "\n" + error));
        for warning in warnings.iter().take(WARNINGS) {
            page.notice(Tone::Warning, &format!("Warning: {}", shortened(warning, 2000)));
        }
        if warnings.len() > WARNINGS {
            page.paragraph(&format!("{} more warnings are in summary.json.", warnings.len() - WARNINGS));
        }
    }

    fn problem(&self, page: &mut Page) {
        let Summary { nodes, elements, dofs, backend, precision, device, threads, version, stages, .. } = self.summary;
        let [nodes, elements, dofs] = [nodes, elements, dofs].map(format::count);
        let own = [
            ("Elements", elements),
            ("Nodes", nodes),
            ("Unknowns", dofs),
            ("Backend", format!("{backend} in {precision}")),
            ("Device", device.clone()),
            ("CPU threads", threads.to_string()),
            ("Sinew", version.clone()),
        ];
        page.heading("What was solved, and how");
        page.facts(&Vec::from_iter(self.facts.iter().cloned().chain(own.map(|(name, value)| (name.into(), value)))));
        if !stages.is_empty() {
            page.table(&stage_table(&stages[..stages.len().min(TABLE_ROWS)]));
        }
        if stages.len() > TABLE_ROWS {
            page.paragraph(&format!("{} more stages are in summary.json.", stages.len() - TABLE_ROWS));
        }
    }

    fn deformed_body(&self, page: &mut Page, painter: &Painter, state: State) {
        let mut pictures = vec![painter.state("Von Mises stress", state.displacement, state.mises)];
        if let Some(strain) = state.plastic_strain {
            pictures.push(painter.state("Equivalent plastic strain", state.displacement, strain));
        }
        page.heading(if self.summary.status == Status::Completed { "Final state" } else { "Last state" });
        page.pictures(&pictures);
    }

    fn mode_shapes(&self, page: &mut Page, painter: &Painter) {
        if self.modes.is_empty() {
            return;
        }
        let picture = |mode: &ModeShape| {
            let caption = format!("{}: frequency {}", mode.stage, significant(mode.frequency, 6));
            painter.mode(&format!("Mode {}", mode.number), &caption, &mode.shape)
        };
        page.heading("Mode shapes");
        page.paragraph("Drawn from the undeformed body, and coloured by relative amplitude.");
        page.thumbnails(&Vec::from_iter(self.modes.iter().take(PICTURED_MODES).map(picture)));
    }

    fn iterations(&self, page: &mut Page) {
        let stages = self.summary.stages.iter().zip(self.newton_iterations).take(TABLE_ROWS);
        let stages: Vec<_> = stages.filter(|(_, counts)| !counts.is_empty()).collect();
        if stages.is_empty() {
            return;
        }
        let mut chart = Chart::with_scales("Iterations in each step", "step", "iterations", [Scale::Count; 2]);
        for (stage, counts) in &stages {
            let mut curve = Curve::new(ITERATION_POINTS / stages.len());
            counts.iter().enumerate().for_each(|(step, &count)| curve.push([(step + 1) as f64, count.into()]));
            chart = chart.curve(&stage.name, &curve);
        }
        page.heading("Newton's method");
        page.charts(&[chart]);
    }
}

fn stage_table(stages: &[StageSummary]) -> Vec<Vec<String>> {
    fn unless_zero(cell: String) -> String {
        if cell == "0" { "–".into() } else { cell }
    }
    let columns: [Column<StageSummary>; _] = [
        ("Stage", |stage| stage.name.clone()),
        ("Type", |stage| stage.kind.clone()),
        ("Scheme", |stage| stage.scheme.clone().unwrap_or("–".into())),
        ("Mass", |stage| stage.mass.clone().unwrap_or("–".into())),
        ("Duration", |stage| unless_zero(significant(stage.duration, 4))),
        ("Steps", |stage| unless_zero(format::count(stage.steps))),
        ("Time step", |stage| unless_zero(significant(stage.dt, 4))),
        ("Newton iterations", |stage| unless_zero(format::count(stage.newton_iterations))),
        ("Linear iterations", |stage| unless_zero(format::count(stage.linear_iterations))),
        ("Cutbacks", |stage| unless_zero(format::count(stage.cutbacks))),
        ("Wall time", |stage| format::seconds(stage.seconds)),
    ];
    format::table(stages, &columns)
}

fn frequencies(page: &mut Page, folder: &Path) {
    let Ok(table) = csv::Reader::from_path(folder.join(MODES)) else { return };
    let row = |record: csv::StringRecord| {
        let (stage, mode, frequency) = (name_in(record.get(0)?), record.get(1)?, record.get(2)?.parse::<f64>().ok()?);
        let period = if frequency > 0.0 { significant(1.0 / frequency, 6) } else { "–".into() };
        Some(vec![stage.to_owned(), mode.to_owned(), significant(frequency, 6), period])
    };
    let rows: Vec<_> = table.into_records().map_while(|record| row(record.ok()?)).collect();
    page.heading("Natural frequencies");
    let header = ["Stage", "Mode", "Cycles per unit time", "Period"].map(String::from).to_vec();
    page.table(&[&[header], &rows[..rows.len().min(TABLE_ROWS)]].concat());
    if rows.len() > TABLE_ROWS {
        page.paragraph(&format!("{} more modes are in {MODES}.", rows.len() - TABLE_ROWS));
    }
}
