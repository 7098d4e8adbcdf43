//! From the numbers in a file, which may be sparse and in any order, to indices.

use std::collections::HashMap;

const ABSENT: u32 = u32::MAX;

/// A table for numbers that are about as large as their count, and a hash map for the rest.
#[derive(Debug, Default)]
pub struct Numbering {
    table: Vec<u32>,
    rest: HashMap<u64, u32>,
    count: u64,
}

impl Numbering {
    #[inline]
    pub fn get(&self, number: u64) -> Option<u32> {
        let listed = usize::try_from(number).ok().and_then(|slot| self.table.get(slot));
        listed.filter(|&&index| index != ABSENT).or_else(|| self.rest.get(&number)).copied()
    }

    /// The number must be new.
    #[inline]
    pub fn insert(&mut self, number: u64, index: u32) {
        self.count += 1;
        if number < 8 * self.count + 256 {
            self.table.resize(self.table.len().max(number as usize + 1), ABSENT);
            self.table[number as usize] = index;
        } else {
            self.rest.insert(number, index);
        }
    }
}
