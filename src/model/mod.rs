//! A problem bound to its mesh: blocks of one element type and material, supports, loads, masses and probes.

mod conditions;
mod constraints;
mod course;
mod element_block;
mod entry;
mod fading;
mod geometry;
mod integral;
mod loading;
mod loads;
mod mass;
mod nodal_force;
mod probes;
mod recovery;
mod selection;
mod signals;
mod source;
mod state;
mod terms;
mod volume_load;
mod waves;

pub use conditions::Conditions;
pub use constraints::{Constraints, LocalConstraints, MAX_SWEEPS, Prescribed, RESTING_SPEED, Wall};
pub use course::Course;
pub use element_block::{Directions, ElementBlock, PointLayout};
pub use entry::{Entry, Origin};
pub use geometry::Extrusion;
pub use loading::Loading;
pub use loads::Loads;
pub use mass::{InverseMass, LEAST_VOLUME, MASS_TOLERANCE, MassMatrix};
pub use probes::Probes;
pub use recovery::{NodalScalar, PointValues, Recovered};
pub use signals::{Share, Signals};
pub use source::{Envelope, Source};
pub use state::State;
pub use terms::{DeviceData, LoadedFace};
pub use waves::with_hoop_wave;

use std::ops::Range;

use rayon::prelude::*;

use crate::element::{ElementType, Shape};
use crate::error::{Error, Result};
use crate::linear::BlockMatrix;
use crate::mesh::{self, Element, Mesh, Partition};
use crate::problem::{MeshSource, MeshSpec, Problem, Recovery, Section};

type Compute<'a> = &'a (dyn Fn(Element, &mut Vec<f64>) + Sync);
type Collect<'a> = &'a mut dyn FnMut(Element, &[f64]);

/// The body to be solved. Vectors over it hold the components of node after node.
#[derive(Debug, Clone)]
pub struct Model {
    /// Renumbered by patch, with blocks of one material each.
    pub mesh: Mesh,
    pub partition: Partition,
    pub extrusion: Extrusion,
    /// One for each block of the mesh.
    pub blocks: Vec<ElementBlock>,
    /// The longest side of the box around the undeformed body.
    pub extent: f64,
    pub recovery: Recovery,
}

/// Makes, checks and refines a problem's mesh. `fits` is told how many elements of each shape the result will have,
/// and can refuse them before a grid is generated or a mesh refined.
pub fn build_mesh(
    spec: &MeshSpec,
    fits: impl Fn(&[(Shape, f64)]) -> Result<()>,
    warnings: &mut Vec<String>,
) -> Result<Mesh> {
    let times = spec.refine.value;
    let admit = |coarse: &[(Shape, f64)]| {
        let fine = Vec::from_iter(coarse.iter().map(|&(shape, n)| (shape, n * mesh::child_count(shape, times))));
        let verdict = mesh::check_size(fine.iter().map(|(_, count)| count).sum()).and_then(|()| fits(&fine));
        verdict.map_err(|error| error.at(if times > 0 { &spec.refine.place } else { &spec.source.place }))
    };
    let checked = |mesh: Mesh, warnings: &mut Vec<String>| {
        admit(&Vec::from_iter(mesh.blocks.iter().map(|block| (block.shape, block.len() as f64))))?;
        mesh.check(warnings).map(|()| mesh)
    };
    let coarse = match &spec.source.value {
        MeshSource::Generated { corners, cells, shape } => {
            admit(&[(*shape, mesh::generated_elements(cells, *shape))])?;
            mesh::generate(corners, cells, *shape).and_then(|mesh| mesh.check_shapes().map(|()| mesh))
        }
        MeshSource::File(path) => {
            let section = spec.section(2).ok().flatten().map(Section::name);
            mesh::read(path, section, warnings).and_then(|mesh| checked(mesh, warnings))
        }
        MeshSource::Inline { dimension, nodes, elements, shape } => {
            mesh::inline(*dimension, nodes.clone(), elements, *shape, warnings).and_then(|mesh| checked(mesh, warnings))
        }
    };
    let mut coarse = coarse.map_err(|error| error.at(&spec.source.place))?;
    warnings.extend(coarse.unfold(times));
    coarse.refined(times).map_err(|error| error.at(&spec.refine.place))
}

impl Model {
    pub fn new(problem: &Problem, mut mesh: Mesh, warnings: &mut Vec<String>) -> Result<Self> {
        let section = problem.mesh.section(mesh.dimension)?;
        let extrusion =
            Extrusion::new(section, problem.mesh.thickness, &mesh).map_err(|error| error.at(&problem.mesh.place))?;
        let owners = material_of_each_element(problem, &mesh)?;
        let (partition, materials) = mesh.partition(|element| owners[element] as usize);
        let [low, high] = mesh.bounds();
        let extent = (0..3).map(|i| high[i] - low[i]).fold(0.0, f64::max);
        let mut model = Self { mesh, partition, extrusion, blocks: Vec::new(), extent, recovery: problem.recovery };
        let is_plane_stress = section == Some(Section::PlaneStress);
        for (index, listed) in materials.into_iter().enumerate() {
            let block =
                ElementBlock::new(&model, index, listed, &problem.materials[listed], is_plane_stress, warnings)?;
            model.blocks.push(block);
            model.blocks[index].lumps_by_diagonal |= model.has_poor_row_sums(index);
        }
        Ok(model)
    }

    pub fn dimension(&self) -> usize {
        self.mesh.dimension
    }

    pub fn unknowns(&self) -> usize {
        self.mesh.node_count() * self.dimension()
    }

    /// The length of [`State::history`].
    pub fn history_len(&self) -> usize {
        self.blocks.last().map_or(0, |block| block.history.range().end)
    }

    /// The number of Gauss points.
    pub fn point_count(&self) -> usize {
        self.blocks.iter().map(|block| block.history.elements * block.history.points).sum()
    }

    pub fn has_plasticity(&self) -> bool {
        self.blocks.iter().any(|block| block.material.law.is_plastic())
    }

    pub fn is_elastic(&self) -> bool {
        self.blocks.iter().all(|block| block.material.law.capabilities().is_elastic)
    }

    pub fn element_type(&self, element: Element) -> ElementType {
        self.blocks[element.block].element
    }

    /// Gives the lanes beyond each block's last element that element's history, since they are evaluated along with it.
    pub fn fill_padding(&self, history: &mut [f64]) {
        for layout in self.blocks.iter().map(|block| block.history) {
            for element in layout.elements..layout.elements.next_multiple_of(mesh::GROUP) {
                for (point, k) in (0..layout.points).flat_map(|point| (0..layout.per_point).map(move |k| (point, k))) {
                    history[layout.index(element, point, k)] = history[layout.index(layout.elements - 1, point, k)];
                }
            }
        }
    }

    /// The indices of a block's elements.
    pub fn elements_of(&self, block: usize) -> Range<usize> {
        let first = self.mesh.blocks[..block].iter().map(|block| block.len()).sum();
        first..first + self.mesh.blocks[block].len()
    }

    /// A node's part of a vector, with z = 0 in 2D.
    #[inline]
    pub fn vector_at(&self, vector: &[f64], node: usize) -> [f64; 3] {
        let dimension = self.dimension();
        std::array::from_fn(|axis| if axis < dimension { vector[node * dimension + axis] } else { 0.0 })
    }

    /// The same at each of an element's nodes.
    pub fn gather(&self, vector: &[f64], element: Element) -> Vec<[f64; 3]> {
        element.nodes.iter().map(|&node| self.vector_at(vector, node as usize)).collect()
    }

    /// Zeros wherever two nodes share an element.
    pub fn empty_matrix(&self, block_size: usize) -> BlockMatrix {
        let groups: Vec<_> =
            self.mesh.blocks.iter().map(|block| (&block.connectivity[..], block.shape.node_count())).collect();
        BlockMatrix::new(block_size, self.mesh.node_count(), &groups)
    }

    /// Has `compute` append some numbers for each element on all threads, and hands them to `collect` in order, so
    /// that sums do not depend on the number of threads.
    pub fn over_elements(&self, indices: impl Iterator<Item = usize>, compute: Compute, collect: Collect) {
        const TASK: usize = 256;
        let task = |indices: &[usize]| {
            let (mut values, mut ends) = (Vec::new(), vec![0]);
            for &index in indices {
                compute(self.mesh.element(index), &mut values);
                ends.push(values.len());
            }
            (values, ends)
        };
        let mut indices = indices.peekable();
        while indices.peek().is_some() {
            let round: Vec<usize> = indices.by_ref().take(TASK * 8 * rayon::current_num_threads()).collect();
            let results: Vec<_> = round.par_chunks(TASK).map(task).collect();
            for (indices, (values, ends)) in round.chunks(TASK).zip(results) {
                for (&index, span) in indices.iter().zip(ends.windows(2)) {
                    collect(self.mesh.element(index), &values[span[0]..span[1]]);
                }
            }
        }
    }

    /// Adds each element's numbers to `sums`.
    pub fn sum_over(&self, indices: impl Iterator<Item = usize>, compute: Compute, sums: &mut [f64]) {
        let add = &mut |_: Element, values: &[f64]| sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += value);
        self.over_elements(indices, compute, add);
    }

    /// Assembles a number at each node, from one for each node of each element.
    fn sum_at_nodes(&self, indices: impl Iterator<Item = usize>, compute: Compute) -> Vec<f64> {
        let mut sums = vec![0.0; self.mesh.node_count()];
        self.over_elements(indices, compute, &mut |element, values| {
            element.nodes.iter().zip(values).for_each(|(&node, value)| sums[node as usize] += value);
        });
        sums
    }
}

fn material_of_each_element(problem: &Problem, mesh: &Mesh) -> Result<Vec<u32>> {
    const NONE: u32 = u32::MAX;
    let mut owners = vec![NONE; mesh.element_count()];
    for (index, material) in (0..).zip(&problem.materials) {
        for element in selection::elements(mesh, &material.on)? {
            let owner = std::mem::replace(&mut owners[element as usize], index);
            if owner != NONE {
                let (number, other) = (mesh.element(element as usize).number, &problem.materials[owner as usize].place);
                let message = format!("element {number} has two materials: this one and the one at {other}");
                let error = material.on.place.error(message);
                return Err(error.advise("give each material an `on` that shares no element with another's"));
            }
        }
    }
    let bare = || owners.iter().enumerate().filter(|(_, owner)| **owner == NONE);
    if let Some(number) = bare().map(|(element, _)| mesh.element(element).number).min() {
        let error = Error::input(format!("element {number} has no material ({} elements have none)", bare().count()));
        let error = error.at(&problem.materials[0].on.place);
        return Err(error.advise("a `where` takes only the elements whose nodes all satisfy it"));
    }
    Ok(owners)
}

/// A point as the user would write it.
pub fn point_text(point: &[f64]) -> String {
    let coordinates: Vec<String> = point.iter().map(|&x| crate::format::number(x)).collect();
    format!("({})", coordinates.join(", "))
}
