// What an element does around the law: each formulation changes the H that the law sees.

// An element's volume means, for mean dilatation.
struct Dilatation {
    // Of `volume_change`.
    change: Real,
    // Of `Outcome.mean_stress`.
    mean_stress: Real,
}

struct Outcome {
    response: Response,
    // H, with the change of thickness in plane stress.
    h: Tensor,
    // With mean dilatation: the point's own Kirchhoff mean stress, which gave way to the element's.
    mean_stress: Real,
    is_inverted: bool,
}

fn respond(point: Point, dilatation: Dilatation) -> Outcome {
    if MEAN_DILATATION {
        return respond_with_mean_dilatation(point, dilatation);
    } else {
        if PLANE_STRESS {
            return respond_in_plane_stress(point);
        } else {
            return Outcome(reinforced_law(point), point.h, 0.0, is_inside_out(point.h));
        }
    }
}

// J − 1, or tr ε.
fn volume_change(h: Tensor) -> Real {
    if SMALL_STRAIN {
        return trace(h);
    } else {
        return kinematics(h).j;
    }
}

fn is_inside_out(h: Tensor) -> bool {
    return !SMALL_STRAIN & (volume_change(h) <= -1.0);
}
