//! Stress and strain for output: at Gauss points, and recovered at nodes.

use std::ops::Range;

use super::element_block::HistoryLookup;
use super::{Model, State};
use crate::element::ElementType;
use crate::material::{ElementMaterial, Law, Points, Regime, StateVariable, Want};
use crate::mesh::Element;
use crate::problem::{Field, Recovery};

/// How many numbers describe a point: six of stress, six of strain, the plastic strain, and its element's mean J.
const RECOVERED: usize = 14;
const PLASTIC_STRAIN: usize = 12;
const VOLUME_RATIO: usize = 13;

#[derive(Debug, Clone, Copy, Default)]
pub struct PointValues(pub [f64; RECOVERED]);

/// What one element has of its own.
pub struct ElementValues {
    /// At its Gauss points.
    pub points: Vec<PointValues>,
    /// Over its deformed volume.
    mean: PointValues,
    element: ElementType,
    /// Whether it gives all its nodes the plain mean of its points.
    is_level: bool,
    /// The share of the mean stress's variation between the points that is false.
    false_pressure: f64,
}

/// The fields of a frame. A node between materials has the values of the one with the highest [`Model::ranks`].
/// A tensor has six components, or the first four in 2D.
pub struct Recovered {
    pub stress: Vec<f64>,
    pub strain: Vec<f64>,
    pub mises: NodalScalar,
    /// Empty unless some material is plastic.
    pub plastic_strain: NodalScalar,
    /// Each element's mean. Single precision, since a mesh can have six elements to a node.
    pub element_stress: Vec<f32>,
    pub element_mises: Vec<f32>,
    pub element_plastic_strain: Vec<f32>,
}

/// A number at each node, which may jump from one material to the next.
#[derive(Debug, Clone, Default)]
pub struct NodalScalar {
    pub values: Vec<f64>,
    /// What the blocks of the other materials have at a node between several; sorted by block and node.
    pub others: Vec<([u32; 2], f64)>,
}

impl NodalScalar {
    pub fn in_block(&self, block: usize, node: u32) -> f64 {
        let found = self.others.binary_search_by_key(&[block as u32, node], |&(key, _)| key);
        found.map_or(self.values[node as usize], |index| self.others[index].1)
    }

    pub fn all(&self) -> impl Iterator<Item = f64> + Clone {
        self.values.iter().copied().chain(self.others.iter().map(|&(_, value)| value))
    }
}

impl PointValues {
    pub fn stress(&self) -> [f64; 6] {
        std::array::from_fn(|i| self.0[i])
    }

    fn strain(&self) -> [f64; 6] {
        std::array::from_fn(|i| self.0[6 + i])
    }

    fn mises(&self) -> f64 {
        mises(&self.stress())
    }

    /// `None` for a field that lives on the nodes.
    pub fn field(&self, field: Field) -> Option<f64> {
        match field {
            Field::Nodal(..) => None,
            Field::Stress(component) => Some(self.stress()[component]),
            Field::Strain(component) => Some(self.strain()[component]),
            Field::Mises => Some(self.mises()),
            Field::PlasticStrain => Some(self.0[PLASTIC_STRAIN]),
        }
    }

    pub fn weighted_sum(terms: impl Iterator<Item = (f64, Self)>) -> Self {
        terms.fold(Self::default(), |sum, (weight, term)| Self(std::array::from_fn(|i| sum.0[i] + weight * term.0[i])))
    }

    /// Takes back what a polynomial has put beyond the reach of `law`.
    pub fn limited(mut self, law: &Law) -> Self {
        if !law.is_plastic() {
            return self;
        }
        self.0[PLASTIC_STRAIN] = self.0[PLASTIC_STRAIN].max(0.0);
        // It is the Kirchhoff stress that yields.
        let (mises, most) = (self.mises(), law.yield_stress(self.0[PLASTIC_STRAIN]) / self.0[VOLUME_RATIO]);
        if mises > most {
            // Scaling the whole stress keeps a free surface free. A mean stress beyond what such a surface can have
            // comes from confinement, and stays.
            let (mean, free) = (self.0[..3].iter().sum::<f64>() / 3.0, 2.0 / 3.0 * mises);
            let confining = mean - mean.clamp(-free, free);
            for (i, stress) in self.0[..6].iter_mut().enumerate() {
                let kept = if i < 3 { confining } else { 0.0 };
                *stress = kept + (*stress - kept) * (most / mises);
            }
        }
        self
    }
}

impl ElementValues {
    /// What the element gives one of its nodes.
    pub fn at_node(&self, node: usize) -> PointValues {
        let points = self.points.iter().copied();
        match self.is_level {
            true if self.points.len() == 1 => self.points[0],
            true => PointValues::weighted_sum(points.map(|point| ((self.points.len() as f64).recip(), point))),
            false => {
                let mut values = PointValues::weighted_sum(self.element.recovery()[node].iter().copied().zip(points));
                if self.false_pressure > 0.0 {
                    let excess = (0..3).map(|i| values.0[i] - self.mean.0[i]).sum::<f64>() / 3.0;
                    values.0[..3].iter_mut().for_each(|stress| *stress -= self.false_pressure * excess);
                }
                values
            }
        }
    }
}

impl Model {
    /// An element's Gauss points, ready to respond to the displacements of its nodes from a state in `history`.
    pub fn deformed_points(
        &self,
        element: Element,
        regime: Regime,
        moved: &[[f64; 3]],
        history: HistoryLookup,
    ) -> ElementMaterial<'_, f64, 3> {
        let mut material = self.blocks[element.block].points_of(element.local, regime, history);
        for (point, (weight, h)) in material.points.given.iter_mut().zip(self.gradients(element, moved)) {
            (point.weight, point.h) = (weight, h);
        }
        material
    }

    /// The same with their stress.
    pub fn stressed_points(&self, element: Element, moved: &[[f64; 3]], history: HistoryLookup) -> Points<f64, 3> {
        let mut material = self.deformed_points(element, Regime::Plain, moved, history);
        material.respond(Want::Stress);
        material.points
    }

    /// An element's values, given the displacements of its nodes.
    pub fn element_values(&self, element: Element, moved: &[[f64; 3]], history: HistoryLookup) -> ElementValues {
        let block = &self.blocks[element.block];
        let Points { given: mut points, responses, new_state, .. } = self.stressed_points(element, moved, history);
        let plastic_strain = block.material.law.find_state(StateVariable::PLASTIC_STRAIN);
        let undeformed: f64 = points.iter().map(|point| point.weight).sum();
        if !block.material.law.is_small_strain() {
            points.iter_mut().for_each(|point| point.weight *= point.h.plus_identity().determinant());
        }
        let deformed: f64 = points.iter().map(|point| point.weight).sum();
        let values = Vec::from_iter((0..points.len()).map(|q| {
            let [stress, strain] = block.material.stress_and_strain(points[q].h, responses[q].stress);
            let mut values = [0.0; RECOVERED];
            values[..6].copy_from_slice(&stress);
            values[6..12].copy_from_slice(&strain);
            values[PLASTIC_STRAIN] = plastic_strain.map_or(0.0, |k| new_state[q * block.history.per_point + k]);
            values[VOLUME_RATIO] = deformed / undeformed;
            PointValues(values)
        }));
        // An element that is flat, or partly inside out, may have no volume to weigh by.
        let is_open = points.iter().all(|point| point.weight > 0.0);
        let shares =
            points.iter().map(|point| if is_open { point.weight / deformed } else { (points.len() as f64).recip() });
        let is_level = points.len() == 1 || (self.recovery == Recovery::Average && !block.element.shape.is_quadratic());
        ElementValues {
            mean: PointValues::weighted_sum(shares.zip(values.iter().copied())),
            points: values,
            element: block.element,
            is_level,
            false_pressure: block.false_pressure,
        }
    }

    /// For each block, its material's claim to a node that it shares. The one that is stiffer in shear has the higher,
    /// since it usually has the higher stress; or else the one that is listed first.
    pub fn ranks(&self) -> Vec<usize> {
        let claims = self.blocks.iter().map(|block| (block.material.moduli.mu, std::cmp::Reverse(block.listed)));
        claims.clone().map(|own| claims.clone().filter(|other| *other < own).count()).collect()
    }

    /// The mean at each node of what the elements of one material around it give.
    pub fn recover(&self, state: &State) -> Recovered {
        let compute = |element: Element, values: &mut Vec<f64>| {
            let own = self.element_values(element, &self.gather(&state.displacement, element), &|i| state.history[i]);
            values.extend(own.mean.0);
            let distinct = if own.is_level { 1 } else { element.nodes.len() };
            (0..distinct).for_each(|node| values.extend(own.at_node(node).0));
        };
        let mut means = Means::new(self);
        for material in 0..means.materials.len() {
            let elements = means.materials[material].clone().into_iter().flat_map(|block| self.elements_of(block));
            self.over_elements(elements, &compute, &mut |element, values| {
                let (values, _) = values.as_chunks();
                means.set_element(self.elements_of(element.block).start + element.local, PointValues(values[0]));
                for (&node, values) in element.nodes.iter().zip(values[1..].iter().cycle()) {
                    means.add(material as u32, node as usize, values);
                }
            });
        }
        means.finish()
    }
}

/// Running means at the nodes. The materials come one after another, and each takes its nodes over from those before.
struct Means<'a> {
    model: &'a Model,
    /// The blocks of each, by rising rank.
    materials: Vec<Vec<usize>>,
    fields: Recovered,
    /// Empty unless some material is plastic.
    volume_ratios: Vec<f64>,
    /// Each node's material, and how many values it has had from it.
    tallies: Vec<(u32, u32)>,
}

impl<'a> Means<'a> {
    fn new(model: &'a Model) -> Self {
        let (nodes, elements, plastic) =
            (model.mesh.node_count(), model.mesh.element_count(), usize::from(model.has_plasticity()));
        let mut materials = vec![Vec::new(); model.blocks.len()];
        model.ranks().into_iter().enumerate().for_each(|(block, rank)| materials[rank].push(block));
        materials.retain(|blocks| !blocks.is_empty());
        let width = 2 * model.dimension();
        let fields = Recovered {
            stress: vec![0.0; width * nodes],
            strain: vec![0.0; width * nodes],
            mises: NodalScalar::default(),
            plastic_strain: NodalScalar { values: vec![0.0; plastic * nodes], others: Vec::new() },
            element_stress: vec![0.0; width * elements],
            element_mises: vec![0.0; elements],
            element_plastic_strain: vec![0.0; plastic * elements],
        };
        Self { model, materials, fields, volume_ratios: vec![0.0; plastic * nodes], tallies: vec![(0, 0); nodes] }
    }

    /// Where the components of a node's or an element's tensor lie.
    fn span(&self, index: usize) -> Range<usize> {
        let width = 2 * self.model.dimension();
        index * width..(index + 1) * width
    }

    fn set_element(&mut self, element: usize, mean: PointValues) {
        let span = self.span(element);
        self.fields.element_stress[span].iter_mut().zip(mean.stress()).for_each(|(own, stress)| *own = stress as f32);
        self.fields.element_mises[element] = mean.mises() as f32;
        if let Some(strain) = self.fields.element_plastic_strain.get_mut(element) {
            *strain = mean.0[PLASTIC_STRAIN] as f32;
        }
    }

    fn add(&mut self, material: u32, node: usize, values: &[f64; RECOVERED]) {
        let (holder, mut count) = self.tallies[node];
        if holder != material && count > 0 {
            self.set_aside(node);
            count = 0;
        }
        self.tallies[node] = (material, count + 1);
        let (share, span) = (f64::from(count + 1).recip(), self.span(node));
        let blend = |means: &mut [f64], values: &[f64]| {
            let blended = |mean: f64, value: f64| if count == 0 { value } else { mean + share * (value - mean) };
            means.iter_mut().zip(values).for_each(|(mean, &value)| *mean = blended(*mean, value));
        };
        blend(&mut self.fields.stress[span.clone()], &values[..6]);
        blend(&mut self.fields.strain[span], &values[6..12]);
        if !self.volume_ratios.is_empty() {
            blend(&mut self.fields.plastic_strain.values[node..=node], &values[PLASTIC_STRAIN..]);
            blend(&mut self.volume_ratios[node..=node], &values[VOLUME_RATIO..]);
        }
    }

    /// A node's stress and plastic strain, once its material has given it all.
    fn limited(&self, node: usize) -> PointValues {
        let mut values = PointValues::default();
        values.0[..self.span(node).len()].copy_from_slice(&self.fields.stress[self.span(node)]);
        if let Some(&ratio) = self.volume_ratios.get(node) {
            (values.0[PLASTIC_STRAIN], values.0[VOLUME_RATIO]) = (self.fields.plastic_strain.values[node], ratio);
        }
        let block = self.materials[self.tallies[node].0 as usize][0];
        values.limited(&self.model.blocks[block].material.law)
    }

    /// Keeps for the pictures what a node has from the material that is about to lose it.
    fn set_aside(&mut self, node: usize) {
        let values = self.limited(node);
        for &block in &self.materials[self.tallies[node].0 as usize] {
            let key = [block as u32, node as u32];
            self.fields.mises.others.push((key, values.mises()));
            if !self.volume_ratios.is_empty() {
                self.fields.plastic_strain.others.push((key, values.0[PLASTIC_STRAIN]));
            }
        }
    }

    fn finish(mut self) -> Recovered {
        for node in 0..self.volume_ratios.len() {
            let (values, span) = (self.limited(node), self.span(node));
            self.fields.stress[span.clone()].copy_from_slice(&values.0[..span.len()]);
            self.fields.plastic_strain.values[node] = values.0[PLASTIC_STRAIN];
        }
        drop((self.tallies, self.volume_ratios));
        let mut fields = self.fields;
        fields.mises.values = fields.stress.chunks(2 * self.model.dimension()).map(mises).collect();
        for scalar in [&mut fields.mises, &mut fields.plastic_strain] {
            scalar.others.sort_unstable_by_key(|&(key, _)| key);
        }
        fields
    }
}

fn mises(stress: &[f64]) -> f64 {
    let normal: f64 = (0..3).map(|i| (stress[i] - stress[(i + 1) % 3]).powi(2)).sum();
    (normal / 2.0 + 3.0 * stress[3..].iter().map(|shear| shear * shear).sum::<f64>()).sqrt()
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;

    use super::*;
    use crate::element::Shape;
    use crate::testing::{block, problem};

    #[test]
    fn the_limit_keeps_a_surface_free_and_most_of_a_confining_pressure() {
        let steel = "model = 'j2-plasticity'\nyoung = 2e5\npoisson = 0.3\nyield_stress = 250";
        let law = &problem(&block(Shape::Hex8, 1, "", steel)).materials[0].law;
        for (given, limited) in [
            ([300.0, 0.0, 0.0], [250.0, 0.0, 0.0]),
            ([-300.0, -300.0, 0.0], [-250.0, -250.0, 0.0]),
            ([-3200.0, -2900.0, -2900.0], [-9400.0 / 3.0, -8650.0 / 3.0, -8650.0 / 3.0]),
        ] {
            let mut values = PointValues::default();
            values.0[..3].copy_from_slice(&given);
            (values.0[PLASTIC_STRAIN], values.0[VOLUME_RATIO]) = (-0.1, 1.0);
            let values = values.limited(law);
            assert_relative_eq!(values.0[..3], limited[..], epsilon = 1e-9);
            assert_eq!(values.0[PLASTIC_STRAIN], 0.0);
        }
    }
}
