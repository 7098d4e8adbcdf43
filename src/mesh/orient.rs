//! Reorders the nodes of elements that are listed with a negative orientation.

use super::Mesh;
use super::topology::have_same_winding;
use crate::element::Shape;
use crate::error::{Error, Result};
use crate::format;

/// The order of nodes that swaps the first two parent axes.
fn mirror(shape: Shape) -> Vec<usize> {
    let nodes = shape.parent_nodes();
    nodes.iter().filter_map(|&[x, y, z]| nodes.iter().position(|&node| node == [y, x, z])).collect()
}

impl Mesh {
    /// This renumbers sides, so it comes before any set has faces. Tangled elements are left as they are.
    pub(super) fn orient(&mut self, warnings: &mut Vec<String>) -> Result<()> {
        let mirrored = self.elements_that(&|element| {
            let mut points = element.shape.full_rule().iter();
            points.all(|point| self.jacobian(element.nodes, &point.gradients).determinant() < 0.0)
        });
        self.flip(&mirrored);
        if (1..self.element_count()).contains(&mirrored.len()) {
            self.check_folds(&mirrored)?;
        }
        // Both orientations are common for plane elements and wedges, so those get no warning.
        let solids = mirrored.iter().map(|&index| self.element(index));
        let solids = solids.filter(|element| self.dimension == 3 && element.shape != Shape::Wedge6);
        if let Some(number) = solids.clone().map(|element| element.number).min() {
            let count = format::count(solids.count());
            warnings.push(format!("element {number} is listed inside out; such elements ({count}) were turned round"));
        }
        Ok(())
    }

    fn flip(&mut self, mut elements: &[usize]) {
        let mut first = 0;
        for block in &mut self.blocks {
            let (order, inside) = (mirror(block.shape), elements.partition_point(|&index| index < first + block.len()));
            for element in &elements[..inside] {
                let nodes = &mut block.connectivity[(element - first) * order.len()..];
                (0..order.len()).filter(|&node| node < order[node]).for_each(|node| nodes.swap(node, order[node]));
            }
            (elements, first) = (&elements[inside..], first + block.len());
        }
    }

    /// Refuses a flipped element on the same side of a face as its neighbour: it is folded over, not listed in reverse.
    fn check_folds(&self, turned: &[usize]) -> Result<()> {
        let nodes = self.mask(turned.iter().flat_map(|&index| self.element(index).nodes.iter().copied()));
        let faces = self.faces_between(&nodes);
        let pairs = faces.windows(2).filter(|pair| pair[0].0 == pair[1].0).map(|pair| [pair[0].1, pair[1].1]);
        for [a, b] in pairs {
            let is_turned = |element: u32| turned.binary_search(&(element as usize)).is_ok();
            if is_turned(a.element) != is_turned(b.element)
                && have_same_winding(&self.face_corners(a), &self.face_corners(b))
            {
                let pair = if is_turned(a.element) { [a, b] } else { [b, a] };
                let [folded, other] = pair.map(|face| self.element(face.element as usize).number);
                return Err(Error::input(format!("element {folded} is inside out: it is folded over element {other}"))
                    .advise("check where its nodes are"));
            }
        }
        Ok(())
    }
}
