//! A body's material as WGSL: its law's file and constants, its fibres and its formulation.

use super::wgsl::{Shader, construct, wgsl};
use crate::expr::{Binary, Operation, Unary};
use crate::material::laws::Custom;
use crate::material::{Fibre, Fibres, Formulation, Law, Material, Want};

/// Gives the shader `respond` and `stress_at_rest`.
pub fn add(shader: &mut Shader, material: &Material, want: Want) {
    let law = &material.law;
    shader
        .add(wgsl!("material/point"))
        .add(wgsl!("material/kinematics"))
        .add(wgsl!("material/isochoric"))
        .add(wgsl!("material/volumetric"))
        .add(wgsl!("material/fibre"))
        .add(law.shader())
        .flag("SMALL_STRAIN", law.is_small_strain())
        .flag("TYPED", matches!(law, Law::Custom(_)))
        .flag("SPLIT", law.is_split())
        .flag("INVERTIBLE", material.is_invertible)
        .count("STATE", law.state_count())
        .count("DIRECTIONS", material.direction_count())
        .count("FAMILIES", material.fibres.len())
        .array("FIBRES", material.fibres.iter().map(fibre));
    for (name, value) in law.constants() {
        shader.real(name, value);
    }
    if let Law::Custom(custom) = law {
        shader.flag("ISOCHORIC", custom.is_isochoric());
        shader.count("INVARIANTS", Custom::VARIABLES.len()).add(&typed_energy(custom, want));
    }
    add_formulation(shader, material);
    add_stiffness_at_rest(shader, material);
}

fn fibre(&Fibre { k1, k2, dispersion, tension_only }: &Fibre) -> String {
    format!("Fibre({k1:e}, {k2:e}, {dispersion:e}, {tension_only})")
}

fn add_formulation(shader: &mut Shader, material: &Material) {
    shader
        .add(wgsl!("material/formulation"))
        .add(wgsl!("material/mean_dilatation"))
        .add(wgsl!("material/plane_stress"))
        .flag("MEAN_DILATATION", material.formulation == Formulation::MeanDilatation)
        .flag("PLANE_STRESS", matches!(material.formulation, Formulation::PlaneStress { .. }))
        .flag("LINEAR", matches!(material.law, Law::LinearElastic(_)));
    if let Formulation::PlaneStress { thinning } = material.formulation {
        shader.real("THINNING", thinning);
    }
}

fn add_stiffness_at_rest(shader: &mut Shader, material: &Material) {
    let (stiffness, structures) = (material.at_rest(Fibres::Slack), 1 + material.direction_count());
    let coupling = stiffness.coupling[..structures].iter().flat_map(|row| &row[..structures]);
    shader
        .add(wgsl!("materials/linearised"))
        .count("STRUCTURES", structures)
        .real("MU_AT_REST", stiffness.mu)
        .array("COUPLING", coupling.map(|&value| construct("Real", [value])));
}

/// Prints the energy's program. Nothing of the user's text gets here: only operations and numbers.
fn typed_energy(law: &Custom, want: Want) -> String {
    let (program, count) = (law.program(want), Custom::VARIABLES.len());
    let mut lines = vec!["fn typed_energy(invariants: Invariants) -> Derivatives {".to_owned()];
    lines.extend(program.operations().iter().enumerate().map(|(k, &step)| format!(" let v{k} = {};", operation(step))));
    lines.push(" var w: Derivatives;".to_owned());
    lines.extend(program.outputs().iter().enumerate().map(|(output, k)| match output.checked_sub(count) {
        None => format!(" w.slopes[{output}] = v{k};"),
        Some(_) if want == Want::Energy => format!(" w.energy = v{k};"),
        Some(entry) => format!(" w.curvatures[{entry}] = v{k};"),
    }));
    lines.push(" return w;\n}".to_owned());
    lines.join("\n")
}

fn operation(operation: Operation) -> String {
    match operation {
        Operation::Constant(value) if (value as f32).is_finite() => construct("Real", [value]),
        Operation::Constant(_) => "not_a_number(invariants[0])".to_owned(),
        Operation::Variable(index) => format!("invariants[{index}]"),
        Operation::Unary(function, a) => match function {
            Unary::Negate => format!("-v{a}"),
            Unary::Sin => format!("sin_cos(v{a}).x"),
            Unary::Cos => format!("sin_cos(v{a}).y"),
            Unary::Tan => format!("sin_cos(v{a}).x / sin_cos(v{a}).y"),
            Unary::Exp => format!("exponential(v{a})"),
            Unary::Ln => format!("ln(v{a})"),
            Unary::Sqrt => format!("sqrt(v{a})"),
            Unary::Abs => format!("abs(v{a})"),
        },
        Operation::Binary(function, a, b) => match function {
            Binary::Add => format!("v{a} + v{b}"),
            Binary::Subtract => format!("v{a} - v{b}"),
            Binary::Multiply => format!("v{a} * v{b}"),
            Binary::Divide => format!("v{a} / v{b}"),
            Binary::Power => format!("power(v{a}, v{b})"),
            Binary::Min => format!("min(v{a}, v{b})"),
            Binary::Max => format!("max(v{a}, v{b})"),
            Binary::Less => format!("Real(v{a} < v{b})"),
            Binary::LessOrEqual => format!("Real(v{a} <= v{b})"),
            Binary::Equal => format!("Real(v{a} == v{b})"),
            Binary::Gate => format!("select(v{b}, 0.0, v{a} == 0.0)"),
        },
    }
}
