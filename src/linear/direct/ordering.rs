//! The order in which to eliminate the nodes, and what the factorization will then cost.

use faer::Par;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::SymbolicSparseColMatRef;
use faer::sparse::linalg::amd;

use crate::linear::{Pattern, System, dissect, ranks};

/// Costs are in units of work: one is about the time to fetch a stored value from memory and use it.
#[derive(Clone)]
pub struct Ordering {
    pub nodes: Vec<u32>,
    /// The values in the factor.
    pub entries: f64,
    pub factorization_cost: f64,
    pub solve_cost: f64,
}

impl Ordering {
    /// The cheaper of minimum degree and nested dissection.
    pub fn new(system: System) -> Self {
        const LEAF_SIZE: usize = 12;
        const WORTH_DISSECTING: usize = 200;
        let (graph, coordinates) = (system.matrix.pattern(), &system.unknowns.coordinates);
        let natural = || (0..graph.rows() as u32).collect::<Vec<_>>();
        let by_degree = || Self::with_costs(system, minimum_degree(graph).unwrap_or_else(natural));
        if coordinates.len() < WORTH_DISSECTING {
            return by_degree();
        }
        let (by_degree, dissected) = rayon::join(by_degree, || {
            let mut nodes = natural();
            dissect(graph, coordinates, &mut nodes, LEAF_SIZE);
            Self::with_costs(system, nodes)
        });
        if dissected.factorization_cost < by_degree.factorization_cost { dissected } else { by_degree }
    }

    fn with_costs(system: System, nodes: Vec<u32>) -> Self {
        let size = system.matrix.block_size() as f64;
        let copies = system.unknowns.components as f64 / size;
        let (parents, counts) = elimination_tree(system.matrix.pattern(), &nodes);
        let entries = copies * size * size * counts.iter().map(|&count| count as f64).sum::<f64>();
        let products = copies * size.powi(3) * counts.iter().map(|&count| (count as f64).powi(2) / 2.0).sum::<f64>();
        Self {
            nodes: postorder(&parents).into_iter().map(|rank| nodes[rank]).collect(),
            entries,
            factorization_cost: products / 12.0 + 12.0 * entries + 20.0 * system.matrix.values().len() as f64,
            solve_cost: 2.0 * entries + 20.0 * system.unknowns.count() as f64,
        }
    }

    /// The memory a factorization needs: the factor, its padding and the copies of the matrix.
    pub fn bytes(&self, system: System) -> f64 {
        10.0 * self.entries + 3.0 * system.matrix.bytes() as f64
    }

    /// faer divides its work by the degree asked for, so a fixed one gives the same bits with any number of threads.
    pub fn parallelism(&self) -> Par {
        if self.factorization_cost > 3e8 { Par::rayon(4) } else { Par::Seq }
    }
}

fn minimum_degree(graph: &Pattern) -> Option<Vec<u32>> {
    let nodes = graph.rows();
    let columns: Vec<usize> = graph.columns().iter().map(|&column| column as usize).collect();
    let structure = SymbolicSparseColMatRef::new_checked(nodes, nodes, graph.starts(), None, &columns);
    let mut scratch = MemBuffer::try_new(amd::order_maybe_unsorted_scratch::<usize>(nodes, columns.len())).ok()?;
    let (mut order, mut ranks) = (vec![0; nodes], vec![0; nodes]);
    amd::order_maybe_unsorted(&mut order, &mut ranks, structure, Default::default(), MemStack::new(&mut scratch))
        .ok()?;
    Some(order.into_iter().map(|node| node as u32).collect())
}

/// The parent of each column of the factor (the number of columns for a root), and how many blocks it holds.
fn elimination_tree(graph: &Pattern, order: &[u32]) -> (Vec<usize>, Vec<u32>) {
    let (ranks, root) = (ranks(order), order.len());
    let (mut parents, mut counts, mut last_row) = (vec![root; root], vec![1; root], vec![root; root]);
    for (row, &node) in order.iter().enumerate() {
        for &neighbour in graph.row(node as usize) {
            let mut column = ranks[neighbour as usize] as usize;
            while column < row && last_row[column] != row {
                last_row[column] = row;
                counts[column] += 1;
                parents[column] = parents[column].min(row);
                column = parents[column];
            }
        }
    }
    (parents, counts)
}

/// An order with the same fill in which every subtree is contiguous, so that its columns merge into dense panels.
fn postorder(parents: &[usize]) -> Vec<usize> {
    let root = parents.len();
    let mut sizes = vec![1; root + 1];
    (0..root).for_each(|column| sizes[parents[column]] += sizes[column]);
    let (mut order, mut ends) = (vec![0; root], vec![root; root + 1]);
    for column in (0..root).rev() {
        ends[column] = ends[parents[column]] - 1;
        ends[parents[column]] -= sizes[column];
        order[ends[column]] = column;
    }
    order
}
