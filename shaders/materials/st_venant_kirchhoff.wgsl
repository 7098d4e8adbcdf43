// St Venant-Kirchhoff: W = λ/2 (tr E)² + μ E:E.

fn law(point: Point) -> Response {
    let strain = square_excess(transpose(point.h)) * 0.5;
    let second_piola = plus_diagonal(strain * (2.0 * MU), LAMBDA * trace(strain));
    let largest_stretch_squared = 2.0 * eigenvalue_bound(strain) + 1.0;
    let tension = positive_part(eigenvalue_bound(second_piola));
    return elastic(
        plus_identity(point.h) * second_piola,
        0.5 * contract(second_piola, strain),
        WaveModuli(largest_stretch_squared * (LAMBDA + 2.0 * MU) + tension, 0.0, 0.0),
    );
}
