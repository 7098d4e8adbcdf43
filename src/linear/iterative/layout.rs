//! Where the unknowns of one level lie in a single-precision vector.

use crate::linear::{for_chunks, ranks};

const CHUNK: usize = 1 << 13;

/// The nodes are in the order of the sweeps, and each is padded with zeros to a width of 2, 4 or 8 lanes.
pub struct Layout {
    pub order: Vec<u32>,
    pub ranks: Vec<u32>,
    /// The unknowns of a node.
    pub size: usize,
    /// The lane of each unknown.
    pub lanes: Vec<u32>,
    /// The unknown in each lane, or `u32::MAX` in the padding.
    unknowns: Vec<u32>,
}

impl Layout {
    pub fn new(order: Vec<u32>, size: usize) -> Self {
        let (ranks, width) = (ranks(&order), size.next_power_of_two());
        let lanes = Vec::from_iter(ranks.iter().flat_map(|&rank| (rank * width as u32..).take(size)));
        let mut unknowns = vec![u32::MAX; order.len() * width];
        (0..).zip(&lanes).for_each(|(unknown, &lane)| unknowns[lane as usize] = unknown);
        Self { order, ranks, size, lanes, unknowns }
    }

    pub fn zeros(&self) -> Box<[f32]> {
        vec![0.0; self.unknowns.len()].into()
    }

    /// `packed = factor * vector`
    pub fn pack(&self, factor: f64, vector: &[f64], packed: &mut [f32]) {
        // Far from a local load, the values of a sweep would decay into subnormal numbers, which are very slow.
        const FLOOR: f32 = 1e-13;
        for_chunks(packed, CHUNK, vector.len() > 4 * CHUNK, &|start, packed| {
            for (lane, &unknown) in packed.iter_mut().zip(&self.unknowns[start..]) {
                *lane = vector.get(unknown as usize).map_or(0.0, |value| (factor * value) as f32 + FLOOR);
            }
        });
    }

    /// `vector = factor * packed`
    pub fn unpack(&self, factor: f64, packed: &[f32], vector: &mut [f64]) {
        for_chunks(vector, CHUNK, vector.len() > 4 * CHUNK, &|start, vector| {
            for (value, &lane) in vector.iter_mut().zip(&self.lanes[start..]) {
                *value = factor * f64::from(packed[lane as usize]);
            }
        });
    }
}
