// The internal force of each element, at its corners.

#import element/conserving
#import element/viscous
#import node/solver

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    if (id.x >= part.elements) | is_stalled() {
        return;
    }
    enter(id.x);
    displacement = gather(part.start.displacement);
    if !PLAIN {
        second_field = gather(part.start.half_velocity);
    }
    var integrals: Field;
    if CONSERVING {
        conserving_forces(&integrals);
    } else {
        law_forces(&integrals);
    }
    if VISCOUS {
        viscous_forces(&integrals);
    }
    let forces = at_nodes(integrals);
    scatter(forces);
    if INVERTIBLE {
        if is_inverted {
            note_first(INVERSION, part.first_element + element);
        }
        is_inverted = false;
    }
    // Every stress reaches the first node.
    if is_inverted | !is_finite(dot(unpacked(packed(forces[0])), Vector(1.0))) {
        raise_fault(2u * (part.first_element + element) + u32(!is_inverted));
    }
}

fn law_forces(integrals: ptr<function, Field>) {
    var dilatation = mean_change(displacement);
    // Stored and dissipated energy, mean stress and 1, integrated.
    var sums: vec4<Real>;
    for (var q = 0u; q < POINTS; q++) {
        let at = mapped(q);
        let response = respond(point_at(at, displacement), dilatation);
        integrate(at, response.stress, integrals);
        if COMMITS {
            commit(q, response);
        }
        sums += at.weight * vec4(response.energy, response.dissipated, response.mean_stress, 1.0);
        is_inverted |= is_inside_out(response);
    }
    if MEAN_DILATATION {
        // A pass of its own for the mean stress spares keeping every point's stress until that is known.
        dilatation.mean_stress = sums.z / sums.w;
        for (var q = 0u; q < POINTS; q++) {
            let at = mapped(q);
            integrate(at, volumetric_stress(gradient(at, displacement), dilatation), integrals);
        }
    }
    if ENERGY {
        scalars[slot(part.start.element_results, 0u)] = sums.x;
        scalars[slot(part.start.element_results, 1u)] = sums.y;
    }
}
