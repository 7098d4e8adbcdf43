// Yeoh: W = c10 (Ī1 − 3) + c20 (Ī1 − 3)² + c30 (Ī1 − 3)³ + U(J).

fn law(point: Point) -> Response {
    let at = kinematics(point.h);
    let shape = isochoric(at);
    let volume = volumetric(VOLUMETRIC, at.j, shape.log_j);
    let x = trace_excess(shape.b);
    let slope = (3.0 * C30 * x + 2.0 * C20) * x + C10;
    let stiffening = positive_part(6.0 * C30 * x + 2.0 * C20);
    let bounds = i1_wave_bounds(shape.b);
    return elastic(
        shape.i1_gradient * slope + shape.inverse * (BULK * volume.mean_stress),
        ((C30 * x + C20) * x + C10) * x + BULK * volume.energy,
        split_wave_moduli(volume, BULK, abs(slope) * bounds.y + stiffening * square(bounds.x)),
    );
}
