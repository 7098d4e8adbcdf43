// The internal force of a tile. In a step with lumped mass and no reading, it also moves the tile's interior nodes.

#import element/conserving
#import element/viscous
#import tile/assembly

fn has_nothing_to_do() -> bool {
    return is_halted();
}

fn run(thread: Thread) {
    if !enter_tile(thread) {
        return;
    }
    if TEAMED {
        if WIDE {
            find_frames(thread.lane);
        }
    }
    assemble(thread.lane);
    // Fast-math takes whatever it computes to be finite, so the force is tested as it comes back from memory. Every
    // stress reaches the first node.
    element = thread.lane;
    if element < tile.elements {
        let force = kept(slot_of_code(half_word(code_pair(0u), 0u)));
        if !(is_finite(force.x) & is_finite(force.y) & is_finite(force.z)) {
            raise_fault(2u * element_index() + 1u);
        }
    }
}

fn evaluate() -> Nodal {
    gather_motion();
    gather_geometry();
    elapsed = now.last_dt;
    is_inverted = false;
    var integrals: Field;
    if CONSERVING {
        conserving_forces(&integrals);
    } else {
        law_forces(&integrals);
    }
    if VISCOUS {
        viscous_forces(&integrals);
    }
    if is_inverted & has_element() {
        if INVERTIBLE {
            note_first(INVERSION, element_index());
        } else {
            raise_fault(2u * element_index());
        }
    }
    return in_mesh_frame(at_nodes(integrals));
}

fn law_forces(integrals: ptr<function, Field>) {
    var dilatation = mean_change(displacement);
    // Stored and dissipated energy, mean stress and 1, integrated.
    var sums: vec4<Real>;
    for (var q = 0u; q < POINTS; q++) {
        let at = mapped(q);
        let response = respond(point_at(at, displacement), dilatation);
        integrate(at, response.stress, integrals);
        if STEPPING {
            commit(at.q, response);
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
        let energies = element_sum(sums.xyz);
        if speaks_for_element() {
            scalars[among_elements(part.start.element_results, 0u)] = energies.x;
            scalars[among_elements(part.start.element_results, 1u)] = energies.y;
        }
    }
}
