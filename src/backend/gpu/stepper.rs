//! An explicit stage that lives on the device. The host sends a batch of instants, and reads once at its end.

use super::arrays::Array;
use super::budget::Budget;
use super::kernel::Kernel;
use super::records::{Failure, Instant, Report};
use super::resident::Resident;
use super::schedule::{self, Visit};
use crate::backend::{Inversion, Plan, Reading, Step, Stepper, Stiffening};
use crate::error::{Error, Result};
use crate::format;
use crate::model::{Prescribed, State};
use crate::problem::Mass;

/// Bounds the host's list of a batch's dispatches, which is long with consistent mass.
const MOST_KERNELS: usize = 1 << 15;

pub struct DeviceStepper<'a> {
    pub resident: Resident<'a>,
    plan: Plan<'a>,
    state: &'a mut State,
    /// Whether the device has moved on from `state`.
    is_ahead: bool,
    pub budget: Budget,
    /// Left over from a batch that ended between readings.
    unread_iterations: u64,
    unread_inversion: Option<Inversion>,
}

/// A time between steps.
#[derive(Debug, Clone, Copy)]
pub struct Stop {
    pub time: f64,
    /// The step that ends here, unless the state is complete already.
    pub last: Option<Step>,
    pub next: Option<Step>,
}

/// The stops that are sent together.
#[derive(Default)]
struct Batch {
    instants: Vec<Instant>,
    kernels: Vec<(Kernel, usize)>,
    readings: usize,
}

impl<'a> DeviceStepper<'a> {
    pub fn new(resident: Resident<'a>, plan: Plan<'a>, state: &'a mut State) -> Result<Self> {
        let mut vectors = vec![
            (Array::Displacement, &state.displacement[..]),
            (Array::Velocity, &state.velocity),
            (Array::Acceleration, &state.acceleration),
            (Array::Reaction, &state.reaction),
        ];
        let mut budget = Budget::FIRST;
        match plan.mass {
            Mass::Lumped => budget.instants = usize::MAX,
            Mass::Consistent => vectors.push((Array::HalfVelocity, &state.velocity)),
        }
        resident.upload(&vectors, &state.history)?;
        resident.find_mass()?;
        Ok(Self { resident, plan, state, is_ahead: false, budget, unread_iterations: 0, unread_inversion: None })
    }

    fn visit_all(&mut self, mut stops: &[Stop], readings: &mut Vec<Reading>) -> Result<()> {
        self.is_ahead = true;
        while !stops.is_empty() {
            let batch = self.batch(stops)?;
            let Report { failure, most_iterations, .. } = self.run(&batch, stops, readings)?;
            stops = &stops[failure.map_or(batch.instants.len(), |failure| failure.instant)..];
            self.budget = match failure {
                None => self.budget.sufficed(most_iterations),
                Some(Failure { fault: None, .. }) => self.budget.stalled().ok_or_else(|| unsolved(stops[0].time))?,
                Some(Failure { fault: Some(fault), .. }) => return Err(fault.at_time(self.plan.model, stops[0].time)),
            };
        }
        Ok(())
    }

    /// As many of the stops as fit. One whose signals fail is left for a batch of its own.
    fn batch(&self, stops: &[Stop]) -> Result<Batch> {
        let (sizes, mut batch) = (self.resident.records.sizes, Batch::default());
        for (index, &stop) in stops.iter().enumerate().take(sizes.instants.min(self.budget.instants)) {
            match self.instant(stop, batch.readings) {
                Ok(instant) => batch.instants.push(instant),
                Err(error) if index == 0 => return Err(error),
                Err(_) => break,
            }
            let visit = Visit {
                closes: stop.last.is_some(),
                was_stalled: index == 0 && self.budget.is_stalled,
                is_read: stop.last.is_some_and(|step| step.is_read),
                opens: stop.next.is_some(),
            };
            let kernels = schedule::kernels(visit, &self.resident.features, self.budget.iterations);
            batch.kernels.extend(kernels.into_iter().map(|kernel| (kernel, index)));
            batch.readings += usize::from(visit.is_read);
            if batch.readings == sizes.readings || batch.kernels.len() > MOST_KERNELS {
                break;
            }
        }
        Ok(batch)
    }

    pub fn instant(&self, Stop { time, last, next }: Stop, reading: usize) -> Result<Instant> {
        let (conditions, damping) = (self.plan.conditions, self.plan.damping);
        let Prescribed { displacement, velocity, acceleration } = conditions.constraints.at(time)?;
        // Signals that fail at the next stop are reported there, after this one's reading.
        let targets =
            next.and_then(|step| conditions.constraints.signals().at(step.time, 0).ok()).unwrap_or(displacement);
        let signals = [conditions.loads.signals.at(time, 0)?, velocity, acceleration, targets].concat();
        let [last_dt, next_dt] = [last, next].map(|step| step.map_or(0.0, |step| step.dt));
        Ok(Instant { last_dt, next_dt, drag: damping.mass, viscosity: damping.stiffness, signals, reading })
    }

    /// Adds the readings from before any failure.
    fn run(&mut self, batch: &Batch, stops: &[Stop], readings: &mut Vec<Reading>) -> Result<Report> {
        let Resident { records, samples, grid, .. } = &self.resident;
        records.begin(&batch.instants);
        self.resident.run(batch.kernels.iter().copied())?;
        let report = records.finish(batch.instants.last().map_or(0, |last| last.reading + 1))?;

        let complete = report.failure.map_or(batch.readings, |failure| batch.instants[failure.instant].reading);
        let mut slots = report.numbers.chunks_exact(records.sizes.reading);
        let inversion_in = |slot: usize| {
            let (instant, element) =
                report.inversion.filter(|&(instant, _)| batch.instants[instant].reading == slot)?;
            Some(Inversion { element, time: stops[instant].time })
        };
        for (slot, numbers) in slots.by_ref().take(complete).enumerate() {
            let mut reading = records.sizes.decode(numbers, grid.origin);
            reading.probes = samples.columns(self.plan, &numbers[records.sizes.first_sample()..]);
            reading.linear_iterations += std::mem::take(&mut self.unread_iterations);
            reading.ledger.inversion = self.unread_inversion.take().or(inversion_in(slot));
            readings.push(reading);
        }
        self.unread_inversion = self.unread_inversion.or(inversion_in(complete));
        self.unread_iterations += slots.next().map_or(0, |numbers| numbers[0] as u64);
        Ok(report)
    }
}

fn unsolved(time: f64) -> Error {
    Error::solve(format!("the solve with the consistent mass does not converge at t = {}", format::number(time)))
        .advise("improve the most distorted elements, or use lumped mass")
}

impl Stepper for DeviceStepper<'_> {
    fn start(&mut self) -> Result<Reading> {
        let stop = Stop { time: 0.0, last: Some(Step::START), next: None };
        let mut readings = Vec::new();
        self.visit_all(&[stop], &mut readings)?;
        Ok(readings.pop().unwrap_or_default())
    }

    fn advance(&mut self, now: f64, steps: &[Step], readings: &mut Vec<Reading>) -> Result<()> {
        let stops = (0..=steps.len()).map(|done| {
            let last = steps[..done].last().copied();
            Stop { time: last.map_or(now, |step| step.time), last, next: steps.get(done).copied() }
        });
        self.visit_all(&stops.collect::<Vec<_>>(), readings)
    }

    fn stiffening(&mut self) -> Result<Stiffening> {
        let Report { numbers, .. } =
            self.resident.run_once(Instant::default(), [Kernel::Stiffening, Kernel::Largest])?;
        let groups = numbers.as_chunks().0.iter().take(self.resident.records.sizes.groups);
        let each = groups.map(|&[largest, rise, viscous_rise]| Stiffening { largest, rise, viscous_rise });
        Ok(each.fold(Stiffening::default(), Stiffening::max))
    }

    fn state(&mut self) -> Result<&State> {
        if std::mem::take(&mut self.is_ahead) {
            let State { displacement, velocity, acceleration, reaction, history } = &mut *self.state;
            self.resident.download(Array::Displacement, displacement)?;
            self.resident.download(Array::Velocity, velocity)?;
            self.resident.download(Array::Acceleration, acceleration)?;
            self.resident.download(Array::Reaction, reaction)?;
            self.resident.download_history(history)?;
        }
        Ok(self.state)
    }
}
