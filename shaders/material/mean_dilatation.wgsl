// The element's energy is Σ w W((J̄/J)^(1/3) F), with J̄ its mean J. The stress here is that energy's derivative.

#import material/point

// An element's volume means.
struct Dilatation {
    // Of `volume_change`.
    change: Real,
    // Of `Response.mean_stress`.
    mean_stress: Real,
}

// The material's response in the element's formulation.
fn respond(point: Point, dilatation: Dilatation) -> Response {
    if MEAN_DILATATION {
        return respond_with_mean_dilatation(point, dilatation);
    } else {
        return law(point);
    }
}

// J − 1, or tr ε.
fn volume_change(h: Tensor) -> Real {
    if SMALL_STRAIN {
        return trace(h);
    } else {
        let minors = cofactor(h);
        return trace(h) + (trace(minors) + dot(h[2], minors[2]));
    }
}

fn respond_with_mean_dilatation(point: Point, dilatation: Dilatation) -> Response {
    let change = volume_change(point.h);
    var response: Response;
    if SMALL_STRAIN {
        response = law(with_h(point, plus_diagonal(point.h, (dilatation.change - change) * (1.0 / 3.0))));
        response.mean_stress = trace(response.stress) * (1.0 / 3.0);
    } else {
        let scale_excess = exp_m1(ln_1p((dilatation.change - change) / (change + 1.0)) * (1.0 / 3.0));
        let seen = point.h + plus_identity(point.h) * scale_excess;
        response = law(with_h(point, seen));
        response.mean_stress = (contract(response.stress, seen) + trace(response.stress)) * (1.0 / 3.0);
        response.stress *= scale_excess + 1.0;
        response.least_j_minus_1 = change;
        // A wave is scaled as the point is, and one that moves volume between points changes their scales.
        response.moduli.y += response.moduli.x * norm_squared(plus_identity(seen)) * (1.0 / 6.0);
        response.moduli.x *= square(scale_excess + 1.0);
    }
    let own = Dilatation(change, response.mean_stress);
    response.stress += volumetric_stress(point.h, dilatation) - volumetric_stress(point.h, own);
    response.h = point.h;
    return response;
}

// The first Piola-Kirchhoff stress of a mean stress.
fn volumetric_stress(h: Tensor, dilatation: Dilatation) -> Tensor {
    if SMALL_STRAIN {
        return diagonal(dilatation.mean_stress);
    } else {
        let cofactor_f = plus_diagonal(cofactor(h) - transpose(h), trace(h) + 1.0);
        return cofactor_f * (dilatation.mean_stress / (dilatation.change + 1.0));
    }
}
