//! The error of a step in plastic flow.
//!
//! The return map is of first order: it errs with the size of the plastic increment, and it takes the whole increment
//! in the direction of the stress at the step's end.

use rayon::prelude::*;

use crate::material::Points;
use crate::model::{Model, State};
use crate::numeric::Tensor;

/// The increment of plastic strain that is allowed in the mean, weighted by the flow itself, and at any one point.
/// An increment's relative error is half its size.
const MEAN_INCREMENT: f64 = 0.02;
const LARGEST_INCREMENT: f64 = 0.1;
/// The mean error of the flow's direction that is allowed, in radians.
const MEAN_TURN: f64 = 0.03;
/// The turn that is assumed of a stress that has grown from nothing, and so had no direction to compare.
const UNKNOWN_TURN: f64 = 0.1;

/// Each measure is over what is allowed, and falls with the step.
#[derive(Debug, Clone, Copy, Default)]
pub struct PlasticError {
    pub size: f64,
    pub turn: f64,
}

/// Integrals of the increment: alone, times itself, and times the turn. Then its largest value.
type Sums = [f64; 4];

impl PlasticError {
    pub fn of(model: &Model, start: &State, end: &State) -> Self {
        let mut total = Sums::default();
        for (index, block) in model.blocks.iter().enumerate().filter(|(_, block)| block.material.law.is_plastic()) {
            let (first, mu) = (model.elements_of(index).start, block.material.moduli.mu);
            let of_element = |element: usize| {
                let increment = |q: usize| {
                    block.plastic_strain_index(element, q).map_or(0.0, |k| end.history[k] - start.history[k])
                };
                let flowing = || (0..block.history.points).filter(|&q| increment(q) > 0.0);
                flowing().next()?;
                let element = model.mesh.element(first + element);
                let [before, after] = [start, end].map(|state| {
                    model.stressed_points(element, &model.gather(&state.displacement, element), &|i| state.history[i])
                });
                let of_point = |q: usize| {
                    let (increment, flow) = (increment(q), after.given[q].weight * increment(q));
                    [flow, flow * increment, flow * turn([&before, &after], q, 3.0 * mu * increment), increment]
                };
                flowing().map(of_point).reduce(add)
            };
            let sums: Vec<Sums> = (0..block.history.elements).into_par_iter().filter_map(of_element).collect();
            total = sums.into_iter().fold(total, add);
        }
        match total {
            [0.0, ..] => Self::default(),
            [flow, increments, turns, largest] => Self {
                size: (increments / flow / MEAN_INCREMENT).max(largest / LARGEST_INCREMENT),
                turn: turns / flow / MEAN_TURN,
            },
        }
    }

    pub fn largest(self) -> f64 {
        self.size.max(self.turn)
    }
}

fn add(a: Sums, b: Sums) -> Sums {
    [a[0] + b[0], a[1] + b[1], a[2] + b[2], a[3].max(b[3])]
}

/// By what angle the flow at a point may be wrong. `relief` is the stress that the return took away.
fn turn(ends: [&Points<f64, 3>; 2], q: usize, relief: f64) -> f64 {
    // Mandel's stress has the invariants of Kirchhoff's, and does not turn with the body.
    let [start, end] =
        ends.map(|points| (points.given[q].h.plus_identity().transpose() * points.responses[q].stress).deviator());
    let product = |a: Tensor<f64, 3>, b: Tensor<f64, 3>| a.contract(b.transpose());
    let (squared, along) = (product(start, start) / product(end, end), product(start, end) / product(end, end));
    let across = (squared - along * along).max(0.0).sqrt();
    let unknown = UNKNOWN_TURN * (1.0 - along.abs()).max(0.0);
    (across + unknown) / 2.0 * relief / (relief + (1.5 * product(end, end)).sqrt())
}
