// Mooney-Rivlin: W = c10 (Ī1 − 3) + c01 (Ī2 − 3) + U(J).

fn law(point: Point) -> Response {
    let at = kinematics(point.h);
    let shape = isochoric(at);
    let volume = volumetric(VOLUMETRIC, at.j, shape.log_j);
    let curvature = abs(C10) * i1_wave_bounds(shape.b).y + abs(C01) * i2_wave_bounds(shape.b_inverse).y;
    return elastic(
        shape.i1_gradient * C10 + shape.i2_gradient * C01 + shape.inverse * (BULK * volume.mean_stress),
        C10 * trace_excess(shape.b) + C01 * trace_excess(shape.b_inverse) + BULK * volume.energy,
        split_wave_moduli(volume, BULK, curvature),
    );
}
