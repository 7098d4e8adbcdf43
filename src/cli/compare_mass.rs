//! `sinew compare-mass`

use std::path::PathBuf;

use super::Common;
use super::terminal::{Terminal, table};
use crate::error::{Error, Result};
use crate::format;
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
        terminal.warning_of(|warnings| Comparison::of(&problem, &options, &refine, repeats, &announce, warnings))
    })?;
    let tables = tables(&comparison);
    let page = write_study(&out, "compare-mass", &comparison, page(&comparison, &tables))?;
    terminal.result(&comparison, || {
        let tables = tables.iter().map(|Table { title, header, rows, note }| {
            let note = note.as_ref().map_or(String::new(), |note| format!("{note}\n"));
            format!("{title}\n{}{note}\n", table(header, rows))
        });
        format!("{}\n\n{}Plots are in {}", method(&comparison), String::from_iter(tables), page.display())
    })
}

struct Table {
    title: &'static str,
    header: Vec<&'static str>,
    rows: Vec<Vec<String>>,
    note: Option<String>,
}

fn method(Comparison { backend, precision, device, repeats, .. }: &Comparison) -> String {
    format!(
        "{backend}, {precision}, on {device}. Times are the median of {} after a warm-up, ± half their range.",
        format::counted(repeats, "run")
    )
}

fn timed(time: Timed) -> String {
    format!("{} ±{:.0}%", format::seconds(time.median), 50.0 * (time.max - time.min) / time.median)
}

fn tables(comparison: &Comparison) -> Vec<Table> {
    let or_dash = |cell: Option<String>| cell.unwrap_or_else(|| "-".to_owned());
    let relative = |difference: Option<f64>| or_dash(difference.map(format::percent));
    let cost = |level: &Level, mass: Mass, trial: &Trial| {
        vec![
            level.refine.to_string(),
            format::count(level.elements),
            mass.name().to_owned(),
            timed(trial.mass_seconds),
            format::bytes(trial.mass_bytes as f64),
            format::significant(trial.stable_dt, 3),
            format::count(trial.steps),
            or_dash(trial.seconds_per_step.map(timed)),
            timed(trial.seconds),
            format::count(trial.newton_iterations),
            format::count(trial.linear_iterations),
        ]
    };
    let levels = || comparison.levels.iter();
    let mut tables = vec![Table {
        title: "Cost",
        header: vec![
            "Refine",
            "Elements",
            "Mass",
            "Forming it",
            "Its memory",
            "Stable step",
            "Steps",
            "Per step",
            "To the end",
            "Newton",
            "Linear",
        ],
        rows: levels().flat_map(|level| level.trials().map(|(mass, trial)| cost(level, mass, trial))).collect(),
        note: None,
    }];
    if levels().any(|level| level.lumped.steps > 0) {
        let row = |level: &Level| {
            let worst = level.significant_probes().max_by(|a, b| a.1.total_cmp(&b.1));
            let ratio = format::significant(level.consistent.seconds.median / level.lumped.seconds.median, 3);
            vec![
                level.refine.to_string(),
                ratio,
                relative(Some(level.displacement_difference)),
                relative(worst.map(|worst| worst.1)),
                or_dash(worst.map(|worst| worst.0.clone())),
            ]
        };
        let header = vec!["Refine", "Time, consistent over lumped", "Final displacement", "Probe histories", "Most in"];
        let left_out = sorted(levels().flat_map(|level| &level.round_off_probes).map(String::as_str)).join(", ");
        tables.push(Table {
            title: "Largest differences, relative to the largest value",
            header,
            rows: levels().map(row).collect(),
            note: (!left_out.is_empty()).then(|| format!("Left out where zero but for round-off: {left_out}.")),
        });
    }
    if !comparison.mode_names.is_empty() {
        let row = |mode: usize, level: &Level| {
            let cell = |text: fn(ModePair) -> String| or_dash(level.modes[mode].map(text));
            vec![
                comparison.mode_names[mode].clone(),
                level.refine.to_string(),
                cell(|pair| format::number(pair.lumped.frequency)),
                cell(|pair| format::number(pair.consistent.frequency)),
                relative(level.modes[mode].and_then(|pair| pair.difference)),
                cell(|pair| format!("{:.3}", pair.mac)),
                cell(|pair| format!("{}, {}", pair.lumped.number, pair.consistent.number)),
            ]
        };
        let rows = (0..comparison.mode_names.len()).flat_map(|mode| levels().map(move |level| row(mode, level)));
        let mut note = "Modes are paired by shape; a MAC of 1 means the same shape. Order is each one's place with \
                        lumped and with consistent mass."
            .to_owned();
        if levels().any(|level| level.modes.iter().any(Option::is_none)) {
            note +=
                " A row of dashes means that no mode there has this shape: ask for more modes, or use a finer mesh.";
        }
        tables.push(Table {
            title: "Frequencies",
            header: vec!["Mode", "Refine", "Lumped", "Consistent", "Difference", "MAC", "Order"],
            rows: rows.collect(),
            note: Some(note),
        });
    }
    tables
}

fn page(comparison: &Comparison, tables: &[Table]) -> Page {
    let mut page = Page::new(&format!("Lumped against consistent mass: {}", comparison.title));
    page.paragraph(&method(comparison));
    for Table { title, header, rows, note } in tables {
        page.heading(title);
        page.table(header, rows);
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
