// Fibres: ψ = k1/(2 k2) (exp(k2 e²) − 1), with e = κ (I1 − 3) + (1 − 3κ)(I4 − 1). The quadratic model has k2 = 0.

struct Fibre {
    k1: Real,
    k2: Real,
    dispersion: Real,
    tension_only: bool,
}

// The law and its fibres, whose directions follow the law's own.
fn reinforced_law(point: Point) -> Response {
    var response = law(point);
    for (var family = 0u; family < FAMILIES; family++) {
        reinforce(&response, FIBRES[family], kinematics(point.h), point.directions[DIRECTIONS - FAMILIES + family]);
    }
    return response;
}

fn reinforce(response: ptr<function, Response>, fibre: Fibre, at: Kinematics, direction: Vector) {
    let kappa = fibre.dispersion;
    let alignment = 1.0 - 3.0 * kappa;
    var i1 = Invariant(i1_excess(at), plus_identity(at.h) * 2.0);
    var i4 = stretch(at, direction);
    // Bounds on the first and second derivative of e along a plane wave.
    var bounds: vec2<Real>;
    if SPLIT {
        let shape = isochoric(at);
        i1 = Invariant(trace_excess(shape.b), shape.i1_gradient);
        i4 = isochoric_stretch(shape, i4);
        bounds = kappa * i1_wave_bounds(shape.b) + alignment * (i4.excess + 1.0) * vec2(4.0 / 3.0, 2.5);
    } else {
        let largest = squared_stretch_bound(at);
        bounds = 2.0 * vec2(kappa * sqrt(largest) + alignment * sqrt(i4.excess + 1.0), kappa + alignment);
    }

    let strain = kappa * i1.excess + alignment * i4.excess;
    let borne = select(strain, positive_part(strain), fibre.tension_only);
    let exponent = fibre.k2 * borne * borne;
    let growth = select(0.0, exp_m1(exponent), fibre.k2 > 0.0);
    let secant = fibre.k1 * (growth + 1.0);
    (*response).stress += (i1.gradient * kappa + i4.gradient * alignment) * (secant * borne);
    (*response).energy += 0.5 * fibre.k1 * select(borne * borne, growth / fibre.k2, fibre.k2 > 0.0);

    // A slack fibre counts as taut, since it may tighten at any step.
    let stiffening = secant * (2.0 * exponent + 1.0) * square(bounds.x);
    if SPLIT {
        (*response).moduli.spatial += stiffening + abs(secant * borne) * bounds.y;
    } else {
        (*response).moduli.material += stiffening + positive_part(secant * borne) * bounds.y;
    }
}
