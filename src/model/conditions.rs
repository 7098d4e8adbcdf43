//! Everything that acts on the body in one stage.

use super::loads::{self, Onset};
use super::{Loads, Model, Supports, point_text};
use crate::error::Result;
use crate::numeric::dot;
use crate::problem::{self, Analysis, Problem, Timing};

const ALL_AXES: [bool; 3] = [true; 3];

#[derive(Debug, Clone, Default)]
pub struct Conditions {
    pub supports: Supports,
    pub loads: Loads,
    pub walls: Vec<Wall>,
}

/// How a stage is entered, which is what a static stage ramps from.
#[derive(Debug, Clone, Copy)]
pub struct Entry<'a> {
    /// The time in the stage: 0 unless the run is resumed.
    pub time: f64,
    pub displacement: &'a [f64],
    /// The time at which the last stage with loads ended.
    pub last_time: f64,
}

/// A rigid frictionless plane.
#[derive(Debug, Clone, Copy)]
pub struct Wall {
    pub point: [f64; 3],
    /// Of unit length, towards the body.
    pub normal: [f64; 3],
}

impl Conditions {
    pub fn of_stage(model: &Model, problem: &Problem, index: usize, entry: Entry) -> Result<Self> {
        let stage = &problem.stages[index];
        let (duration, is_static) = match &stage.analysis {
            Analysis::Static(analysis) => (analysis.timing.duration, true),
            Analysis::Implicit(analysis) => (analysis.timing.duration, false),
            Analysis::Explicit(problem::Explicit { timing: Timing::Fixed(timing), .. }) => (timing.duration, false),
            Analysis::Explicit(problem::Explicit { timing: Timing::AutomaticDuration(duration), .. }) => {
                (*duration, false)
            }
            _ => (1.0, false),
        };
        let supports = Supports::new(model, [&problem.fixes, &stage.fixes], duration, is_static.then_some(entry))?;

        // A modal stage leaves the body as it found it.
        let last = problem.stages[..index].iter().rfind(|stage| !matches!(stage.analysis, Analysis::Modal(_)));
        let rising = if is_static { Onset::Rising(duration) } else { Onset::Full };
        let mut loads = Loads::default();
        for load in &problem.loads {
            loads.add(model, load, if last.is_some() { Onset::Full } else { rising }, ALL_AXES)?;
        }
        for load in &stage.loads {
            loads.add(model, load, rising, ALL_AXES)?;
        }
        for load in last.filter(|_| is_static).map_or(&[][..], |last| &last.loads) {
            let axes = loads::taken_over(model, load, &stage.loads)?;
            loads.add(model, load, Onset::Fading { duration, last_time: entry.last_time }, axes)?;
        }
        Ok(Self { supports, loads, walls: Wall::all(model, problem)? })
    }

    /// The supports that hold in every stage, and in `stage` if there is one, acting in full.
    pub fn supports(model: &Model, problem: &Problem, stage: Option<&problem::Stage>) -> Result<Supports> {
        Supports::new(model, [&problem.fixes, stage.map_or(&[], |stage| &stage.fixes)], 1.0, None)
    }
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
        let [low, high] = model.mesh.bounds();
        let tolerance = 1e-9 * (0..3).map(|i| high[i] - low[i]).fold(0.0, f64::max);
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
