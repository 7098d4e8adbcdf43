// A small-strain law that stiffens in compression: W = a tr ε ln(1 + tr ε) + 3b/2 ε:ε.

fn law(point: Point) -> Response {
    let strain = symmetric_part(point.h);
    let dilatation = trace(strain);
    let log_volume = ln_1p(dilatation);
    return elastic(
        plus_diagonal(strain * (3.0 * B), A * (log_volume + dilatation / (dilatation + 1.0))),
        A * dilatation * log_volume + 1.5 * B * norm_squared(strain),
        WaveModuli(3.0 * B, 0.0, A * (dilatation + 2.0) / square(dilatation + 1.0)),
    );
}
