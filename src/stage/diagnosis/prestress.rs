//! The geometric stiffness of a prestress, which a small-strain law leaves out of its modes.

use std::f64::consts::TAU;

use super::{law_of, small_strain_blocks};
use crate::format;
use crate::linear::Mode;
use crate::mesh::Element;
use crate::model::{Model, State};
use crate::numeric::Tensor;
use crate::problem::Stage;
use crate::stage::Setup;

/// A relative change of an eigenvalue, which is 2% of the frequency.
const NOTABLE_CHANGE: f64 = 0.04;

pub fn warning(setup: &Setup, stage: &Stage, state: &State, modes: &[Mode], zero: f64) -> Option<String> {
    if state.displacement.iter().all(|&value| value == 0.0) {
        return None;
    }
    let of_block = |block: usize| (block, geometric_stiffness(&setup.model, block, state, modes));
    let by_block = Vec::from_iter(small_strain_blocks(&setup.model).map(of_block));
    // The modes have unit mass, so to first order that stiffness adds to the eigenvalue.
    let change = |mode: usize| by_block.iter().map(|(_, changes)| changes[mode]).sum::<f64>();
    let is_notable = |&mode: &usize| change(mode).abs() > zero.max(NOTABLE_CHANGE * modes[mode].eigenvalue.abs());
    let mode = (0..modes.len()).find(is_notable)?;
    let &(dominant, _) = by_block.iter().max_by(|a, b| a.1[mode].abs().total_cmp(&b.1[mode].abs()))?;
    let frequency = |eigenvalue: f64| format::significant(eigenvalue.abs().sqrt() / TAU, 3);
    let effect = match modes[mode].eigenvalue + change(mode) {
        eigenvalue if eigenvalue < 0.0 => "to buckling".to_owned(),
        eigenvalue => format!("to about {}", frequency(eigenvalue)),
    };
    let (law, before) = (law_of(setup, dominant), frequency(modes[mode].eigenvalue));
    Some(format!(
        "{}: {} has no stiffness from its stress, so stage `{}` ignores a prestress that would take mode {} from a \
         frequency of {before} {effect}; use a finite-strain model such as st-venant-kirchhoff or neo-hookean",
        law.place,
        law.value,
        stage.name,
        mode + 1
    ))
}

/// ∫ σ : (∇φᵀ ∇φ) over a block, for each mode φ.
fn geometric_stiffness(model: &Model, block: usize, state: &State, modes: &[Mode]) -> Vec<f64> {
    let compute = |element: Element, values: &mut Vec<f64>| {
        let own = model.element_values(element, &model.gather(&state.displacement, element), &|i| state.history[i]);
        let rule = model.element_type(element).rule();
        let mapped = Vec::from_iter(rule.iter().map(|point| model.map(element.nodes, point)));
        for mode in modes {
            let shape = model.gather(&mode.shape, element);
            let at_point = |q: usize| {
                let h = model.gradient(&mapped[q], &rule[q], &shape);
                mapped[q].weight * Tensor::from_voigt(own.points[q].stress()).contract(h.transpose() * h)
            };
            values.push((0..rule.len()).map(at_point).sum());
        }
    };
    let mut sums = vec![0.0; modes.len()];
    model.sum_over(model.elements_of(block), &compute, &mut sums);
    sums
}
