// Elementary functions. The built-in ones are missing in f64, and in f32 too coarse near 1 for small strains.

#import numeric/f32 if SINGLE
#import numeric/f64 if !SINGLE

// Each constant is split so that small whole multiples of its first parts are exact.
const LN_2 = array(0.693145751953125, 1.4286068203094173e-6);
const HALF_PI = array(1.5703125, 4.837512969970703125e-4, 7.5497899548918822e-8);

fn square(x: Real) -> Real {
    return x * x;
}

fn positive_part(x: Real) -> Real {
    return max(x, 0.0);
}

// WGSL allows no constant NaN, so one is made from any value.
fn not_a_number(x: Real) -> Real {
    return Real(bitcast<f32>(bitcast<u32>(f32(x)) | 0x7fc00000u));
}

// (atanh s − s)/s³ as a function of z = s², for z below 0.03.
fn atanh_tail(z: Real) -> Real {
    var sum: Real;
    for (var k = 0u; k < LOG_TERMS; k++) {
        sum = sum * z + 1.0 / Real(2u * (LOG_TERMS - k) + 1u);
    }
    return sum;
}

// ln x, given also x − 1 with all its digits.
fn logarithm(x: Real, excess: Real) -> Real {
    let n = binary_exponent(x * 1.4142135623730951);
    let f = select(x * power_of_two(-n) - 1.0, excess, n == 0);
    let s = f / (f + 2.0);
    let value = 2.0 * s * (1.0 + s * s * atanh_tail(s * s)) + Real(n) * (LN_2[0] + LN_2[1]);
    return select(not_a_number(x), value, (x > 0.0) & is_finite(x));
}

fn ln(x: Real) -> Real {
    return logarithm(x, x - 1.0);
}

fn ln_1p(x: Real) -> Real {
    return logarithm(x + 1.0, x);
}

// exp x = 2ⁿ (1 + e), as (2ⁿ, e).
fn split_exponential(unbounded: Real) -> vec2<Real> {
    let x = select(unbounded, sign(unbounded) * EXP_RANGE, abs(unbounded) > EXP_RANGE);
    let n = round(f32(x) * 1.442695);
    let r = (x - Real(n) * LN_2[0]) - Real(n) * LN_2[1];
    var sum = Real(1.0);
    for (var k = 0u; k < EXP_TERMS; k++) {
        sum = 1.0 + sum * (r * (1.0 / Real(EXP_TERMS + 1u - k)));
    }
    return vec2(power_of_two(i32(n)), r * sum);
}

fn exponential(x: Real) -> Real {
    let parts = split_exponential(x);
    return parts.x * (1.0 + parts.y);
}

fn exp_m1(x: Real) -> Real {
    let parts = split_exponential(x);
    return select(parts.x * parts.y + (parts.x - 1.0), parts.y, parts.x == 1.0);
}

fn sin_cos(x: Real) -> vec2<Real> {
    let quarters = round(f32(x) * 0.63661977);
    let n = Real(quarters);
    let r = ((x - n * HALF_PI[0]) - n * HALF_PI[1]) - n * HALF_PI[2];
    var sums = vec2<Real>(1.0);
    for (var k = 0u; k < LOG_TERMS; k++) {
        let order = Real(2u * (LOG_TERMS + 1u - k));
        sums = 1.0 - sums * r * r / vec2(order * (order + 1.0), order * (order - 1.0));
    }
    let near = vec2(r, 1.0) - vec2(r / 6.0, 0.5) * r * r * sums;
    let turned = select(near, vec2(near.y, -near.x), (i32(quarters) & 1) != 0);
    return select(turned, -turned, (i32(quarters) & 2) != 0);
}
