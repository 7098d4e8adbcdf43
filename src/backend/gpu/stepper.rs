//! An explicit stage that lives on the device. The host sends a batch of instants, and reads once at its end.

use super::arrays::Array;
use super::budget::Budget;
use super::kernel::Kernel;
use super::records::{Cause, Failure, Instant, Report, Sizes};
use super::resident::Resident;
use super::schedule::{self, ESTIMATE, Visit};
use super::snapshot::Snapshot;
use crate::backend::{Batch, Inversion, Meanwhile, Plan, Reading, Step, Stepper, Stiffening, StiffeningLimit, Taken};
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
    snapshot: Option<Snapshot>,
}

/// A time between steps.
#[derive(Debug, Clone, Copy)]
pub struct Stop {
    pub time: f64,
    /// The step that ends here, unless the state is complete already.
    pub last: Option<Step>,
    pub next: Option<Step>,
    pub is_estimated: bool,
}

/// The stops that are sent together.
#[derive(Default)]
struct Shipment {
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
        Ok(Self {
            resident,
            plan,
            state,
            is_ahead: false,
            budget,
            unread_iterations: 0,
            unread_inversion: None,
            snapshot: None,
        })
    }

    fn visit_all(
        &mut self,
        mut stops: &[Stop],
        batch: Batch,
        mut meanwhile: Option<Meanwhile>,
        taken: &mut Taken,
    ) -> Result<()> {
        if meanwhile.is_some() {
            self.state()?;
        }
        while !stops.is_empty() && !taken.is_cut_short {
            let sent = self.send(stops, batch.limit);
            meanwhile.take().map_or(Ok(()), |work| work(self.state))?;
            let shipment = sent?;
            let is_last = shipment.instants.len() == stops.len();
            let Report { failure, most_iterations, .. } =
                self.receive(&shipment, stops, batch.is_state_wanted && is_last, taken)?;
            stops = &stops[failure.map_or(shipment.instants.len(), |failure| failure.instant)..];
            self.budget = match failure.map(|failure| failure.cause) {
                None | Some(Cause::TooStiff) => self.budget.sufficed(most_iterations),
                Some(Cause::Stall) => self.budget.stalled().ok_or_else(|| unsolved(stops[0].time))?,
                Some(Cause::Element(fault)) => return Err(fault.at_time(self.plan.model, stops[0].time)),
            };
        }
        Ok(())
    }

    fn send(&mut self, stops: &[Stop], limit: StiffeningLimit) -> Result<Shipment> {
        let shipment = self.shipment(stops, limit)?;
        self.is_ahead = true;
        self.resident.records.begin(&shipment.instants);
        self.resident.run(shipment.kernels.iter().copied()).map(|()| shipment)
    }

    /// As many of the stops as fit. One whose signals fail is left for a shipment of its own.
    fn shipment(&self, stops: &[Stop], limit: StiffeningLimit) -> Result<Shipment> {
        let (sizes, mut shipment) = (self.resident.records.sizes, Shipment::default());
        for (index, &stop) in stops.iter().enumerate().take(sizes.instants.min(self.budget.instants)) {
            match self.instant(stop, shipment.readings) {
                Ok(instant) => shipment.instants.push(Instant { limit, ..instant }),
                Err(error) if index == 0 => return Err(error),
                Err(_) => break,
            }
            let visit = Visit {
                closes: stop.last.is_some(),
                was_stalled: index == 0 && self.budget.is_stalled,
                is_read: stop.last.is_some_and(|step| step.is_read),
                is_estimated: stop.is_estimated,
                opens: stop.next.is_some(),
            };
            let kernels = schedule::kernels(visit, &self.resident.features, self.budget.iterations);
            shipment.kernels.extend(kernels.into_iter().map(|kernel| (kernel, index)));
            shipment.readings += usize::from(visit.is_read);
            if shipment.readings == sizes.readings || shipment.kernels.len() > MOST_KERNELS {
                break;
            }
        }
        Ok(shipment)
    }

    pub fn instant(&self, Stop { time, last, next, .. }: Stop, reading: usize) -> Result<Instant> {
        let (conditions, damping) = (self.plan.conditions, self.plan.damping);
        let Prescribed { displacement, velocity, acceleration } = conditions.constraints.at(time)?;
        // Signals that fail at the next stop are reported there, after this one's reading.
        let targets =
            next.and_then(|step| conditions.constraints.signals().at(step.time, 0).ok()).unwrap_or(displacement);
        let [highs, lows] = [0, 1]
            .map(|part| targets.iter().map(|&target| self.resident.device.precision.split(target)[part]).collect());
        let signals = [conditions.loads.signals.at(time, 0)?, velocity, acceleration, highs, lows].concat();
        let [last_dt, next_dt] = [last, next].map(|step| step.map_or(0.0, |step| step.dt));
        Ok(Instant {
            last_dt,
            next_dt,
            drag: damping.mass,
            viscosity: damping.stiffness,
            signals,
            reading,
            ..Instant::default()
        })
    }

    /// Waits for a shipment, and adds its readings and estimates from before any failure.
    fn receive(&mut self, shipment: &Shipment, stops: &[Stop], with_state: bool, taken: &mut Taken) -> Result<Report> {
        let (Resident { records, samples, grid, parts, .. }, instants) = (&self.resident, &shipment.instants);
        // Several parts are fetched one at a time, to spare the host's memory.
        let state = (with_state && parts.len() == 1).then(|| parts[0].state_spans());
        let report =
            records.finish(instants.last().map_or(0, |last| last.reading + 1), state.as_slice().as_flattened())?;
        taken.is_cut_short = report.failure.is_some_and(|failure| failure.cause == Cause::TooStiff);
        if state.is_some() && (report.failure.is_none() || taken.is_cut_short) {
            self.resident.place_state(&parts[0], &report.extras, self.state);
            self.is_ahead = false;
        }

        let visited =
            report.failure.map_or(instants.len(), |Failure { instant, .. }| instant + usize::from(taken.is_cut_short));
        let read = Vec::from_iter(stops[..visited].iter().filter(|stop| stop.last.is_some_and(|step| step.is_read)));
        let mut slots = report.numbers.chunks_exact(records.sizes.reading);
        let inversion_in = |slot: usize| {
            let (instant, element) = report.inversion.filter(|&(instant, _)| instants[instant].reading == slot)?;
            Some(Inversion { element, time: stops[instant].time })
        };
        for (slot, (stop, numbers)) in read.iter().zip(slots.by_ref()).enumerate() {
            let mut reading = records.sizes.decode(numbers, grid.origin);
            reading.probes = samples.columns(self.plan, &numbers[records.sizes.first_sample()..]);
            reading.linear_iterations += std::mem::take(&mut self.unread_iterations);
            reading.ledger.inversion = self.unread_inversion.take().or(inversion_in(slot));
            taken.readings.push(reading);
            taken.estimates.extend(stop.is_estimated.then(|| Sizes::stiffening(numbers)));
        }
        self.unread_inversion = self.unread_inversion.or(inversion_in(read.len()));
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
        let (stop, mut taken) =
            (Stop { time: 0.0, last: Some(Step::START), next: None, is_estimated: false }, Taken::default());
        self.visit_all(&[stop], Batch::default(), None, &mut taken)?;
        Ok(taken.readings.pop().unwrap_or_default())
    }

    fn advance(&mut self, now: f64, steps: &[Step], readings: &mut Vec<Reading>) -> Result<()> {
        let mut taken = Taken::default();
        let outcome = self.take(Batch { now, steps, ..Batch::default() }, None, &mut taken);
        readings.append(&mut taken.readings);
        outcome
    }

    fn take(&mut self, batch: Batch, meanwhile: Option<Meanwhile>, taken: &mut Taken) -> Result<()> {
        let stops = (0..=batch.steps.len()).map(|done| {
            let (last, next) = (batch.steps[..done].last().copied(), batch.steps.get(done).copied());
            let is_estimated = batch.estimates.binary_search(&done).is_ok();
            Stop { time: last.map_or(batch.now, |step| step.time), last, next, is_estimated }
        });
        taken.is_cut_short = false;
        self.visit_all(&Vec::from_iter(stops), batch, meanwhile, taken)
    }

    fn stiffening(&mut self) -> Result<Stiffening> {
        Ok(Sizes::stiffening(&self.resident.run_once(Instant::default(), ESTIMATE)?.numbers))
    }

    fn state(&mut self) -> Result<&State> {
        if self.is_ahead {
            self.resident.download_state(self.state)?;
            self.is_ahead = false;
        }
        Ok(self.state)
    }

    fn save(&mut self) -> Result<bool> {
        let snapshot = match &mut self.snapshot {
            Some(snapshot) => snapshot,
            none => none.insert(Snapshot::allocate(&self.resident)?),
        };
        snapshot.save(&self.resident).map(|()| true)
    }

    fn restore(&mut self) -> Result<()> {
        (self.is_ahead, self.budget.is_stalled) = (true, false);
        (self.unread_iterations, self.unread_inversion) = (0, None);
        self.snapshot.as_ref().map_or(Ok(()), |snapshot| snapshot.restore(&self.resident))
    }
}
