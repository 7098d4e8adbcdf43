//! Shear locking. A linear element cannot curve, so it bends with parasitic shear. That shear's share of the strain
//! energy is about the fraction by which the deflection is too small.
//!
//! In quad4 and hex8 that shear changes sign within the element. In triangles, tetrahedra and wedges it alternates
//! from one element to the next.

use nalgebra::Vector3;
use serde::{Deserialize, Serialize};

use super::law_of;
use crate::backend::Precision;
use crate::element::{ElementType, Formulation, Shape};
use crate::format;
use crate::linear::Mode;
use crate::material::laws::Linearised;
use crate::material::{Fibres, Kinematics, Point, Regime};
use crate::mesh::Element;
use crate::model::Model;
use crate::numeric::Tensor;
use crate::stage::Setup;

/// Square elements have about 10% with two through a beam's depth, and 30% with one.
const NOTABLE_SHARE: f64 = 0.2;
/// Strain also scatters at a wave's front and under a point load. Only in bending does the displacement gradient
/// vary this much more than the strain, as a mean square: a pure shear gives 2.
const BENDING: f64 = 2.2;

type Strain = Tensor<f64, 3>;

/// Energies, summed over the inspections of a stage.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Locking {
    /// Of each block.
    parasitic: Vec<f64>,
    total: f64,
}

/// The displacement or the mode whose strain is examined.
#[derive(Clone, Copy)]
struct Motion<'a> {
    displacement: &'a [f64],
    /// If there is one, the displacement is only the state that it starts from.
    mode: Option<&'a [f64]>,
    /// The relative rounding error of a node's motion.
    rounding: f64,
}

/// The strain's scatter between the elements round each node of a block.
struct Scatter {
    /// Each node's volume, and its integral of the deviatoric strain.
    nodes: Vec<[f64; 7]>,
    /// Integrals over the block: of that strain's square, the whole strain's, the gradient's, and the gradient.
    squares: [f64; 3],
    gradient: Strain,
}

pub fn applies(model: &Model) -> bool {
    model.mesh.blocks.iter().any(|block| !block.shape.is_quadratic())
}

impl Locking {
    pub fn add(&mut self, model: &Model, displacement: &[f64], precision: Precision) {
        let rounding = if precision == Precision::F32 { 1e-7 } else { 1e-9 };
        self.add_motion(model, Motion { displacement, mode: None, rounding });
    }

    /// An eigenvalue below `zero` is that of a rigid-body mode.
    pub fn of_mode(model: &Model, displacement: &[f64], mode: &Mode, zero: f64) -> Self {
        let mut found = Self::default();
        found.add_motion(model, Motion { displacement, mode: Some(&mode.shape), rounding: 0.0 });
        // A taut string has its stiffness from its tension, however its elements shear.
        found.total = found.total.max(mode.eigenvalue.max(zero) / 2.0);
        found
    }

    fn add_motion(&mut self, model: &Model, motion: Motion) {
        let blocks = Vec::from_iter((0..model.blocks.len()).map(|block| motion.energies(model, block)));
        let [_, total, noise] = [0, 1, 2].map(|k| blocks.iter().map(|energies| energies[k]).sum::<f64>());
        // The strain of a rigid motion is all rounding error, which would pass for parasitic shear.
        if total > noise && blocks.as_flattened().iter().all(|energy| energy.is_finite()) {
            self.parasitic.resize(blocks.len(), 0.0);
            self.parasitic.iter_mut().zip(&blocks).for_each(|(sum, energies)| *sum += energies[0]);
            self.total += total;
        }
    }

    /// `occasion` names the stage or the mode.
    pub fn warning(&self, setup: &Setup, occasion: &str) -> Option<String> {
        let share = self.parasitic.iter().sum::<f64>() / self.total;
        let block = (0..self.parasitic.len()).max_by(|&a, &b| self.parasitic[a].total_cmp(&self.parasitic[b]))?;
        let shape = setup.model.mesh.blocks[block].shape;
        let quadratic = match shape {
            Shape::Tri3 => "tri6",
            Shape::Quad4 => "quad8",
            Shape::Tet4 => "tet10",
            Shape::Hex8 => "hex20",
            _ => "hex20 or tet10",
        };
        (share > NOTABLE_SHARE).then(|| {
            format!(
                "{}: in {occasion} the {} elements lock in bending: about {} of the strain energy is false shear, so \
                 the body is too stiff; use {quadratic} elements, or refine until the elements are much shorter than \
                 the part that bends is thick",
                law_of(setup, block).place,
                shape.name(),
                format::percent(share.min(0.99))
            )
        })
    }
}

impl Motion<'_> {
    /// A block's parasitic and whole strain energy, and what rounding could give. They take the stiffness at rest for
    /// any law, so that plastic bending counts as elastic does.
    fn energies(self, model: &Model, block: usize) -> [f64; 3] {
        let (shape, stiffness) = (model.mesh.blocks[block].shape, model.blocks[block].material.at_rest(Fibres::Taut));
        let is_box = matches!(shape, Shape::Quad4 | Shape::Hex8);
        let mut scatter = (!is_box && !shape.is_quadratic()).then(|| Scatter::new(model));
        let is_scattered = scatter.is_some();
        let compute = |element: Element, values: &mut Vec<f64>| {
            let (points, gradients) = self.points(model, element);
            let parasitic = if is_box { 2.0 * stiffness.mu * varying_shear(model, element, &points) } else { 0.0 };
            values.extend([parasitic, energy(&stiffness, &points), stiffness.mu * self.noise(model, element, &points)]);
            if is_scattered {
                Scatter::prepare(model.element_type(element), &points, &gradients, values);
            }
        };
        let mut energies = [0.0; 3];
        model.over_elements(model.elements_of(block), &compute, &mut |element, values| {
            energies.iter_mut().zip(values).for_each(|(sum, value)| *sum += value);
            scatter.iter_mut().for_each(|scatter| scatter.add(element.nodes, &values[3..]));
        });
        energies[0] += scatter.map_or(0.0, |scatter| stiffness.mu * scatter_factor(shape) * scatter.in_bending());
        energies
    }

    /// An element's points, with the strain for `h`; and the motion's gradient at each.
    fn points(self, model: &Model, element: Element) -> (Vec<Point<f64, 3>>, Vec<Strain>) {
        let (block, rule) = (&model.blocks[element.block], model.element_type(element).rule());
        let moved = model.gather(self.displacement, element);
        let mode = self.mode.map(|mode| model.gather(mode, element));
        let mut points = block.points_of(element.local, Regime::Plain, &|_| 0.0).points.given;
        let (mut volume, mut growth, mut gradients) = (0.0, 0.0, Vec::new());
        for (point, rule) in points.iter_mut().zip(rule) {
            let mapped = model.map(element.nodes, rule);
            let at = Kinematics::new(model.gradient(&mapped, rule, &moved));
            let h = mode.as_ref().map_or(at.h, |mode| model.gradient(&mapped, rule, mode));
            let (strain, dilatation) = match mode {
                _ if block.material.law.is_small_strain() => (h.symmetric_part(), h.trace()),
                None => (at.green_strain(), at.j_minus_1),
                Some(_) => ((at.f().transpose() * h).symmetric_part(), at.cofactor().contract(h)),
            };
            (point.weight, point.h) = (mapped.weight, strain);
            gradients.push(h);
            (volume, growth) = (volume + mapped.weight, growth + mapped.weight * dilatation);
            // Green's strain has a trace where the volume is kept, which the bulk modulus of a rubber would magnify.
            match block.element.formulation {
                Formulation::PlaneStress => point.h[2][2] = -block.material.moduli.thinning() * strain.trace(),
                _ => point.h = strain.deviator().plus_diagonal(dilatation / 3.0),
            }
        }
        if block.element.formulation == Formulation::MeanDilatation {
            points.iter_mut().for_each(|point| point.h = point.h.deviator().plus_diagonal(growth / volume / 3.0));
        }
        (points, gradients)
    }

    /// The integral of the squared strain that the rounding of an element's motion could give.
    fn noise(self, model: &Model, element: Element, points: &[Point<f64, 3>]) -> f64 {
        let axes = model.mesh.jacobian(element.nodes, &element.shape.centre().gradients);
        let width = (0..model.dimension()).map(|axis| axes.column(axis).norm()).fold(f64::INFINITY, f64::min);
        let motion = Vector3::from(model.vector_at(self.displacement, element.nodes[0] as usize)).norm();
        (self.rounding * motion / width).powi(2) * points.iter().map(|point| point.weight).sum::<f64>()
    }
}

/// Parasitic energy over the energy of the deviatoric strain's scatter, calibrated on cantilevers. The scatter includes
/// the true gradient between the elements, and leaves out the parasitic changes of volume.
fn scatter_factor(shape: Shape) -> f64 {
    if shape == Shape::Tet4 { 1.0 } else { 0.8 }
}

fn energy(stiffness: &Linearised, points: &[Point<f64, 3>]) -> f64 {
    points.iter().map(|point| point.weight * stiffness.stress(point.h, &point.directions).contract(point.h) / 2.0).sum()
}

/// The integral over a quad4 or hex8 of the square of each shear's change within its own plane. A change along the third
/// axis is torsion, which is not parasitic.
fn varying_shear(model: &Model, element: Element, points: &[Point<f64, 3>]) -> f64 {
    let (rule, dimension) = (model.element_type(element).rule(), model.dimension());
    let jacobian = model.mesh.jacobian(element.nodes, &element.shape.centre().gradients);
    // Gram-Schmidt axes that keep the direction of the longest, along which the element locks.
    let (mut order, mut axes) = ([0, 1, 2], [Vector3::zeros(); 3]);
    order[..dimension]
        .sort_by(|&a, &b| jacobian.column(b).norm_squared().total_cmp(&jacobian.column(a).norm_squared()));
    for axis in order {
        let along = jacobian.column(axis).into_owned();
        axes[axis] = axes.iter().fold(along, |rest, other| rest - other * other.dot(&along)).normalize();
    }
    let mut integral = 0.0;
    for third in if dimension == 2 { 2..3 } else { 0..3 } {
        let plane = Strain::outer(axes[(third + 1) % 3].into(), axes[(third + 2) % 3].into());
        // The volume, and the integrals of the shear and its square, in each layer of points.
        let mut layers = [[0.0; 3]; 2];
        for (point, rule) in points.iter().zip(rule) {
            let (shear, layer) = (point.h.contract(plane), &mut layers[usize::from(rule.xi[third] > 0.0)]);
            layer.iter_mut().zip([1.0, shear, shear * shear]).for_each(|(sum, term)| *sum += point.weight * term);
        }
        let filled = layers.iter().filter(|layer| layer[0] > 0.0);
        integral += filled.map(|[volume, sum, squares]| squares - sum * sum / volume).sum::<f64>();
    }
    integral
}

impl Scatter {
    fn new(model: &Model) -> Self {
        Self { nodes: vec![[0.0; 7]; model.mesh.node_count()], squares: [0.0; 3], gradient: Strain::diagonal(0.0) }
    }

    /// Appends an element's share of the integrals, and then of each of its nodes.
    fn prepare(element: ElementType, points: &[Point<f64, 3>], gradients: &[Strain], values: &mut Vec<f64>) {
        let integral = |of: &dyn Fn(usize) -> f64| (0..points.len()).map(|q| points[q].weight * of(q)).sum::<f64>();
        let (share, first) = (integral(&|_| 1.0) / element.shape.node_count() as f64, values.len());
        values.extend([0.0, integral(&|q| points[q].h.norm_squared()), integral(&|q| gradients[q].norm_squared())]);
        values.extend((0..9).map(|k| integral(&|q| gradients[q][k / 3][k % 3])));
        for weights in element.recovery() {
            let terms = points.iter().zip(weights);
            let strain =
                terms.fold(Strain::diagonal(0.0), |sum, (point, &weight)| point.h.mul_add(weight, sum)).deviator();
            values[first] += share * strain.norm_squared();
            values.push(share);
            values.extend(strain.scaled(share).to_voigt());
        }
    }

    fn add(&mut self, nodes: &[u32], values: &[f64]) {
        self.squares.iter_mut().zip(values).for_each(|(sum, value)| *sum += value);
        self.gradient = self.gradient + Strain::from_fn(|i, j| values[3 + 3 * i + j]);
        for (&node, values) in nodes.iter().zip(values[12..].chunks(7)) {
            self.nodes[node as usize].iter_mut().zip(values).for_each(|(sum, value)| *sum += value);
        }
    }

    /// The integral of the strain's squared distance from the nodes' means; or zero if the block does not bend.
    fn in_bending(self) -> f64 {
        let (mut volume, mut smooth) = (0.0, 0.0);
        for &[share, ref strain @ ..] in self.nodes.iter().filter(|node| node[0] > 0.0) {
            volume += share;
            smooth += Strain::from_voigt(*strain).norm_squared() / share;
        }
        let [deviator, strain, gradient] = self.squares;
        if gradient - self.gradient.norm_squared() / volume > BENDING * strain { deviator - smooth } else { 0.0 }
    }
}
