//! What passes between host and device once per batch: instants and signals going in, readings and a fault coming out.
//!
//! The buffer `records` holds the solver's numbers, then a row of signals for each instant, then the readings. A
//! reading is the solver's iterations, the stiffening, a row of sums from each workgroup of `measure.wgsl`, and the samples.

use std::cell::Cell;
use std::num::NonZeroU64;

use wgpu::BufferUsages;

use super::Device;
use super::device::Span;
use super::features::Features;
use crate::backend::{Energies, Fault, Ledger, Reading, Stiffening, StiffeningLimit, Totals};
use crate::error::{Error, Result};
use crate::format;
use crate::model::Conditions;

/// The numbers that steer the conjugate gradient method. Three from each workgroup follow.
pub const SOLVER_RECORDS: usize = 8;
/// The sums of `measure.wgsl` before the ledger.
pub const MEASURES: usize = 10;
/// Where in a reading those begin.
pub const FIRST_SUM: usize = 4;
/// The codes of [`Cause`]. An element's is twice its index, plus 1 unless it is inverted.
pub const STALL: u32 = u32::MAX - 2;
pub const TOO_STIFF: u32 = u32::MAX - 1;

/// The most instants in a batch, and the most numbers in its signals or its readings unless one alone has more.
const MOST_INSTANTS: usize = 1025;
const MOST_NUMBERS: usize = 1 << 20;

/// An instant and a code for the first fault, and the same for the first inversion.
const FAULT_BYTES: u64 = 16;
/// With the count of dispatches.
const STATUS_BYTES: u64 = FAULT_BYTES + 4;

/// The alignment of a uniform binding that every device accepts.
pub const INSTANT_BYTES: u32 = 256;

/// `Instant` of `shaders/bindings.wgsl`, without the places.
#[derive(Debug, Clone, Default)]
pub struct Instant {
    pub last_dt: f64,
    pub next_dt: f64,
    pub drag: f64,
    pub viscosity: f64,
    pub limit: StiffeningLimit,
    /// The loads' signals; then the supports' velocities, accelerations, and next displacements in two parts.
    pub signals: Vec<f64>,
    /// The number in the batch of the reading that is taken now or next.
    pub reading: usize,
}

/// The first thing to end a batch early.
#[derive(Debug, Clone, Copy)]
pub struct Failure {
    pub instant: usize,
    pub cause: Cause,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Cause {
    Element(Fault),
    /// A mass solve ran out of iterations.
    Stall,
    /// An estimate was beyond the batch's limit.
    TooStiff,
}

/// What the host reads after a batch.
pub struct Report {
    pub failure: Option<Failure>,
    /// The instant and the element of the first inversion that a material allows.
    pub inversion: Option<(usize, usize)>,
    /// Of the longest mass solve.
    pub most_iterations: usize,
    /// One reading after another.
    pub numbers: Vec<f64>,
    /// The bytes of whatever else was asked for.
    pub extras: Vec<Vec<u8>>,
}

/// How much the records hold.
#[derive(Debug, Clone, Copy)]
pub struct Sizes {
    /// The numbers that the signals may take up, and the readings too.
    room: usize,
    pub groups: usize,
    sums: usize,
    load_signals: usize,
    support_signals: usize,
    pub reading: usize,
    pub instants: usize,
    pub readings: usize,
}

pub struct Records<'a> {
    device: &'a Device,
    pub sizes: Sizes,
    instants: wgpu::Buffer,
    numbers: wgpu::Buffer,
    status: wgpu::Buffer,
    /// How many have been submitted. The device counts them too, and neither count is ever cleared.
    pub dispatches: Cell<u32>,
    /// The second bind group of every kernel.
    pub group: wgpu::BindGroup,
}

impl Sizes {
    /// Before any samples are known.
    pub fn new(device: &Device, conditions: Option<&Conditions>, features: &Features, groups: usize) -> Self {
        let (load_signals, support_signals) =
            conditions.map_or((1, 1), |all| (all.loads.signals.count(), all.constraints.signals().count()));
        let most = if features.is_stepping { MOST_INSTANTS } else { 1 };
        let room = MOST_NUMBERS.min(device.binding_limit() as usize / device.precision.bytes() / 4);
        let instants = (room / (load_signals + 4 * support_signals)).clamp(1, most);
        let sums = MEASURES + features.accounts();
        Self {
            room,
            groups,
            sums,
            load_signals,
            support_signals,
            reading: FIRST_SUM + groups * sums,
            instants,
            readings: 1,
        }
    }

    pub fn with_samples(self, samples: usize) -> Self {
        let reading = self.reading + samples;
        Self { reading, readings: (self.room / reading).clamp(1, self.instants), ..self }
    }

    /// Within a reading.
    pub fn first_sample(&self) -> usize {
        FIRST_SUM + self.groups * self.sums
    }

    fn signals_of(&self, instant: usize) -> usize {
        SOLVER_RECORDS + 3 * self.groups + instant * (self.load_signals + 4 * self.support_signals)
    }

    fn reading_at(&self, reading: usize) -> usize {
        self.signals_of(self.instants) + reading * self.reading
    }

    pub fn stiffening(reading: &[f64]) -> Stiffening {
        Stiffening { largest: reading[1], rise: reading[2], viscous_rise: reading[3] }
    }

    /// All but the probes. The device takes moments about `origin`.
    pub fn decode(&self, numbers: &[f64], origin: [f64; 3]) -> Reading {
        let mut sums = vec![0.0; self.sums.max(MEASURES + 2)];
        for row in numbers[FIRST_SUM..self.first_sample()].chunks_exact(self.sums) {
            sums.iter_mut().zip(row).for_each(|(sum, value)| *sum += value);
        }
        let momentum: [f64; 3] = std::array::from_fn(|axis| sums[4 + axis]);
        let angular_momentum = std::array::from_fn(|axis| {
            let (i, j) = ((axis + 1) % 3, (axis + 2) % 3);
            sums[7 + axis] + origin[i] * momentum[j] - origin[j] * momentum[i]
        });
        let impulses = sums[MEASURES + 2..].to_vec();
        Reading {
            energies: Energies { stored: sums[0], dissipated: sums[1], ..Energies::default() },
            totals: Totals { kinetic: sums[2], steady_work: sums[3], momentum, angular_momentum },
            ledger: Ledger { work: sums[MEASURES], dissipated: sums[MEASURES + 1], impulses, inversion: None },
            probes: Vec::new(),
            linear_iterations: numbers[0] as u64,
        }
    }
}

impl<'a> Records<'a> {
    pub fn new(device: &'a Device, sizes: Sizes, exchange_bytes: u64) -> Result<Self> {
        let bytes = |numbers: usize| (numbers * device.precision.bytes()) as u64;
        let largest = exchange_bytes.max(bytes(sizes.reading_at(sizes.readings)));
        if largest > device.binding_limit() {
            return Err(Error::environment(format!(
                "the interfaces, probes and travelling loads need a buffer of {}, but {} binds at most {}",
                format::bytes(largest as f64),
                device.info.name,
                format::bytes(device.binding_limit() as f64),
            )));
        }
        let instants = device.buffer(sizes.instants as u64 * u64::from(INSTANT_BYTES), BufferUsages::UNIFORM)?;
        let (exchange, status) = (device.storage(exchange_bytes)?, device.storage(STATUS_BYTES)?);
        let numbers = device.storage(bytes(sizes.reading_at(sizes.readings)))?;
        let one_instant =
            wgpu::BufferBinding { buffer: &instants, offset: 0, size: NonZeroU64::new(INSTANT_BYTES.into()) };
        let shared = [&exchange, &numbers, &status].map(wgpu::Buffer::as_entire_binding);
        let group =
            device.bind(&device.groups[1], [wgpu::BindingResource::Buffer(one_instant)].into_iter().chain(shared));
        Ok(Self { device, sizes, instants, numbers, status, dispatches: Cell::new(0), group })
    }

    /// Sends a batch's instants, and clears the fault and the readings that they will use.
    pub fn begin(&self, instants: &[Instant]) {
        let (device, sizes) = (self.device, self.sizes);
        let write =
            |start: usize, bytes: &[u8]| device.write(&self.numbers, (start * device.precision.bytes()) as u64, bytes);
        let uniforms: Vec<u8> =
            instants.iter().enumerate().flat_map(|(number, now)| self.uniform(number, now)).collect();
        device.write(&self.instants, 0, &uniforms);
        let signals = instants.iter().flat_map(|now| now.signals.iter().copied());
        write(sizes.signals_of(0), &device.precision.encode(signals));
        let readings = instants.last().map_or(0, |last| last.reading + 1);
        write(sizes.reading_at(0), &vec![0; readings * sizes.reading * device.precision.bytes()]);
        write(0, &device.precision.encode([0.0; 3]));
        device.write(&self.status, 0, &[0; FAULT_BYTES as usize]);
    }

    fn uniform(&self, number: usize, now: &Instant) -> Vec<u8> {
        let loads = self.sizes.signals_of(number);
        let supports = |order: usize| loads + self.sizes.load_signals + order * self.sizes.support_signals;
        let places =
            [number, loads, supports(0), supports(1), supports(2), supports(3), self.sizes.reading_at(now.reading)];
        let StiffeningLimit { per_rise, per_viscous_rise, room } = now.limit;
        let reals = [now.last_dt, now.next_dt, now.drag, now.viscosity, per_rise, per_viscous_rise, room];
        let mut bytes = self.device.precision.encode(reals);
        bytes.extend(places.iter().flat_map(|&place| (place as u32).to_le_bytes()));
        bytes.resize(INSTANT_BYTES as usize, 0);
        bytes
    }

    /// Waits for the batch, and reads its first `readings` and the `extras`.
    pub fn finish(&self, readings: usize, extras: &[Span]) -> Result<Report> {
        let span = |start: usize, end: usize| {
            let [start, end] = [start, end].map(|index| (index * self.device.precision.bytes()) as u64);
            (&self.numbers, start..end)
        };
        let ring = span(self.sizes.reading_at(0), self.sizes.reading_at(readings));
        let own = [(&self.status, 0..STATUS_BYTES), ring, span(2, 3)];
        let mut bytes = self.device.read(&[&own, extras].concat())?;
        let [faults @ .., done] = bytemuck::pod_read_unaligned::<[u32; 5]>(&bytes[0]);
        if done != self.dispatches.get() {
            let lost = self.dispatches.get().wrapping_sub(done) as usize;
            return Err(self.device.lost_work(&format!("the work of {}", format::counted(lost, "kernel"))));
        }
        let [instant, code, inverted_at, element] = faults.map(|complement| !complement);
        let inversion =
            (inverted_at != u32::MAX && inverted_at <= instant).then_some((inverted_at as usize, element as usize));
        let cause = match code {
            STALL => Cause::Stall,
            TOO_STIFF => Cause::TooStiff,
            _ => Cause::Element(Fault { element: code as usize / 2, is_inverted: code % 2 == 0 }),
        };
        let failure = (instant != u32::MAX).then_some(Failure { instant: instant as usize, cause });
        let [numbers, most] = [1, 2].map(|span| self.device.precision.decode(&bytes[span]));
        Ok(Report { failure, inversion, most_iterations: most[0] as usize, numbers, extras: bytes.split_off(3) })
    }
}
