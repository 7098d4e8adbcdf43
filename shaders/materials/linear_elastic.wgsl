// Linear elasticity: W = λ/2 (tr ε)² + μ ε:ε.

fn law(point: Point) -> Response {
    let strain = symmetric_part(point.h);
    let stress = plus_diagonal(strain * (2.0 * MU), LAMBDA * trace(strain));
    return elastic(stress, 0.5 * contract(stress, strain), WaveModuli(LAMBDA + 2.0 * MU, 0.0, 0.0));
}
