//! `sinew compare-mass`

use std::path::PathBuf;

use super::Common;
use super::terminal::{Terminal, table};
use crate::error::{Error, Result};
use crate::format;
use crate::output::{Chart, Page, Scale, write_study};
use crate::problem::Mass;
use crate::run::{beside_here, load_with_stages};
use crate::study::Timed;
use crate::study::mass_comparison::{Comparison, Level, Trial};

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
    let (options, out) = (common.options(), out.unwrap_or_else(|| beside_here(&path, "compare-mass.out")));
    let problem = load_with_stages(&path, &options.overrides)?;
    if problem.stages.iter().all(|stage| stage.mass().is_none()) {
        return Err(Error::input(format!(
            "{} has only static stages, in which the mass plays no part",
            path.display()
        )));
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
        let tables = tables.iter().map(|Table { title, header, rows }| format!("{title}\n{}\n", table(header, rows)));
        format!("{}\n\n{}Plots are in {}", method(&comparison), String::from_iter(tables), page.display())
    })
}

struct Table {
    title: &'static str,
    header: Vec<&'static str>,
    rows: Vec<Vec<String>>,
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
    let relative = |difference: Option<f64>| {
        or_dash(difference.map(|difference| format!("{}%", format::significant(100.0 * difference, 2))))
    };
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
    }];
    if levels().any(|level| level.lumped.steps > 0) {
        let row = |level: &Level| {
            let worst = level.probe_differences.iter().max_by(|a, b| a.1.total_cmp(b.1));
            let ratio = format::significant(level.consistent.seconds.median / level.lumped.seconds.median, 3);
            vec![
                level.refine.to_string(),
                ratio,
                relative(Some(level.displacement_difference)),
                relative(worst.map(|worst| *worst.1)),
                or_dash(worst.map(|worst| worst.0.clone())),
            ]
        };
        let header = vec!["Refine", "Time, consistent over lumped", "Final displacement", "Probe histories", "Most in"];
        tables.push(Table {
            title: "Largest differences, relative to the largest value",
            header,
            rows: levels().map(row).collect(),
        });
    }
    let modes = comparison.levels[0].lumped.frequencies.len();
    if modes > 0 {
        let row = |mode: usize, level: &Level| {
            let [lumped, consistent] = level.trials().map(|(_, trial)| trial.frequencies[mode]);
            vec![
                (mode + 1).to_string(),
                level.refine.to_string(),
                format::number(lumped),
                format::number(consistent),
                relative(level.frequency_difference(mode)),
            ]
        };
        let rows = (0..modes).flat_map(|mode| levels().map(move |level| row(mode, level))).collect();
        tables.push(Table {
            title: "Frequencies",
            header: vec!["Mode", "Refine", "Lumped", "Consistent", "Difference"],
            rows,
        });
    }
    tables
}

fn page(comparison: &Comparison, tables: &[Table]) -> Page {
    let mut page = Page::new(&format!("Lumped against consistent mass: {}", comparison.title));
    page.paragraph(&method(comparison));
    for Table { title, header, rows } in tables {
        page.heading(title);
        page.table(header, rows);
    }
    let (levels, finest) = (&comparison.levels, &comparison.levels[comparison.levels.len() - 1]);
    let by_size =
        |title: &str, label: &str, scale: Scale| Chart::new(title, "Elements", label).scales(Scale::Logarithmic, scale);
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
        charts.push(
            by_size("Difference in the final displacement", "Relative difference", Scale::Logarithmic)
                .line("", differences),
        );
    }
    for mode in
        (0..finest.lumped.frequencies.len()).filter(|&mode| finest.frequency_difference(mode).is_some()).take(CHARTED)
    {
        charts.push(both(by_size(&format!("Mode {}", mode + 1), "Frequency", Scale::Linear), &|trial| {
            trial.frequencies[mode]
        }));
    }
    page.heading("Under refinement");
    page.charts(&charts);

    if finest.lumped.steps > 0 && !finest.probe_differences.is_empty() {
        let history = |name: &String| {
            finest.trials().into_iter().fold(Chart::new(name, "Time", name), |chart, (mass, trial)| {
                chart.line(mass.name(), trial.recording.series(name))
            })
        };
        page.heading(&format!("Probes at refine {}", finest.refine));
        page.charts(&Vec::from_iter(finest.probe_differences.keys().take(CHARTED).map(history)));
    }
    page
}
