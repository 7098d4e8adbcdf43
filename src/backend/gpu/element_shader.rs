//! What the shader of a kernel over tiles is told about one block: its shape, its rule and its material.

use super::arrays::Array;
use super::features::Stress;
use super::kernel::{Kernel, Setting};
use super::material;
use super::tables::RuleTable;
use super::tile_tables::HEADER_WORDS;
use super::tiling::{FRAME_VECTORS, NODE_BITS, has_team};
use super::wgsl::{Shader, construct};
use crate::element::Shape;
use crate::material::Want;
use crate::model::{Directions, ElementBlock, LEAST_VOLUME};
use crate::problem::Mass;

pub fn add(shader: &mut Shader, kernel: Kernel, setting @ Setting { model, features, .. }: Setting, index: usize) {
    let block = &model.blocks[index];
    add_element(shader, kernel, setting, block);
    let mut stress = Stress::default();
    match kernel {
        Kernel::Mass => add_mass(shader, block, features.mass),
        Kernel::Stiffening => {
            add_material(shader, block, Want::WaveModuli);
            shader.material_value("parent_waves", "Tensor", reals(&model.parent_waves(index, features.mass).concat()));
        }
        Kernel::Step | Kernel::Force { .. } => {
            let with_energy;
            (stress, with_energy) = match kernel {
                Kernel::Force { stress, with_energy } => (stress, with_energy),
                _ => (features.stress, false),
            };
            add_material(shader, block, if with_energy || stress.is_conserving { Want::Energy } else { Want::Stress });
            shader
                .flag("VISCOUS", stress.is_viscous)
                .flag("CONSERVING", stress.is_conserving)
                .flag("ENERGY", with_energy);
        }
        _ => {}
    }
    let operand = if let Kernel::Inertia(operand) = kernel { operand } else { Array::Displacement };
    shader
        .add(&format!("fn operand() -> u32 {{ return part.start.{}; }}", operand.name()))
        .flag("READS_SITES", !matches!(kernel, Kernel::Inertia(_)))
        .flag("READS_FIELD", kernel != Kernel::Mass)
        .flag("READS_SECOND_FIELD", stress != Stress::default())
        .flag("ASSEMBLES", kernel != Kernel::Stiffening)
        .flag("MOVES_INTERIOR", kernel == Kernel::Step);
}

fn add_element(shader: &mut Shader, kernel: Kernel, Setting { model, workgroup, .. }: Setting, block: &ElementBlock) {
    let (element, shape, table) = (block.element, block.element.shape, RuleTable::new(model));
    let rule = if matches!(kernel, Kernel::Mass | Kernel::Inertia(_)) { shape.mass_rule() } else { element.rule() };
    // The diagonal of the mass has the squares of the shape functions, which do not factorise for hex20.
    let is_teamed = has_team(shape) && kernel != Kernel::Mass;
    let [held, terms, points] =
        if is_teamed { [1, 4, 1] } else { [shape.node_count(), shape.node_count(), rule.len()] };
    shader
        .whole("WORKGROUP", workgroup.threads)
        .whole("WORKSPACE", workgroup.workspace)
        .whole("HEADER_WORDS", HEADER_WORDS)
        .whole("NODE_BITS", NODE_BITS)
        .flag("TEAMED", is_teamed)
        .flag("MULTILINEAR", element.is_multilinear())
        .flag("TABULATED", !is_teamed && !element.is_multilinear())
        .count("NODES", shape.node_count())
        .count("NODE_PAIRS", shape.node_count().div_ceil(2))
        .count("HELD", held)
        .count("TERMS", terms)
        .whole("TABLE_ROWS", table.rows().count())
        .whole("FIRST_ROW", table.first_row(rule))
        .array("SPANS", spans(shape).iter().map(|[from, to]| format!("vec2({from}u, {to}u)")));
    // A loop over the points keeps the law in the shader once, which compiles far sooner and runs about as fast.
    if points == 1 {
        shader.count("POINTS", points);
    } else {
        shader.whole("POINTS", points);
    }
    if is_teamed {
        let lattice = |coordinate: f64| {
            let nodes = Shape::Hex27.parent_nodes().iter().rev();
            let [x, y, z] =
                [0, 1, 2].map(|i| nodes.clone().fold(0, |bits, xi| 2 * bits + u32::from(xi[i] == coordinate)));
            format!("vec3({x}u, {y}u, {z}u)")
        };
        shader
            .whole("FRAME_VECTORS", FRAME_VECTORS)
            .constant("MIDDLES", lattice(0.0))
            .constant("ENDS", lattice(1.0))
            .flag("SERENDIPITY", shape == Shape::Hex20);
    }
}

/// Pairs of corners whose separations span the element. Diagonals do so even where an edge has collapsed.
fn spans(shape: Shape) -> &'static [[u8; 2]] {
    match shape.linear() {
        Shape::Quad4 => &[[0, 2], [1, 3]],
        Shape::Hex8 => &[[0, 6], [1, 7], [3, 5]],
        _ => &[[0, 1], [0, 2], [0, 3]][..shape.dimension()],
    }
}

fn reals(numbers: &[f64]) -> Vec<String> {
    numbers.iter().map(|&number| construct("Real", [number])).collect()
}

fn add_material(shader: &mut Shader, block: &ElementBlock, want: Want) {
    material::add(shader, block, want);
    shader.flag("VARYING_DIRECTIONS", matches!(block.directions, Directions::Varying(..)));
    if let Directions::Uniform(directions) = &block.directions {
        let vectors = directions.iter().map(|direction| format!("Vector({})", reals(direction).join(", ")));
        shader.material_value("uniform_directions", "Directions", vectors);
    }
}

fn add_mass(shader: &mut Shader, block: &ElementBlock, mass: Mass) {
    let density = block.uniform_density();
    shader
        .flag("BY_DIAGONAL", block.lumps_by_diagonal && mass == Mass::Lumped)
        .flag("MAY_FOLD", block.element.shape.may_fold())
        .real("LEAST_VOLUME", LEAST_VOLUME)
        .flag("VARYING_DENSITY", density.is_none())
        .material_value("density", "Real", reals(&[density.unwrap_or(0.0)]));
}
