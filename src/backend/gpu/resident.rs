//! A model on the device, part by part, and the moving of fields to and from it.

use std::cell::RefCell;
use std::collections::HashMap;

use super::arrays::{Array, Arrays, Draft};
use super::features::Features;
use super::kernel::{Domain, Kernel, WORKGROUP};
use super::records::{Records, Sizes};
use super::samples::Samples;
use super::tables::{self, Grid, View, at_nodes, point_indices};
use super::{Device, capacity, conditions};
use crate::backend::Plan;
use crate::error::Result;
use crate::mesh::{LocalIndex, Part, Parts};
use crate::model::Model;

/// A reducing thread takes about this many items, so that its workgroup's barrier costs little beside them.
const ITEMS_PER_THREAD: usize = 32;
/// Enough to fill a device, and few enough for the host to add up.
const MOST_GROUPS: usize = 512;

pub struct Resident<'a> {
    pub device: &'a Device,
    pub model: &'a Model,
    pub features: Features,
    pub grid: Grid,
    pub parts: Vec<Bound>,
    pub samples: Samples,
    pub records: Records<'a>,
    /// By kernel and block.
    pub pipelines: RefCell<HashMap<(Kernel, usize), wgpu::ComputePipeline>>,
}

/// A part with its arrays.
pub struct Bound {
    pub part: Part,
    pub arrays: Arrays,
    /// The first bind group of every kernel.
    pub group: wgpu::BindGroup,
}

/// Where a part's results go among all the parts'.
struct Placement {
    first_sample: usize,
    first_group: usize,
    all_groups: usize,
}

impl<'a> Resident<'a> {
    /// For an explicit stage, or without one for forces and masses.
    pub fn new(device: &'a Device, model: &'a Model, plan: Option<Plan>) -> Result<Self> {
        let mass = plan.map(|plan| plan.mass);
        capacity::check(device, model, mass)?;
        Self::fitted(device, model, plan).map_err(|error| match device.is_exhausted() {
            true => capacity::too_large(device, model, mass, "it has less than that free"),
            false => error,
        })
    }

    fn fitted(device: &'a Device, model: &'a Model, plan: Option<Plan>) -> Result<Self> {
        // The size of a part is estimated, and loads or probes can crowd into one.
        let (mut shrinking, mut last_count) = (1, 0);
        while last_count < model.partition.patches.len() {
            let most_elements = |block| capacity::part_elements(device, model, block, plan) / shrinking;
            let parts = Parts::new(&model.mesh, &model.partition, most_elements);
            (shrinking, last_count) = (2 * shrinking, parts.list.len());
            if let Some(resident) = Self::with_parts(device, model, plan, parts)? {
                return Ok(resident);
            }
        }
        Err(capacity::patch_too_large(device))
    }

    /// `None` if a part is beyond the device's limits.
    fn with_parts(device: &'a Device, model: &'a Model, plan: Option<Plan>, parts: Parts) -> Result<Option<Self>> {
        let (features, grid) = (Features::new(plan, parts.copies > 0), Grid::new(&model.mesh, device.precision));
        let all_groups = parts.list.iter().map(reducing_groups).sum();
        let sizes = Sizes::new(device, plan.map(|plan| plan.conditions), &features, all_groups);
        let (mut bound, mut samples, mut index) = (Vec::new(), Samples::default(), LocalIndex::new(&model.mesh));
        let mut first_group = 0;
        for part in parts.list {
            let placement = Placement { first_sample: sizes.first_sample() + samples.count, first_group, all_groups };
            let mut draft = Draft::new(device.precision, model.dimension());
            let local = index.of(&part);
            let view = View { model, part: &part, local: &local };
            tables::add(&mut draft, view, &grid, &features);
            if let Some(plan) = plan {
                conditions::add(&mut draft, view, plan.conditions, &features);
                samples.add(&mut draft, view, plan.probes);
            }
            drop(local);
            if !capacity::fits(device, &part, &draft.layout) {
                return Ok(None);
            }
            first_group += reducing_groups(&part);
            bound.push(Bound::new(device, model, part, draft, &grid, placement)?);
        }
        let exchange = parts.copies * features.exchanged() * model.dimension() * device.precision.bytes();
        let records = Records::new(device, sizes.with_samples(samples.count), exchange as u64)?;
        Ok(Some(Self { device, model, features, grid, parts: bound, samples, records, pipelines: RefCell::default() }))
    }

    /// Sends some vectors over the model, and the laws' history.
    pub fn upload(&self, vectors: &[(Array, &[f64])], history: &[f64]) -> Result<()> {
        let (device, model) = (self.device, self.model);
        for Bound { part, arrays, .. } in &self.parts {
            for &(array, vector) in vectors {
                arrays.write(device, array, &device.precision.encode(at_nodes(part, model.dimension(), vector)));
            }
            let state = point_indices(model.blocks[part.block].history, part).map(|index| history[index]);
            arrays.write(device, Array::History, &device.precision.encode(state));
            // Writes wait in the host's memory until they are submitted.
            if self.parts.len() > 1 {
                device.drain()?;
            }
        }
        Ok(())
    }

    /// Fetches an array over the nodes.
    pub fn download(&self, array: Array, values: &mut [f64]) -> Result<()> {
        let width = values.len() / self.model.mesh.node_count();
        for bound in &self.parts {
            let local = bound.read(self.device, array)?;
            for (&node, at_node) in bound.part.nodes[..bound.part.owned].iter().zip(local.chunks_exact(width)) {
                values[node as usize * width..][..width].copy_from_slice(at_node);
            }
        }
        Ok(())
    }

    pub fn download_history(&self, history: &mut [f64]) -> Result<()> {
        for bound in self.parts.iter().filter(|bound| bound.arrays.layout.len(Array::History) > 0) {
            let indices = point_indices(self.model.blocks[bound.part.block].history, &bound.part);
            indices.zip(bound.read(self.device, Array::History)?).for_each(|(index, value)| history[index] = value);
        }
        Ok(())
    }
}

fn reducing_groups(part: &Part) -> usize {
    part.nodes.len().max(part.elements.len()).div_ceil(WORKGROUP * ITEMS_PER_THREAD).min(MOST_GROUPS)
}

impl Bound {
    fn new(device: &Device, model: &Model, part: Part, draft: Draft, grid: &Grid, at: Placement) -> Result<Self> {
        let arrays = draft.upload(device)?;
        // `Part` of `shaders/bindings.wgsl`.
        let counts = [
            part.elements.len(),
            model.elements_of(part.block).start + part.elements.start,
            part.nodes.len(),
            part.private,
            part.owned,
            arrays.layout.len(Array::FaceCorners),
            arrays.layout.len(Array::Samples),
            at.first_sample,
            at.first_group,
            at.all_groups,
        ];
        let mut header =
            device.precision.encode([grid.origin, grid.unit].into_iter().flat_map(|[x, y, z]| [x, y, z, 0.0]));
        header.extend(counts.iter().flat_map(|&count| (count as u32).to_le_bytes()));
        header.resize(header.len().next_multiple_of(16), 0);
        header.extend(bytemuck::cast_slice(&arrays.layout.starts()));
        header.resize(header.len().next_multiple_of(32), 0);
        let table = tables::table_rows(model.blocks[part.block].element).into_flattened();
        let uniforms = [device.uniform(&header)?, device.uniform(&device.precision.encode(table))?];
        let group =
            device.bind(&device.groups[0], uniforms.iter().chain(&arrays.buffers).map(wgpu::Buffer::as_entire_binding));
        device.drain()?;
        Ok(Self { part, arrays, group })
    }

    fn read(&self, device: &Device, array: Array) -> Result<Vec<f64>> {
        Ok(device.precision.decode(&device.read(&[self.arrays.span(array)])?))
    }

    pub fn workgroups(&self, domain: Domain) -> usize {
        let threads = match domain {
            Domain::Elements => self.part.elements.len(),
            Domain::Nodes => self.part.nodes.len(),
            Domain::InterfaceNodes => self.part.interface.len(),
            Domain::FaceCorners => self.arrays.layout.len(Array::FaceCorners),
            Domain::Samples => self.arrays.layout.len(Array::Samples),
            Domain::Reduction => reducing_groups(&self.part) * WORKGROUP,
            Domain::Single => WORKGROUP,
        };
        threads.div_ceil(WORKGROUP)
    }
}
