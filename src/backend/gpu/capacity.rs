//! How much of a model fits in one binding, and whether all of it fits on the device.

use super::Device;
use super::arrays::{Array, Layout};
use super::kernel::WORKGROUP;
use crate::backend::{Plan, Precision};
use crate::error::{Error, Result};
use crate::mesh::Part;
use crate::model::{Directions, Model};
use crate::problem::Mass;
use crate::{format, memory};

/// The share of a limit that a part is cut for. Its interface nodes and its loads take the rest.
const FILL: f64 = 0.9;

/// Bytes for each element of a block, in its three large buffers.
struct Footprint {
    vectors: f64,
    scalars: f64,
    indices: f64,
    nodes: f64,
}

impl Footprint {
    fn new(model: &Model, block: usize, precision: Precision, mass: Option<Mass>) -> Self {
        let (shape, block) = (model.mesh.blocks[block].shape, &model.blocks[block]);
        let all_corners: usize = model.mesh.blocks.iter().map(|block| block.connectivity.len()).sum();
        let corners = shape.node_count() as f64;
        let nodes = corners * model.mesh.node_count() as f64 / all_corners as f64;
        // With the coordinates and a steady load.
        let nodal_vectors = match mass {
            None => 4.0,
            Some(Mass::Lumped) => 6.0,
            Some(Mass::Consistent) => 14.0,
        };
        let directions = if let Directions::Varying(layout, _) = &block.directions { layout.per_point } else { 0 };
        let is_uniform = block.density.as_ref().is_none_or(|density| density.as_constant().is_some());
        let point_masses = if is_uniform && mass != Some(Mass::Consistent) { 0 } else { shape.mass_rule().len() };
        let at_points = block.history.points * (block.history.per_point + directions) + point_masses;
        Self {
            vectors: (corners + nodal_vectors * nodes) * (model.dimension() * precision.bytes()) as f64,
            scalars: (at_points as f64 + 3.0 + 3.0 * nodes) * precision.bytes() as f64,
            indices: 4.0 * (2.0 * shape.node_count().next_multiple_of(4) as f64 + nodes),
            nodes,
        }
    }
}

/// About how many bytes a model takes on a device: in an explicit stage with this mass, or else for Newton's method.
pub fn memory_estimate(model: &Model, precision: Precision, mass: Option<Mass>) -> u64 {
    let of_block = |block: usize| {
        let each = Footprint::new(model, block, precision, mass);
        (each.vectors + each.scalars + each.indices) * model.mesh.blocks[block].len() as f64
    };
    (0..model.blocks.len()).map(of_block).sum::<f64>() as u64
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

pub fn part_elements(device: &Device, model: &Model, block: usize, plan: Option<Plan>) -> usize {
    let each = Footprint::new(model, block, device.precision, plan.map(|plan| plan.mass));
    let by_bytes = device.binding_limit() as f64 / each.vectors.max(each.scalars).max(each.indices);
    (FILL * by_bytes.min(device.thread_limit() as f64 / each.nodes.max(1.0))) as usize
}

pub fn fits(device: &Device, part: &Part, layout: &Layout) -> bool {
    let threads = [part.elements.len(), part.nodes.len(), layout.len(Array::FaceCorners), layout.len(Array::Samples)];
    threads.iter().all(|&threads| threads <= device.thread_limit())
        && layout.buffer_bytes().iter().all(|&bytes| bytes <= device.binding_limit())
}

pub fn patch_too_large(device: &Device) -> Error {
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
