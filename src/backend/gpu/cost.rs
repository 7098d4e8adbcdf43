//! How much arithmetic a dispatch takes, in f32 operations. A desktop's watchdog resets a device that is busy with one
//! submission for about two seconds.

use super::features::{Features, Stress};
use super::kernel::{Domain, Kernel, WORKGROUP};
use super::material;
use super::resident::Bound;
use crate::backend::Precision;
use crate::element::Formulation;
use crate::material::Want;
use crate::model::{ElementBlock, Model};

/// In one submission: a tenth of a second on a weak integrated GPU.
pub const MOST_WORK: f64 = 2e10;
/// In one dispatch. A mesh is split into parts for it.
pub const MOST_DISPATCH_WORK: f64 = 5.0 * MOST_WORK;
/// Consumer GPUs take from 16 to 64 times as long for an operation in f64.
const DOUBLE: f64 = 32.0;
/// For a thread of a node kernel, and for each node of an element: mostly the time for their memory traffic.
const PER_NODE: f64 = 500.0;
const PER_CORNER: f64 = 100.0;

pub struct Costs {
    /// For an element of each block.
    blocks: Vec<ElementCost>,
    per_operation: f64,
    is_viscous: bool,
    is_stepping: bool,
}

struct ElementCost {
    /// One pass over the points of the stiffness rule and of the mass rule, without the law.
    pass: f64,
    mass_pass: f64,
    /// At all the points.
    law: f64,
}

impl ElementCost {
    fn new(block: &ElementBlock, precision: Precision) -> Self {
        let (shape, points) = (block.element.shape, block.element.rule().len() as f64);
        let [nodes, dimension] = [shape.node_count(), shape.dimension()].map(|count| count as f64);
        // Two gradients and an integral, and the inverse of the Jacobian.
        let pass = |points: f64| PER_CORNER * nodes + points * dimension * dimension * (3.0 * nodes + 12.0);
        let passes = if block.element.formulation == Formulation::MeanDilatation { 2.5 } else { 1.0 };
        let law = [Want::Energy, Want::WaveModuli].map(|want| material::operations(block, precision, want));
        Self {
            pass: passes * pass(points),
            mass_pass: pass(shape.mass_rule().len() as f64),
            law: points * law[0].max(law[1]) as f64,
        }
    }
}

impl Costs {
    pub fn new(model: &Model, features: &Features) -> Self {
        Self {
            blocks: model.blocks.iter().map(|block| ElementCost::new(block, features.precision)).collect(),
            per_operation: if features.precision == Precision::F64 { DOUBLE } else { 1.0 },
            is_viscous: features.stress.is_viscous,
            is_stepping: features.is_stepping,
        }
    }

    pub fn of(&self, kernel: Kernel, bound: &Bound) -> f64 {
        match kernel.domain() {
            Domain::Tiles => {
                bound.blocks.iter().map(|&(block, count)| count as f64 * self.of_element(kernel, block)).sum()
            }
            Domain::Reduction => PER_NODE * bound.part.nodes.len() as f64,
            domain => PER_NODE * (WORKGROUP * bound.workgroups(domain)) as f64,
        }
    }

    fn of_element(&self, kernel: Kernel, block: usize) -> f64 {
        let ElementCost { pass, mass_pass, law } = self.blocks[block];
        let damping = |is_viscous: bool| if is_viscous { 2.0 * pass } else { 0.0 };
        self.per_operation
            * match kernel {
                Kernel::Mass | Kernel::Inertia(_) => mass_pass,
                Kernel::Force { stress, .. } if stress.is_conserving => 4.0 * (pass + law) + damping(stress.is_viscous),
                Kernel::Force { stress, .. } => pass + law + damping(stress.is_viscous),
                _ => pass + law + damping(self.is_viscous),
            }
    }

    /// For an element of a block, in the costliest kernel that may be run.
    pub fn greatest(&self, block: usize) -> f64 {
        let stress = Stress { is_viscous: true, is_conserving: true };
        self.of_element(
            if self.is_stepping { Kernel::Step } else { Kernel::Force { stress, with_energy: false } },
            block,
        )
    }
}
