//! `sinew bench`

use std::collections::HashSet;
use std::path::PathBuf;

use super::Hardware;
use super::terminal::{Terminal, columns};
use crate::backend::{BackendKind, Precision, gpu};
use crate::error::Result;
use crate::format::{self, Column};
use crate::memory::COPY_BYTES;
use crate::output::{Chart, Page, Scale, write_study};
use crate::run::Options;
use crate::study::benchmark::{Bench, Case, Ending, Measurement, Sweep, cases};

const COLUMNS: [Column<Measurement>; 11] = [
    ("Element", |measured| measured.element.to_owned()),
    ("Count", |measured| format::count(measured.elements)),
    ("Law", |measured| measured.law.to_owned()),
    ("Scheme", |measured| measured.scheme.to_owned()),
    ("Mass", |measured| measured.mass.to_owned()),
    ("Backend", name),
    ("Element-steps/s", |measured| format::quantity(measured.element_steps_per_second)),
    ("Per step", |measured| format::seconds(measured.seconds_per_step)),
    ("Bytes each", |measured| measured.bytes_per_element_step.map_or("-".to_owned(), |bytes| format!("{bytes:.0}"))),
    ("Of bandwidth", |measured| measured.bandwidth_share.map_or("-".into(), |share| format!("{:.0}%", 100.0 * share))),
    ("Phases", phases),
];

const ENDINGS: [Column<Ending>; 5] = [
    ("Element", |ending| ending.element.to_owned()),
    ("Law", |ending| ending.law.to_owned()),
    ("Backend", |ending| format!("{} {}", ending.backend, ending.precision)),
    ("Largest", |ending| format::count(ending.elements)),
    ("Stopped because", |ending| ending.stop.to_string()),
];

#[derive(clap::Args)]
pub struct Arguments {
    /// The mesh sizes; the first is used for every case [default: from 16384, until the rate levels off]
    #[arg(long, value_name = "N,N,...", value_delimiter = ',', value_parser = clap::value_parser!(u64).range(1..))]
    elements: Vec<u64>,
    /// The folder for the page and the JSON
    #[arg(long, short, value_name = "DIR", default_value = "bench.out")]
    out: PathBuf,
    #[command(flatten)]
    hardware: Hardware,
}

pub fn run(Arguments { elements, out, hardware }: Arguments, terminal: Terminal) -> Result<()> {
    let (options, cases) = (hardware.options(), cases(&elements));
    let Sweep { measurements, endings, .. } = options.with_threads(|| {
        let (mut benches, mut sweep) = (benches(&options)?, Sweep::new());
        for (number, case) in (1..).zip(&cases) {
            let announce = |case: &Case| {
                let (size, shape) = (format::count(case.elements), case.shape.name());
                terminal.progress(format_args!("case {number} of {}: about {size} {shape}", cases.len()));
            };
            let errors = if elements.is_empty() && case.grows() {
                sweep.grow(&mut benches, case, announce)
            } else {
                announce(case);
                sweep.measure(&mut benches, case)
            };
            errors.iter().for_each(|error| terminal.warn(&format!("case {number} is left out: {error}")));
        }
        Ok(sweep)
    })?;
    let document =
        serde_json::json!({ "version": env!("CARGO_PKG_VERSION"), "measurements": measurements, "series": endings });
    let (hardware, mut tables) = (hardware_lines(&measurements), vec![format::table(&measurements, &COLUMNS)]);
    tables.extend((!endings.is_empty()).then(|| format::table(&endings, &ENDINGS)));
    let mut page = Page::new("Sinew benchmark");
    hardware.iter().for_each(|line| page.paragraph(line));
    let mut seen = HashSet::new();
    for case in cases.iter().filter(|case| case.grows() && seen.insert((case.shape.name(), case.law()))) {
        page.charts(&charts(case, &measurements));
    }
    tables.iter().rev().for_each(|rows| page.table(rows));
    let page = write_study(&out, "bench", &document, page)?;
    let tables = Vec::from_iter(tables.iter().map(|rows| columns(rows))).join("\n");
    terminal.result(&document, || format!("{}\n\n{tables}\nPlots are in {}", hardware.join("\n"), page.display()))
}

/// What was asked for; or else the CPU, and the best adapter in each precision that it has.
fn benches(options: &Options) -> Result<Vec<Bench>> {
    let device = options.device.as_deref();
    let open = |kind: BackendKind, precision: Option<Precision>| Bench::open(kind, precision, device);
    match options.backend {
        BackendKind::Auto if device.is_none() && gpu::adapters().is_empty() => {
            Ok(vec![open(BackendKind::Auto, options.precision)?])
        }
        BackendKind::Auto | BackendKind::Gpu => {
            let mut benches = vec![open(BackendKind::Gpu, options.precision)?];
            if options.precision.is_none() && benches[0].device_has_f64() {
                benches.push(open(BackendKind::Gpu, Some(Precision::F64))?);
            }
            if options.backend == BackendKind::Auto {
                benches.insert(0, Bench::open(BackendKind::Cpu, None, None)?);
            }
            Ok(benches)
        }
        kind => Ok(vec![open(kind, options.precision)?]),
    }
}

fn name(measured: &Measurement) -> String {
    format!("{} {}", measured.backend, measured.precision)
}

/// The first measurement of each backend.
fn backends(measurements: &[Measurement]) -> impl Iterator<Item = &Measurement> {
    let mut seen = HashSet::new();
    measurements.iter().filter(move |measured| seen.insert(name(measured)))
}

fn hardware_lines(measurements: &[Measurement]) -> Vec<String> {
    let line = |first: &Measurement| {
        let (threads, bandwidth) =
            (format::counted(first.threads, "CPU thread"), format::bytes(first.device_bytes_per_second));
        let range = format::bytes(first.copy_bytes as f64);
        let doubt = if first.copy_bytes < COPY_BYTES { " (memory is short, so a cache may flatter this)" } else { "" };
        format!("{}: {}, {threads}; a copy moves {bandwidth}/s over {range}{doubt}", name(first), first.device)
    };
    backends(measurements).map(line).collect()
}

fn phases(measured: &Measurement) -> String {
    let phases = measured.phases.iter().filter(|(_, seconds)| *seconds > 0.0);
    Vec::from_iter(phases.map(|(name, seconds)| format!("{name} {}", format::seconds(*seconds)))).join(", ")
}

/// A case's rate against its size, and its traffic against the bandwidth.
fn charts(case: &Case, measurements: &[Measurement]) -> [Chart; 2] {
    let (element, law) = (case.shape.name(), case.law());
    let own = Vec::from_iter(measurements.iter().filter(|measured| {
        (measured.element, measured.law, measured.scheme, measured.mass)
            == (element, law, case.scheme(), case.mass.name())
    }));
    let chart = |title: &str, label: &str, value: fn(&Measurement) -> Option<f64>| {
        let chart =
            Chart::with_scales(&format!("{element}, {law}: {title}"), "Elements", label, [Scale::Logarithmic; 2]);
        backends(measurements).map(name).fold(chart, |chart, backend| {
            let line = own.iter().filter(|measured| name(measured) == backend);
            chart.line(&backend, line.filter_map(|measured| Some((measured.elements as f64, value(measured)?))))
        })
    };
    let sizes = || own.iter().map(|measured| measured.elements);
    let bound = [sizes().min(), sizes().max()].into_iter().flatten().map(|elements| (elements as f64, 100.0));
    [
        chart("explicit steps", "Element-steps per second", |measured| Some(measured.element_steps_per_second)),
        chart("memory traffic", "% of the bandwidth", |measured| measured.bandwidth_share.map(|share| 100.0 * share))
            .line("a plain copy", bound),
    ]
}
