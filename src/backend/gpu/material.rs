//! A block's material as WGSL, traced from the Rust that the CPU runs. Its types are in `shaders/material/point.wgsl`.

use std::array::from_fn;

use super::print::{self, Outputs};
use super::wgsl::Shader;
use crate::backend::Precision;
use crate::element::Formulation;
use crate::material::{Fibres, Material, Points, Response, Want, WaveModuli};
use crate::model::ElementBlock;
use crate::numeric::{Real, Symbol, Tensor};

/// Gives the shader `law`, `stress_at_rest` and `stiffening`, and the constants that describe the material.
pub fn add(shader: &mut Shader, block: &ElementBlock, want: Want) {
    let (material, formulation, law) = (&block.material, block.element.formulation, block.material.law.capabilities());
    shader
        .flag("SMALL_STRAIN", law.is_small_strain)
        .flag("KEEPS_SMALL_STRAINS", law.keeps_small_strains)
        .flag("INVERTIBLE", material.is_invertible)
        .flag("MEAN_DILATATION", formulation == Formulation::MeanDilatation)
        .flag("PLANE_STRESS", formulation == Formulation::PlaneStress)
        .count("STATE", material.law.state_len())
        .count("DIRECTIONS", material.direction_count());
    if shader.is_plane() { add_traced::<2>(shader, block, want) } else { add_traced::<3>(shader, block, want) }
}

/// About how many operations `law` runs.
pub fn operations(block: &ElementBlock, precision: Precision, want: Want) -> usize {
    let trace = if block.element.shape.dimension() == 2 { law::<2> } else { law::<3> };
    print::operations(precision, &|| trace(&block.material, block.element.formulation, want))
}

fn add_traced<const D: usize>(shader: &mut Shader, block: &ElementBlock, want: Want) {
    let (material, precision) = (&block.material, shader.precision());
    let mut add = |head: &str, result_type: &str, trace: &dyn Fn() -> Outputs| {
        shader.add(&print::function(head, result_type, precision, trace));
    };
    add("law(point: Point)", "Response", &|| law::<D>(material, block.element.formulation, want));
    add("stress_at_rest(strain: Tensor, directions: Directions)", "Tensor", &|| {
        let directions = Vec::from_iter((0..material.direction_count()).map(|k| vector(&format!("directions[{k}]"))));
        entries("", material.at_rest(Fibres::Slack).stress(tensor::<D>("strain").mirrored(), &directions))
    });
    if want == Want::WaveModuli {
        // In WGSL each wave is a column.
        add("stiffening(h: Tensor, moduli: Vector, waves: Tensor)", "Vector", &|| {
            let ([of_material, spatial, volumetric], waves) = (vector("moduli"), tensor::<D>("waves").transpose());
            let moduli = WaveModuli { material: of_material, spatial, volumetric };
            listed("", &material.stiffening(tensor("h"), moduli, waves, block.wave_moduli_at_rest()))
        });
    }
}

/// The law with its fibres, and in plane stress. Mean dilatation couples the points, and is written by hand around it.
fn law<const D: usize>(material: &Material, formulation: Formulation, want: Want) -> Outputs {
    let (zero, state_len) = (Symbol::constant(0.0), material.law.state_len());
    let mut points = Points::<Symbol, D>::at_rest(1, state_len, zero);
    points.given[0].h = tensor("point.h");
    for k in 0..material.direction_count() {
        points.given[0].directions[k] = vector(&format!("point.directions[{k}]"));
    }
    points.state = (0..state_len).map(|k| Symbol::input(format!("point.state[{k}]"))).collect();
    points.dt = Symbol::input("point.dt".into());
    let least = match formulation {
        Formulation::PlaneStress => material.respond_in_plane_stress(&mut points, want, &mut Vec::new()),
        Formulation::Displacement | Formulation::MeanDilatation => material.respond(&mut points, want),
    };

    let Response { stress, energy, dissipated, moduli } = points.responses[0];
    let changes = points.new_state.iter().zip(&points.state).map(|(new, &old)| new.differs_from(old));
    let numbers = [
        (".energy", energy),
        (".dissipated", dissipated),
        (".least_j_minus_1", least),
        (".state_changes", changes.reduce(Real::max).unwrap_or(zero)),
    ];
    [
        entries(".h", points.given[0].h),
        entries(".stress", stress),
        listed(".moduli", &[moduli.material, moduli.spatial, moduli.volumetric]),
        listed(".state", &points.new_state),
        numbers.map(|(path, symbol)| (path.to_owned(), symbol)).into(),
    ]
    .concat()
}

fn vector(name: &str) -> [Symbol; 3] {
    from_fn(|i| Symbol::input(format!("{name}[{i}]")))
}

/// WGSL indexes a matrix by column, then row.
fn tensor<const D: usize>(name: &str) -> Tensor<Symbol, D> {
    Tensor::from_fn(|i, j| Symbol::input(format!("{name}[{j}][{i}]")))
}

fn entries<const D: usize>(path: &str, tensor: Tensor<Symbol, D>) -> Outputs {
    (0..3).flat_map(|j| listed(&format!("{path}[{j}]"), &tensor.transpose()[j])).collect()
}

fn listed(path: &str, symbols: &[Symbol]) -> Outputs {
    symbols.iter().enumerate().map(|(k, &symbol)| (format!("{path}[{k}]"), symbol)).collect()
}
