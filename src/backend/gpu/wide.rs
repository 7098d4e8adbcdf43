//! The tails that extend an f32 displacement or velocity. See `shaders/numeric/wide.wgsl`.
//!
//! An f64 holds a number with its tail exactly, and splits into the same two again. So a resumed run loses no bit.

/// One vector's tails share a word in 2D, and two words in 3D.
pub fn tail_bytes(dimension: usize) -> usize {
    4 * (dimension - 1)
}

fn tail_bits(dimension: usize) -> usize {
    8 * tail_bytes(dimension) / dimension
}

/// What one unit of the tail of `high` stands for.
fn unit(high: f32, bits: usize) -> f64 {
    let scale = f32::from_bits((high.to_bits() & 0x7f80_0000).max(47 << 23));
    f64::from(scale) / (1u64 << (23 + bits)) as f64
}

/// What rounding to f32 would lose of these vectors.
pub fn encode_tails(values: &[f64], dimension: usize) -> Vec<u8> {
    let bits = tail_bits(dimension);
    let longest = (1 << (bits - 1)) - 1;
    let units = |&value: &f64| {
        let lost = value - f64::from(value as f32);
        ((lost / unit(value as f32, bits)).round() as i64).clamp(-longest, longest) & ((1 << bits) - 1)
    };
    let packed = |vector: &[f64]| vector.iter().map(units).rfold(0, |packed, units| packed << bits | units);
    values
        .chunks(dimension)
        .flat_map(|vector| packed(vector).to_le_bytes().into_iter().take(tail_bytes(dimension)))
        .collect()
}

/// Adds their tails to vectors that were f32.
pub fn add_tails(values: &mut [f64], tails: &[u8], dimension: usize) {
    let bits = tail_bits(dimension);
    for (vector, tail) in values.chunks_mut(dimension).zip(tails.chunks(tail_bytes(dimension))) {
        let packed = tail.iter().rfold(0, |packed, &byte| packed << 8 | i64::from(byte));
        for (axis, value) in vector.iter_mut().enumerate() {
            let units = packed << (64 - bits * (axis + 1)) >> (64 - bits);
            if units != 0 {
                *value += units as f64 * unit(*value as f32, bits);
            }
        }
    }
}
