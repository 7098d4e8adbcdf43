// Stable neo-Hookean: W = μ/2 (I1 − 3) − μ (J − 1) + (λ + μ)/2 (J − 1)².

fn law(point: Point) -> Response {
    let at = kinematics(point.h);
    // P = μ F + ((λ + μ)(J − 1) − μ) cof F, with the two identities cancelled.
    let mean = (LAMBDA + MU) * at.j;
    return elastic(
        plus_diagonal(at.h * MU + at.cofactor_excess * (mean - MU), mean),
        MU * distortion(at) + 0.5 * mean * at.j,
        WaveModuli(MU + abs(mean) * sqrt(i1_excess(at) + 3.0), 0.0, LAMBDA + MU),
    );
}
