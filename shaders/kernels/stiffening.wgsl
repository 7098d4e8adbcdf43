// For each element, a measure of its highest squared frequency, how far that has risen from rest, and how far
// its stiffness damping has.

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    if id.x >= part.elements {
        return;
    }
    enter(id.x);
    let displacement = gather(part.start.displacement);
    let dilatation = mean_change(displacement);
    var largest: vec3<Real>;
    for (var q = 0u; q < POINTS; q++) {
        let at = mapped(q);
        let outcome = respond(point_at(at, displacement), dilatation);
        let metric = mirrored(transpose(at.inverse) * WAVE_METRIC * at.inverse);
        let stiffness = wave_stiffness(outcome, metric);
        let undeformed = STIFFNESS_AT_REST * eigenvalue_bound(metric);
        largest = max(largest, vec3(stiffness, stiffness - undeformed, 0.0));
        if !SMALL_STRAIN {
            largest.z = max(largest.z, undeformed * eigenvalue_bound(square_excess(outcome.h)));
        }
    }
    for (var k = 0u; k < 3u; k++) {
        scalars[slot(part.start.element_results, k)] = largest[k];
    }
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
