//! Smoothed aggregation: a coarse node is an aggregate of nodes, and its unknowns are their rigid-body motions.

use crate::linear::matrix::dense::{Block, add_product, as_blocks, invert, invert_free, transposed};
use crate::linear::{BlockMatrix, Pattern, Rectangular, System, Unknowns, dot, noise, norm};

/// The next coarser level.
pub struct Coarse {
    pub matrix: BlockMatrix,
    pub unknowns: Unknowns,
    /// The pattern of the prolongation, and the values of its blocks.
    pub prolongation: (Pattern, Vec<f64>),
    pub restriction: (Pattern, Vec<f64>),
}

impl Coarse {
    /// `motions` is the number of rigid-body motions: 3 in a plane and 6 in space.
    pub fn new(system: System, motions: usize) -> Self {
        match (system.matrix.block_size(), motions) {
            (2, _) => coarsen::<2, 3>(system),
            (3, 3) => coarsen::<3, 3>(system),
            (3, _) => coarsen::<3, 6>(system),
            _ => coarsen::<6, 6>(system),
        }
    }
}

fn coarsen<const FINE: usize, const MOTIONS: usize>(system: System) -> Coarse {
    let (graph, blocks) = (system.matrix.pattern(), as_blocks::<FINE, FINE>(system.matrix.values()));
    let (tentative, unknowns) = rigid_prolongation::<FINE, MOTIONS>(system.unknowns, aggregate(system));
    let prolongation = smoothed(system, &tentative);
    let restriction = prolongation.transposed();
    let image = Rectangular::product(graph, blocks, &prolongation);
    let (pattern, values) = Rectangular::product(&restriction.pattern, &restriction.blocks, &image).into_parts();
    let matrix = BlockMatrix::from_parts(pattern, MOTIONS, values);
    Coarse { matrix, unknowns, prolongation: prolongation.into_parts(), restriction: restriction.into_parts() }
}

/// The aggregate of each node, as a pattern with one entry per row, or none for a node that cannot move.
fn aggregate(system: System) -> Pattern {
    let (graph, coordinates) = (system.matrix.pattern(), &system.unknowns.coordinates);
    let moves: Vec<bool> = (0..graph.rows()).map(|node| system.unknowns.of_node(node).contains(&false)).collect();
    let neighbours = |node: usize| graph.row(node).iter().map(|&other| other as usize).filter(|&other| moves[other]);
    let (mut aggregates, mut roots) = (vec![None; graph.rows()], Vec::new());
    for node in graph.breadth_first().into_iter().map(|node| node as usize) {
        if moves[node] && neighbours(node).all(|other| aggregates[other].is_none()) {
            neighbours(node).for_each(|other| aggregates[other] = Some(roots.len() as u32));
            roots.push(coordinates[node]);
        }
    }
    Pattern::from_rows(graph.rows(), roots.len(), &|node, row| {
        let distance = |aggregate: u32| norm(&offset(coordinates[node], roots[aggregate as usize]));
        let nearby = neighbours(node).filter_map(|other| aggregates[other]);
        let nearest = || nearby.min_by(|&a, &b| distance(a).total_cmp(&distance(b)));
        row.extend(aggregates[node].or_else(nearest).filter(|_| moves[node]));
    })
}

fn offset(point: [f64; 3], origin: [f64; 3]) -> [f64; 3] {
    std::array::from_fn(|axis| point[axis] - origin[axis])
}

/// How the translations and rotations of a body move, and turn, a point at the end of `arm`.
fn rigid_motion<const FINE: usize, const MOTIONS: usize>([x, y, z]: [f64; 3]) -> Block<FINE, MOTIONS> {
    let mut block: Block<FINE, MOTIONS> = std::array::from_fn(|i| std::array::from_fn(|j| f64::from(i == j)));
    if MOTIONS == 3 {
        (block[0][2], block[1][2]) = (-y, x);
    } else {
        let turns = [[0.0, z, -y], [-z, 0.0, x], [y, -x, 0.0]];
        block.iter_mut().zip(turns).for_each(|(row, turn)| row[3..].copy_from_slice(&turn));
    }
    block
}

/// The prolongation that moves each aggregate rigidly about its centre, and the coarse unknowns.
fn rigid_prolongation<const FINE: usize, const MOTIONS: usize>(
    fine: &Unknowns,
    pattern: Pattern,
) -> (Rectangular<FINE, MOTIONS>, Unknowns) {
    let members =
        || (0..pattern.rows()).flat_map(|node| pattern.entries(node).map(move |(_, aggregate)| (node, aggregate)));
    let (mut centres, mut counts) = (vec![[0.0; 3]; pattern.width()], vec![0.0; pattern.width()]);
    for (node, aggregate) in members() {
        counts[aggregate] += 1.0;
        let step = offset(fine.coordinates[node], centres[aggregate]);
        (0..3).for_each(|axis| centres[aggregate][axis] += step[axis] / counts[aggregate]);
    }
    let (mut blocks, mut grams) = (Vec::new(), vec![[[0.0; MOTIONS]; MOTIONS]; pattern.width()]);
    for (node, aggregate) in members() {
        let mut block = rigid_motion::<FINE, MOTIONS>(offset(fine.coordinates[node], centres[aggregate]));
        block.iter_mut().zip(fine.of_node(node)).filter(|(_, fixed)| **fixed).for_each(|(row, _)| row.fill(0.0));
        add_product(&mut grams[aggregate], &transposed(&block), &block);
        blocks.push(block);
    }
    let coarse = Unknowns::new(&grams.into_iter().flat_map(redundant_motions).collect::<Vec<_>>(), centres, MOTIONS);
    for (block, (_, aggregate)) in blocks.iter_mut().zip(members()) {
        let redundant = (0..MOTIONS).filter(|&motion| coarse.of_node(aggregate)[motion]);
        redundant.for_each(|motion| block.iter_mut().for_each(|row| row[motion] = 0.0));
    }
    (Rectangular { pattern, blocks }, coarse)
}

/// The motions that supports, or an aggregate as thin as a line, leave with no effect of their own.
fn redundant_motions<const MOTIONS: usize>(gram: Block<MOTIONS, MOTIONS>) -> [bool; MOTIONS] {
    let translations = MOTIONS / 3 + 1;
    let turning: f64 = (translations..MOTIONS).map(|k| gram[k][k]).sum();
    let inverse = invert(gram, MOTIONS, |k| if k < translations { 0.0 } else { 1e-8 * turning + 1e-20 });
    std::array::from_fn(|k| inverse[k][k] == 0.0)
}

/// The tentative prolongation after one step of damped block Jacobi.
fn smoothed<const FINE: usize, const MOTIONS: usize>(
    system: System,
    tentative: &Rectangular<FINE, MOTIONS>,
) -> Rectangular<FINE, MOTIONS> {
    const DAMPING: f64 = 1.35;
    let (graph, blocks) = (system.matrix.pattern(), as_blocks::<FINE, FINE>(system.matrix.values()));
    let inverse = |node| invert_free(blocks[graph.position(node, node)], system.unknowns.of_node(node));
    let inverses: Vec<_> = (0..graph.rows()).map(inverse).collect();
    let damping = DAMPING / spectral_radius(system, &inverses);
    let mut smoothed = Rectangular::product(graph, blocks, tentative);
    for (node, inverse) in inverses.iter().enumerate() {
        let step = inverse.map(|row| row.map(|value| -damping * value));
        for (position, aggregate) in smoothed.pattern.entries(node) {
            let own = tentative.pattern.entries(node).find(|&(_, own)| own == aggregate);
            let mut block = own.map_or([[0.0; MOTIONS]; FINE], |(own, _)| tentative.blocks[own]);
            add_product(&mut block, &step, &smoothed.blocks[position]);
            smoothed.blocks[position] = block;
        }
    }
    smoothed
}

/// A low estimate for D⁻¹ A, by power iteration.
fn spectral_radius<const SIZE: usize>(system: System, inverses: &[Block<SIZE, SIZE>]) -> f64 {
    const STEPS: usize = 8;
    let mut x = noise(system.unknowns.count(), 0);
    let (mut force, mut energies) = (vec![0.0; x.len()], [1.0; 2]);
    for _ in 0..STEPS {
        system.matrix.multiply(&x, &mut force);
        let nodes = x.as_chunks_mut::<SIZE>().0.iter_mut().zip(force.as_chunks::<SIZE>().0);
        for ((x, force), inverse) in nodes.zip(inverses) {
            *x = inverse.map(|row| (0..SIZE).map(|j| row[j] * force[j]).sum());
        }
        energies = [energies[1], dot(&x, &force)];
    }
    (energies[1] / energies[0]).sqrt().max(1.0)
}
