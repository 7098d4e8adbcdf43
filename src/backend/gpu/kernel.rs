//! The kernels: what each runs over and reads, and the constants that its shader is given.

use super::arrays::Array;
use super::features::{Features, Stress};
use super::material;
use super::records::{MEASURES, SOLVER_RECORDS, STALL};
use super::tables::{SLICE, table_rows};
use super::wgsl::{Shader, construct};
use crate::backend::Precision;
use crate::material::Want;
use crate::model::{Directions, Extrusion, LEAST_VOLUME, MASS_TOLERANCE, MAX_SWEEPS, Model, RESTING_SPEED};
use crate::problem::Mass;

/// Threads in a workgroup.
pub const WORKGROUP: usize = 64;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Kernel {
    /// The internal force at each element's corners.
    Force { stress: Stress, with_energy: bool },
    /// Each element's measures of its highest frequency.
    Stiffening,
    /// The mass at each element's corners.
    Mass,
    /// The consistent mass times a vector.
    Inertia(Array),
    /// The force of the follower pressures.
    Pressure,
    /// Passes a part's sums at its interface nodes to the other parts.
    Interface,
    /// Assembles the corners' forces.
    NodalForce,
    /// Assembles the corners' masses.
    NodalMass,
    /// The nodal update with lumped mass.
    Lumped { closes: bool, opens: bool },
    /// The nodal update with consistent mass.
    Consistent(Substep),
    /// Conjugate gradients: updates the solution and the residual.
    Descend { is_first: bool },
    /// Conjugate gradients: the dot products.
    Products { is_first: bool },
    /// Conjugate gradients: α, β and the test of convergence.
    Steer { is_first: bool, is_last: bool },
    /// A reading's energies and momenta.
    Measure,
    /// A reading's probes.
    Sample,
    /// The largest of the elements' results.
    Largest,
}

/// The node kernels of a step with consistent mass, in their order.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Substep {
    Open,
    RightHandSide,
    Close,
    Momentum,
}

/// What a kernel has a thread for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Domain {
    Elements,
    Nodes,
    InterfaceNodes,
    FaceCorners,
    Samples,
    /// A few workgroups for each part, which stride over it.
    Reduction,
    /// One workgroup for the whole mesh.
    Single,
}

/// What a shader is specialised for.
#[derive(Clone, Copy)]
pub struct Setting<'a> {
    pub model: &'a Model,
    pub block: usize,
    pub precision: Precision,
    pub features: &'a Features,
}

impl Kernel {
    pub fn domain(self) -> Domain {
        match self {
            Self::Force { .. } | Self::Stiffening | Self::Mass | Self::Inertia(_) => Domain::Elements,
            Self::NodalForce | Self::NodalMass | Self::Lumped { .. } | Self::Consistent(_) | Self::Descend { .. } => {
                Domain::Nodes
            }
            Self::Interface => Domain::InterfaceNodes,
            Self::Pressure => Domain::FaceCorners,
            Self::Sample => Domain::Samples,
            Self::Products { .. } | Self::Measure | Self::Largest => Domain::Reduction,
            Self::Steer { .. } => Domain::Single,
        }
    }

    pub fn source(self, setting: Setting) -> String {
        let model = setting.model;
        let mut shader = Shader::new(setting.precision, model.dimension());
        shader.add(&Array::starts_declaration()).whole("WORKGROUP", WORKGROUP);
        shader.flag("AXISYMMETRIC", model.extrusion == Extrusion::Revolution);
        shader.real("THICKNESS", model.extrusion.depth(1.0));
        shader.flag("CONSISTENT", setting.features.mass == Mass::Consistent);
        if self.domain() == Domain::Elements {
            add_element(&mut shader, setting, matches!(self, Self::Mass | Self::Inertia(_)));
        } else {
            add_node(&mut shader, setting);
        }
        self.add_main(&mut shader, setting);
        shader.link()
    }

    fn add_main(self, shader: &mut Shader, setting: Setting) {
        match self {
            Self::Force { stress, with_energy } => add_force(shader, setting, stress, with_energy),
            Self::Stiffening => add_stiffening(shader, setting),
            Self::Mass => add_mass(shader, setting),
            Self::Inertia(operand) => shader
                .import("kernels/inertia")
                .add(&format!("fn operand() -> u32 {{ return part.start.{}; }}", operand.name()))
                .flag("ITERATING", operand == Array::Correction),
            Self::Pressure => shader.import("kernels/pressure"),
            Self::Interface => shader.import("kernels/interface"),
            Self::NodalForce => shader.import("kernels/nodal_force"),
            Self::NodalMass => shader.import("kernels/nodal_mass"),
            Self::Lumped { closes, opens } => {
                shader.import("kernels/lumped").flag("CLOSES", closes).flag("OPENS", opens)
            }
            Self::Consistent(substep) => shader
                .import("kernels/consistent")
                .flag("OPENS", substep == Substep::Open)
                .flag("SETS_RIGHT_HAND_SIDE", substep == Substep::RightHandSide)
                .flag("CLOSES", substep == Substep::Close)
                .flag("SUMS_MOMENTUM", substep == Substep::Momentum),
            Self::Descend { is_first } => shader.import("kernels/descend").flag("ITERATING", !is_first),
            Self::Products { is_first } => {
                shader.import("kernels/products").count("SUMS", 3).flag("ITERATING", !is_first)
            }
            Self::Steer { is_first, is_last } => shader
                .import("kernels/steer")
                .count("SUMS", 3)
                .flag("ITERATING", !is_first)
                .flag("LAST", is_last)
                .whole("STALL", STALL as usize)
                .real("TOLERANCE", if setting.precision == Precision::F32 { 1e-6 } else { MASS_TOLERANCE }),
            Self::Measure => shader
                .import("kernels/measure")
                .count("SUMS", MEASURES + setting.features.accounts())
                .count("ACCOUNTS", setting.features.accounts())
                .flag("DISSIPATIVE", !setting.model.is_elastic())
                .flag("VISCOUS", setting.features.stress.is_viscous),
            Self::Sample => shader.import("kernels/sample"),
            Self::Largest => shader.import("kernels/largest").count("SUMS", 3),
        };
    }
}

fn add_element(shader: &mut Shader, Setting { model, block, .. }: Setting, by_mass_rule: bool) {
    let (element, shape) = (model.blocks[block].element, model.mesh.blocks[block].shape);
    let (first, rule) = if by_mass_rule { (element.rule().len(), shape.mass_rule()) } else { (0, element.rule()) };
    shader
        .flag("MULTILINEAR", element.is_multilinear())
        .count("NODES", shape.node_count())
        .count("NODE_QUADS", shape.node_count().div_ceil(4))
        .whole("TABLE_ROWS", table_rows(element).len())
        .whole("FIRST_POINT", first);
    // A loop over the points keeps the law in the shader once, which compiles far sooner and runs about as fast.
    if rule.len() == 1 {
        shader.count("POINTS", rule.len());
    } else {
        shader.whole("POINTS", rule.len());
    }
}

fn add_points(shader: &mut Shader, Setting { model, block, .. }: Setting, want: Want) {
    let block = &model.blocks[block];
    material::add(shader, block, want);
    shader.flag("VARYING_DIRECTIONS", matches!(block.directions, Directions::Varying(..)));
    if let Directions::Uniform(directions) = &block.directions {
        shader.array("UNIFORM_DIRECTIONS", directions.iter().map(|&direction| construct("Vector", direction)));
    }
}

fn add_force<'s>(shader: &'s mut Shader, setting: Setting, stress: Stress, with_energy: bool) -> &'s mut Shader {
    add_points(shader, setting, if with_energy || stress.is_conserving { Want::Energy } else { Want::Stress });
    shader
        .import("kernels/force")
        .flag("PLAIN", stress == Stress::default())
        .flag("VISCOUS", stress.is_viscous)
        .flag("CONSERVING", stress.is_conserving)
        .flag("ENERGY", with_energy)
        .flag("COMMITS", setting.features.is_stepping)
}

fn add_stiffening<'s>(shader: &'s mut Shader, setting: Setting) -> &'s mut Shader {
    let Setting { model, block, features, .. } = setting;
    add_points(shader, setting, Want::WaveModuli);
    shader
        .import("kernels/stiffening")
        .constant("PARENT_WAVES", construct("Tensor", model.parent_waves(block, features.mass).concat()))
}

fn add_mass<'s>(shader: &'s mut Shader, Setting { model, block, features, .. }: Setting) -> &'s mut Shader {
    let by_diagonal = model.blocks[block].lumps_by_diagonal;
    let density = model.blocks[block].density.as_ref().map_or(Some(0.0), |density| density.as_constant());
    shader
        .import("kernels/mass")
        .flag("BY_DIAGONAL", by_diagonal && features.mass == Mass::Lumped)
        .flag("MAY_FOLD", model.mesh.blocks[block].shape.may_fold())
        .real("LEAST_VOLUME", LEAST_VOLUME)
        .flag("VARYING_DENSITY", density.is_none())
        .real("DENSITY", density.unwrap_or(0.0))
}

fn add_node(shader: &mut Shader, Setting { features, .. }: Setting) {
    shader
        .whole("SLICE", SLICE)
        .whole("SOLVER_RECORDS", SOLVER_RECORDS)
        .whole("EXCHANGED", features.exchanged())
        .flag("INTERFACES", features.has_interfaces)
        .flag("SUPPORTS", features.has_supports)
        .flag("MOVING_SUPPORTS", features.supports_move)
        .flag("STEADY_LOADS", features.has_steady_loads)
        .flag("VARYING_LOADS", features.loads_vary)
        .flag("DRAG", features.has_drag)
        .flag("KEEPS_LEDGER", features.keeps_ledger())
        .flag("HAS_WALLS", !features.walls.is_empty())
        .real("RESTING_SPEED", RESTING_SPEED)
        .count("WALLS", features.walls.len())
        .constant("WALL_SWEEPS", if features.walls.len() == 1 { 1 } else { MAX_SWEEPS })
        .array("WALL_NORMALS", features.walls.iter().map(|wall| construct("Vector", wall.normal)));
}
