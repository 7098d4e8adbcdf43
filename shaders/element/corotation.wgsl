// Takes an element's rigid rotation out of its displacement before that is narrowed to f32.
//
// Otherwise H is rounded to 1e-7 of the rotation. That is as much as the whole strain of a stiff body, and as noise in
// every step it heats the mesh. So an affine motion H₀ X with few digits is subtracted exactly. F₀ = I + H₀ is factored
// as Q U, with U upper triangular, and the law sees Qᵀ F, which is near I. Every finite-strain law is objective, so its
// forces only need turning back. A small-strain law ignores the skew part of H₀ instead.

#import element/gather

struct Frame {
    is_turned: bool,
    // H₀, Q and U − I.
    affine: Tensor,
    rotation: Tensor,
    stretch: Tensor,
    // H₀ times any offset that is a whole multiple of this is exact.
    grain: Real,
}

// The rotation is taken out if no entry of F₀ᵀF₀ − I is above this share of H₀'s largest, or of 1.
const SMALL_BESIDE_ROTATION = 0.25;

var<private> frame: Frame;

fn find_frame() {
    var spans: Tensor;
    var moves: Tensor;
    for (var axis = 0u; axis < AXES; axis++) {
        spans[axis] = separation_in_tile(site_at(SPANS[axis].x), site_at(SPANS[axis].y));
        moves[axis] = difference(field_at(SPANS[axis].y), field_at(SPANS[axis].x));
    }
    // H₀ has 10 bits and an offset 12, so that a sum of three products fits in 24.
    frame.grain = power_below(largest_entry(spans)) / 1024.0;
    if PLANE {
        spans = with_zz(spans, 1.0);
    }
    let estimate = planar(moves * inverse(spans));
    let size = largest_entry(estimate);
    let quantum = power_below(size) / 512.0;
    let h = planar(Tensor(rounded(estimate[0], quantum), rounded(estimate[1], quantum), rounded(estimate[2], quantum)));
    frame.affine = h;

    var excess = opaque_tensor(h + transpose(h));
    if SMALL_STRAIN {
        frame.is_turned = largest_entry(excess) < SMALL_BESIDE_ROTATION * size;
        frame.rotation = diagonal(1.0);
        frame.stretch = excess * 0.5;
    } else {
        excess += opaque_tensor(mirrored(transpose(h) * h));
        let f = plus_identity(h);
        frame.is_turned = (largest_entry(excess) < SMALL_BESIDE_ROTATION * min(size, 1.0)) & (det(f) > 0.0);
        if frame.is_turned {
            factor(f, excess);
            if ENERGY {
                turn_further(estimate - h);
            }
        }
    }
}

// Cholesky's factor of I + `excess`, with the identity cancelled on paper; and then Q = F₀ U⁻¹.
fn factor(f: Tensor, excess: Tensor) {
    var rest = excess;
    var columns = f;
    frame.stretch = Tensor();
    for (var i = 0u; i < AXES; i++) {
        let root = sqrt(1.0 + rest[i][i]);
        let row = select(Vector(), rest[i] / root, vec3(0u, 1u, 2u) > vec3(i));
        columns[i] /= root;
        for (var j = 0u; j < AXES; j++) {
            frame.stretch[j][i] = select(row[j], rest[i][i] / (1.0 + root), i == j);
            columns[j] -= columns[i] * row[j];
        }
        rest -= outer(row, row);
    }
    frame.rotation = planar(columns);
}

// Takes out the slight rotation that the rounding of H₀ has left. A law's energy is rounded relative to its square, and
// could come out negative.
fn turn_further(remainder: Tensor) {
    let in_frame = frame.stretch + transpose(frame.rotation) * remainder;
    let spin = (in_frame - transpose(in_frame)) * 0.5;
    let turn = spin + spin * spin * 0.5;
    frame.rotation += frame.rotation * turn;
    frame.stretch += transpose(turn) * plus_identity(frame.stretch);
}

// Qᵀ (X + u) − X at the thread's node `k`, relative to the first node.
fn corotated(k: u32) -> Vector {
    let here = field_at(held_node(k));
    let first = field_at(0u);
    let moved = exact_sum(here.high, -first.high);
    // The offset has 31 bits, of which an f32 holds all but the last byte.
    let steps = unpacked_site(site_at(held_node(k))) - unpacked_site(site_at(0u));
    let offset = Vector(steps & vec3(~0xff)) * tile.unit;
    let last_byte = Vector(steps & vec3(0xff)) * tile.unit;
    let coarse = rounded(offset, frame.grain);
    let leading = opaque(moved.high - opaque(frame.affine * coarse));
    let trailing = moved.low + (here.low - first.low) - frame.affine * (opaque(offset - coarse) + last_byte);
    return (leading + trailing) * frame.rotation + frame.stretch * (offset + last_byte);
}

fn power_below(x: Real) -> Real {
    return bitcast<f32>(scale_bits(Vector(x)).x);
}

fn rounded(x: Vector, quantum: Real) -> Vector {
    return round(x * (1.0 / quantum)) * quantum;
}

fn opaque_tensor(a: Tensor) -> Tensor {
    return planar(Tensor(opaque(a[0]), opaque(a[1]), opaque(a[2])));
}
