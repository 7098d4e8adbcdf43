//! Everything that acts on the body in one stage.

use std::ops::Range;

use super::fading::Successors;
use super::loads::Onset;
use super::source::Span;
use super::{Constraints, Course, Entry, Loads, Model, Source, State};
use crate::error::Result;
use crate::linear::norm;
use crate::problem::{Analysis, Mass, Problem, Stage};

const ALL_AXES: [bool; 3] = [true; 3];

#[derive(Default)]
pub struct Conditions {
    pub constraints: Constraints,
    pub loads: Loads,
    /// How many of the loads' sources are the top level's, which come first.
    top_level_sources: usize,
}

impl Conditions {
    pub fn of_stage(model: &Model, problem: &Problem, index: usize, entry: Entry) -> Result<Self> {
        let stage = &problem.stages[index];
        let (span, is_static) = (entry.span(stage), matches!(stage.analysis, Analysis::Static(_)));
        let constraints = Constraints::new(model, problem, Some(index), span, entry)?;

        let rising = if is_static { Onset::Rising(span.duration) } else { Onset::Full };
        let mut loads = Loads::new(span, mass_for_weight(problem, index));
        let onset = if problem.predecessor(index).is_some() { Onset::Full } else { rising };
        problem.loads.iter().try_for_each(|load| loads.add(model, load, onset, ALL_AXES))?;
        let top_level_sources = loads.signals.sources().count();
        stage.loads.iter().try_for_each(|load| loads.add(model, load, rising, ALL_AXES))?;
        add_held(&mut loads, model, problem, problem.kept_by(index), entry)?;
        let left_behind = problem.left_behind_by(index);
        if is_static && problem.stages[left_behind.clone()].iter().any(|earlier| !earlier.loads.is_empty()) {
            let successors = Successors::among(model, &stage.loads)?;
            for earlier in left_behind {
                let last_time = entry.end_of(problem, earlier);
                for load in &problem.stages[earlier].loads {
                    for (axes, share) in successors.fading_shares(model, load, last_time)? {
                        loads.add(model, load, Onset::Fading { share, duration: span.duration, last_time }, axes)?;
                    }
                }
            }
        }
        Ok(Self { constraints, loads, top_level_sources })
    }

    /// The [`Self::dynamic_courses`] of the top level alone, in a static stage of this duration.
    pub fn top_level_courses(&self, model: &Model, problem: &Problem, duration: f64) -> Result<Vec<Course>> {
        let (span, at_rest) = (Span { duration, step: 0.0 }, State::at_rest(model));
        let constraints = Constraints::new(model, problem, None, span, Entry::at_start(&at_rest))?;
        let of_loads = self.loads.signals.sources().take(self.top_level_sources);
        Ok(constraints.signals().sources().chain(of_loads).flat_map(Source::dynamic_courses).collect())
    }

    /// The courses of the loads and of what the supports prescribe, which a dynamic stage must resolve.
    pub fn dynamic_courses(&self) -> Vec<Course> {
        self.sources().flat_map(Source::dynamic_courses).collect()
    }

    /// The courses of the loads and of the supports' displacements, which a static stage must follow.
    pub fn static_courses(&self) -> Vec<Course> {
        self.sources().flat_map(Source::static_courses).collect()
    }

    fn sources(&self) -> impl Iterator<Item = &Source> {
        self.constraints.signals().sources().chain(self.loads.signals.sources())
    }

    /// The unknowns that were held as stage `index` was entered, and that these conditions leave free.
    pub fn released(&self, model: &Model, problem: &Problem, index: usize) -> Result<Vec<usize>> {
        let mut unknowns = Constraints::unknowns_of(model, problem, problem.left_behind_by(index))?;
        unknowns.retain(|&unknown| self.constraints.is_free(unknown));
        Ok(unknowns)
    }

    /// Whether stage `index` drops a support, or a load that is larger than the rounding of the `internal` force.
    pub fn drops_any(
        &self,
        model: &Model,
        problem: &Problem,
        index: usize,
        entry: Entry,
        internal: &[f64],
    ) -> Result<bool> {
        let mut loads = Loads::default();
        add_held(&mut loads, model, problem, problem.left_behind_by(index), entry)?;
        let forces = loads.at(model, 0.0)?.total(&entry.state.displacement);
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
