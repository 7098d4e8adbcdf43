// The deformation without its change of volume, F̄ = J^(−1/3) F, and its invariants.

struct Isochoric {
    log_j: Real,
    // J^(−2/3), and that minus 1.
    scale: Real,
    scale_excess: Real,
    // F⁻ᵀ.
    inverse: Tensor,
    // b̄, whose trace is Ī1, and b̄⁻¹, whose trace is Ī2.
    b: Unimodular,
    b_inverse: Unimodular,
    i1_gradient: Tensor,
    i2_gradient: Tensor,
}

// A symmetric tensor of determinant 1, as a multiple of the identity plus a deviator.
struct Unimodular {
    mean: Real,
    deviator: Tensor,
}

fn isochoric(at: Kinematics) -> Isochoric {
    let log_j = ln_1p(at.j);
    let scale_excess = exp_m1(log_j * (-2.0 / 3.0));
    let scale = scale_excess + 1.0;
    let excess = inverse_excess(at);
    let inverse = plus_identity(excess);
    let b = unimodular(scale, square_excess(at.h));
    let b_inverse = unimodular(1.0 / scale, square_excess(excess));
    let i1_gradient = (at.h - excess - inverse * (i1_excess(at) * (1.0 / 3.0))) * (2.0 * scale);
    return Isochoric(log_j, scale, scale_excess, inverse, b, b_inverse, i1_gradient, b_inverse.deviator * inverse * -2.0);
}

// Ī4, from I4.
fn isochoric_stretch(shape: Isochoric, i4: Invariant) -> Invariant {
    let gradient = i4.gradient - shape.inverse * ((i4.excess + 1.0) * (2.0 / 3.0));
    return Invariant(i4.excess * shape.scale + shape.scale_excess, gradient * shape.scale);
}

// Bounds on the first and second derivative of Ī1 along a plane wave, in units of |m| and |m|².
fn i1_wave_bounds(b: Unimodular) -> vec2<Real> {
    return vec2(2.0 * spread(b), b.mean * (8.0 / 3.0) + spread(b) * (14.0 / 3.0));
}

// The same for Ī2.
fn i2_wave_bounds(b_inverse: Unimodular) -> vec2<Real> {
    return vec2(2.0 * spread(b_inverse), b_inverse.mean * (8.0 / 3.0) + spread(b_inverse) * (10.0 / 3.0));
}

// `scale` (I + `excess`).
fn unimodular(scale: Real, excess: Tensor) -> Unimodular {
    return Unimodular(scale * (trace(excess) * (1.0 / 3.0) + 1.0), deviator(excess) * scale);
}

// The trace minus 3. It is of second order, so it is taken from the deviator, through the determinant.
fn trace_excess(b: Unimodular) -> Real {
    return 3.0 * (0.5 * b.mean * norm_squared(b.deviator) - det(b.deviator)) / (square(b.mean) + b.mean + 1.0);
}

// A bound on the size of the deviator's eigenvalues.
fn spread(b: Unimodular) -> Real {
    return sqrt(norm_squared(b.deviator) * (2.0 / 3.0));
}
