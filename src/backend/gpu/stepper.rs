//! An explicit stage that lives on the device. The host sends a batch of instants, and reads once at its end.

use super::arrays::Array;
use super::conjugate_gradient;
use super::kernel::Kernel;
use super::records::{Failure, Instant};
use super::resident::Resident;
use super::schedule::{self, Visit};
use crate::backend::{Plan, Reading, Step, Stepper, Stiffening};
use crate::error::{Error, Result};
use crate::format;
use crate::model::State;
use crate::problem::Mass;

/// Bounds the host's list of a batch's dispatches, which is long with consistent mass.
const MOST_KERNELS: usize = 1 << 15;

pub struct March<'a> {
    pub resident: Resident<'a>,
    plan: Plan<'a>,
    state: &'a mut State,
    /// Whether the device has moved on from `state`.
    is_ahead: bool,
    /// Recorded for each solve with the consistent mass.
    pub iterations: usize,
    /// Those of a batch that ended between readings.
    unread_iterations: u64,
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
    stops: Vec<Stop>,
    instants: Vec<Instant>,
    kernels: Vec<(Kernel, usize)>,
    readings: usize,
}

impl Stop {
    fn visit(&self) -> Visit {
        Visit {
            closes: self.last.is_some(),
            is_read: self.last.is_some_and(|step| step.is_read),
            opens: self.next.is_some(),
        }
    }
}

impl<'a> March<'a> {
    pub fn new(resident: Resident<'a>, plan: Plan<'a>, state: &'a mut State) -> Result<Self> {
        let mut vectors = vec![
            (Array::Displacement, &state.displacement[..]),
            (Array::Velocity, &state.velocity),
            (Array::Acceleration, &state.acceleration),
            (Array::Reaction, &state.reaction),
        ];
        let mut iterations = 0;
        if plan.mass == Mass::Consistent {
            vectors.push((Array::HalfVelocity, &state.velocity));
            iterations = conjugate_gradient::most_iterations(plan.model, resident.device.precision);
        }
        resident.upload(&vectors, &state.memory)?;
        resident.find_mass()?;
        Ok(Self { resident, plan, state, is_ahead: false, iterations, unread_iterations: 0 })
    }

    fn visit_all(&mut self, stops: impl Iterator<Item = Stop>, readings: &mut Vec<Reading>) -> Result<()> {
        self.is_ahead = true;
        let (sizes, mut batch) = (self.resident.records.sizes, Batch::default());
        for stop in stops {
            let instant = match self.instant(stop, batch.readings) {
                Ok(instant) => instant,
                Err(error) => return self.run(batch, readings).and(Err(error)),
            };
            let kernels = schedule::kernels(stop.visit(), &self.resident.features, self.iterations);
            batch.kernels.extend(kernels.into_iter().map(|kernel| (kernel, batch.stops.len())));
            batch.instants.push(instant);
            batch.stops.push(stop);
            batch.readings += usize::from(stop.visit().is_read);
            if batch.stops.len() == sizes.instants
                || batch.readings == sizes.readings
                || batch.kernels.len() > MOST_KERNELS
            {
                self.run(std::mem::take(&mut batch), readings)?;
            }
        }
        self.run(batch, readings)
    }

    pub fn instant(&self, Stop { time, last, next }: Stop, reading: usize) -> Result<Instant> {
        let (conditions, damping) = (self.plan.conditions, self.plan.damping);
        let supports = conditions.supports.at(time)?;
        // Signals that fail at the next stop are reported there, after this one's reading.
        let targets =
            next.and_then(|step| conditions.supports.signals.at(step.time, 0).ok()).unwrap_or(supports.displacement);
        let signals =
            [conditions.loads.signals.at(time, 0)?, supports.velocity, supports.acceleration, targets].concat();
        let [last_dt, next_dt] = [last, next].map(|step| step.map_or(0.0, |step| step.dt));
        Ok(Instant { last_dt, next_dt, drag: damping.mass, viscosity: damping.stiffness, signals, reading })
    }

    fn run(&mut self, batch: Batch, readings: &mut Vec<Reading>) -> Result<()> {
        let Some(last) = batch.instants.last() else { return Ok(()) };
        let Resident { records, samples, grid, .. } = &self.resident;
        records.begin(&batch.instants);
        self.resident.run(batch.kernels)?;
        let (failure, numbers) = records.finish(last.reading + 1)?;

        let complete = failure.map_or(batch.readings, |failure| batch.instants[failure.instant].reading);
        let mut slots = numbers.chunks_exact(records.sizes.reading);
        for numbers in slots.by_ref().take(complete) {
            let mut reading = records.sizes.decode(numbers, grid.origin);
            reading.probes = samples.columns(self.plan, &numbers[records.sizes.first_sample()..]);
            reading.linear_iterations += std::mem::take(&mut self.unread_iterations);
            readings.push(reading);
        }
        self.unread_iterations += slots.next().map_or(0, |numbers| numbers[0] as u64);
        failure.map_or(Ok(()), |failure| Err(self.error(failure, batch.stops[failure.instant].time)))
    }

    fn error(&self, failure: Failure, time: f64) -> Error {
        match failure.fault {
            Some(fault) => fault.at_time(self.plan.model, time),
            None => Error::solve(format!(
                "the consistent mass was not solved in {} iterations at t = {}",
                self.iterations,
                format::number(time)
            ))
            .advise("improve the most distorted elements, or use lumped mass or --backend cpu"),
        }
    }
}

impl Stepper for March<'_> {
    fn start(&mut self) -> Result<Reading> {
        let stop = Stop { time: 0.0, last: Some(Step { dt: 0.0, time: 0.0, is_read: true }), next: None };
        let mut readings = Vec::new();
        self.visit_all(std::iter::once(stop), &mut readings)?;
        Ok(readings.pop().unwrap_or_default())
    }

    fn advance(&mut self, now: f64, steps: &[Step], readings: &mut Vec<Reading>) -> Result<()> {
        let stops = (0..=steps.len()).map(|done| {
            let last = steps[..done].last().copied();
            Stop { time: last.map_or(now, |step| step.time), last, next: steps.get(done).copied() }
        });
        self.visit_all(stops, readings)
    }

    fn stiffening(&mut self) -> Result<Stiffening> {
        let (_, numbers) = self.resident.run_once(Instant::default(), [Kernel::Stiffening, Kernel::Largest])?;
        let groups = numbers.as_chunks().0.iter().take(self.resident.records.sizes.groups);
        Ok(groups.map(|&[largest, rise]| Stiffening { largest, rise }).fold(Stiffening::default(), Stiffening::max))
    }

    fn state(&mut self) -> Result<&State> {
        if std::mem::take(&mut self.is_ahead) {
            let State { displacement, velocity, acceleration, reaction, memory } = &mut *self.state;
            self.resident.download(Array::Displacement, displacement)?;
            self.resident.download(Array::Velocity, velocity)?;
            self.resident.download(Array::Acceleration, acceleration)?;
            self.resident.download(Array::Reaction, reaction)?;
            self.resident.download_memory(memory)?;
        }
        Ok(self.state)
    }
}
