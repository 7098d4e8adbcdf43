//! How coordinates are stored: from the lower corner of a box, and in f32 as whole numbers. A float would spend its
//! digits on where an element is, and keep few for its shape.

use crate::backend::Precision;

#[derive(Debug, Clone, Copy)]
pub struct Grid {
    pub origin: [f64; 3],
    pub unit: [f64; 3],
    precision: Precision,
}

impl Grid {
    /// With 31 bits along each edge of the box.
    pub fn new([origin, high]: [[f64; 3]; 2], precision: Precision) -> Self {
        let unit = match precision {
            Precision::F32 => std::array::from_fn(|i| (high[i] - origin[i]) / f64::from(i32::MAX)),
            Precision::F64 => [1.0; 3],
        };
        Self { origin, unit, precision }
    }

    /// With units that are powers of two, so that a product with one is exact.
    pub fn binary(bounds: [[f64; 3]; 2], precision: Precision) -> Self {
        let grid = Self::new(bounds, precision);
        Self { unit: grid.unit.map(|unit| unit.log2().ceil().clamp(-126.0, 127.0).exp2()), ..grid }
    }

    /// Those units' exponents as an f32 has them, a byte each.
    pub fn exponents(&self) -> u32 {
        self.unit.iter().rfold(0, |bytes, &unit| bytes << 8 | (unit as f32).to_bits() >> 23)
    }

    pub fn sites(&self, positions: impl IntoIterator<Item = [f64; 3]>, dimension: usize) -> Vec<u8> {
        let sites = positions
            .into_iter()
            .flat_map(|position| (0..dimension).map(move |i| (position[i] - self.origin[i]) / self.unit[i]));
        match self.precision {
            Precision::F32 => sites.flat_map(|site| (site.round() as i32).to_le_bytes()).collect(),
            Precision::F64 => self.precision.encode(sites),
        }
    }
}
