//! `sinew compare-mass`

use std::path::PathBuf;

use super::Common;
use super::terminal::{Terminal, columns};
use crate::error::{Error, Result};
use crate::format::{self, Column};
use crate::mesh::sorted;
use crate::output::{Chart, Page, Scale, write_study};
use crate::problem::Mass;
use crate::run::{default_folder, load_with_stages};
use crate::study::Timed;
use crate::study::mass_comparison::{Comparison, Level, ModePair, Trial};

/// The most probe columns, and modes, that get a chart.
const CHARTED: usize = 12;

#[derive(clap::Args)]
pub struct Arguments {
    /// The problem file, with an explicit, implicit or modal stage
    problem: PathBuf,
    /// How often to refine the problem's mesh, for each comparison
    #[arg(long, value_name = "N,N,...", value_delimiter = ',', default_value = "0,1,2", value_parser = clap::value_parser!(u32).range(0..=32))]
    refine: Vec<u32>,
    /// The timed runs of each case, after one to warm up
    #[arg(long, value_name = "N", default_value_t = 3, value_parser = clap::value_parser!(u32).range(1..=1000))]
    repeats: u32,
    /// The folder for the page and the JSON [default: <problem>.compare-mass.out]
    #[arg(long, short, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    common: Common,
}

pub fn run(Arguments { problem: path, refine, repeats, out, common }: Arguments, terminal: Terminal) -> Result<()> {
    let (options, out) = (common.options(), out.unwrap_or_else(|| default_folder(&path, "compare-mass.out")));
    let problem = load_with_stages(&path, &options.overrides)?;
    if problem.stages.iter().all(|stage| stage.mass().is_none()) {
        let path = path.display();
        return Err(Error::input(format!("{path} has only static stages, in which the mass plays no part")));
    } else if let Some(wall) = problem.walls.first() {
        return Err(wall.place.error("a wall works only with lumped mass, so there is nothing to compare"));
    }
    let announce = |refine: u32, mass: Mass| terminal.progress(format_args!("refine {refine}, {} mass", mass.name()));
    let comparison = options.with_threads(|| {
        terminal.with_warnings(|warnings| Comparison::of(&problem, &options, &refine, repeats, &announce, warnings))
    })?;
    let tables = [Some(cost(&comparison)), differences(&comparison), frequencies(&comparison)];
    let tables = Vec::from_iter(tables.into_iter().flatten());
    let page = write_study(&out, "compare-mass", &comparison, page(&comparison, &tables))?;
    terminal.result(&comparison, || {
        let tables = tables.iter().map(|Table { title, rows, note }| {
            let note = note.as_ref().map_or(String::new(), |note| format!("{note}\n"));
            format!("{title}\n{}{note}\n", columns(rows))
        });
        format!("{}\n\n{}Plots are in {}", method(&comparison), String::from_iter(tables), page.display())
    })
}

struct Table {
    title: &'static str,
    rows: Vec<Vec<String>>,
    note: Option<String>,
}

fn method(Comparison { backend, precision, device, repeats, .. }: &Comparison) -> String {
    let runs = format::counted(repeats, "run");
    format!("{backend}, {precision}, on {device}. Times are the median of {runs} after a warm-up, ± half their range.")
}

fn timed(time: Timed) -> String {
    format!("{} ±{:.0}%", format::seconds(time.median), 50.0 * (time.max - time.min) / time.median)
}

fn or_dash(cell: Option<String>) -> String {
    cell.unwrap_or_else(|| "-".to_owned())
}

fn cost(Comparison { levels, .. }: &Comparison) -> Table {
    let trials = levels.iter().flat_map(|level| level.trials().map(|(mass, trial)| (level, mass, trial)));
    let columns: [Column<(&Level, Mass, &Trial)>; _] = [
        ("Refine", |(level, ..)| level.refine.to_string()),
        ("Elements", |(level, ..)| format::count(level.elements)),
        ("Mass", |(_, mass, _)| mass.name().to_owned()),
        ("Forming it", |(.., trial)| timed(trial.mass_seconds)),
        ("Its memory", |(.., trial)| format::bytes(trial.mass_bytes as f64)),
        ("Stable step", |(.., trial)| format::significant(trial.stable_dt, 3)),
        ("Steps", |(.., trial)| format::count(trial.steps)),
        ("Per step", |(.., trial)| or_dash(trial.seconds_per_step.map(timed))),
        ("To the end", |(.., trial)| timed(trial.seconds)),
        ("Newton", |(.., trial)| format::count(trial.newton_iterations)),
        ("Linear", |(.., trial)| format::count(trial.linear_iterations)),
    ];
    Table { title: "Cost", rows: format::table(&Vec::from_iter(trials), &columns), note: None }
}

fn differences(Comparison { levels, .. }: &Comparison) -> Option<Table> {
    let columns: [Column<Level>; _] = [
        ("Refine", |level| level.refine.to_string()),
        ("Time, consistent over lumped", |level| {
            format::significant(level.consistent.seconds.median / level.lumped.seconds.median, 3)
        }),
        ("Final displacement", |level| format::percent(level.displacement_difference)),
        ("Probe histories", |level| or_dash(worst_probe(level).map(|(_, difference)| format::percent(difference)))),
        ("Most in", |level| or_dash(worst_probe(level).map(|(name, _)| name.clone()))),
    ];
    let left_out = sorted(levels.iter().flat_map(|level| &level.round_off_probes).map(String::as_str)).join(", ");
    levels.iter().any(|level| level.lumped.steps > 0).then(|| Table {
        title: "Largest differences, relative to the largest value",
        rows: format::table(levels, &columns),
        note: (!left_out.is_empty()).then(|| format!("Left out where zero but for round-off: {left_out}.")),
    })
}

fn worst_probe(level: &Level) -> Option<(&String, f64)> {
    level.significant_probes().max_by(|a, b| a.1.total_cmp(&b.1))
}

fn frequencies(Comparison { levels, mode_names, .. }: &Comparison) -> Option<Table> {
    let at_each_level =
        |(mode, name): (usize, _)| levels.iter().map(move |level| (name, level.refine, level.modes[mode]));
    let modes = Vec::from_iter(mode_names.iter().enumerate().flat_map(at_each_level));
    let columns: [Column<(&String, u32, Option<ModePair>)>; _] = [
        ("Mode", |(name, ..)| name.to_string()),
        ("Refine", |(_, refine, _)| refine.to_string()),
        ("Lumped", |(.., pair)| or_dash(pair.map(|pair| format::number(pair.lumped.frequency)))),
        ("Consistent", |(.., pair)| or_dash(pair.map(|pair| format::number(pair.consistent.frequency)))),
        ("Difference", |(.., pair)| or_dash(pair.and_then(|pair| pair.difference).map(format::percent))),
        ("MAC", |(.., pair)| or_dash(pair.map(|pair| format!("{:.3}", pair.mac)))),
        ("Order", |(.., pair)| or_dash(pair.map(|pair| format!("{}, {}", pair.lumped.number, pair.consistent.number)))),
    ];
    let mut note = "Modes are paired by shape; a MAC of 1 means the same shape. Order is each one's place with \
                    lumped and with consistent mass."
        .to_owned();
    if modes.iter().any(|(.., pair)| pair.is_none()) {
        note += " A row of dashes means that no mode there has this shape: ask for more modes, or use a finer mesh.";
    }
    (!modes.is_empty()).then(|| Table { title: "Frequencies", rows: format::table(&modes, &columns), note: Some(note) })
}

fn page(comparison: &Comparison, tables: &[Table]) -> Page {
    let mut page = Page::new(&format!("Lumped against consistent mass: {}", comparison.title));
    page.paragraph(&method(comparison));
    for Table { title, rows, note } in tables {
        page.heading(title);
        page.table(rows);
        note.iter().for_each(|note| page.paragraph(note));
    }
    let (levels, finest) = (&comparison.levels, &comparison.levels[comparison.levels.len() - 1]);
    let by_size = |title: &str, label: &str, scale: Scale| {
        Chart::with_scales(title, "Elements", label, [Scale::Logarithmic, scale])
    };
    let both = |chart: Chart, value: &dyn Fn(&Trial) -> f64| {
        let line = |k: usize| levels.iter().map(move |level| (level.elements as f64, value(level.trials()[k].1)));
        chart.line("lumped", line(0)).line("consistent", line(1))
    };
    let mut charts = vec![
        both(by_size("Time to reach the end", "Seconds", Scale::Logarithmic), &|trial| trial.seconds.median),
        both(by_size("Stable explicit step", "Time step", Scale::Logarithmic), &|trial| trial.stable_dt),
    ];
    if finest.lumped.steps > 0 {
        charts.push(both(by_size("Time per step", "Seconds", Scale::Logarithmic), &|trial| {
            trial.seconds_per_step.map_or(f64::NAN, |time| time.median)
        }));
        let differences = levels.iter().map(|level| (level.elements as f64, level.displacement_difference));
        let chart = by_size("Difference in the final displacement", "Relative difference", Scale::Logarithmic);
        charts.push(chart.line("", differences));
    }
    let vibrates =
        |&mode: &usize| levels.iter().any(|level| level.modes[mode].is_some_and(|pair| pair.difference.is_some()));
    for mode in (0..finest.modes.len()).filter(vibrates).take(CHARTED) {
        let line = |frequency: fn(ModePair) -> f64| {
            levels.iter().filter_map(move |level| Some((level.elements as f64, frequency(level.modes[mode]?))))
        };
        let chart = by_size(&format!("Mode {}", comparison.mode_names[mode]), "Frequency", Scale::Linear);
        let chart = chart.line("lumped", line(|pair| pair.lumped.frequency));
        charts.push(chart.line("consistent", line(|pair| pair.consistent.frequency)));
    }
    page.heading("Under refinement");
    page.charts(&charts);

    if finest.lumped.steps > 0 && finest.significant_probes().next().is_some() {
        let history = |name: &String| {
            finest.trials().into_iter().fold(Chart::new(name, "Time", name), |chart, (mass, trial)| {
                chart.line(mass.name(), trial.recording.series(name))
            })
        };
        page.heading(&format!("Probes at refine {}", finest.refine));
        page.charts(&Vec::from_iter(finest.significant_probes().take(CHARTED).map(|(name, _)| history(name))));
    }
    page
}
