//! An element as the solver uses it: a shape, the rule that integrates its stiffness, and a formulation.

use super::{DERIVED, GaussPoint, Shape};

/// What the law sees of the displacement gradient H.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Formulation {
    /// H as it is.
    Displacement,
    /// H with the element's mean change of volume.
    MeanDilatation,
    /// H with the change of thickness that leaves no stress across it.
    PlaneStress,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct ElementType {
    pub shape: Shape,
    pub formulation: Formulation,
}

impl Formulation {
    /// Those that a material can ask for. Plane stress comes with the mesh's section.
    pub const NAMES: [(&str, Self); 2] =
        [("displacement", Self::Displacement), ("mean-dilatation", Self::MeanDilatation)];
}

impl ElementType {
    /// The error says why the shape or the section cannot have the formulation.
    pub fn new(shape: Shape, formulation: Formulation, is_plane_stress: bool) -> Result<Self, String> {
        match formulation {
            Formulation::MeanDilatation if is_plane_stress => {
                Err("mean-dilatation does not apply to plane stress, which does not lock".into())
            }
            Formulation::MeanDilatation if !matches!(shape, Shape::Quad4 | Shape::Hex8) => {
                Err(format!("mean-dilatation is for quad4 and hex8, but this material has {} elements", shape.name()))
            }
            _ => Ok(Self { shape, formulation: if is_plane_stress { Formulation::PlaneStress } else { formulation } }),
        }
    }

    /// The points at which the material is evaluated, and keeps its state.
    #[inline]
    pub fn rule(self) -> &'static [GaussPoint] {
        self.shape.full_rule()
    }

    /// For each node, the weights that take values at the rule's points to it.
    pub fn recovery(self) -> &'static [Vec<f64>] {
        &DERIVED[self.shape as usize].recovery
    }

    /// Whether it is a quad4 or hex8 with a point near each corner, for which the kernels need no table.
    pub fn is_multilinear(self) -> bool {
        matches!(self.shape, Shape::Quad4 | Shape::Hex8) && self.rule().len() == self.shape.node_count()
    }
}
