//! The kernels: what each runs over and reads, and the constants that its shader is given.

use super::arrays::Array;
use super::features::{Features, Stress};
use super::records::{FIRST_SUM, MEASURES, SOLVER_RECORDS, STALL, TOO_STIFF};
use super::tiling::Workgroup;
use super::wgsl::{self, Shader, construct};
use super::{element_shader, merge};
use crate::backend::Precision;
use crate::model::{Extrusion, MASS_TOLERANCE, MAX_SWEEPS, Model, RESTING_SPEED};
use crate::problem::Mass;

/// Threads in a workgroup, unless it has a tile.
pub const WORKGROUP: usize = 64;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Kernel {
    /// A tile's internal force, and the lumped step of its interior nodes.
    Step,
    /// A tile's internal force.
    Force { stress: Stress, with_energy: bool },
    /// Each element's measures of its highest frequency.
    Stiffening,
    /// A tile's mass.
    Mass,
    /// The consistent mass times a vector.
    Inertia(Array),
    /// The force of the follower pressures.
    Pressure,
    /// Passes a part's sums at its interface nodes to the other parts.
    Interface,
    /// Assembles the tiles' forces.
    NodalForce,
    /// Assembles the tiles' masses.
    NodalMass,
    /// The nodal update with lumped mass. One that closes and opens follows [`Self::Step`], and takes only the rims.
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
    /// Puts the stiffening in the reading, and halts the batch if that is beyond its limit.
    Judge,
    /// Only counts itself.
    Count,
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
    /// A workgroup for each.
    Tiles,
    Nodes,
    RimNodes,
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
    pub features: &'a Features,
    pub workgroup: Workgroup,
}

impl Kernel {
    pub fn domain(self) -> Domain {
        match self {
            Self::Step | Self::Force { .. } | Self::Stiffening | Self::Mass | Self::Inertia(_) => Domain::Tiles,
            Self::Lumped { closes: true, opens: true } => Domain::RimNodes,
            Self::NodalForce | Self::NodalMass | Self::Lumped { .. } | Self::Consistent(_) | Self::Descend { .. } => {
                Domain::Nodes
            }
            Self::Interface => Domain::InterfaceNodes,
            Self::Pressure => Domain::FaceCorners,
            Self::Sample => Domain::Samples,
            Self::Products { .. } | Self::Measure | Self::Largest => Domain::Reduction,
            Self::Steer { .. } | Self::Judge | Self::Count => Domain::Single,
        }
    }

    pub fn source(self, setting: Setting) -> String {
        if self.domain() != Domain::Tiles {
            return self.shader(setting).whole("WORKGROUP", WORKGROUP).link();
        }
        let of_block = |block: usize| {
            let mut shader = self.shader(setting);
            element_shader::add(&mut shader, self, setting, block);
            shader.reached()
        };
        let variants = Vec::from_iter((0..setting.model.blocks.len()).map(of_block));
        [wgsl::directives(setting.features.precision), &merge::merge(&variants)].concat()
    }

    fn shader(self, setting @ Setting { model, features, .. }: Setting) -> Shader {
        let mut shader = Shader::new(features.precision, model.dimension());
        shader
            .add(&Array::starts_declaration())
            .flag("AXISYMMETRIC", model.extrusion == Extrusion::Revolution)
            .real("THICKNESS", model.extrusion.depth(1.0))
            .flag("STEPPING", features.is_stepping)
            .flag("WIDE", features.is_wide() && !matches!(self, Self::Mass | Self::Inertia(_)))
            .flag("CONSISTENT", features.mass == Mass::Consistent);
        add_node(&mut shader, features);
        self.add_main(&mut shader, setting);
        shader
    }

    fn add_main(self, shader: &mut Shader, setting: Setting) {
        match self {
            Self::Step => shader.import("kernels/force").flag("CLOSES", true).flag("OPENS", true),
            Self::Force { .. } => shader.import("kernels/force"),
            Self::Stiffening => shader.import("kernels/stiffening"),
            Self::Mass => shader.import("kernels/mass"),
            Self::Inertia(operand) => shader.import("kernels/inertia").flag("ITERATING", operand == Array::Correction),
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
                .real("TOLERANCE", if setting.features.precision == Precision::F32 { 1e-6 } else { MASS_TOLERANCE }),
            Self::Measure => shader
                .import("kernels/measure")
                .count("SUMS", MEASURES + setting.features.accounts())
                .whole("FIRST_SUM", FIRST_SUM)
                .count("ACCOUNTS", setting.features.accounts())
                .flag("DISSIPATIVE", !setting.model.is_elastic())
                .flag("VISCOUS", setting.features.stress.is_viscous),
            Self::Sample => shader.import("kernels/sample"),
            Self::Largest => shader.import("kernels/largest").count("SUMS", 3),
            Self::Judge => shader.import("kernels/judge").count("SUMS", 3).whole("TOO_STIFF", TOO_STIFF as usize),
            Self::Count => shader.import("kernels/count"),
        };
    }
}

fn add_node(shader: &mut Shader, features: &Features) {
    let normals = |part: usize| {
        let normals = features.walls.iter().map(move |wall| wall.normal.map(|x| features.precision.split(x)[part]));
        normals.map(|normal| construct("Vector", normal))
    };
    shader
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
        .array("WALL_NORMALS", normals(0))
        .array("WALL_NORMAL_LOWS", normals(1));
}
