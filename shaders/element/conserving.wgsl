// Gonzalez's discrete gradient: the mean of the second Piola-Kirchhoff stresses at a step's ends, corrected along the
// change of strain by as much as makes its work exact for the element.
//
// Those stresses are infinite where a point is flat. Towards that, an invertible material has its stress at the middle
// of the step in their place, which has no moment either.

#import element/motion
#import element/points

// Keeps the correction away from 0/0: a change of strain this small, squared and relative to H, needs none.
const NEGLIGIBLE_CHANGE = select(1e-10, 1e-5, SINGLE);
// The rounding of a typed energy does not shrink with the strain, and would be divided by it.
const SMALLEST_CHANGE = select(1e-12, select(1e-150, 1e-30, SINGLE), KEEPS_SMALL_STRAINS);

fn conserving_forces(integrals: ptr<function, Field>) {
    let at_end = whole_dilatation(displacement);
    let at_start = whole_dilatation(second_field);
    // The defect of the work, the size of the change, and the volume.
    var sums: Vector;
    for (var q = 0u; q < POINTS; q++) {
        let at = mapped(q);
        let end = respond(point_at(at, displacement), at_end);
        let beginning = respond(point_at(at, second_field), at_start);
        var stress = (second_piola(end) + second_piola(beginning)) * 0.5;
        let motion = motion_at(at);
        var defect = end.energy - beginning.energy;
        if INVERTIBLE {
            let openness = clamp(4.0 * min(volume_change(end.h), volume_change(beginning.h)) + 3.0, 0.0, 1.0);
            if openness > 0.0 {
                stress *= openness;
            } else {
                stress = Tensor();
            }
            let middle = with_h(point_at(at, displacement), (end.h + beginning.h) * 0.5);
            let midway = law(middle).stress * (1.0 - openness);
            defect -= contract(midway, end.h - beginning.h);
            integrate(at, midway, integrals);
        }
        defect -= contract(stress, motion.rate);
        sums += at.weight * Vector(defect, norm_squared(motion.rate) + NEGLIGIBLE_CHANGE * norm_squared(end.h), 1.0);
        is_inverted |= is_inside_out(end);
        integrate(at, motion.f * stress, integrals);
    }
    sums = element_sum(sums);
    let correction = (sums.x / sums.z) / (sums.y / sums.z + SMALLEST_CHANGE);
    for (var q = 0u; q < POINTS; q++) {
        let motion = motion_at(mapped(q));
        integrate(mapped(q), motion.f * motion.rate * correction, integrals);
    }
}

fn whole_dilatation(field: Relative) -> Dilatation {
    var dilatation = mean_change(field);
    if MEAN_DILATATION {
        var sums: vec2<Real>;
        for (var q = 0u; q < POINTS; q++) {
            let at = mapped(q);
            sums += at.weight * vec2(respond(point_at(at, field), dilatation).mean_stress, 1.0);
        }
        dilatation.mean_stress = sums.x / sums.y;
    }
    return dilatation;
}

fn second_piola(response: Response) -> Tensor {
    if SMALL_STRAIN {
        return response.stress;
    } else {
        let f = plus_identity(response.h);
        return symmetric_part(transpose(cofactor(f)) * response.stress) * (1.0 / det(f));
    }
}
