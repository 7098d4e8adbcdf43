//! How much of a model fits in one binding, and whether all of it fits on the device.

use super::arrays::{Array, Layout};
use super::cost::{Costs, MOST_DISPATCH_WORK};
use super::kernel::WORKGROUP;
use super::{Device, tables, wide};
use crate::backend::Precision;
use crate::error::{Error, Result};
use crate::mesh::{Part, Tile};
use crate::model::{ElementBlock, Model};
use crate::problem::Mass;
use crate::{format, memory};

/// The share of a limit that a part is cut for. Its interface nodes and its loads take the rest.
const FILL: f64 = 0.9;
/// In about how many tiles a node is.
const TILES_AT_NODE: f64 = 1.5;

/// Bytes for each element of a block: in its large buffers, and in all the others.
pub struct Footprint {
    vectors: f64,
    scalars: f64,
    words: f64,
    rest: f64,
    nodes: f64,
}

impl Footprint {
    /// For each block: in an explicit stage with this mass, or else for Newton's method.
    pub fn of_blocks(model: &Model, precision: Precision, mass: Option<Mass>) -> Vec<Self> {
        let all_corners: usize = model.mesh.blocks.iter().map(|block| block.connectivity.len()).sum();
        let (real, vector) = (precision.bytes() as f64, (model.dimension() * precision.bytes()) as f64);
        let tail = if precision == Precision::F32 { wide::tail_bytes(model.dimension()) as f64 } else { 0.0 };
        // With a steady load; those that have tails; and those in a snapshot.
        let (vectors, tails, saved) = match mass {
            None => (4.0, 0.0, 0.0),
            Some(Mass::Lumped) => (5.0, 2.0, 4.0),
            Some(Mass::Consistent) => (13.0, 3.0, 6.0),
        };
        let of_block = |block: &ElementBlock| {
            let corners = block.element.shape.node_count() as f64;
            let nodes = corners * model.mesh.node_count() as f64 / all_corners as f64;
            let history = block.history.per_element() as f64;
            let at_points =
                tables::direction_numbers(block) + tables::point_masses(block, mass.unwrap_or(Mass::Lumped));
            let snapshot = if mass.is_some() { (saved * vector + tails * tail) * nodes + history * real } else { 0.0 };
            Self {
                vectors: (TILES_AT_NODE + vectors) * nodes * vector,
                scalars: (history + at_points as f64 + 3.0 + 3.0 * nodes) * real,
                words: 2.0 * corners + 4.0 + 16.0 * nodes,
                rest: ((1.0 + TILES_AT_NODE) * vector + tails * tail) * nodes + snapshot,
                nodes,
            }
        };
        model.blocks.iter().map(of_block).collect()
    }

    /// How much of a part a tile of the block takes up, by the tightest of the device's limits.
    pub fn share(&self, device: &Device, costs: &Costs, tile: &Tile) -> f64 {
        let by_bytes = self.vectors.max(self.scalars).max(self.words) / device.binding_limit() as f64;
        let each = by_bytes
            .max(self.nodes / device.thread_limit() as f64)
            .max(costs.greatest(tile.block) / MOST_DISPATCH_WORK);
        (each * tile.elements.len() as f64 / FILL).max(f64::from(device.info.max_workgroups).recip())
    }
}

/// About how many bytes a model takes on a device.
pub fn memory_estimate(model: &Model, precision: Precision, mass: Option<Mass>) -> u64 {
    let blocks = Footprint::of_blocks(model, precision, mass).into_iter().zip(&model.mesh.blocks);
    blocks.map(|(each, block)| (each.vectors + each.scalars + each.words + each.rest) * block.len() as f64).sum::<f64>()
        as u64
}

impl Device {
    pub(super) fn binding_limit(&self) -> u64 {
        // Shaders index bytes in 32 bits.
        self.info.max_binding_bytes.min(self.info.max_buffer_bytes).min(1 << 31) / 16 * 16
    }

    fn thread_limit(&self) -> usize {
        self.info.max_workgroups as usize * WORKGROUP
    }
}

pub fn fits(device: &Device, part: &Part, layout: &Layout) -> bool {
    let threads = [
        part.tiles.len() * WORKGROUP,
        part.nodes.len(),
        layout.len(Array::FaceCorners) / 4,
        layout.len(Array::Samples) / 4,
    ];
    threads.iter().all(|&threads| threads <= device.thread_limit())
        && layout.buffer_bytes().iter().all(|&bytes| bytes <= device.binding_limit())
}

pub fn tile_too_large(device: &Device) -> Error {
    let (limit, name) = (format::bytes(device.binding_limit() as f64), &device.info.name);
    Error::environment(format!("the smallest part of this mesh needs more than the {limit} that {name} can bind"))
        .advise("run with --backend cpu")
}

/// Refuses a model beyond the memory that a device shares with the host. No API tells how much a device has of its
/// own: there the first buffer too many is refused, which is still before the first step.
pub fn check(device: &Device, model: &Model, mass: Option<Mass>) -> Result<()> {
    let needed = memory_estimate(model, device.precision, mass);
    if device.info.shares_memory && needed as f64 > memory::installed() {
        return Err(too_large(device, model, mass, &memory::supply()));
    }
    Ok(())
}

pub fn too_large(device: &Device, model: &Model, mass: Option<Mass>, shortfall: &str) -> Error {
    let needed = format::bytes(memory_estimate(model, device.precision, mass) as f64);
    Error::environment(format!("this problem needs about {needed} of memory on {}, but {shortfall}", device.info.name))
        .advise("use a coarser mesh, or run with --backend cpu")
}
