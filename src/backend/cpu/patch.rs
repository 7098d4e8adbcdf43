//! A patch's own numbering of its nodes, and the copy of their values that a thread works on.

use std::cell::Cell;
use std::ops::Range;

use crate::backend::Deformation;
use crate::material::Regime;
use crate::mesh::{self, GROUP};
use crate::model::Model;
use crate::numeric::Row;

/// Local nodes are the interior ones, in their global order, and then the halo.
pub struct Patch {
    pub block: usize,
    pub elements: Range<usize>,
    pub interior: Range<usize>,
    /// The shared nodes that the patch touches, in rising order.
    pub halo: Vec<u32>,
    /// Local nodes by group of elements, then corner, then element. The last element fills up the last group.
    connectivity: Vec<u16>,
    corners: usize,
}

/// The displacement and the companion field, on some consecutive nodes.
#[derive(Clone, Copy)]
pub struct Fields<'a> {
    pub first_node: usize,
    pub displacement: &'a [f64],
    pub companion: Option<&'a [f64]>,
}

/// Values at a patch's nodes. In 2D the displacement shares the position's rows, so that one gather fetches both.
#[derive(Default)]
pub struct Rows {
    pub position: Vec<Row>,
    pub displacement: Vec<Row>,
    pub companion: Vec<Row>,
    pub force: Vec<Row>,
    /// Room for the forces without their padding.
    pub packed: Vec<f64>,
}

/// Rows that go back to their thread when they are dropped, for its next patch.
pub struct Local(pub Rows);

thread_local! {
    static SPARE: Cell<Rows> = Cell::default();
}

impl Drop for Local {
    fn drop(&mut self) {
        SPARE.set(std::mem::take(&mut self.0));
    }
}

impl<'a> From<&Deformation<'a>> for Fields<'a> {
    fn from(at: &Deformation<'a>) -> Self {
        Self {
            first_node: 0,
            displacement: at.displacement,
            companion: (at.regime != Regime::Plain).then_some(at.companion),
        }
    }
}

impl Patch {
    pub fn new(model: &Model, patch: &mesh::Patch) -> Self {
        let (block, interior) = (&model.mesh.blocks[patch.block], patch.interior.clone());
        let corners = block.shape.node_count();
        let nodes = &block.connectivity[patch.elements.start * corners..patch.elements.end * corners];
        let mut halo: Vec<u32> =
            nodes.iter().copied().filter(|&node| node as usize >= model.partition.shared.start).collect();
        halo.sort_unstable();
        halo.dedup();
        halo.shrink_to_fit();
        let local = |node: u32| match interior.contains(&(node as usize)) {
            true => node as usize - interior.start,
            false => interior.len() + halo.partition_point(|&other| other < node),
        };
        let slots = 0..patch.elements.len().next_multiple_of(GROUP) * corners;
        let node_in = |slot: usize| {
            let element = slot / (GROUP * corners) * GROUP + slot % GROUP;
            nodes[element.min(patch.elements.len() - 1) * corners + slot / GROUP % corners]
        };
        let connectivity = slots.map(|slot| local(node_in(slot)) as u16).collect();
        Self { block: patch.block, elements: patch.elements.clone(), interior, halo, connectivity, corners }
    }

    /// The global index of each local node.
    pub fn nodes(&self) -> impl Iterator<Item = usize> {
        self.interior.clone().chain(self.halo.iter().map(|&node| node as usize))
    }

    /// The local nodes of the elements from the patch's `element`th to the end of its group: corner a's start at a × [`GROUP`].
    #[inline(always)]
    pub fn corners_from(&self, element: usize) -> &[u16] {
        &self.connectivity[element / GROUP * GROUP * self.corners..][element % GROUP..GROUP * self.corners]
    }

    /// A copy of the patch's nodes, with forces of zero.
    pub fn load(&self, model: &Model, interior: Fields, shared: Fields) -> Local {
        let mut local = Local(SPARE.take());
        if model.dimension() == 2 {
            self.load_in::<2>(model, interior, shared, &mut local)
        } else {
            self.load_in::<3>(model, interior, shared, &mut local)
        }
        local
    }

    fn load_in<const D: usize>(&self, model: &Model, interior: Fields, shared: Fields, Local(local): &mut Local) {
        let first = [interior.first_node, shared.first_node];
        let displacement = [interior.displacement, shared.displacement];
        let alone = |_: &[f64; 3], value: &[f64; D]| Row(std::array::from_fn(|i| if i < D { value[i] } else { 0.0 }));
        if D == 2 {
            self.fill::<D>(model, first, displacement, &mut local.position, |&[x, y, _], value| {
                Row([x, y, value[0], value[1]])
            });
        } else {
            self.fill::<D>(model, first, displacement, &mut local.position, |&[x, y, z], _| Row([x, y, z, 0.0]));
            self.fill(model, first, displacement, &mut local.displacement, alone);
        }
        if let (Some(inner), Some(outer)) = (interior.companion, shared.companion) {
            self.fill(model, first, [inner, outer], &mut local.companion, alone);
        }
        local.force.clear();
        local.force.resize(local.position.len(), Row::default());
    }

    /// Makes a row of each node's position and value. The field comes as its interior and its shared part.
    fn fill<const D: usize>(
        &self,
        model: &Model,
        first: [usize; 2],
        field: [&[f64]; 2],
        rows: &mut Vec<Row>,
        row: impl Fn(&[f64; 3], &[f64; D]) -> Row,
    ) {
        let (coordinates, [inner, outer]) = (&model.mesh.coordinates, field.map(|part| part.as_chunks().0));
        let own = coordinates[self.interior.clone()].iter().zip(&inner[self.interior.start - first[0]..]);
        rows.clear();
        rows.extend(own.map(|(position, value)| row(position, value)));
        rows.extend(self.halo.iter().map(|&node| row(&coordinates[node as usize], &outer[node as usize - first[1]])));
    }
}

impl Rows {
    /// Copies the halo's forces out, and returns the interior's.
    pub fn unload(&mut self, dimension: usize, halo: &mut [f64]) -> &mut [f64] {
        fn pack<const D: usize>(rows: &[Row], packed: &mut [f64]) {
            packed
                .as_chunks_mut::<D>()
                .0
                .iter_mut()
                .zip(rows)
                .for_each(|(packed, row)| packed.copy_from_slice(&row.0[..D]));
        }
        let pack = if dimension == 2 { pack::<2> } else { pack::<3> };
        let (interior, outer) = self.force.split_at(self.force.len() - halo.len() / dimension);
        pack(outer, halo);
        self.packed.resize(interior.len() * dimension, 0.0);
        pack(interior, &mut self.packed);
        &mut self.packed
    }
}
