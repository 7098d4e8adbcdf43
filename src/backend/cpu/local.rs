//! The copy of a patch's nodes that a thread works on, in its cache.

use std::cell::Cell;

use bytemuck::{cast_slice, cast_slice_mut};

use super::patch::{Fields, Patch};
use crate::model::Model;
use crate::numeric::{PlaneRows, ROWS, Row, Rows};

/// The arrays of rows that the storage holds. In 2D the displacement shares the position's, so that one gather fetches
/// both, and the force takes half a row.
#[derive(Clone, Copy)]
enum Array {
    Position,
    Displacement,
    SecondField,
    /// Room for the interior's forces without their padding follows it.
    Force,
}

/// From one array to the next. The few extra rows keep the same node's from competing for a place in the cache.
const STRIDE: usize = 4 * (ROWS + 26);

/// It goes back to its thread when dropped, for the next patch. Only the pages that are used take up memory.
pub struct Local {
    storage: Vec<f64>,
    /// Where the storage is aligned for rows.
    start: usize,
}

thread_local! {
    static SPARE: Cell<Vec<f64>> = Cell::default();
}

impl Drop for Local {
    fn drop(&mut self) {
        SPARE.set(std::mem::take(&mut self.storage));
    }
}

impl Local {
    /// With forces of zero.
    pub fn of(model: &Model, patch: &Patch, interior: Fields, shared: Fields) -> Self {
        let storage = Some(SPARE.take()).filter(|spare| !spare.is_empty()).unwrap_or_else(|| vec![0.0; 5 * STRIDE]);
        let mut local = Self { start: storage.as_ptr().addr().wrapping_neg() % 64 / size_of::<f64>(), storage };
        fearless_simd::dispatch!(fearless_simd::Level::new(), _ => match model.dimension() {
            2 => local.load::<2>(model, patch, [interior, shared]),
            _ => local.load::<3>(model, patch, [interior, shared]),
        });
        local
    }

    #[inline(always)]
    fn load<const D: usize>(&mut self, model: &Model, patch: &Patch, [interior, shared]: [Fields; 2]) {
        let source = Source::<D> { model, patch, first: [interior.first_node, shared.first_node] };
        let displacement = [interior.displacement, shared.displacement];
        let alone = |_: &[f64; 3], value: &[f64; D]| Row([value[0], value[1], value[D - 1], 0.0]);
        if D == 2 {
            source.fill(displacement, self.rows_mut(Array::Position), |&[x, y, _], value| {
                Row([x, y, value[0], value[1]])
            });
        } else {
            source.fill(displacement, self.rows_mut(Array::Position), |&[x, y, z], _| Row([x, y, z, 0.0]));
            source.fill(displacement, self.rows_mut(Array::Displacement), alone);
        }
        if let (Some(inner), Some(outer)) = (interior.second_field, shared.second_field) {
            source.fill([inner, outer], self.rows_mut(Array::SecondField), alone);
        }
        self.values_mut(Array::Force)[..(patch.interior.len() + patch.halo.len()) * D.next_power_of_two()].fill(0.0);
    }

    /// Copies the halo's forces out, and returns the interior's.
    pub fn unload(&mut self, dimension: usize, patch: &Patch, halo: &mut [f64]) -> &mut [f64] {
        let (force, packed) = self.storage[self.start + Array::Force as usize * STRIDE..].split_at_mut(STRIDE);
        let (interior, outer) = force.split_at_mut(patch.interior.len() * dimension.next_power_of_two());
        if dimension == 2 {
            halo.copy_from_slice(&outer[..halo.len()]);
            return interior;
        }
        let pack = |rows: &[f64], packed: &mut [f64]| {
            packed
                .as_chunks_mut()
                .0
                .iter_mut()
                .zip(rows.as_chunks().0)
                .for_each(|(packed, &[x, y, z, _])| *packed = [x, y, z]);
        };
        let packed = &mut packed[..3 * patch.interior.len()];
        pack(outer, halo);
        pack(interior, packed);
        packed
    }

    #[inline(always)]
    fn values_mut(&mut self, array: Array) -> &mut [f64] {
        &mut self.storage[self.start + array as usize * STRIDE..][..4 * ROWS]
    }

    #[inline(always)]
    fn rows_mut(&mut self, array: Array) -> &mut Rows {
        cast_slice_mut(self.values_mut(array)).first_chunk_mut().expect("an array has all its rows")
    }

    #[inline(always)]
    fn rows(&self, array: Array) -> &Rows {
        cast_slice(&self.storage[self.start + array as usize * STRIDE..][..4 * ROWS])
            .first_chunk()
            .expect("an array has all its rows")
    }

    #[inline(always)]
    pub fn position(&self) -> &Rows {
        self.rows(Array::Position)
    }

    #[inline(always)]
    pub fn displacement(&self) -> &Rows {
        self.rows(Array::Displacement)
    }

    #[inline(always)]
    pub fn second_field(&self) -> &Rows {
        self.rows(Array::SecondField)
    }

    #[inline(always)]
    pub fn force(&mut self) -> &mut Rows {
        self.rows_mut(Array::Force)
    }

    #[inline(always)]
    pub fn plane_force(&mut self) -> &mut PlaneRows {
        self.values_mut(Array::Force).as_chunks_mut().0.first_chunk_mut().expect("an array has all its rows")
    }
}

struct Source<'a, const D: usize> {
    model: &'a Model,
    patch: &'a Patch,
    /// The first nodes of a field's interior and shared part.
    first: [usize; 2],
}

impl<const D: usize> Source<'_, D> {
    /// Makes a row of each node's position and value.
    #[inline(always)]
    fn fill(&self, field: [&[f64]; 2], rows: &mut Rows, row: impl Fn(&[f64; 3], &[f64; D]) -> Row) {
        let (coordinates, interior, [inner, outer]) =
            (&self.model.mesh.coordinates, &self.patch.interior, field.map(|part| part.as_chunks().0));
        let (own, halo) = rows.split_at_mut(interior.len());
        for ((target, position), value) in
            own.iter_mut().zip(&coordinates[interior.clone()]).zip(&inner[interior.start - self.first[0]..])
        {
            *target = row(position, value);
        }
        for (target, &node) in halo.iter_mut().zip(&self.patch.halo) {
            *target = row(&coordinates[node as usize], &outer[node as usize - self.first[1]]);
        }
    }
}
