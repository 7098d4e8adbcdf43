// What is particular to single precision.

alias Real = f32;
alias Coordinate = i32;

// exp overflows and underflows beyond this.
const EXP_RANGE = 89.0;

// The n for which x / 2ⁿ lies between 1 and 2.
fn binary_exponent(x: Real) -> i32 {
    return (bitcast<i32>(x) >> 23u) - 127;
}

fn power_of_two(n: i32) -> Real {
    return bitcast<f32>(clamp(n + 127, 0, 255) << 23u);
}

// By the bits, since a shader compiler may assume that comparisons never meet a NaN.
fn is_finite(x: Real) -> bool {
    return (bitcast<u32>(x) & 0x7f800000u) != 0x7f800000u;
}

// The same bits as the other type, so that one array can hold both.
fn as_coordinates(x: vec3<Real>) -> vec3<Coordinate> {
    return bitcast<vec3<i32>>(x);
}

fn as_reals(x: vec3<Coordinate>) -> vec3<Real> {
    return bitcast<vec3<f32>>(x);
}
