//! Consistent and lumped mass. Both are the same for each component, so they are kept once per node.

use rayon::prelude::*;

use super::Model;
use super::geometry::Mapped;
use crate::element::{GaussPoint, Shape};
use crate::linear::{BlockMatrix, MassSolver};
use crate::mesh::Element;

/// The relative residual to which a consistent mass is solved.
pub const MASS_TOLERANCE: f64 = 1e-11;

/// The least Jacobian with which a point of a curved tri6 or tet10 counts in the mass, over the element's mean.
pub const LEAST_VOLUME: f64 = 0.05;
/// A row sum below this share of the HRZ mass would shorten the explicit step, if it is positive at all.
const LEAST_ROW_SUM: f64 = 0.1;

#[derive(Debug, Clone)]
pub enum MassMatrix {
    Lumped(Vec<f64>),
    Consistent(BlockMatrix),
}

/// Solves M x = b for the free unknowns.
pub enum InverseMass<'a> {
    Lumped { masses: &'a [f64], fixed: Vec<bool> },
    Consistent { matrix: &'a BlockMatrix, solver: Box<MassSolver> },
}

impl InverseMass<'_> {
    /// Starts from the `x` given, whose fixed unknowns keep their values.
    pub fn solve(&self, b: &[f64], x: &mut [f64]) {
        match self {
            Self::Lumped { masses, fixed } => {
                let dimension = b.len() / masses.len();
                let nodes = x.par_chunks_mut(dimension).zip(*masses).enumerate();
                nodes.with_min_len(1 << 14).for_each(|(node, (x, mass))| {
                    for (x, i) in x.iter_mut().zip(node * dimension..).filter(|&(_, i)| !fixed[i]) {
                        *x = b[i] / mass;
                    }
                });
            }
            Self::Consistent { matrix, solver } => _ = solver.solve(matrix, b, x, MASS_TOLERANCE),
        }
    }
}

impl Model {
    /// The points of an element's mass rule, each with a positive volume. Those of a folded element are blended with an
    /// even spread of its volume, just far enough to raise the least to [`LEAST_VOLUME`], which keeps their sum.
    pub fn mass_points(&self, element: Element) -> impl Iterator<Item = (&'static GaussPoint, Mapped)> {
        let (rule, map) = (element.shape.mass_rule(), move |point| (point, self.map(element.nodes, point)));
        // Only a shape that may fold needs all its points at once.
        let mut points = Vec::new();
        if element.shape.may_fold() {
            points.extend(rule.iter().map(map));
            let volume: f64 = points.iter().map(|(_, mapped)| mapped.weight).sum();
            let mean = volume / rule.iter().map(|point| point.weight).sum::<f64>();
            let least = points.iter().map(|(point, mapped)| mapped.weight / point.weight).fold(mean, f64::min);
            if least < LEAST_VOLUME * mean {
                let blend = (LEAST_VOLUME * mean - least) / (mean - least);
                for (point, mapped) in &mut points {
                    mapped.weight += blend * (mean * point.weight - mapped.weight);
                }
            }
        }
        let rest = rule[points.len()..].iter().map(map);
        points.into_iter().chain(rest)
    }

    /// Gives `visit` ρ dV at each point of the element's mass rule, with the shape functions there.
    fn point_masses(&self, element: Element, mut visit: impl FnMut(f64, &[f64])) {
        let block = &self.blocks[element.block];
        let uniform = block.density.as_ref().and_then(|density| density.as_constant());
        for (point, mapped) in self.mass_points(element) {
            visit(mapped.weight * uniform.unwrap_or_else(|| block.density_at(mapped.position)), &point.values);
        }
    }

    /// Whether curved edges or a steep density leave a node of the block with a tiny or negative row sum.
    pub(super) fn has_poor_row_sums(&self, block: usize) -> bool {
        let is_poor = |index: usize| {
            let (mut sums, mut diagonal) = ([0.0; Shape::MAX_NODES], [0.0; Shape::MAX_NODES]);
            self.point_masses(self.mesh.element(index), |mass, shape| {
                for (a, value) in shape.iter().enumerate() {
                    sums[a] += mass * value;
                    diagonal[a] += mass * value * value;
                }
            });
            let scale = sums.iter().sum::<f64>() / diagonal.iter().sum::<f64>();
            sums.iter().zip(diagonal).any(|(&sum, entry)| sum < LEAST_ROW_SUM * scale * entry)
        };
        // The shape functions of a linear element are positive.
        let may_be_poor = self.mesh.blocks[block].shape.is_quadratic() && !self.blocks[block].lumps_by_diagonal;
        may_be_poor && self.elements_of(block).into_par_iter().any(is_poor)
    }

    /// Appends ∫ ρ Nₐ N_b dV, row after row.
    pub fn element_mass(&self, element: Element, values: &mut Vec<f64>) {
        let (start, count) = (values.len(), element.nodes.len());
        values.resize(start + count * count, 0.0);
        self.point_masses(element, |mass, shape| {
            for (row, a) in values[start..].chunks_exact_mut(count).zip(shape) {
                row.iter_mut().zip(shape).for_each(|(entry, b)| *entry += mass * a * b);
            }
        });
    }

    /// Appends the row sums of the element's mass. Where those would not be positive it uses HRZ lumping (Hinton, Rock
    /// and Zienkiewicz): the diagonal, scaled to the element's mass.
    pub fn element_lumped_mass(&self, element: Element, values: &mut Vec<f64>) {
        let by_diagonal = self.blocks[element.block].lumps_by_diagonal;
        let (start, mut total) = (values.len(), 0.0);
        values.resize(start + element.nodes.len(), 0.0);
        let lumps = &mut values[start..];
        self.point_masses(element, |mass, shape| {
            total += mass;
            lumps.iter_mut().zip(shape).for_each(|(lump, a)| *lump += mass * if by_diagonal { a * a } else { *a });
        });
        if by_diagonal {
            let scale = total / lumps.iter().sum::<f64>();
            lumps.iter_mut().for_each(|lump| *lump *= scale);
        }
    }

    pub fn lumped_mass(&self) -> Vec<f64> {
        self.sum_at_nodes(0..self.mesh.element_count(), &|element, values| self.element_lumped_mass(element, values))
    }

    pub fn consistent_mass(&self) -> BlockMatrix {
        let mut mass = self.empty_matrix(1);
        let compute = |element: Element, values: &mut Vec<f64>| self.element_mass(element, values);
        self.over_elements(0..self.mesh.element_count(), &compute, &mut |Element { nodes, .. }, entries| {
            for (&a, row) in nodes.iter().zip(entries.chunks_exact(nodes.len())) {
                for (&b, entry) in nodes.iter().zip(row) {
                    let position = mass.position(a as usize, b as usize);
                    mass.values_mut()[position] += entry;
                }
            }
        });
        mass
    }
}

impl MassMatrix {
    /// `product` = M `vector`.
    pub fn multiply(&self, vector: &[f64], product: &mut [f64]) {
        match self {
            Self::Consistent(matrix) => matrix.multiply(vector, product),
            Self::Lumped(masses) => {
                let dimension = vector.len() / masses.len();
                let nodes = product.chunks_exact_mut(dimension).zip(vector.chunks_exact(dimension));
                for ((product, vector), mass) in nodes.zip(masses) {
                    product.iter_mut().zip(vector).for_each(|(product, component)| *product = mass * component);
                }
            }
        }
    }

    pub fn times(&self, vector: &[f64]) -> Vec<f64> {
        let mut product = vec![0.0; vector.len()];
        self.multiply(vector, &mut product);
        product
    }

    /// Adds `factor` M to a matrix of the same model.
    pub fn add_to(&self, factor: f64, matrix: &mut BlockMatrix) {
        match self {
            Self::Lumped(masses) => matrix.add_diagonal(factor, masses),
            Self::Consistent(mass) => matrix.add_scalar(factor, mass),
        }
    }

    /// Zeros on the model's pattern, which is shared with the mass if that has it.
    pub fn empty_stiffness(&self, model: &Model) -> BlockMatrix {
        match self {
            Self::Lumped(_) => model.empty_matrix(model.dimension()),
            Self::Consistent(mass) => mass.with_block_size(model.dimension()),
        }
    }

    pub fn inverse(&self, fixed: Vec<bool>, dimension: usize) -> InverseMass<'_> {
        match self {
            Self::Lumped(masses) => InverseMass::Lumped { masses, fixed },
            Self::Consistent(matrix) => {
                InverseMass::Consistent { matrix, solver: Box::new(MassSolver::new(matrix, &fixed, dimension)) }
            }
        }
    }

    pub fn bytes(&self) -> usize {
        match self {
            Self::Lumped(masses) => size_of_val(&masses[..]),
            Self::Consistent(matrix) => matrix.bytes(),
        }
    }
}
