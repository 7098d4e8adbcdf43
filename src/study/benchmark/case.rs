//! The benchmark's problems: a block with an initial shear velocity, in several shapes, laws and schemes.

use std::path::Path;

use super::growth::FIRST_SIZE;
use crate::element::Shape;
use crate::error::Result;
use crate::mesh::generated_elements;
use crate::problem::{Mass, Problem};
use crate::stage::Setup;

pub const IMPLICIT_STEPS: u64 = 5;

const NEO_HOOKEAN: Law = Law("neo-hookean", "mu = 40, lambda = 60");
const CUSTOM: Law = Law("custom", "energy = '20*(I1 - 3) - 40*ln(J) + 30*ln(J)^2'");
/// The initial shear waves are well beyond this yield stress, so that every point flows.
const PLASTIC: Law = Law("j2-plasticity", "mu = 40, lambda = 60, yield_stress = 0.01, hardening = 10");

/// A model and its constants.
#[derive(Debug, Clone, Copy, PartialEq)]
struct Law(&'static str, &'static str);

#[derive(Debug, Clone, Copy)]
pub struct Case {
    pub shape: Shape,
    /// Roughly.
    pub elements: u64,
    law: Law,
    pub mass: Mass,
    pub is_implicit: bool,
}

/// Plain quad4 and hex8 come in each of `sizes`, and the others in the first. Without sizes, each comes once.
pub fn cases(sizes: &[u64]) -> Vec<Case> {
    let sizes = if sizes.is_empty() { &[FIRST_SIZE] } else { sizes };
    let plain = |shape| Case { shape, elements: sizes[0], law: NEO_HOOKEAN, mass: Mass::Lumped, is_implicit: false };
    let [quad4, hex8, tet4, tet10] = [Shape::Quad4, Shape::Hex8, Shape::Tet4, Shape::Tet10].map(plain);
    let mut cases =
        Vec::from_iter([quad4, hex8].into_iter().flat_map(|case| sizes.iter().map(move |&size| case.sized(size))));
    cases.extend([tet4, tet10, Case { law: CUSTOM, ..hex8 }, Case { law: PLASTIC, ..hex8 }]);
    for (mass, is_implicit) in [(Mass::Consistent, false), (Mass::Lumped, true), (Mass::Consistent, true)] {
        cases.extend([quad4, hex8].map(|case| Case { mass, is_implicit, ..case }));
    }
    cases
}

impl Case {
    pub fn sized(self, elements: u64) -> Self {
        Self { elements, ..self }
    }

    pub fn law(&self) -> &'static str {
        self.law.0
    }

    pub fn scheme(&self) -> &'static str {
        if self.is_implicit { "hht" } else { "explicit" }
    }

    /// Whether its size grows with the backend, unless sizes are given.
    pub fn grows(&self) -> bool {
        !self.is_implicit && self.mass == Mass::Lumped && self.law != CUSTOM
    }

    pub fn setup(&self) -> Result<Setup> {
        let (dimension, Law(model, constants)) = (self.shape.dimension(), self.law);
        let cells = (self.elements as f64 / generated_elements(&[1], self.shape))
            .powf((dimension as f64).recip())
            .round()
            .max(1.0);
        let (mesh, z, uz) = match dimension {
            2 => (format!("size = [1, 1], cells = [{cells}, {cells}], section = 'plane-strain'"), "", ""),
            _ => (format!("size = [1, 1, 1], cells = [{cells}, {cells}, {cells}]"), ", 0", ", uz = 0"),
        };
        let stage = if self.is_implicit {
            format!("type = 'implicit', dt = 0.01, steps = {IMPLICIT_STEPS}")
        } else {
            "type = 'explicit', steps = 1".to_owned()
        };
        let text = format!(
            "mesh = {{ element = '{}', {mesh} }}
            material = [{{ model = '{model}', {constants}, density = 1 }}]
            fix = [{{ on = 'ymin', ux = 0, uy = 0{uz} }}]
            initial = [{{ velocity = ['y', 0{z}] }}]
            stage = [{{ {stage}, mass = '{}', frames = 0 }}]",
            self.shape.name(),
            self.mass.name()
        );
        Setup::new(Problem::parse("the benchmark", &text, Path::new("."), &[])?, &mut Vec::new())
    }
}
