//! A model on the device, part by part.

use std::cell::RefCell;
use std::collections::HashMap;

use super::arrays::{Array, Arrays, Draft};
use super::capacity::Footprint;
use super::cost::Costs;
use super::features::Features;
use super::grid::Grid;
use super::kernel::{Domain, Kernel, WORKGROUP};
use super::records::{Records, Sizes};
use super::samples::Samples;
use super::tables::{self, RuleTable, View};
use super::tiling::{self, Workgroup};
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
    pub workgroup: Workgroup,
    pub costs: Costs,
    pub grid: Grid,
    pub parts: Vec<Bound>,
    pub samples: Samples,
    pub records: Records<'a>,
    pub pipelines: RefCell<HashMap<Kernel, wgpu::ComputePipeline>>,
}

/// A part with its arrays.
pub struct Bound {
    pub part: Part,
    /// How many elements of each block it has.
    pub blocks: Vec<(usize, usize)>,
    reducing_groups: usize,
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
        let features = Features::new(device.precision, plan);
        let limits = [device.info.max_workgroup_threads, device.info.max_workgroup_bytes].map(|limit| limit as usize);
        let ((tiles, workgroup), costs) = (tiling::cut(model, &features, limits), Costs::new(model, &features));
        let footprints = Footprint::of_blocks(model, device.precision, plan.map(|plan| plan.mass));
        // The size of a part is estimated, and loads or probes can crowd into one.
        let (mut shrinking, mut last_count) = (1.0, 0);
        while last_count < tiles.len() {
            let parts =
                Parts::new(&model.mesh, &tiles, |tile| shrinking * footprints[tile.block].share(device, &costs, tile));
            (shrinking, last_count) = (2.0 * shrinking, parts.list.len());
            let features = Features { has_interfaces: parts.copies > 0, ..features.clone() };
            let grid = Grid::new(model.mesh.bounds(), device.precision);
            if let Some((parts, samples, records)) = bind_parts(device, model, plan, &features, &grid, parts)? {
                let pipelines = RefCell::default();
                return Ok(Self {
                    device,
                    model,
                    features,
                    workgroup,
                    costs,
                    grid,
                    parts,
                    samples,
                    records,
                    pipelines,
                });
            }
        }
        Err(capacity::tile_too_large(device))
    }
}

/// `None` if a part is beyond the device's limits.
fn bind_parts<'a>(
    device: &'a Device,
    model: &Model,
    plan: Option<Plan>,
    features: &Features,
    grid: &Grid,
    parts: Parts,
) -> Result<Option<(Vec<Bound>, Samples, Records<'a>)>> {
    let all_groups = parts.list.iter().map(reducing_groups).sum();
    let sizes = Sizes::new(device, plan.map(|plan| plan.conditions), features, all_groups);
    let (mut bound, mut samples, mut index) = (Vec::new(), Samples::default(), LocalIndex::new(&model.mesh));
    let (tiles, mut first_tile, mut first_group) = (tiles_of_elements(model, &parts), 0, 0);
    for part in parts.list {
        let placement = Placement { first_sample: sizes.first_sample() + samples.count, first_group, all_groups };
        let mut draft = Draft::new(device.precision, model.dimension());
        let local = index.of(&part);
        let view = View { model, part: &part, local: &local, tiles: &tiles, first_tile };
        tables::add(&mut draft, view, grid, features);
        if let Some(plan) = plan {
            conditions::add(&mut draft, view, plan.conditions, features);
            samples.add(&mut draft, view, plan.probes);
        }
        drop(local);
        if !capacity::fits(device, &part, &draft.layout) {
            return Ok(None);
        }
        (first_tile, first_group) = (first_tile + part.tiles.len(), first_group + reducing_groups(&part));
        bound.push(Bound::new(device, model, part, draft, grid, placement)?);
    }
    let exchange = parts.copies * features.exchanged() * model.dimension() * device.precision.bytes();
    let records = Records::new(device, sizes.with_samples(samples.count), exchange as u64)?;
    Ok(Some((bound, samples, records)))
}

fn tiles_of_elements(model: &Model, parts: &Parts) -> Vec<u32> {
    let mut tiles = vec![0; model.mesh.element_count()];
    for (index, tile) in (0..).zip(parts.list.iter().flat_map(|part| &part.tiles)) {
        let first = model.elements_of(tile.block).start;
        tile.elements.iter().for_each(|&element| tiles[first + element as usize] = index);
    }
    tiles
}

fn reducing_groups(part: &Part) -> usize {
    part.nodes.len().max(part.element_count()).div_ceil(WORKGROUP * ITEMS_PER_THREAD).min(MOST_GROUPS)
}

impl Bound {
    fn new(device: &Device, model: &Model, part: Part, draft: Draft, grid: &Grid, at: Placement) -> Result<Self> {
        let arrays = draft.upload(device)?;
        // `Part` of `shaders/bindings.wgsl`.
        let counts = [
            part.element_count(),
            part.nodes.len(),
            part.interior,
            part.private,
            part.owned,
            arrays.layout.len(Array::FaceCorners) / 4,
            arrays.layout.len(Array::Samples) / 4,
            at.first_sample,
            at.first_group,
            at.all_groups,
            0,
        ];
        let mut header =
            device.precision.encode([grid.origin, grid.unit].into_iter().flat_map(|[x, y, z]| [x, y, z, 0.0]));
        header.extend(counts.iter().flat_map(|&count| (count as u32).to_le_bytes()));
        header.resize(header.len().next_multiple_of(16), 0);
        header.extend(bytemuck::cast_slice(&arrays.layout.starts()));
        header.resize(header.len().next_multiple_of(32), 0);
        let table = Vec::from_iter(RuleTable::new(model).rows().flatten());
        let uniforms = [device.uniform(&header)?, device.uniform(&device.precision.encode(table))?];
        let group =
            device.bind(&device.groups[0], uniforms.iter().chain(&arrays.buffers).map(wgpu::Buffer::as_entire_binding));
        device.drain()?;
        let blocks = part.tiles.chunk_by(|a, b| a.block == b.block);
        let blocks = blocks.map(|tiles| (tiles[0].block, tiles.iter().map(|tile| tile.elements.len()).sum())).collect();
        Ok(Self { reducing_groups: reducing_groups(&part), part, blocks, arrays, group })
    }

    pub fn workgroups(&self, domain: Domain) -> usize {
        let threads = match domain {
            Domain::Tiles => return self.part.tiles.len(),
            Domain::RimNodes => self.part.nodes.len() - self.part.interior,
            Domain::Nodes => self.part.nodes.len(),
            Domain::InterfaceNodes => self.part.interface.len(),
            Domain::FaceCorners => self.arrays.layout.len(Array::FaceCorners) / 4,
            Domain::Samples => self.arrays.layout.len(Array::Samples) / 4,
            Domain::Reduction => return self.reducing_groups,
            Domain::Single => WORKGROUP,
        };
        threads.div_ceil(WORKGROUP)
    }
}
