//! Linear solves by every method.

use super::*;

const METHODS: [Method; 3] = [Method::Auto, Method::Direct, Method::Iterative];

/// Adds an antisymmetric part of the given relative size.
fn skewed(matrix: &BlockMatrix, share: f64) -> BlockMatrix {
    let (mut skewed, area) = (matrix.clone(), matrix.block_size().pow(2));
    for row in 0..matrix.nodes() {
        for (position, column) in matrix.pattern().entries(row) {
            let factor = 1.0 + share * f64::from(column.cmp(&row) as i8);
            skewed.values_mut()[position * area..][..area].iter_mut().for_each(|value| *value *= factor);
        }
    }
    skewed
}

fn check_against_dense(body: &Block, matrix: &BlockMatrix, symmetric: bool, methods: &[Method]) {
    let rhs = vector::noise(body.fixed.len(), 1);
    let expected = dense(matrix, body).lu().solve(&free_part(&rhs, body)).unwrap();
    for &method in methods {
        let (mut solver, mut x) = (body.solver(method), vec![1.0; rhs.len()]);
        solver.update(matrix, symmetric);
        solver.solve(matrix, &rhs, &mut x, 1e-12).unwrap();
        assert!((free_part(&x, body) - &expected).norm() < 1e-8 * expected.norm(), "{method:?}");
        assert!(x.iter().zip(&body.fixed).all(|(&x, &fixed)| !fixed || x == 0.0));
    }
}

/// Solves for a smooth load with some noise, checks the residual, and returns the solution and the iterations.
fn solve(solver: &mut Solver, body: &Block, matrix: &BlockMatrix, tolerance: f64) -> (Vec<f64>, usize) {
    let rhs: Vec<f64> = vector::noise(body.fixed.len(), 1).iter().map(|noise| 1.0 + noise).collect();
    let mut x = vec![0.0; rhs.len()];
    let iterations = solver.solve(matrix, &rhs, &mut x, tolerance).unwrap();
    let residual =
        (free_part(&product(matrix, &x), body) - free_part(&rhs, body)).norm() / free_part(&rhs, body).norm();
    assert!(residual < 1.5 * tolerance, "a residual of {residual:e} for {tolerance:e}");
    (x, iterations)
}

#[test]
fn definite_systems_of_any_scale_match_dense_solutions() {
    for (cells, order) in [(&[1, 1][..], 1), (&[16, 12], 1), (&[5, 4], 2), (&[5, 4, 3], 1), (&[2, 2, 1], 2)] {
        let body = Block::new(cells, order, 0.3).clamped().fix(|point, component| component == 1 && point[1] == 0.0);
        for (shift, scale) in [(0.0, 1e12), (0.0, 1e-30), (5.0, 1e-12), (5.0, 1e40)] {
            let mut matrix = body.shifted(shift);
            matrix.values_mut().scale(scale);
            check_against_dense(&body, &matrix, true, &METHODS);
        }
    }
}

#[test]
fn indefinite_systems_solve() {
    for cells in [&[14, 9][..], &[5, 4, 3]] {
        let body = Block::new(cells, 1, 0.3).clamped();
        let matrix = body.shifted(-0.4);
        assert!(dense(&matrix, &body).cholesky().is_none());
        check_against_dense(&body, &matrix, true, &METHODS);
    }
}

#[test]
fn a_zero_diagonal_is_pivoted_around() {
    let body = Block::new(&[3, 2], 1, 0.3).clamped();
    let mut matrix = body.stiffness.clone();
    for node in 0..matrix.nodes() {
        let start = 4 * matrix.position(node, node);
        matrix.values_mut()[start..start + 4].copy_from_slice(&[0.0, 1.0, 1.0, 0.0]);
    }
    check_against_dense(&body, &matrix, true, &[Method::Auto, Method::Direct]);
}

#[test]
fn unsymmetric_systems_solve() {
    for cells in [&[14, 9][..], &[5, 4, 3]] {
        let body = Block::new(cells, 1, 0.3).clamped();
        check_against_dense(&body, &skewed(&body.stiffness, 0.01), false, &METHODS);
        check_against_dense(&body, &skewed(&body.shifted(5.0), 0.5), false, &METHODS);
        check_against_dense(&body, &skewed(&body.shifted(0.1), 30.0), false, &[Method::Auto, Method::Direct]);
    }
}

#[test]
fn singular_and_broken_systems_fail_cleanly() {
    for cells in [&[1, 1][..], &[4, 4], &[40, 30], &[6, 5, 4]] {
        let sliding = Block::new(cells, 1, 0.3).fix(|point, component| component > 0 && point[0] == 0.0);
        let mut broken = sliding.shifted(1.0);
        *broken.values_mut().last_mut().unwrap() = f64::NAN;
        let zero = broken.with_block_size(cells.len());
        for (matrix, cause) in
            [(&sliding.stiffness, Failure::Singular), (&zero, Failure::Singular), (&broken, Failure::NotFinite)]
        {
            for (method, symmetric) in METHODS.into_iter().flat_map(|method| [(method, true), (method, false)]) {
                let (mut solver, mut x) = (sliding.solver(method), vec![1.0; sliding.fixed.len()]);
                solver.update(matrix, symmetric);
                let failure = solver.solve(matrix, &x.clone(), &mut x, 1e-6).unwrap_err();
                assert!(failure == cause || (method, failure) == (Method::Iterative, Failure::NotConverged));
                assert!(x.iter().all(|&x| x == 0.0));
            }
        }
    }
}

#[test]
fn a_very_slender_beam_is_not_taken_for_singular() {
    let length = 1000.0_f64;
    let beam = Block::new(&[length as usize, 1], 2, 0.0).clamped();
    let weight = product(&beam.mass, &[0.0, 1.0].repeat(beam.coordinates.len()));
    for method in METHODS {
        let mut x = vec![0.0; weight.len()];
        beam.solver(method).solve(&beam.stiffness, &weight, &mut x, 1e-8).unwrap();
        let bending_stiffness = 2.0 / 12.0;
        let deflection = length.powi(4) / (8.0 * bending_stiffness);
        assert!((x[x.len() - 1] / deflection - 1.0).abs() < 0.01, "{method:?}");
    }
}

#[test]
fn nothing_to_solve_gives_zero() {
    let body = Block::new(&[2, 2], 1, 0.3).fix(|_, _| true);
    let mut x = vec![1.0; body.fixed.len()];
    assert_eq!(body.solver(Method::Auto).solve(&body.stiffness, &x.clone(), &mut x, 1e-6), Ok(0));
    assert!(x.iter().all(|&x| x == 0.0));
}

#[test]
fn a_changing_matrix_is_followed() {
    for (cells, poisson) in [(&[70, 60][..], 0.3), (&[30, 30], 0.4999), (&[9, 8, 7], 0.3)] {
        let body = Block::new(cells, 1, poisson).clamped();
        for mut solver in METHODS.map(|method| body.solver(method)) {
            for (shift, tolerance) in
                [(3.0, 1e-2), (3.1, 1e-4), (1e-3, 1e-8), (1.1e-3, 1e-3), (0.0, 1e-6), (50.0, 1e-11)]
            {
                let matrix = body.shifted(shift);
                solver.update(&matrix, true);
                solve(&mut solver, &body, &matrix, tolerance);
            }
        }
    }
}

#[test]
fn the_thread_count_changes_no_bit() {
    for (cells, shift, method) in [
        (&[19, 19, 19][..], 0.0, Method::Direct),
        (&[24, 20, 20], 0.0, Method::Iterative),
        (&[24, 20, 20], 2.0, Method::Auto),
        (&[160, 140], 0.01, Method::Auto),
    ] {
        let body = Block::new(cells, 1, 0.3).clamped();
        let matrix = body.shifted(shift);
        let run = |threads| with_threads(threads, || solve(&mut body.solver(method), &body, &matrix, 1e-8));
        let alone = run(1);
        assert!(alone == run(2) && alone == run(3), "{method:?} on {cells:?}");
    }
}

fn multigrid_iterations(body: &Block) -> usize {
    solve(&mut body.solver(Method::Iterative), body, &body.stiffness, 1e-8).1
}

#[test]
fn multigrid_takes_few_iterations_on_any_size_of_mesh() {
    for cells in [&[20, 20][..], &[200, 200], &[8, 8, 8], &[24, 24, 24]] {
        assert!(multigrid_iterations(&Block::new(cells, 1, 0.3).clamped()) <= 20, "{cells:?}");
    }
}

#[test]
fn multigrid_gains_from_knowing_that_a_beam_has_turned() {
    let beam = Block::new(&[120, 6], 1, 0.3).clamped();
    let before: Vec<[f64; 3]> = beam.coordinates.iter().map(|&[x, y, z]| [y, -x, z]).collect();
    let turn: Vec<f64> = beam.coordinates.iter().flat_map(|&[x, y, _]| [x - y, y + x]).collect();
    let [mut unaware, mut aware] = [(); 2].map(|_| Solver::new(Method::Iterative, &beam.fixed, &before, 2));
    aware.move_nodes(&before, &turn);
    let [unaware, aware] = [&mut unaware, &mut aware].map(|solver| solve(solver, &beam, &beam.stiffness, 1e-6).1);
    assert!(3 * aware < 2 * unaware, "{aware} against {unaware}");
}

#[test]
fn a_solver_recovers_from_a_matrix_it_cannot_solve() {
    let body = Block::new(&[30, 30], 1, 0.3).clamped();
    for (method, shift) in METHODS.into_iter().flat_map(|method| [(method, 0.0), (method, 3.0)]) {
        let (mut solver, good) = (body.solver(method), body.shifted(shift));
        let mut bad = good.clone();
        bad.values_mut()[4 * good.position(100, 100)] = f64::NAN;
        for _ in 0..20 {
            solver.update(&good, true);
            solve(&mut solver, &body, &good, 1e-6);
            solver.update(&bad, true);
            let ones = vec![1.0; body.fixed.len()];
            assert_eq!(solver.solve(&bad, &ones, &mut ones.clone(), 1e-6), Err(Failure::NotFinite));
        }
    }
}

#[test]
fn one_negative_eigenvalue_is_found_with_the_coarse_levels_of_a_definite_matrix() {
    for cells in [&[60, 20][..], &[150, 3], &[12, 7, 6]] {
        let body = Block::new(cells, 1, 0.3).clamped();
        let lowest =
            lowest_modes(&body.stiffness, &body.mass, &body.fixed, &body.coordinates, 1).unwrap()[0].eigenvalue;
        for (share, method) in [0.0, 0.98, 1.02, 3.0].into_iter().flat_map(|share| METHODS.map(|m| (share, m))) {
            let (mut solver, matrix) = (body.solver(method), body.shifted(-share * lowest));
            solve(&mut solver, &body, &body.stiffness, 1e-4);
            solver.update(&matrix, true);
            assert_eq!(solver.is_indefinite(&matrix), share > 1.0, "{method:?} at {share} on {cells:?}");
        }
    }
}
