//! Fetches what follows a patch's elements while they are being worked on, when the memory would otherwise be idle.

use std::ops::Range;

use super::patch::{Fields, Patch};
use crate::linear::prefetch;
use crate::model::Model;

const CACHE_LINE: usize = 64;

pub struct Lookahead<'a> {
    streams: [Stream<'a>; 4],
}

struct Stream<'a> {
    /// Where the array starts, and how many bytes on from there to begin.
    start: &'a f64,
    skip: usize,
    bytes_per_element: usize,
}

impl<'a> Lookahead<'a> {
    /// For the arrays that the patch `needs` at its end, and the next patch's nodes, which lie just beyond its own.
    pub fn new(model: &'a Model, patch: &Patch, fields: Fields<'a>, needs: [&'a [f64]; 2]) -> Self {
        let stream = |values: &'a [f64], is_beyond: bool| Stream {
            start: values.first().unwrap_or(&0.0),
            skip: if is_beyond { size_of_val(values) } else { 0 },
            bytes_per_element: size_of_val(values).div_ceil(patch.elements.len()),
        };
        let coordinates = model.mesh.coordinates[patch.interior.clone()].as_flattened();
        let displacement = &fields.displacement[(patch.interior.start - fields.first_node) * model.dimension()..]
            [..patch.interior.len() * model.dimension()];
        Self {
            streams: [
                stream(needs[0], false),
                stream(needs[1], false),
                stream(coordinates, true),
                stream(displacement, true),
            ],
        }
    }

    /// Fetches the share that goes with these elements of the patch.
    #[inline(always)]
    pub fn fetch(&self, elements: Range<usize>) {
        for Stream { start, skip, bytes_per_element } in &self.streams {
            let mut offset = (elements.start * bytes_per_element).next_multiple_of(CACHE_LINE);
            while offset < elements.end * bytes_per_element {
                prefetch(*start, (skip + offset) as isize);
                offset += CACHE_LINE;
            }
        }
    }
}
