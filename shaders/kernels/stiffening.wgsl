// For each element, a measure of its highest squared frequency, how far that has risen from rest, and how far
// its stiffness damping has. `stiffening` is traced from `Material::stiffening`.

#import element/points

fn has_nothing_to_do() -> bool {
    return is_halted();
}

fn run(thread: Thread) {
    if enter_tile(thread) {
        visit_elements(thread.lane);
    }
}

fn evaluate() -> Nodal {
    gather_geometry();
    let moved = differences();
    let displacement = motion_field(field_at(0u).high, moved, moved);
    let dilatation = mean_change(displacement);
    var largest: vec3<Real>;
    for (var q = 0u; q < POINTS; q++) {
        let at = mapped(q);
        let response = respond(point_at(at, displacement), dilatation);
        largest = max(largest, stiffening(response.h, response.moduli, shortest_waves(at)));
    }
    largest = element_max(largest);
    if speaks_for_element() {
        for (var k = 0u; k < 3u; k++) {
            scalars[among_elements(part.start.element_results, k)] = largest[k];
        }
    }
    return Nodal();
}

// Each column is the wave vector, over √ρ, of one of the shortest waves that the element carries.
fn shortest_waves(at: Mapped) -> Tensor {
    let waves = planar(transpose(at.inverse) * parent_waves());
    if AXISYMMETRIC {
        // The axis is held, so beside it the hoop strain is no more than the radial one.
        let radial = length(vec2(waves[0].x, waves[1].x));
        return with_zz(waves, 1.0 / length(vec2(at.radius / waves[2].z, 1.0 / radial)));
    } else {
        return waves;
    }
}
