// The element's energy is Σ w W((J̄/J)^(1/3) F), with J̄ its mean J. The stress here is that energy's derivative.

fn respond_with_mean_dilatation(point: Point, dilatation: Dilatation) -> Outcome {
    let change = volume_change(point.h);
    var response: Response;
    var own: Real;
    if SMALL_STRAIN {
        response = reinforced_law(with_h(point, plus_diagonal(point.h, (dilatation.change - change) * (1.0 / 3.0))));
        own = trace(response.stress) * (1.0 / 3.0);
    } else {
        let scale_excess = exp_m1(ln_1p((dilatation.change - change) / (change + 1.0)) * (1.0 / 3.0));
        let seen = point.h + plus_identity(point.h) * scale_excess;
        response = reinforced_law(with_h(point, seen));
        own = (contract(response.stress, seen) + trace(response.stress)) * (1.0 / 3.0);
        response.stress *= scale_excess + 1.0;
        // A wave is scaled as the point is, and one that moves volume between points changes their scales.
        response.moduli.spatial += response.moduli.material * (i1_excess(kinematics(seen)) + 3.0) * (1.0 / 6.0);
        response.moduli.material *= square(scale_excess + 1.0);
    }
    response.stress += volumetric_stress(point.h, dilatation) - volumetric_stress(point.h, Dilatation(change, own));
    return Outcome(response, point.h, own, is_inside_out(point.h));
}

// The first Piola-Kirchhoff stress of a mean stress.
fn volumetric_stress(h: Tensor, dilatation: Dilatation) -> Tensor {
    if SMALL_STRAIN {
        return diagonal(dilatation.mean_stress);
    } else {
        return plus_identity(kinematics(h).cofactor_excess) * (dilatation.mean_stress / (dilatation.change + 1.0));
    }
}
