// Neo-Hookean: W = μ/2 (I1 − 3) − μ ln J + λ/2 (ln J)².

fn law(point: Point) -> Response {
    let at = kinematics(point.h);
    let log_j = ln_1p(at.j);
    // P = μ F + (λ ln J − μ)/J cof F, with the two identities cancelled.
    let mean = (LAMBDA * log_j + MU * at.j) / (at.j + 1.0);
    return elastic(
        plus_diagonal(at.h * MU + at.cofactor_excess * (mean - MU), mean),
        MU * (distortion(at) + log_defect(at.j, log_j)) + 0.5 * LAMBDA * square(log_j),
        WaveModuli(MU, 0.0, positive_part(LAMBDA + MU - LAMBDA * log_j) / square(at.j + 1.0)),
    );
}
