//! The elements of one type and one material, and what they keep at their Gauss points.

use std::ops::Range;

use rayon::prelude::*;

use super::{Extrusion, Model, point_text};
use crate::element::{ElementType, Formulation, Shape};
use crate::error::{Located, Result};
use crate::expr::Expr;
use crate::material::{ElementMaterial, Fibres, Material, Regime, StateVariable};
use crate::mesh::{Element, GROUP};
use crate::problem::{self, Vector};

/// The ratio of bulk to shear modulus, at Poisson's ratio 0.48, from which linear elements lock noticeably.
const LOCKING_RATIO: f64 = 24.0;
/// The same, at 0.498, from which the stress in quadratic ones oscillates.
const OSCILLATING_RATIO: f64 = 249.0;

/// Gives a number of [`super::State::history`] by its index, wherever the state is kept.
pub type HistoryLookup<'a> = &'a (dyn Fn(usize) -> f64 + Sync);

#[derive(Debug, Clone)]
pub struct ElementBlock {
    pub element: ElementType,
    pub material: Material,
    /// Its place among the problem's materials. A material has a block for each of its shapes.
    pub listed: usize,
    /// There whenever the problem needs it, and positive at every point of the mass rule.
    pub density: Option<Located<Expr>>,
    /// 0 without a density.
    pub least_density: f64,
    /// Whether the lumped mass is the scaled diagonal, because row sums would not all be positive.
    pub lumps_by_diagonal: bool,
    /// The share of the mean stress's variation within an element that is locking, and is not extrapolated.
    pub false_pressure: f64,
    pub directions: Directions,
    /// Where the law's state lies in [`super::State::history`].
    pub history: PointLayout,
}

/// The unit vectors of a material's fibres.
#[derive(Debug, Clone)]
pub enum Directions {
    Uniform(Vec<[f64; 3]>),
    /// Three numbers for each direction at each point.
    Varying(PointLayout, Vec<f64>),
}

/// The places of a block's per-point numbers in an array. The same number of [`GROUP`] consecutive elements lies side
/// by side, for vector lanes and GPU threads to load at once; the last group is padded.
#[derive(Debug, Clone, Copy)]
pub struct PointLayout {
    pub offset: usize,
    pub elements: usize,
    pub points: usize,
    pub per_point: usize,
}

impl PointLayout {
    #[inline(always)]
    pub fn index(&self, element: usize, point: usize, number: usize) -> usize {
        self.offset + ((element / GROUP * self.points + point) * self.per_point + number) * GROUP + element % GROUP
    }

    pub fn per_element(&self) -> usize {
        self.points * self.per_point
    }

    /// What a run of elements takes up. It must start a group.
    pub fn span(&self, elements: Range<usize>) -> Range<usize> {
        self.index(elements.start, 0, 0)..self.index(elements.end.next_multiple_of(GROUP), 0, 0)
    }

    pub fn range(&self) -> Range<usize> {
        self.span(0..self.elements)
    }
}

impl ElementBlock {
    /// For a block of the mesh of `model`, which has those for the blocks before it.
    pub(super) fn new(
        model: &Model,
        block: usize,
        listed: usize,
        given: &problem::Material,
        plane_stress: bool,
        warnings: &mut Vec<String>,
    ) -> Result<Self> {
        let (shape, elements) = (model.mesh.blocks[block].shape, model.mesh.blocks[block].len());
        let element = element_type(given, shape, plane_stress)?;
        let material = Material::new(given.law.clone(), given.fibres.clone(), given.invertible.is_some());
        if let (Some(place), Some(obstacle)) = (&given.invertible, material.obstacle_to_inversion(element.formulation))
        {
            let error = place.error(format!("this {} material cannot be `invertible`: {obstacle}", given.model.value));
            return Err(error.advise(
                "leave the key out; it is for stable-neo-hookean, st-venant-kirchhoff and typed energies that stay \
                 finite, without mean-dilatation or plane stress",
            ));
        }
        warnings.extend(locking_warning(&material, element).map(|warning| format!("{}: {warning}", given.model.place)));
        let layout = |offset, per_point| PointLayout { offset, elements, points: element.rule().len(), per_point };
        let of_directions = layout(0, 3 * given.directions.len());
        let block = Self {
            least_density: given.density.as_ref().map_or(Ok(0.0), |density| least_density(model, block, density))?,
            density: given.density.clone(),
            false_pressure: false_pressure(&material, element),
            lumps_by_diagonal: shape.lumps_by_diagonal(model.extrusion == Extrusion::Revolution),
            directions: Directions::new(model, block, element, &given.directions, of_directions)?,
            history: layout(model.history_len(), material.law.state_len()),
            element,
            material,
            listed,
        };
        let directions = block.points_of(0, Regime::Plain, &|_| 0.0).points.given[0].directions;
        let verdict = given.law.check_stiffness(&block.material.at_rest(Fibres::Taut), &directions);
        verdict.map(|()| block).map_err(|error| error.at(&given.model.place))
    }

    /// The undeformed points of the block's `element`th element, with their directions and their state from `history`.
    pub fn points_of(&self, element: usize, regime: Regime, history: HistoryLookup) -> ElementMaterial<'_, f64, 3> {
        let mut material = ElementMaterial::new(&self.material, self.element, regime, 0.0);
        let state_len = self.history.per_point;
        for (k, value) in material.points.state.iter_mut().enumerate() {
            *value = history(self.history.index(element, k / state_len, k % state_len));
        }
        for (q, point) in material.points.given.iter_mut().enumerate() {
            for k in 0..self.material.direction_count() {
                point.directions[k] = match &self.directions {
                    Directions::Uniform(directions) => directions[k],
                    Directions::Varying(layout, values) => {
                        std::array::from_fn(|i| values[layout.index(element, q, 3 * k + i)])
                    }
                };
            }
        }
        material
    }

    /// Where a point's equivalent plastic strain lies in the history, if the law is plastic.
    pub fn plastic_strain_index(&self, element: usize, point: usize) -> Option<usize> {
        Some(self.history.index(element, point, self.material.law.find_state(StateVariable::PLASTIC_STRAIN)?))
    }

    /// None if it varies, and 0 without one.
    pub fn uniform_density(&self) -> Option<f64> {
        self.density.as_ref().map_or(Some(0.0), |density| density.as_constant())
    }

    #[inline]
    pub fn density_at(&self, position: [f64; 3]) -> f64 {
        self.density.as_ref().map_or(0.0, |density| density.evaluate(&position))
    }
}

fn element_type(given: &problem::Material, shape: Shape, plane_stress: bool) -> Result<ElementType> {
    let element = ElementType::new(shape, given.formulation.value, plane_stress);
    let element = element.map_err(|reason| given.formulation.place.error(reason))?;
    if plane_stress && !given.law.capabilities().is_elastic {
        let message = format!("plane stress is for elastic laws, and {} is not one", given.model.value);
        return Err(given.model.place.error(message).advise("use plane-strain, or mesh the sheet in 3D"));
    }
    Ok(element)
}

/// A linear element cannot vary its cross strain as it bends, so its volume varies instead. A bulk modulus of 8/3 of the
/// shear modulus, at Poisson's ratio 1/3, turns that into the stress that an incompressible body has.
fn false_pressure(Material { moduli, .. }: &Material, element: ElementType) -> f64 {
    let may_lock = element.formulation == Formulation::Displacement && !element.shape.is_quadratic();
    if may_lock { (1.0 - 8.0 / 3.0 * moduli.mu / moduli.bulk()).max(0.0) } else { 0.0 }
}

fn locking_warning(material: &Material, ElementType { shape, formulation }: ElementType) -> Option<String> {
    if formulation != Formulation::Displacement {
        return None;
    }
    let moduli = material.moduli;
    if shape.is_quadratic() {
        return (moduli.bulk() >= OSCILLATING_RATIO * moduli.mu).then(|| {
            format!(
                "the material is nearly incompressible (Poisson's ratio {:.4}), so the mean stress in {} elements can \
             oscillate widely even where their displacement is right; for stresses, use quad4 or hex8 with \
             mean-dilatation",
                moduli.poisson(),
                shape.name()
            )
        });
    }
    let cause = match material.law.is_plastic() {
        false if moduli.bulk() < LOCKING_RATIO * moduli.mu => return None,
        false => format!("the material is nearly incompressible (Poisson's ratio {:.4})", moduli.poisson()),
        true => "plastic flow is incompressible".to_owned(),
    };
    let remedy = match shape {
        Shape::Quad4 | Shape::Hex8 => "set formulation = \"mean-dilatation\"",
        _ => "use quadratic elements, or quad4 or hex8 with mean-dilatation",
    };
    Some(format!("{cause}, so {} elements will lock and be too stiff; {remedy}", shape.name()))
}

fn least_density(model: &Model, block: usize, density: &Located<Expr>) -> Result<f64> {
    if let Some(uniform) = density.as_constant() {
        return Ok(uniform);
    }
    let (cells, rule) = (&model.mesh.blocks[block], model.mesh.blocks[block].shape.mass_rule());
    let position = |element: usize, q: usize| model.map(cells.nodes(element), &rule[q]).position;
    let compute = |element: Element, values: &mut Vec<f64>| {
        values.extend((0..rule.len()).map(|q| density.evaluate(&position(element.local, q))));
    };
    let (mut least, mut invalid) = (f64::INFINITY, None);
    model.over_elements(model.elements_of(block), &compute, &mut |element, values| {
        least = values.iter().copied().fold(least, f64::min);
        let point = values.iter().position(|&value| !(value > 0.0 && value.is_finite()));
        invalid = invalid.or(point.map(|q| (element.number, position(element.local, q), values[q])));
    });
    let Some((number, position, value)) = invalid else { return Ok(least) };
    let (value, at) = (crate::format::number(value), point_text(&position[..model.dimension()]));
    Err(density.place.error(format!("`density` must be positive, but is {value} at {at}, in element {number}")))
}

impl Directions {
    fn new(
        model: &Model,
        block: usize,
        element: ElementType,
        given: &[Vector<Expr>],
        layout: PointLayout,
    ) -> Result<Self> {
        if model.dimension() == 3 {
            given.iter().try_for_each(|direction| direction.in_dimension(3).map(drop))?;
        }
        if given.iter().flat_map(|direction| &direction.components).all(|component| component.as_constant().is_some()) {
            let units = given.iter().map(|direction| unit_vector(direction, [0.0; 3]));
            return units.collect::<Result<_>>().map(Self::Uniform);
        }
        let (block, mut values) = (&model.mesh.blocks[block], vec![0.0; layout.range().len()]);
        let fill_group = |(group, values): (usize, &mut [f64])| {
            for lane in 0..GROUP {
                let nodes = block.nodes((group * GROUP + lane).min(block.len() - 1));
                for (q, point) in element.rule().iter().enumerate() {
                    for (k, direction) in given.iter().enumerate() {
                        let unit = unit_vector(direction, model.map(nodes, point).position)?;
                        (0..3).for_each(|i| values[layout.index(lane, q, 3 * k + i)] = unit[i]);
                    }
                }
            }
            Ok(())
        };
        let first_error =
            values.par_chunks_mut(layout.span(0..GROUP).len()).enumerate().map(fill_group).find_first(Result::is_err);
        first_error.unwrap_or(Ok(())).map(|()| Self::Varying(layout, values))
    }
}

/// In a 2D mesh a direction may have a third component, across the plane.
fn unit_vector(direction: &Vector<Expr>, position: [f64; 3]) -> Result<[f64; 3]> {
    let vector: [f64; 3] =
        std::array::from_fn(|i| direction.components.get(i).map_or(0.0, |component| component.evaluate(&position)));
    let length = vector.into_iter().fold(0.0, f64::hypot);
    if !length.is_normal() {
        let (vector, position) = (point_text(&vector), point_text(&position));
        let message = format!("a direction needs a finite length other than zero, but is {vector} at {position}");
        return Err(direction.place.error(message));
    }
    Ok(vector.map(|component| component / length))
}
