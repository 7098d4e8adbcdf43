//! The report's charts of `history.csv`: which to draw, and with how many points.

use std::path::Path;

use crate::error::Result;
use crate::output::chart::{Chart, Curve, POINTS_PER_LINE};
use crate::output::history::{History, TIME};
use crate::output::page::Page;
use crate::output::summary::StageSummary;

// These bound the page's size. A point takes about 10 bytes, and a chart about 6,000 without its lines.
const POINTS: usize = 120_000;
const LINES: usize = 3000;
const CHARTS: usize = 60;

const LINES_PER_CHART: usize = 8;

/// A loop of many turns needs more points than a function of time.
const LOOP_WEIGHT: usize = 3;

/// A stage that takes less of the time than this, such as an impact after a static preload, is also shown alone.
const BRIEF: f64 = 0.05;
const BRIEF_STAGES: usize = 2;

const ENERGIES: [&str; 5] = ["kinetic", "internal", "total", "work", "dissipated"];

// The sections, by their headings.
const PROBES: &str = "Probes";
const LOOPS: &str = "Stress against strain";
const ENERGY: &str = "Energy and momentum";

/// A chart that is still to be filled.
struct Plan {
    section: &'static str,
    title: String,
    labels: [String; 2],
    lines: Vec<Line>,
}

#[derive(Clone)]
struct Line {
    name: String,
    x: usize,
    /// A sum of columns, each with its sign.
    y: Vec<(usize, f64)>,
}

impl Line {
    fn new(name: &str, x: usize, y: usize) -> Self {
        Self { name: name.into(), x, y: vec![(y, 1.0)] }
    }

    fn weight(&self) -> usize {
        if self.x == TIME { 1 } else { LOOP_WEIGHT }
    }
}

pub fn add_to(page: &mut Page, folder: &Path, stages: &[StageSummary]) -> Result<()> {
    let total: f64 = stages.iter().map(|stage| stage.duration).sum();
    let brief = stages.iter().filter(|stage| stage.steps >= 20 && stage.duration < BRIEF * total).take(BRIEF_STAGES);
    let views: Vec<_> = [None].into_iter().chain(brief.map(|stage| Some(stage.name.as_str()))).collect();
    views.iter().try_for_each(|&stage| add_view(page, History::open(folder)?, stage, views.len()))
}

/// Charts one stage or all, with a `shares`th of the page's budget of points, lines and charts.
fn add_view(page: &mut Page, history: History, stage: Option<&str>, shares: usize) -> Result<()> {
    let mut plans = probe_plans(&history);
    let omitted = keep_lines(&mut plans, LINES / shares);
    let mut plans = spread(&plans, CHARTS / shares);
    plans.extend(energy_plans(&history));
    let charts = fill(&plans, history, stage, POINTS / shares)?;
    for section in [PROBES, LOOPS, ENERGY] {
        let charts: Vec<_> = charts.iter().filter(|chart| chart.0 == section).map(|chart| chart.1.clone()).collect();
        if charts.is_empty() {
            continue;
        }
        page.heading(&stage.map_or(section.into(), |stage| format!("{section}: stage “{stage}” alone")));
        if section == PROBES && omitted > 0 {
            let note = format!("{omitted} more curves do not fit here. The command sinew plot draws any of them.");
            page.paragraph(&note);
        }
        page.charts(&charts);
    }
    Ok(())
}

/// One plan for each field and each pair of stress and strain, with a line for every probe or wall that has it.
fn probe_plans(history: &History) -> Vec<Plan> {
    let mut plans: Vec<Plan> = Vec::new();
    let mut add = |section, title: String, labels, line| match plans.iter_mut().find(|plan| plan.title == title) {
        Some(plan) => plan.lines.push(line),
        None => plans.push(Plan { section, title, labels, lines: vec![line] }),
    };
    for (column, name) in history.columns.iter().enumerate() {
        let Some((probe, field)) = name.rsplit_once('.').filter(|&(probe, field)| !is_global(probe, field)) else {
            continue;
        };
        add(PROBES, field.into(), ["time".into(), axis_label(field)], Line::new(probe, TIME, column));
        let Some(strain) = field.strip_prefix('s').map(|component| format!("e{component}")) else { continue };
        if let Some(x) = history.column(&format!("{probe}.{strain}")) {
            let labels = [axis_label(&strain), axis_label(field)];
            add(LOOPS, format!("{field} against {strain}"), labels, Line::new(probe, x, column));
        }
    }
    plans
}

fn is_global(prefix: &str, field: &str) -> bool {
    (prefix == "energy" && ENERGIES.contains(&field)) || (prefix.ends_with("momentum") && field.len() == 1)
}

fn axis_label(field: &str) -> String {
    let quantity = match field.as_bytes() {
        [b'u', _] => "displacement",
        [b'v', _] => "velocity",
        [b'a', _] => "acceleration",
        [b'r', _] => "reaction",
        [b'f', _] => "force",
        [b's', _, _] => "stress",
        [b'e', _, _] => "strain",
        b"mises" => return "von Mises stress".into(),
        _ => return field.replace('_', " "),
    };
    format!("{quantity} {field}")
}

/// Cuts the plans to `limit` lines in all, and returns how many were dropped.
fn keep_lines(plans: &mut [Plan], limit: usize) -> usize {
    let count = |plans: &[Plan]| plans.iter().map(|plan| plan.lines.len()).sum::<usize>();
    let (before, each) = (count(plans), limit / plans.len().max(1));
    if before > limit {
        plans.iter_mut().for_each(|plan| plan.lines.truncate(each));
    }
    before - count(plans)
}

/// Gives each line its own chart if `room` charts suffice, or else puts the fewest lines on each that make them fit.
fn spread(plans: &[Plan], room: usize) -> Vec<Plan> {
    let fits = |each: &usize| plans.iter().map(|plan| plan.lines.len().div_ceil(*each)).sum::<usize>() <= room;
    let crowded = (LINES_PER_CHART..LINES).step_by(LINES_PER_CHART);
    let each = [1].into_iter().chain(crowded).find(fits).unwrap_or(LINES);
    let part = |plan: &Plan, lines: &[Line]| {
        let (title, lines) = match lines {
            [line] => (format!("{}: {}", line.name, plan.title), vec![Line { name: String::new(), ..line.clone() }]),
            _ => (plan.title.clone(), lines.to_vec()),
        };
        Plan { section: plan.section, title, labels: plan.labels.clone(), lines }
    };
    let mut parts: Vec<_> =
        plans.iter().flat_map(|plan| plan.lines.chunks(each).map(|lines| part(plan, lines))).collect();
    if each == 1 {
        // In the order of the columns, which keeps each probe's charts together.
        parts.sort_by_key(|plan| plan.lines[0].y[0].0);
    }
    parts
}

fn energy_plans(history: &History) -> [Plan; 4] {
    let column = |prefix: &str, name: &str| history.column(&format!("{prefix}.{name}"));
    let lines = |prefix: &str, names: &[&str]| -> Vec<Line> {
        names.iter().filter_map(|name| Some(Line::new(name, TIME, column(prefix, name)?))).collect()
    };
    let terms = [("total", 1.0), ("dissipated", 1.0), ("work", -1.0)];
    let terms: Option<_> = terms.into_iter().map(|(name, sign)| Some((column("energy", name)?, sign))).collect();
    let balance = terms.map(|y| Line { name: String::new(), x: TIME, y });
    let plan = |title: &str, label: &str, lines| Plan {
        section: ENERGY,
        title: title.into(),
        labels: ["time".into(), label.into()],
        lines,
    };
    [
        plan("Energy", "energy", lines("energy", &ENERGIES)),
        plan("Energy balance", "total + dissipated − work", Vec::from_iter(balance)),
        plan("Momentum", "momentum", lines("momentum", &["x", "y", "z"])),
        plan("Angular momentum about the origin", "angular momentum", lines("angular_momentum", &["x", "y", "z"])),
    ]
}

/// Reads the history once, into charts with about `points` points in all, each with its section.
fn fill(plans: &[Plan], history: History, stage: Option<&str>, points: usize) -> Result<Vec<(&'static str, Chart)>> {
    let lines = || plans.iter().flat_map(|plan| &plan.lines);
    let share = (points / lines().map(Line::weight).sum::<usize>().max(1)).min(POINTS_PER_LINE);
    let mut curves: Vec<_> = lines().map(|line| (line, Curve::new(share * line.weight()))).collect();
    let stages = history.scan(stage, |values| {
        for (line, curve) in &mut curves {
            curve.push([values[line.x], line.y.iter().map(|&(column, sign)| sign * values[column]).sum()]);
        }
    })?;
    let mut curves = curves.into_iter();
    let mut charts = Vec::new();
    for Plan { section, title, labels: [x, y], lines } in plans {
        let curves: Vec<_> = curves.by_ref().take(lines.len()).collect();
        // A static run has no momentum to show, and a modal one no history at all.
        if stages.is_empty() || (*section == ENERGY && curves.iter().all(|(_, curve)| curve.is_zero())) {
            continue;
        }
        let chart = Chart::new(title, x, y).stages(if *section == LOOPS { &[] } else { &stages });
        charts.push((*section, curves.iter().fold(chart, |chart, (line, curve)| chart.curve(&line.name, curve))));
    }
    Ok(charts)
}
