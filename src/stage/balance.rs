//! The energy balance, and the history's rows.

use serde::{Deserialize, Serialize};

use super::Setup;
use crate::backend::Reading;
use crate::error::{Error, Result};
use crate::format;
use crate::model::{Extrusion, Model};
use crate::problem::{Analysis, Stage};

/// Energy that no work accounts for, as a share of what the stage was given, that is worth a warning.
const NOTABLE_GROWTH: f64 = 0.1;
/// The same, beyond which nothing but an instability can be the cause.
const RUNAWAY_GROWTH: f64 = 1e6;
/// Of a displacement gradient, at worst.
const ROUNDING: f64 = 1e-7;

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Balance {
    /// Since the start of the run.
    work: f64,
    /// The same, without the plastic work, which the Gauss points keep.
    dissipated: f64,
    /// As of the last reading.
    steady_work: f64,
    kinetic: f64,
    /// The stored energy and the plastic work.
    #[serde(default)]
    taken_up: Option<f64>,
    /// Each wall's impulse since the last row, and that row's time.
    impulses: Vec<f64>,
    row_time: f64,
    /// Only a dynamic stage is checked for energy that no work accounts for.
    watch: Option<GrowthCheck>,
    /// The most kinetic and stored energy that the body has had.
    pub largest_total: f64,
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
struct GrowthCheck {
    /// The energy that is accounted for, and the work, as the stage began.
    opening: f64,
    opening_work: f64,
    /// The most energy that the stage began with or was given.
    supply: f64,
    /// The most by which the energy has exceeded the balance.
    excess: f64,
    /// How many readings in a row have shown a runaway. One is not enough: work lags a step behind a new load.
    #[serde(default)]
    alarms: u32,
}

/// The names of the history's columns after the stage, the step and the time.
pub fn columns(setup: &Setup) -> Vec<String> {
    let energies = ["kinetic", "internal", "total", "work", "dissipated"].map(|name| format!("energy.{name}"));
    let axes = |name: &'static str, axes: std::ops::Range<usize>| {
        axes.map(move |axis| format!("{name}.{}", ["x", "y", "z"][axis]))
    };
    let momenta = axes("momentum", 0..setup.model.dimension()).chain(axes("angular_momentum", turning_axes(setup)));
    let walls = setup.problem.walls.iter().map(|wall| format!("{}.force", wall.name));
    energies.into_iter().chain(momenta).chain(setup.probes.names.iter().cloned()).chain(walls).collect()
}

/// The strain energy that rounding can give a body with this displacement. It is all that a turned body at rest has.
pub fn rounding_energy(model: &Model, displacement: &[f64]) -> f64 {
    let strain = ROUNDING * displacement.iter().fold(0.0, |largest, value| value.abs().max(largest)) / model.extent;
    let stiffness = model.blocks.iter().map(|block| block.material.moduli.longitudinal()).fold(0.0, f64::max);
    if strain > 0.0 { stiffness * model.volume() * strain * strain } else { 0.0 }
}

fn turning_axes(setup: &Setup) -> std::ops::Range<usize> {
    if setup.model.dimension() == 2 { 2..3 } else { 0..3 }
}

impl GrowthCheck {
    /// The energy that no work accounts for, as a share of what was put in.
    fn growth(&self) -> f64 {
        if self.supply > 0.0 { self.excess / self.supply } else { 0.0 }
    }

    fn has_run_away(&self) -> bool {
        self.alarms > 1
    }
}

impl Balance {
    /// `last` is the stage that left the state, if one did. `noise` is its [`rounding_energy`].
    pub fn open(&mut self, reading: &Reading, stage: &Stage, last: Option<&Stage>, noise: f64) {
        match (&stage.analysis, last) {
            // A static stage brings the body to rest.
            (Analysis::Static(_), _) => self.dissipated += self.kinetic,
            (Analysis::Modal(_), _) => return self.watch = None,
            // Supports that jump, or set off at speed, do work at once. Another mass matrix changes the kinetic energy
            // without any.
            (_, Some(last)) => {
                self.work += self.taken_up.map_or(0.0, |before| reading.energies.absorbed() - before);
                if last.mass().is_none_or(|mass| Some(mass) == stage.mass()) {
                    self.work += reading.totals.kinetic - self.kinetic;
                }
            }
            (_, None) => {}
        }
        self.note_energies(reading);
        self.row_time = 0.0;
        let (opening, supply) = (self.accounted(reading), total(reading).max(noise));
        let watch = GrowthCheck { opening, opening_work: self.work, supply, excess: 0.0, alarms: 0 };
        self.watch = stage.analysis.is_dynamic().then_some(watch);
    }

    /// Fails if the motion has run away.
    pub fn record(&mut self, reading: &Reading, time: f64) -> Result<()> {
        let unstable = |cause: String| {
            Error::solve(format!("the motion has become unstable: at t = {} {cause}", format::number(time)))
                .advise("shorten `dt`, or leave it out of an explicit stage; in an implicit one, choose an unconditionally stable scheme")
        };
        let sum = total(reading) + reading.ledger.work + reading.ledger.dissipated + reading.probes.iter().sum::<f64>();
        if !sum.is_finite() {
            return Err(unstable("the energy or a probe is not a finite number".to_owned()));
        }
        self.work += reading.ledger.work + (reading.totals.steady_work - self.steady_work);
        self.dissipated += reading.ledger.dissipated;
        self.note_energies(reading);
        self.impulses.resize(self.impulses.len().max(reading.ledger.impulses.len()), 0.0);
        self.impulses.iter_mut().zip(&reading.ledger.impulses).for_each(|(sum, impulse)| *sum += impulse);

        let accounted = self.accounted(reading);
        let Some(watch) = &mut self.watch else { return Ok(()) };
        let last_growth = watch.growth();
        watch.excess = watch.excess.max(accounted - watch.opening);
        // An unstable motion draws work from its loads and supports too, but that grows only as its square root.
        watch.supply = watch.supply.max((self.work - watch.opening_work).abs());
        // The lag of the work is large in the tail of a steep pulse too, but there it falls from step to step.
        watch.alarms = if watch.growth() > RUNAWAY_GROWTH.max(last_growth) { watch.alarms + 1 } else { 0 };
        if watch.has_run_away() {
            let growth = format::significant(watch.growth(), 2);
            return Err(unstable(format!("the energy is {growth} times what was put in")));
        }
        Ok(())
    }

    fn note_energies(&mut self, reading: &Reading) {
        (self.steady_work, self.kinetic) = (reading.totals.steady_work, reading.totals.kinetic);
        self.taken_up = Some(reading.energies.absorbed());
        self.largest_total = self.largest_total.max(total(reading));
    }

    pub fn growth_warning(&self) -> Option<String> {
        self.watch.filter(|watch| watch.growth() >= NOTABLE_GROWTH && !watch.has_run_away()).map(|watch| {
            let percent = format::percent(watch.growth());
            format!("the energy grew {percent} beyond the work done on the body: the time integration is unstable, or its step or its mesh too coarse for this motion")
        })
    }

    /// What would be constant if the time integration were exact.
    fn accounted(&self, reading: &Reading) -> f64 {
        total(reading) + reading.energies.dissipated + self.dissipated - self.work
    }

    /// The values of [`columns`] for a reading that has been recorded.
    pub fn row(&mut self, setup: &Setup, reading: &Reading, time: f64) -> Vec<f64> {
        let (mut totals, dissipated) = (reading.totals, self.dissipated + reading.energies.dissipated);
        if setup.model.extrusion == Extrusion::Revolution {
            // These cancel round the circle.
            (totals.momentum[0], totals.angular_momentum) = (0.0, [0.0; 3]);
        }
        let mut row = vec![totals.kinetic, reading.energies.stored, total(reading), self.work, dissipated];
        row.extend(&totals.momentum[..setup.model.dimension()]);
        row.extend(&totals.angular_momentum[turning_axes(setup)]);
        row.extend(&reading.probes);
        // The mean since the last row: it cannot miss a short blow, and its integral is the impulse.
        let interval = time - std::mem::replace(&mut self.row_time, time);
        let end = row.len() + setup.problem.walls.len();
        row.extend(self.impulses.drain(..).map(|impulse| impulse / interval));
        row.resize(end, 0.0);
        row
    }
}

fn total(reading: &Reading) -> f64 {
    reading.totals.kinetic + reading.energies.stored
}
