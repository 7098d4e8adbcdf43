//! The shortest waves that an element carries, from which the explicit step follows the deformation.

use nalgebra::{DMatrix, DVector, Matrix3, Vector3};

use super::{ElementBlock, Extrusion, Model};
use crate::element::ElementType;
use crate::format;
use crate::material::{Regime, Want, WaveModuli};
use crate::mesh::Element;
use crate::numeric::{Real, Tensor};
use crate::problem::Mass;

/// Oblique waves, and those in a distorted element, are faster than the ones that the metric is fitted to.
const MARGIN: f64 = 1.25;

/// Up to one element in this many counts as a few.
const FEW_IN: usize = 50;
/// By how much they must shorten the step to be worth a warning.
const NOTABLE_SHORTENING: f64 = 4.0;

impl Model {
    /// The rows of a root of the tensor B in parent coordinates for which the squared wave number of the shortest wave
    /// along n is about n·B n, divided by the block's density. In an axisymmetric mesh the last row is the hoop's, for
    /// a radius of 1. [`crate::material::Material::stiffening`] takes them, mapped to the reference body.
    pub fn parent_waves(&self, block: usize, mass: Mass) -> [[f64; 3]; 3] {
        let mut metric = parent_metric(self.blocks[block].element, mass);
        if self.dimension() == 2 {
            metric.m33 = 1.0;
        }
        let mut root = metric.cholesky().expect("an element carries waves along each of its axes").unpack();
        if self.dimension() == 2 && self.extrusion != Extrusion::Revolution {
            root.m33 = 0.0;
        }
        (root * (MARGIN / self.blocks[block].least_density).sqrt()).into()
    }

    /// Names the few elements that hold an explicit step far below what the rest of the mesh allows, if there are such.
    pub fn step_limiting_warning(&self) -> Option<String> {
        let speeds: Vec<f64> = self.blocks.iter().map(ElementBlock::sound_speed).collect();
        let crossing = |(element, size): (Element, f64)| (size / speeds[element.block], element.number);
        let mut times: Vec<(f64, u64)> = self.mesh.elements().zip(self.element_sizes()).map(crossing).collect();
        times.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        let typical = times.get(times.len().div_ceil(FEW_IN))?.0;
        let bad = &times[..times.partition_point(|(time, _)| *time < typical / NOTABLE_SHORTENING)];
        let numbers: Vec<String> = bad.iter().take(5).map(|(_, number)| number.to_string()).collect();
        let (factor, more) =
            (format::significant(typical / bad.first()?.0, 2), if bad.len() > 5 { ", ..." } else { "" });
        Some(format!(
            "{} of the {} elements are so small or flat that they shorten the explicit step up to {factor} times: element {}{more}",
            bad.len(),
            format::count(times.len()),
            numbers.join(", ")
        ))
    }
}

impl ElementBlock {
    pub fn sound_speed(&self) -> f64 {
        (self.wave_moduli_at_rest().total() / self.least_density).sqrt()
    }

    pub fn wave_moduli_at_rest(&self) -> WaveModuli<f64> {
        let mut material = self.points_of(0, Regime::Plain, &|_| 0.0);
        material.respond(Want::WaveModuli);
        material.points.responses[0].moduli
    }
}

/// Gives the waves of an axisymmetric element their last row, from the hoop's wave number far from the axis. The axis
/// is held, so beside it the hoop strain is no more than the radial one.
#[inline(always)]
pub fn with_hoop_wave<T: Real, const D: usize>(mut waves: Tensor<T, D>, hoop: T) -> Tensor<T, D> {
    let radial = waves[0][0].squared() + waves[1][0].squared();
    waves[2][2] = (hoop.squared().recip() + radial.recip()).sqrt().recip();
    waves
}

fn parent_metric(element: ElementType, kind: Mass) -> Matrix3<f64> {
    let (shape, count) = (element.shape, element.shape.node_count());
    let mut mass = DMatrix::<f64>::zeros(count, count);
    for point in shape.mass_rule() {
        let values = DVector::from_column_slice(&point.values);
        mass += &values * values.transpose() * point.weight;
    }
    let lumps =
        if shape.lumps_by_diagonal(false) { mass.diagonal() * (mass.sum() / mass.trace()) } else { mass.column_sum() };
    if kind == Mass::Lumped {
        mass = DMatrix::from_diagonal(&lumps);
    }

    // The metric takes its shape from the nodes' gradients, and its size from the fastest wave along the first axis.
    let (mut metric, mut stiffness) = (Matrix3::zeros(), DMatrix::zeros(count, count));
    for point in element.rule() {
        let along = DVector::from_iterator(count, point.gradients.iter().map(|gradient| gradient[0]));
        stiffness += &along * along.transpose() * point.weight;
        for (gradient, lump) in point.gradients.iter().map(|&gradient| Vector3::from(gradient)).zip(&lumps) {
            metric += gradient * gradient.transpose() * (point.weight / lump);
        }
    }
    let modes = mass.symmetric_eigen();
    let unit_modes = modes.eigenvectors * DMatrix::from_diagonal(&modes.eigenvalues.map(|value| value.sqrt().recip()));
    let fastest = (unit_modes.transpose() * stiffness * unit_modes).symmetric_eigenvalues().max();
    metric * (fastest / metric[(0, 0)])
}
