// Vectors with more digits than a Real has, as the sum of two. Unless WIDE, the low part is always zero.
//
// Fast-math would simplify the error terms here to nothing, so each rounded result passes through `opaque`.

#import bindings

struct Wide {
    high: Vector,
    low: Vector,
}

// x, in a way that no compiler can see through.
fn opaque(x: Vector) -> Vector {
    return unpacked(packed(bitcast<vec3<f32>>(bitcast<vec3<u32>>(x) ^ vec3(part.zero))));
}

fn widened(x: Vector) -> Wide {
    return Wide(x, Vector());
}

// Knuth's two-sum: the rounded sum, and its exact error.
fn exact_sum(a: Vector, b: Vector) -> Wide {
    let sum = opaque(a + b);
    let from_b = opaque(sum - a);
    let from_a = opaque(sum - from_b);
    return Wide(sum, opaque(a - from_a) + opaque(b - from_b));
}

// Dekker's cheaper sum. Its error is exact too unless b is the larger, and then it is off by no more than b's rounding.
fn quick_sum(a: Vector, b: Vector) -> Wide {
    let sum = opaque(a + b);
    return Wide(sum, opaque(b - opaque(sum - a)));
}

// For a change that is small beside x, or has no more digits than a Real.
fn advanced(x: Wide, change: Wide) -> Wide {
    if WIDE {
        let highs = quick_sum(x.high, change.high);
        return Wide(highs.high, highs.low + x.low + change.low);
    } else {
        return widened(x.high + change.high);
    }
}

// For any two. The high part of the result is the Real nearest to it.
fn plus(a: Wide, b: Wide) -> Wide {
    if WIDE {
        let highs = exact_sum(a.high, b.high);
        return exact_sum(highs.high, opaque(highs.low + a.low + b.low));
    } else {
        return widened(a.high + b.high);
    }
}

// Dekker's product of the leading 12 bits is exact, which leaves about 35 good ones. It is meant for a sum.
fn times(a: Wide, b: Wide) -> Wide {
    if WIDE {
        let x = leading_half(a);
        let y = leading_half(b);
        return Wide(x.high * y.high, x.high * y.low + x.low * b.high);
    } else {
        return widened(a.high * b.high);
    }
}

fn leading_half(x: Wide) -> Wide {
    let leading = bitcast<vec3<f32>>(bitcast<vec3<u32>>(x.high) & vec3(0xfffff000u));
    return Wide(leading, opaque(x.high - leading) + x.low);
}

// a − b, rounded only once it is small.
fn difference(a: Wide, b: Wide) -> Vector {
    if WIDE {
        return opaque(a.high - b.high) + (a.low - b.low);
    } else {
        return a.high - b.high;
    }
}

fn select_wide(otherwise: Wide, then: Wide, condition: vec3<bool>) -> Wide {
    return Wide(select(otherwise.high, then.high, condition), select(otherwise.low, then.low, condition));
}

// In memory a low part is a tail: a whole number of TAIL_BITS bits, which go on where those of the high part end.
// src/backend/gpu/wide.rs has the same.
const TAIL_UNITS = Real(1u << 23u) * Real(1u << TAIL_BITS);
const LONGEST_TAIL = Real((1u << (TAIL_BITS - 1u)) - 1u);

// Of the power of two at or below each component. It is at least 2⁻⁸⁰, so that a tail's unit is a normal number.
fn scale_bits(x: Vector) -> vec3<u32> {
    return max(bitcast<vec3<u32>>(x) & vec3(0x7f800000u), vec3(47u << 23u));
}

fn load_wide(index: u32, tail_index: u32) -> Wide {
    let high = load(index);
    if WIDE {
        let unit = bitcast<vec3<f32>>(scale_bits(high)) * (1.0 / TAIL_UNITS);
        return Wide(high, unpacked(packed(Vector(unpacked_tail(tails[tail_index])) * unit)));
    } else {
        return widened(high);
    }
}

fn store_wide(index: u32, tail_index: u32, x: Wide) {
    if WIDE {
        let nearest = quick_sum(x.high, opaque(x.low));
        let units = nearest.low * bitcast<vec3<f32>>(vec3(0x7f000000u) - scale_bits(nearest.high)) * TAIL_UNITS;
        store(index, nearest.high);
        tails[tail_index] = packed_tail(vec3<i32>(clamp(round(units), Vector(-LONGEST_TAIL), Vector(LONGEST_TAIL))));
    } else {
        store(index, x.high);
    }
}

fn displacement_of(node: u32) -> Wide {
    return load_wide(part.start.displacement + node, part.start.displacement_tails + node);
}
