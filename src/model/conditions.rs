//! Everything that acts on the body in one stage.

use std::ops::Range;

use super::fading;
use super::loads::Onset;
use super::source::Span;
use super::{Course, Loads, Model, Origin, Source, State, Supports, point_text};
use crate::error::Result;
use crate::linear::norm;
use crate::numeric::dot;
use crate::problem::{Analysis, Explicit, Implicit, Mass, Problem, Stage, Timing};

const ALL_AXES: [bool; 3] = [true; 3];

#[derive(Debug, Clone, Default)]
pub struct Conditions {
    pub supports: Supports,
    pub loads: Loads,
    pub walls: Vec<Wall>,
}

/// How a stage is entered.
#[derive(Debug, Clone, Copy)]
pub struct Entry<'a> {
    /// The time in the stage: 0 unless the run is resumed.
    pub time: f64,
    pub state: &'a State,
    /// How long each earlier stage lasted, as far as that is known.
    pub durations: &'a [f64],
    /// Empty unless the stage is resumed.
    pub origins: &'a [Origin],
    /// The first step of a stage that finds its own, once that is known.
    pub automatic_dt: Option<f64>,
}

/// A rigid frictionless plane.
#[derive(Debug, Clone, Copy)]
pub struct Wall {
    pub point: [f64; 3],
    /// Of unit length, towards the body.
    pub normal: [f64; 3],
}

impl<'a> Entry<'a> {
    /// As if no time had passed.
    pub fn at_start(state: &'a State) -> Self {
        Self { time: 0.0, state, durations: &[], origins: &[], automatic_dt: None }
    }

    /// The time at which a stage leaves its loads. Those of a modal stage stand at the end of the stage before.
    pub fn end_of(&self, problem: &Problem, index: usize) -> f64 {
        problem.predecessor(index + 1).and_then(|timed| self.durations.get(timed)).copied().unwrap_or(0.0)
    }

    fn span(&self, stage: &Stage) -> Span {
        let (duration, step) = match (&stage.analysis, self.automatic_dt) {
            (Analysis::Static(analysis), _) => (analysis.timing.duration, 0.0),
            (Analysis::Implicit(Implicit { timing, .. }), _)
            | (Analysis::Explicit(Explicit { timing: Timing::Fixed(timing), .. }), _) => (timing.duration, timing.dt),
            (Analysis::Explicit(Explicit { timing: Timing::AutomaticDuration(duration), .. }), dt) => {
                (*duration, dt.unwrap_or(0.0))
            }
            // The step never grows beyond that of the undeformed body.
            (Analysis::Explicit(Explicit { timing: Timing::AutomaticSteps(steps), .. }), Some(dt)) => {
                ((*steps + 1) as f64 * dt, dt)
            }
            _ => (1.0, 0.0),
        };
        Span { duration, step }
    }
}

impl Conditions {
    pub fn of_stage(model: &Model, problem: &Problem, index: usize, entry: Entry) -> Result<Self> {
        let stage = &problem.stages[index];
        let (span, is_static) = (entry.span(stage), matches!(stage.analysis, Analysis::Static(_)));
        let supports = Supports::new(model, problem, Some(index), span, entry)?;

        let rising = if is_static { Onset::Rising(span.duration) } else { Onset::Full };
        let mut loads = Loads::new(span, mass_for_weight(problem, index));
        for load in &problem.loads {
            loads.add(
                model,
                load,
                if problem.predecessor(index).is_some() { Onset::Full } else { rising },
                ALL_AXES,
            )?;
        }
        for load in &stage.loads {
            loads.add(model, load, rising, ALL_AXES)?;
        }
        add_held(&mut loads, model, problem, problem.kept_by(index), entry)?;
        for earlier in problem.left_behind_by(index).filter(|_| is_static) {
            let last_time = entry.end_of(problem, earlier);
            for load in &problem.stages[earlier].loads {
                for (axes, share) in fading::shares(model, load, last_time, &stage.loads)? {
                    loads.add(model, load, Onset::Fading { share, duration: span.duration, last_time }, axes)?;
                }
            }
        }
        Ok(Self { supports, loads, walls: Wall::all(model, problem)? })
    }

    /// The supports of stage `index`, or of the top level alone, on the undeformed body.
    pub fn supports(model: &Model, problem: &Problem, index: Option<usize>) -> Result<Supports> {
        let span = Span { duration: 1.0, step: 0.0 };
        Supports::new(model, problem, index, span, Entry::at_start(&State::at_rest(model)))
    }

    /// Those of the top level alone, in a stage of this duration.
    pub fn of_top_level(model: &Model, problem: &Problem, duration: f64) -> Result<Self> {
        let (span, at_rest) = (Span { duration, step: 0.0 }, State::at_rest(model));
        let mut loads = Loads::new(span, Mass::Consistent);
        problem.loads.iter().try_for_each(|load| loads.add(model, load, Onset::Full, ALL_AXES))?;
        Ok(Self {
            supports: Supports::new(model, problem, None, span, Entry::at_start(&at_rest))?,
            loads,
            walls: Vec::new(),
        })
    }

    /// Those of the loads and of what the supports prescribe, which a dynamic stage must resolve.
    pub fn dynamic_courses(&self) -> Vec<Course> {
        self.sources().flat_map(Source::dynamic_courses).collect()
    }

    /// Those of the loads and of the supports' displacements, which a static stage must follow.
    pub fn static_courses(&self) -> Vec<Course> {
        self.sources().flat_map(Source::static_courses).collect()
    }

    fn sources(&self) -> impl Iterator<Item = &Source> {
        self.supports.signals.sources().chain(self.loads.signals.sources())
    }

    /// The unknowns that were held as stage `index` was entered, and that these conditions leave free.
    pub fn released(&self, model: &Model, problem: &Problem, index: usize) -> Result<Vec<usize>> {
        let mut unknowns = Supports::unknowns_of(model, problem, problem.left_behind_by(index))?;
        unknowns.retain(|&unknown| self.supports.within(unknown..unknown + 1).is_empty());
        Ok(unknowns)
    }

    /// Whether stage `index` does not keep some support, or some load beyond the rounding of the `internal` force.
    pub fn lets_go(
        &self,
        model: &Model,
        problem: &Problem,
        index: usize,
        entry: Entry,
        internal: &[f64],
    ) -> Result<bool> {
        let mut loads = Loads::default();
        add_held(&mut loads, model, problem, problem.left_behind_by(index), entry)?;
        let forces = loads.total(model, &loads.signals.at(0.0, 0)?, &entry.state.displacement);
        Ok(norm(&forces) > 1e-6 * norm(internal) || !self.released(model, problem, index)?.is_empty())
    }
}

fn add_held(loads: &mut Loads, model: &Model, problem: &Problem, stages: Range<usize>, entry: Entry) -> Result<()> {
    for stage in stages {
        let held = Onset::Held { last_time: entry.end_of(problem, stage) };
        problem.stages[stage].loads.iter().try_for_each(|load| loads.add(model, load, held, ALL_AXES))?;
    }
    Ok(())
}

/// The mass by which loads on the volume are shared among the nodes. A static stage takes that of the next dynamic
/// one, which then starts in equilibrium; a modal stage goes with the state that it is about.
fn mass_for_weight(problem: &Problem, index: usize) -> Mass {
    let later = &problem.stages[problem.predecessor(index + 1).unwrap_or(index)..];
    later.iter().find(|stage| stage.analysis.is_dynamic()).and_then(Stage::mass).unwrap_or(Mass::Consistent)
}

impl Wall {
    fn all(model: &Model, problem: &Problem) -> Result<Vec<Self>> {
        let dimension = model.dimension();
        problem
            .walls
            .iter()
            .map(|wall| Ok(Self { point: wall.point.padded(dimension)?, normal: wall.normal.padded(dimension)? }))
            .collect()
    }

    /// How far a point is in front of the wall.
    #[inline]
    pub fn gap(&self, position: [f64; 3]) -> f64 {
        dot(std::array::from_fn(|i| position[i] - self.point[i]), self.normal)
    }

    /// Refuses a body that starts behind a wall, which would throw it out at any speed.
    pub fn check_clear(model: &Model, problem: &Problem, displacement: &[f64]) -> Result<()> {
        let tolerance = 1e-9 * model.extent();
        for (wall, given) in Self::all(model, problem)?.into_iter().zip(&problem.walls) {
            for (node, &position) in model.mesh.coordinates.iter().enumerate() {
                if wall.gap(position) + dot(model.vector_at(displacement, node), wall.normal) < -tolerance {
                    let (number, at) = (model.mesh.node_numbers[node], point_text(&position[..model.dimension()]));
                    let error =
                        given.place.error(format!("node {number}, at {at}, starts behind the wall `{}`", given.name));
                    return Err(error.advise("`normal` points from the wall towards the body"));
                }
            }
        }
        Ok(())
    }
}
