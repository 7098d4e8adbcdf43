//! The load path of a static stage: where it must stop between the user's steps, and what fades on the way.

use super::lag::Lag;
use super::system::{Forces, System};
use crate::error::Result;
use crate::linear::norm;
use crate::model::{Conditions, Course, Entry, State};
use crate::problem::{Analysis, FixedSteps, Static};
use crate::stage::Run;

/// As shares of a signal's range: the least reversal at which an elastic body stops, in case it buckles there; the same
/// for a plastic body; and how far the latter may cut a corner.
const ELASTIC_TURN: f64 = 0.1;
const PLASTIC_TURN: f64 = 1e-3;
const CUT_CORNER: f64 = 0.01;
/// A course of the top level was written for the dynamic stage before, if it is over within this share of the static
/// stage and this many times the dynamic one.
const BRIEF: f64 = 0.01;
const OUTLASTING: f64 = 10.0;
/// An imbalance below this share of the forces is left to the first step.
const SLIGHT: f64 = 1e-3;

/// A dynamic stage has the default path, which has no stops and nothing that fades.
#[derive(Default)]
pub struct Path {
    /// In order.
    stops: Vec<f64>,
    start: f64,
    pub end: f64,
    /// The force of the supports and loads that were dropped, which fades from the start to the end.
    release: Lag,
    /// Whether that includes the inertia that a dynamic stage left.
    releases_inertia: bool,
    opening: Opening,
}

/// How the stage comes into equilibrium with its conditions at the start.
#[derive(Default)]
enum Opening {
    #[default]
    Balanced,
    /// A support or a load has jumped, and is followed before any time passes.
    Jump,
    /// The body was in motion, or given a displacement. It relaxes during the first leg.
    Relaxation,
}

/// A stretch of the path, which is cut into as many parts as it needs.
pub struct Leg {
    pub start: f64,
    pub end: f64,
    /// Its length in time, without the rounding of the two ends.
    pub length: f64,
    /// It fades over the leg.
    pub lag: Lag,
    /// Whether the body is held back from equilibrium, so that it gives up energy as that force fades.
    pub is_relaxing: bool,
}

/// The time from which a stage follows its conditions: 0, unless it is static and skips the top-level courses that
/// were written for the dynamic stage before it.
pub fn start_time(run: &Run, conditions: &Conditions) -> Result<f64> {
    let (model, problem) = (&run.setup.model, &run.setup.problem);
    let last = problem.predecessor(run.index).filter(|&last| problem.stages[last].analysis.is_dynamic());
    let (Analysis::Static(Static { timing, .. }), Some(last)) = (&run.stage.analysis, last) else { return Ok(0.0) };
    let brief = (BRIEF * timing.duration).min(timing.dt / 2.0).min(OUTLASTING * run.progress.stages[last].time);
    let courses = conditions.top_level_courses(model, problem, timing.duration)?;
    Ok(courses.iter().map(Course::settling_time).filter(|&time| time < brief).fold(0.0, f64::max))
}

impl Path {
    pub fn new(run: &Run, system: &System, timing: &FixedSteps, state: &State, forces: &Forces) -> Result<Self> {
        let (System { model, conditions, .. }, problem) = (system, &run.setup.problem);
        let last = problem.predecessor(run.index).map(|last| &problem.stages[last].analysis);
        let (is_resumed, was_dynamic) = (forces.time > 0.0, last.is_some_and(|last| last.is_dynamic()));
        let mut path = Self { start: forces.time.max(run.start_time), end: timing.duration, ..Self::default() };
        conditions.static_courses().iter().for_each(|course| path.add_stops(system, course, timing.dt));
        path.stops.sort_by(f64::total_cmp);

        let mut lag = Lag::of(system, state, &system.at_time(forces, path.start, state)?)?;
        let entry = Entry { durations: &run.durations(), ..Entry::at_start(state) };
        path.releases_inertia =
            was_dynamic && conditions.drops_any(model, problem, run.index, entry, &forces.internal)?;
        // A resumed stage is out of balance by just what was still to fade.
        path.release = match path.releases_inertia || is_resumed {
            true => lag.split_off(0..model.unknowns()),
            false => lag.split_off(conditions.released(model, problem, run.index)?),
        };
        let scale = norm(&forces.internal).max(norm(&forces.load));
        let is_apart = norm(&lag.gaps) > SLIGHT * norm(&state.displacement) / (model.unknowns() as f64).sqrt();
        let was_displaced = last.is_none() && problem.initials.iter().any(|initial| initial.displacement.is_some());
        path.opening = match (norm(&lag.force) > SLIGHT * scale || is_apart, was_dynamic || was_displaced) {
            _ if is_resumed => Opening::Balanced,
            (true, false) => Opening::Jump,
            (true, true) => Opening::Relaxation,
            (false, _) => Opening::Balanced,
        };
        Ok(path)
    }

    fn add_stops(&mut self, system: &System, course: &Course, dt: f64) {
        if !system.model.is_elastic() {
            self.stops.extend(course.turning_points(PLASTIC_TURN * course.range));
            self.stops.extend(course.simplified(CUT_CORNER * course.range).iter().map(|vertex| vertex[0]));
        } else if system.can_buckle() {
            // Only the highest and the lowest in each step can take the body where the others do not.
            let by_value = |a: &&f64, b: &&f64| course.value(**a).total_cmp(&course.value(**b));
            let turns = course.turning_points(ELASTIC_TURN * course.range);
            for turns in turns.chunk_by(|a, b| (a / dt).floor() == (b / dt).floor()) {
                self.stops.extend([turns.iter().min_by(by_value), turns.iter().max_by(by_value)].into_iter().flatten());
            }
        }
        self.stops.extend(course.jumps());
    }

    /// The leg from the time of `forces` towards the end of the user's `step`. It may move `forces` across a jump.
    pub fn next_leg(
        &mut self,
        system: &System,
        timing: &FixedSteps,
        step: u64,
        state: &State,
        forces: &mut Forces,
    ) -> Result<Leg> {
        let (now, target) = (forces.time.max(self.start), timing.time(step));
        let stop = self.stops.get(self.stops.partition_point(|&stop| stop <= now));
        let end = stop.map_or(target, |stop| stop.min(target));
        let length = if end == target { timing.length(step, now) } else { end - now };
        let mut leg = Leg { start: now, end, length, lag: Lag::default(), is_relaxing: self.releases_inertia };
        match std::mem::take(&mut self.opening) {
            Opening::Jump => leg.end = now,
            Opening::Relaxation => leg.is_relaxing = true,
            Opening::Balanced if system.mass.is_none() && Course::is_instant(end - now, self.end) => leg.start = end,
            Opening::Balanced if now > forces.time => {}
            Opening::Balanced => return Ok(leg),
        }
        *forces = system.at_time(forces, leg.start, state)?;
        leg.lag = Lag::of(system, state, forces)?.plus(-self.left_to_release(leg.start), &self.release);
        Ok(leg)
    }

    /// The time and the lag when a share of the leg is done.
    pub fn at(&self, leg: &Leg, share: f64) -> (f64, Lag) {
        let time = if share == 1.0 || leg.start == leg.end { leg.end } else { leg.start + share * leg.length };
        (time, Lag::default().plus(1.0 - share, &leg.lag).plus(self.left_to_release(time), &self.release))
    }

    fn left_to_release(&self, time: f64) -> f64 {
        if time < self.end { (self.end - time) / (self.end - self.start) } else { 0.0 }
    }
}
