//! How a load on the volume is shared among the nodes.

use super::Model;
use super::signals::finite;
use crate::error::{Place, Result};
use crate::expr::Expr;
use crate::mesh::Element;

#[derive(Clone, Copy)]
pub struct Weighting {
    /// If not, the load is per volume.
    pub per_mass: bool,
    /// Whether the shares must be those of the lumped mass, so that weight gives every node the same acceleration.
    pub is_lumped: bool,
}

impl Weighting {
    /// Gives `visit` each point's position, its volume or mass, and each node's share of that.
    pub fn each_point(self, model: &Model, element: Element, mut visit: impl FnMut([f64; 3], f64, &[f64])) {
        let block = &model.blocks[element.block];
        // Row sums are the shape functions' own shares. HRZ lumping, which scales the diagonal, needs others.
        let (mut lumps, mut diagonal) = (Vec::new(), 0.0);
        if self.is_lumped && block.lumps_by_diagonal {
            model.element_lumped_mass(element, &mut lumps);
            for (point, mapped) in model.mass_points(element) {
                diagonal += mapped.weight * block.density_at(mapped.position) * sum_of_squares(&point.values);
            }
        }
        let (total, mut shares) = (lumps.iter().sum::<f64>(), lumps.clone());
        for (point, mapped) in model.mass_points(element) {
            // The squares are scaled as the diagonal is. What their sum lacks here is shared by mass, so that the
            // total of a load that varies stays exact.
            let rest = total.recip() - sum_of_squares(&point.values) / diagonal;
            for ((share, lump), value) in shares.iter_mut().zip(&lumps).zip(&point.values) {
                *share = value * value * total / diagonal + lump * rest;
            }
            let density = if self.per_mass { block.density_at(mapped.position) } else { 1.0 };
            visit(mapped.position, mapped.weight * density, if lumps.is_empty() { &point.values } else { &shares });
        }
    }

    /// Each node's share of the integral of `field` over the elements. The field must be finite.
    pub fn integrate(self, model: &Model, indices: &[u32], field: &Expr, time: f64, place: &Place) -> Result<Vec<f64>> {
        let indices = indices.iter().map(|&index| index as usize);
        let integrals = model.sum_at_nodes(indices.clone(), &|element, values| {
            let start = values.len();
            values.resize(start + element.nodes.len(), 0.0);
            self.each_point(model, element, |[x, y, z], weight, shares| {
                let force = weight * field.evaluate(&[x, y, z, time]);
                values[start..].iter_mut().zip(shares).for_each(|(sum, share)| *sum += force * share);
            });
        });
        // Only a field that has failed is searched for the point to report.
        if !integrals.iter().all(|integral| integral.is_finite()) {
            for (_, mapped) in indices.flat_map(|index| model.mass_points(model.mesh.element(index))) {
                finite(field, mapped.position, time, place)?;
            }
        }
        Ok(integrals)
    }
}

fn sum_of_squares(values: &[f64]) -> f64 {
    values.iter().map(|value| value * value).sum()
}
