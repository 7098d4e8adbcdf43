//! Eigenvalues against dense and exact spectra.

use super::*;

fn dense_spectrum(stiffness: &BlockMatrix, mass: &BlockMatrix, body: &Block) -> Vec<f64> {
    let inverse = dense(mass, body).cholesky().unwrap().l().try_inverse().unwrap();
    let mut spectrum: Vec<f64> =
        (&inverse * dense(stiffness, body) * inverse.transpose()).symmetric_eigenvalues().data.into();
    spectrum.sort_by(f64::total_cmp);
    spectrum
}

fn check(stiffness: &BlockMatrix, mass: &BlockMatrix, body: &Block, expected: &[f64]) {
    let modes = lowest_modes(stiffness, mass, &body.fixed, &body.coordinates, expected.len()).unwrap();
    assert_eq!(modes.len(), expected.len());
    for (index, (mode, expected)) in modes.iter().zip(expected).enumerate() {
        let Mode { eigenvalue, shape } = mode;
        assert!((eigenvalue - expected).abs() < 1e-9 * expected.abs() + 1e-13, "{index}: {eigenvalue} for {expected}");
        let (momentum, mut residual) = (product(mass, shape), product(stiffness, shape));
        axpy(-eigenvalue, &momentum, &mut residual);
        assert!(free_part(&residual, body).norm() < 1e-6);
        for (other, mode) in modes.iter().enumerate() {
            assert!((dot(&mode.shape, &momentum) - f64::from(other == index)).abs() < 1e-10);
        }
    }
}

fn check_against_dense(stiffness: &BlockMatrix, mass: &BlockMatrix, body: &Block, count: usize) {
    check(stiffness, mass, body, &dense_spectrum(stiffness, mass, body)[..count]);
}

#[test]
fn a_rod_has_its_exact_discrete_spectrum() {
    let cells = 300;
    let rod = Block::new(&[cells, 1], 1, 0.0).clamped().fix(|_, component| component == 1);
    let eigenvalue = |mode: usize| {
        let angle = (mode as f64 + 0.5) * std::f64::consts::PI / cells as f64;
        24.0 * (angle / 2.0).sin().powi(2) / (2.0 + angle.cos())
    };
    check(&rod.stiffness, &rod.mass, &rod, &(0..10).map(eigenvalue).collect::<Vec<_>>());
}

#[test]
fn a_free_cube_has_six_rigid_and_many_repeated_modes() {
    let cube = Block::new(&[3, 3, 3], 1, 0.3);
    for count in [1, 6, 7, 20] {
        check_against_dense(&cube.stiffness, &cube.mass, &cube, count);
    }
}

#[test]
fn a_lumped_mass_and_negative_eigenvalues_are_handled() {
    let beam = Block::new(&[12, 2], 2, 0.3).clamped();
    let mut lumped = beam.mass.with_block_size(1);
    lumped.add_diagonal(1.0, &product(&beam.mass, &vec![1.0; beam.coordinates.len()]));
    check_against_dense(&beam.stiffness, &lumped, &beam, 5);
    let buckled = beam.shifted(-0.01);
    assert!(dense_spectrum(&buckled, &beam.mass, &beam)[0] < 0.0);
    check_against_dense(&buckled, &beam.mass, &beam, 5);
}

#[test]
fn every_mode_of_a_tiny_mesh_can_be_had_but_no_more() {
    let body = Block::new(&[2, 1], 1, 0.3).clamped();
    (1..=8).for_each(|count| check_against_dense(&body.stiffness, &body.mass, &body, count));
    let error = lowest_modes(&body.stiffness, &body.mass, &body.fixed, &body.coordinates, 9).unwrap_err();
    assert!(error.to_string().contains("only 8 free unknowns"));
}

#[test]
fn multigrid_finds_the_same_modes_as_a_factorization() {
    for (body, prestress) in [(Block::new(&[30, 9, 9], 1, 0.3), 0.0), (Block::new(&[130, 80], 1, 0.3).clamped(), -1e-4)]
    {
        let (unknowns, stiffness) = (&body.unknowns(), body.shifted(prestress));
        let [stiffness, mass] = [&stiffness, &body.mass].map(|matrix| System { matrix, unknowns, symmetric: true });
        let [exact, iterated] =
            [f64::INFINITY, 0.0].map(|dearest| eigen::davidson::search(stiffness, mass, 8, 11, dearest).unwrap());
        assert!(exact[0].eigenvalue < 1e-13);
        for (exact, iterated) in exact.iter().zip(iterated) {
            assert!((iterated.eigenvalue - exact.eigenvalue).abs() < 1e-9 * exact.eigenvalue.abs() + 1e-13);
        }
    }
}
