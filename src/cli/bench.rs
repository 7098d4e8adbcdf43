//! `sinew bench`

use std::collections::HashSet;
use std::path::PathBuf;

use super::Hardware;
use super::terminal::{Terminal, columns};
use crate::backend::{BackendKind, Engine, Precision, gpu};
use crate::error::Result;
use crate::format::{self, Column};
use crate::output::{Chart, Page, Scale, write_study};
use crate::run::Options;
use crate::study::benchmark::{Bench, Measurement, cases};

const SIZES: [u64; 2] = [16_384, 262_144];
/// A hardware GPU is saturated only from about this size.
const HARDWARE_SIZE: u64 = 4_194_304;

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

#[derive(clap::Args)]
pub struct Arguments {
    /// The mesh sizes; the first is used for every case [default: 16384,262144, and 4194304 with a hardware GPU]
    #[arg(long, value_name = "N,N,...", value_delimiter = ',', value_parser = clap::value_parser!(u64).range(1..))]
    elements: Vec<u64>,
    /// The folder for the page and the JSON
    #[arg(long, short, value_name = "DIR", default_value = "bench.out")]
    out: PathBuf,
    #[command(flatten)]
    hardware: Hardware,
}

pub fn run(Arguments { mut elements, out, hardware }: Arguments, terminal: Terminal) -> Result<()> {
    let options = hardware.options();
    let measurements = options.with_threads(|| {
        let engines = engines(&options)?;
        if elements.is_empty() {
            let has_hardware =
                engines.iter().any(|engine| matches!(engine, Engine::Gpu(device) if device.info.is_hardware));
            elements = SIZES.into_iter().chain(has_hardware.then_some(HARDWARE_SIZE)).collect();
        }
        let (benches, cases) = (engines.into_iter().map(Bench::new).collect::<Result<Vec<_>>>()?, cases(&elements));
        let mut measurements = Vec::new();
        for (number, case) in (1..).zip(&cases) {
            terminal.progress(format_args!("case {number} of {}", cases.len()));
            // A case that does not fit should not cost the others.
            let outcome =
                case.setup().map(|setup| Vec::from_iter(benches.iter().map(|bench| bench.measure(case, &setup))));
            for measured in outcome.unwrap_or_else(|error| vec![Err(error)]) {
                measurements
                    .extend(measured.map_err(|error| terminal.warn(&format!("case {number} is left out: {error}"))));
            }
        }
        Ok(measurements)
    })?;
    let document = serde_json::json!({ "version": env!("CARGO_PKG_VERSION"), "measurements": measurements });
    let (hardware, rows) = (hardware_lines(&measurements), format::table(&measurements, &COLUMNS));
    let mut page = Page::new("Sinew benchmark");
    hardware.iter().for_each(|line| page.paragraph(line));
    page.charts(&["quad4", "hex8"].map(|element| chart(element, &measurements)));
    page.table(&rows);
    let page = write_study(&out, "bench", &document, page)?;
    let text = || format!("{}\n\n{}\nPlots are in {}", hardware.join("\n"), columns(&rows), page.display());
    terminal.result(&document, text)
}

/// What was asked for; or else the CPU, and the best adapter in each precision that it has.
fn engines(options: &Options) -> Result<Vec<Engine>> {
    let device = options.device.as_deref();
    let open = |kind: BackendKind, precision: Option<Precision>| Engine::choose(kind, precision, device, 0);
    match options.backend {
        BackendKind::Auto if device.is_none() && gpu::adapters().is_empty() => {
            Ok(vec![open(BackendKind::Auto, options.precision)?])
        }
        BackendKind::Auto | BackendKind::Gpu => {
            let mut engines = Vec::from_iter((options.backend == BackendKind::Auto).then_some(Engine::Cpu));
            engines.push(open(BackendKind::Gpu, options.precision)?);
            if options.precision.is_none() && matches!(engines.last(), Some(Engine::Gpu(device)) if device.info.has_f64)
            {
                engines.push(open(BackendKind::Gpu, Some(Precision::F64))?);
            }
            Ok(engines)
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
        format!("{}: {}, {threads}; a copy moves {bandwidth}/s", name(first), first.device)
    };
    backends(measurements).map(line).collect()
}

fn phases(measured: &Measurement) -> String {
    let phases = measured.phases.iter().filter(|(_, seconds)| *seconds > 0.0);
    Vec::from_iter(phases.map(|(name, seconds)| format!("{name} {}", format::seconds(*seconds)))).join(", ")
}

fn chart(element: &str, measurements: &[Measurement]) -> Chart {
    let is_plain = |measured: &&Measurement| {
        (measured.element, measured.law, measured.scheme, measured.mass)
            == (element, "neo-hookean", "explicit", "lumped")
    };
    let title = format!("Explicit steps of {element}");
    let chart = Chart::with_scales(&title, "Elements", "Element-steps per second", [Scale::Logarithmic; 2]);
    backends(measurements).map(name).fold(chart, |chart, backend| {
        let own = measurements.iter().filter(is_plain).filter(|measured| name(measured) == backend);
        chart.line(&backend, own.map(|measured| (measured.elements as f64, measured.element_steps_per_second)))
    })
}
