//! Checks of the solvers against dense algebra and exact spectra.

mod block;
mod krylov;
mod modes;
mod solves;

use nalgebra::{DMatrix, DVector};

use super::*;
use block::Block;

/// The rows and columns of the free unknowns.
fn dense(matrix: &BlockMatrix, body: &Block) -> DMatrix<f64> {
    let mut full = DMatrix::zeros(body.fixed.len(), body.fixed.len());
    matrix.to_csr(body.dimension).iter().for_each(|(&value, place)| full[place] = value);
    full.select_rows(&body.free()).select_columns(&body.free())
}

impl Block {
    fn unknowns(&self) -> Unknowns {
        Unknowns::new(&self.fixed, self.coordinates.clone(), self.dimension)
    }
}

fn free_part(vector: &[f64], body: &Block) -> DVector<f64> {
    DVector::from_column_slice(vector).select_rows(&body.free())
}

fn product(matrix: &BlockMatrix, x: &[f64]) -> Vec<f64> {
    let mut product = vec![0.0; x.len()];
    matrix.multiply(x, &mut product);
    product
}

fn with_threads<R: Send>(threads: usize, work: impl FnOnce() -> R + Send) -> R {
    rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(work)
}

#[test]
fn products_and_sums_match_dense_algebra() {
    for cells in [&[4, 3][..], &[2, 3, 2]] {
        let body = Block::new(cells, 1, 0.3);
        let lumped = vector::noise(body.coordinates.len(), 1);
        let mut sum = body.stiffness.clone();
        sum.values_mut().scale(0.5);
        sum.add_scalar(3.0, &body.mass);
        sum.add_diagonal(2.0, &lumped);
        let diagonal = DVector::from_fn(body.fixed.len(), |unknown, _| lumped[unknown / body.dimension]);
        let mass = dense(&body.mass, &body);
        let expected = 0.5 * dense(&body.stiffness, &body) + 3.0 * &mass + 2.0 * DMatrix::from_diagonal(&diagonal);
        let x = vector::noise(body.fixed.len(), 2);
        assert!((free_part(&product(&sum, &x), &body) - expected * free_part(&x, &body)).norm() < 1e-13);
        assert!((free_part(&product(&body.mass, &x), &body) - mass * free_part(&x, &body)).norm() < 1e-13);
    }
}

#[test]
#[should_panic(expected = "(0, 2) is outside the matrix's pattern")]
fn nodes_that_share_no_element_have_no_block() {
    BlockMatrix::new(1, 4, &[(&[0, 1, 0, 3, 2, 3], 2)]).position(0, 2);
}

#[test]
#[should_panic(expected = "(0, 2) is outside the matrix's pattern")]
fn a_column_past_the_end_of_a_row_is_not_taken_from_the_next_row() {
    // The entry after row 0 is the first of row 1, which is in column 2 too.
    Pattern::from_rows(2, 3, &|row, columns| columns.push(2 * row as u32)).position(0, 2);
}

#[test]
fn mass_solves_keep_fixed_values_and_feel_them() {
    for (cells, order, is_factorized) in
        [(&[9, 7][..], 1, true), (&[3, 2, 2], 2, true), (&[14, 14, 14], 1, false), (&[80, 80], 2, false)]
    {
        let mut body = Block::new(cells, order, 0.3).clamped();
        body.fixed[3 * body.dimension] = true;
        let exact = vector::noise(body.fixed.len(), 3);
        let mut x: Vec<f64> = exact.iter().zip(&body.fixed).map(|(&x, &fixed)| if fixed { x } else { 1.0 }).collect();
        let mut again = x.clone();
        let solver = MassSolver::new(&body.mass, &body.fixed, body.dimension);
        let iterations = solver.solve(&body.mass, &product(&body.mass, &exact), &mut x, 1e-12);
        assert_eq!(iterations == 1, is_factorized);
        solver.solve(&body.mass, &exact, &mut exact.clone(), 1e-3);
        solver.solve(&body.mass, &product(&body.mass, &exact), &mut again, 1e-12);
        assert_eq!(x, again);
        axpy(-1.0, &exact, &mut x);
        assert!(norm(&x) < 1e-10 * norm(&exact));
    }
}

#[test]
fn dissection_cuts_a_quadratic_mesh_along_one_plane_of_nodes() {
    for cells in [[7, 3, 3], [3, 8, 3]] {
        let body = Block::new(&cells, 2, 0.3);
        let mut nodes: Vec<u32> = (0..body.coordinates.len() as u32).collect();
        let whole = dissect(body.mass.pattern(), &body.coordinates, &mut nodes, 100);
        assert_eq!(whole.own_nodes(0).len(), 7 * 7);
        let (ranks, [low, high]) = (ranks(&nodes), *whole.halves.unwrap());
        let is_high = |&node: &u32| (low.nodes..low.nodes + high.nodes).contains(&(ranks[node as usize] as usize));
        assert!(nodes[..low.nodes].iter().all(|&node| !body.mass.pattern().row(node as usize).iter().any(is_high)));
    }
}

#[test]
fn a_factorization_too_large_for_memory_is_refused_with_its_size() {
    let body = Block::new(&[2, 2], 1, 0.3).clamped();
    let system = System { matrix: &body.stiffness, unknowns: &body.unknowns(), symmetric: true };
    let ordering = Ordering { entries: 1e15, ..Ordering::new(system) };
    let failure = Ldlt::new(system, &ordering).err().unwrap();
    assert!(failure.to_string().contains("needs about 10000 TB"));
}
