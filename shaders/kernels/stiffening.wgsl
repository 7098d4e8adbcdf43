// For each element, a measure of its highest squared frequency, and how far that has risen from rest.

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    if id.x >= part.elements {
        return;
    }
    enter(id.x);
    let displacement = gather(part.start.displacement);
    let dilatation = mean_change(displacement);
    var largest: vec2<Real>;
    for (var q = 0u; q < POINTS; q++) {
        let at = mapped(q);
        let outcome = respond(point_at(at, displacement), dilatation);
        let metric = mirrored(transpose(at.inverse) * WAVE_METRIC * at.inverse);
        let stiffness = wave_stiffness(outcome, metric);
        largest = max(largest, vec2(stiffness, stiffness - STIFFNESS_AT_REST * eigenvalue_bound(metric)));
    }
    scalars[slot(part.start.element_results, 0u)] = largest.x;
    scalars[slot(part.start.element_results, 1u)] = largest.y;
}

fn wave_stiffness(outcome: Outcome, metric: Tensor) -> Real {
    let moduli = outcome.response.moduli;
    var stiffness = moduli.material * eigenvalue_bound(metric);
    if !SMALL_STRAIN {
        let inverse = plus_identity(inverse_excess(kinematics(outcome.h)));
        stiffness += (moduli.spatial + moduli.volumetric) * eigenvalue_bound(mirrored(inverse * metric * transpose(inverse)));
    }
    return stiffness;
}
