//! What keeps explicit steps in f32 from serving a model, as far as can be told before they are taken.

use std::ops::RangeInclusive;

use rayon::prelude::*;

use crate::material::{Material, Points, Want};
use crate::model::{Extrusion, Model};
use crate::numeric::{Node, Symbol, Tape, Tensor};

/// The spacing of the mesh's grid in f32, as a share of its extent along each axis. Pressures and radii are taken from it.
const GRID: f64 = 1.0 / (1u64 << 31) as f64;
/// The share of the extent below which an element is too small for that grid.
const LEAST_SIZE: f64 = 1e-5;
/// That of f32, less what a small strain takes from an energy and what a sum adds to it.
const RANGE: RangeInclusive<f64> = 1e-30..=1e35;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Obstacle {
    /// The smallest element, with its size and the error of its nodes' places as shares of the extent and of that size.
    TinyElement { element: usize, size: f64, error: f64 },
    /// A law that loses a small strain. Only the run will tell whether the strain is small.
    RoundedStrain,
    /// A number that the kernels would form for a block.
    OutOfRange { block: usize, quantity: &'static str, value: f64 },
}

/// The first obstacle of each kind.
pub fn obstacles(model: &Model) -> Vec<Obstacle> {
    let (sizes, blocks) = (model.element_sizes(), 0..model.blocks.len());
    let smallest = |elements: std::ops::Range<usize>| elements.min_by(|&a, &b| sizes[a].total_cmp(&sizes[b]));
    let whole = model.mesh.extents(0..model.mesh.node_count() as u32);
    let share = |element: usize| {
        let own = model.mesh.extents(model.mesh.element(element).nodes.iter().copied());
        (element, (0..model.dimension()).map(|axis| own[axis] / whole[axis]).fold(1.0, f64::min))
    };
    let least = (0..sizes.len()).into_par_iter().map(share).min_by(|a, b| a.1.total_cmp(&b.1));
    let tiny = least.filter(|&(_, size)| size < LEAST_SIZE);
    let tiny = tiny.map(|(element, size)| Obstacle::TinyElement { element, size, error: GRID / size });
    let rounds = model.blocks.iter().any(|block| !block.material.law.capabilities().keeps_small_strains);
    let out_of_range = blocks.into_iter().find_map(|block| {
        let size = sizes[smallest(model.elements_of(block))?];
        let scale = scales(model, block, size).into_iter().find(|(_, value)| !RANGE.contains(value));
        let constant = || unfit_constant(&model.blocks[block].material).map(|value| ("a constant of its law", value));
        scale.or_else(constant).map(|(quantity, value)| Obstacle::OutOfRange { block, quantity, value })
    });
    [tiny, rounds.then_some(Obstacle::RoundedStrain), out_of_range].into_iter().flatten().collect()
}

/// The magnitudes that the units give a block whose smallest element has this `size`.
fn scales(model: &Model, block: usize, size: f64) -> [(&'static str, f64); 9] {
    let (modulus, density) = (model.blocks[block].wave_moduli_at_rest().total(), model.blocks[block].least_density);
    let [least, most] = [size, model.extent].map(|length| match model.extrusion {
        Extrusion::Thickness(thickness) => thickness * length.powi(model.dimension() as i32),
        Extrusion::Revolution => length.powi(3),
    });
    [
        ("its stiffness", modulus),
        ("its density", density),
        ("the volume of its smallest element", least),
        ("the mass of its smallest element", density * least),
        ("its stiffness times the volume of its smallest element", modulus * least),
        ("the square of its highest frequency", modulus / density / (size * size)),
        ("the volume round the mesh", most),
        ("its density times the volume round the mesh", density * most),
        ("its stiffness times the volume round the mesh", modulus * most),
    ]
}

/// A constant of a typed energy or its derivatives that f32 would turn into zero or infinity.
fn unfit_constant(material: &Material) -> Option<f64> {
    // The constants of the other laws are near their stiffness.
    if material.law.capabilities().keeps_small_strains {
        return None;
    }
    let (tape, ()) = Tape::record(true, || {
        let mut points = Points::<Symbol, 3>::at_rest(1, material.law.state_len(), Symbol::constant(0.0));
        points.given[0].h = Tensor::from_fn(|i, j| Symbol::input(format!("h{i}{j}")));
        points.given[0].directions.as_flattened_mut().fill(Symbol::input("direction".into()));
        for want in [Want::Energy, Want::WaveModuli] {
            material.respond(&mut points, want);
        }
    });
    // A constant that was folded into another is still on the tape, but is no operand.
    let operands =
        tape.nodes.iter().flat_map(|node| if let Node::Apply(_, operands) = node { &operands[..] } else { &[] });
    let constant = |operand: &Symbol| match tape.nodes[operand.0] {
        Node::Constant(bits) => Some(f64::from_bits(bits)),
        _ => None,
    };
    operands.filter_map(constant).find(|&value| value.is_normal() && !(value as f32).is_normal())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::element::Shape;
    use crate::testing::{block, laws, setup};

    fn of_block(shape: Shape, material: &str) -> Vec<Obstacle> {
        obstacles(&setup(&block(shape, 2, "axisymmetric", material)).model)
    }

    #[test]
    fn among_the_laws_only_typed_energies_are_obstacles() {
        for (law, shape) in laws().flat_map(|law| [(law, Shape::Quad4), (law, Shape::Tet10)]) {
            let expected = Vec::from_iter(law.contains("'custom'").then_some(Obstacle::RoundedStrain));
            assert_eq!(of_block(shape, &format!("{law}\ndensity = 1")), expected, "{law}");
        }
    }

    #[test]
    fn a_typed_constant_must_fit() {
        for (limit, fits) in [(1e30, true), (1e60, false), (1e-30, true), (1e-60, false)] {
            let energy =
                format!("model = 'custom'\nenergy = '20*(I1bar - 3) + 50*(J - 1)^2 + min((J - 1)^4, {limit:e})'");
            let found = of_block(Shape::Hex8, &format!("{energy}\ndensity = 1"));
            assert_eq!(matches!(found.last(), Some(Obstacle::OutOfRange { .. })), !fits, "{limit}: {found:?}");
        }
    }

    #[test]
    fn steel_in_si_units_fits_from_nanometres_to_a_planet() {
        for (size, fits) in [(1e-12, false), (1e-9, true), (1e7, true), (1e12, false)] {
            let text = format!(
                "mesh = {{ size = [{size:e}, {size:e}, {size:e}], cells = [2, 2, 2] }}
                material = [{{ model = 'neo-hookean', young = 2e11, poisson = 0.3, density = 7800 }}]"
            );
            assert_eq!(obstacles(&setup(&text).model).is_empty(), fits, "{size}");
        }
    }
}
