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
        largest = max(largest, stiffening(respond(point_at(at, displacement), dilatation), shortest_waves(at)));
    }
    for (var k = 0u; k < 3u; k++) {
        scalars[slot(part.start.element_results, k)] = largest[k];
    }
}

// Each column is the wave vector, over √ρ, of one of the shortest waves that the element carries.
fn shortest_waves(at: Mapped) -> Tensor {
    let waves = planar(transpose(at.inverse) * PARENT_WAVES);
    if AXISYMMETRIC {
        // The axis is held, so beside it the hoop strain is no more than the radial one.
        let radial = length(vec2(waves[0].x, waves[1].x));
        return with_zz(waves, 1.0 / length(vec2(at.radius / waves[2].z, 1.0 / radial)));
    } else {
        return waves;
    }
}

fn stiffening(outcome: Outcome, waves: Tensor) -> Vector {
    let at = kinematics(outcome.h * Real(!SMALL_STRAIN));
    let moduli = outcome.response.moduli;
    // A law that bears J = 0 has no spatial part.
    let spatial = select(0.0, moduli.spatial / square(at.j + 1.0), moduli.spatial > 0.0);
    let carried = plus_identity(at.cofactor_excess) * waves;
    let before = mirrored(transpose(waves) * waves);
    let after = mirrored(transpose(carried) * carried);
    let shortest = eigenvalue_bound(before);

    // Any wave may be part of the highest mode, and at a free corner or on an axis all are. So each one's gain
    // counts, and none is set off against another's loss.
    var rise = positive_part(moduli.material - MODULI_AT_REST.material) * shortest;
    rise += positive_trace_bound(after * spatial - before * MODULI_AT_REST.spatial);
    rise += positive_trace_bound(after * moduli.volumetric - before * MODULI_AT_REST.volumetric);
    let at_rest = MODULI_AT_REST.material + MODULI_AT_REST.spatial + MODULI_AT_REST.volumetric;
    return Vector(
        moduli.material * shortest + (spatial + moduli.volumetric) * eigenvalue_bound(after),
        rise,
        (squared_stretch_bound(at) - 1.0) * shortest * at_rest,
    );
}
