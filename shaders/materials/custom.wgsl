// An energy that the user types. `typed_energy` is printed from its parsed and differentiated expression.

const I1 = 0u;
const I2 = 1u;
const J = 2u;
const I1_BAR = 3u;
const I2_BAR = 4u;
const I4 = 5u;

// One number for each invariant.
alias Invariants = array<Real, INVARIANTS>;

struct Derivatives {
    energy: Real,
    slopes: Invariants,
    // Row after row.
    curvatures: array<Real, INVARIANTS * INVARIANTS>,
}

fn law(point: Point) -> Response {
    let at = kinematics(point.h);
    // It is not finite at J ≤ 0, where an energy without it may be.
    var shape: Isochoric;
    if ISOCHORIC {
        shape = isochoric(at);
    }
    let f = plus_identity(at.h);
    let cofactor_f = plus_identity(at.cofactor_excess);
    let b_excess = square_excess(at.h);
    let i1 = i1_excess(at) + 3.0;
    let i2 = norm_squared(cofactor_f);
    let i4 = stretch(at, point.directions[0]);
    let i6 = stretch(at, point.directions[1]);

    let values = Invariants(i1, i2, at.j + 1.0, i1 * shape.scale, i2 * square(shape.scale), i4.excess + 1.0, i6.excess + 1.0);
    let w = typed_energy(values);
    let i2_gradient = (diagonal(i1 - 1.0) - b_excess) * f * 2.0;
    let gradients = array(f * 2.0, i2_gradient, cofactor_f, shape.i1_gradient, shape.i2_gradient, i4.gradient, i6.gradient);
    var stress: Tensor;
    for (var a = 0u; a < INVARIANTS; a++) {
        stress += gradients[a] * w.slopes[a];
    }

    // Bounds on each invariant's first and second derivative along a plane wave, in units of the wave vector of its
    // part of the moduli and its square.
    let bounds = array(
        vec2(2.0 * sqrt(squared_stretch_bound(at)), 2.0),
        vec2(2.0 * sqrt(i1 * i2), 2.0 * i1),
        vec2<Real>(1.0, 0.0),
        i1_wave_bounds(shape.b),
        i2_wave_bounds(shape.b_inverse),
        vec2(2.0 * sqrt(positive_part(values[I4])), 2.0),
        vec2(2.0 * sqrt(positive_part(values[I4 + 1u])), 2.0),
    );
    return elastic(stress, w.energy - REST_ENERGY, typed_wave_moduli(w, bounds, i1));
}

fn typed_wave_moduli(w: Derivatives, bounds: array<vec2<Real>, INVARIANTS>, i1: Real) -> WaveModuli {
    var sums: Invariants;
    for (var a = 0u; a < INVARIANTS; a++) {
        sums[a] = abs(w.slopes[a]) * bounds[a].y;
        for (var b = 0u; b < INVARIANTS; b++) {
            let term = w.curvatures[a * INVARIANTS + b] * bounds[a].x * bounds[b].x;
            sums[a] += select(abs(term), positive_part(term), a == b);
        }
    }
    let of_pressure = abs(w.slopes[J]) * sqrt(i1);
    return WaveModuli(of_pressure + sums[I1] + sums[I2] + sums[I4] + sums[I4 + 1u], sums[I1_BAR] + sums[I2_BAR], sums[J]);
}

fn power(base: Real, exponent: Real) -> Real {
    return select(exponential(ln(base) * exponent), 0.0, base == 0.0);
}
