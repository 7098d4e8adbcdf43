//! How a load on the volume is shared among the nodes.

use super::Model;
use crate::error::Result;

#[derive(Clone, Copy)]
pub struct Weighting {
    /// If not, the load is per volume.
    pub per_mass: bool,
    /// Whether the shares must be those of the lumped mass, so that weight gives every node the same acceleration.
    pub is_lumped: bool,
}

impl Weighting {
    /// Gives `visit` each point's position, its volume or mass, and each node's share of that.
    pub fn each_point(
        self,
        model: &Model,
        element: usize,
        mut visit: impl FnMut([f64; 3], f64, &[f64]) -> Result<()>,
    ) -> Result<()> {
        let element = model.mesh.element(element);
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
            visit(mapped.position, mapped.weight * density, if lumps.is_empty() { &point.values } else { &shares })?;
        }
        Ok(())
    }

    /// Each node's share of the integral of `value` over the elements.
    pub fn nodal_integrals(
        self,
        model: &Model,
        elements: &[u32],
        value: impl Fn([f64; 3]) -> Result<f64> + Sync,
    ) -> Result<Vec<f64>> {
        let compute = |element: usize, values: &mut Vec<f64>| {
            let start = values.len();
            values.resize(start + model.mesh.element(element).nodes.len(), 0.0);
            self.each_point(model, element, |position, weight, shares| {
                let force = weight * value(position)?;
                values[start..].iter_mut().zip(shares).for_each(|(sum, share)| *sum += force * share);
                Ok(())
            })
        };
        let mut integrals = vec![0.0; model.mesh.node_count()];
        model.over_elements(elements.iter().map(|&element| element as usize), &compute, &mut |element, values| {
            let nodes = model.mesh.element(element).nodes;
            nodes.iter().zip(values).for_each(|(&node, value)| integrals[node as usize] += value);
        })?;
        Ok(integrals)
    }
}

fn sum_of_squares(values: &[f64]) -> f64 {
    values.iter().map(|value| value * value).sum()
}
