//! MSH 2.2: plain lists, in which each element names its physical group.

use super::Reader;
use super::types::Type;
use crate::error::Result;

impl Reader<'_> {
    /// The count is text even in a binary file.
    fn length_of_list(&mut self) -> Result<u64> {
        let count = self.scanner.ascii("a count")?;
        self.scanner.line();
        Ok(count)
    }

    pub(super) fn listed_nodes(&mut self, is_parametric: bool) -> Result<()> {
        for _ in 0..self.length_of_list()? {
            let number = self.scanner.size()?;
            self.node(number)?;
            if is_parametric {
                let (dimension, _entity) = (self.scanner.dimension()?, self.scanner.int()?);
                self.scanner.skip_reals(dimension % 3)?;
            }
        }
        Ok(())
    }

    pub(super) fn listed_elements(&mut self) -> Result<()> {
        let mut left = self.length_of_list()?;
        // The type seldom changes from one element to the next.
        let mut latest: Option<(i32, Type)> = None;
        while left > 0 {
            // Text has a number before each type; a binary file has runs of one type.
            let mut number = if self.scanner.binary.is_none() { Some(self.scanner.size()?) } else { None };
            let code = self.scanner.int()?;
            let known = latest.take().filter(|(other, _)| *other == code).map(|(_, known)| known);
            let of_type = known.map_or_else(|| self.begin(code), Ok)?;
            let count = if number.is_some() { 1 } else { self.scanner.size()? };
            let tags = self.scanner.size()?;
            left = left.checked_sub(count).ok_or_else(|| self.scanner.error("more elements than were announced"))?;
            for _ in 0..count {
                let number = number.take().map_or_else(|| self.scanner.size(), Ok)?;
                self.tagged_element(number, tags, &of_type)?;
            }
            latest = Some((code, of_type));
        }
        Ok(())
    }

    /// The first tag is the physical group, or 0 for none.
    fn tagged_element(&mut self, number: u64, tags: u64, of_type: &Type) -> Result<()> {
        let group = if tags > 0 { self.scanner.int()? } else { 0 };
        (1..tags).try_for_each(|_| self.scanner.int().map(drop))?;
        let cell = self.element(number, of_type)?;
        if group != 0 {
            self.groups.add(of_type.kind.dimension, group, [cell]);
        }
        Ok(())
    }
}
