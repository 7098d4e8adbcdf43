// What is particular to double precision. WGSL cannot see the bits of an f64, so they are reached through f32.

alias Real = f64;
alias Coordinate = f64;

// exp overflows and underflows beyond this.
const EXP_RANGE = 746.0;

// The n for which x / 2ⁿ lies between 1 and 2, to within the rounding of an f32.
fn binary_exponent(x: Real) -> i32 {
    var scaled = x;
    var exponent = 0;
    for (var k = 0u; k < 4u; k++) {
        let shift = select(-512, 512, x > 1.0) >> k;
        let reduced = scaled * power_of_two(-shift);
        let fits = (reduced > 1.0) == (x > 1.0);
        scaled = select(scaled, reduced, fits);
        exponent += select(0, shift, fits);
    }
    return exponent + (bitcast<i32>(f32(scaled)) >> 23u) - 127;
}

fn power_of_two(n: i32) -> Real {
    var power = Real(bitcast<f32>(((n >> 4u) + 127) << 23u));
    for (var k = 0u; k < 4u; k++) {
        power *= power;
    }
    return power * Real(1 << u32(n & 15));
}

// By the bits, since a shader compiler may assume that comparisons never meet a NaN.
fn is_finite(x: Real) -> bool {
    return (bitcast<u32>(f32(x * 1e-280)) & 0x7f800000u) != 0x7f800000u;
}

fn as_coordinates(x: vec3<Real>) -> vec3<Coordinate> {
    return x;
}

fn as_reals(x: vec3<Coordinate>) -> vec3<Real> {
    return x;
}
