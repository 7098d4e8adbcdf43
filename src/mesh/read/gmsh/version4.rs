//! MSH 4.1: nodes and elements in blocks by entity, and entities that name their physical groups.

use super::Reader;
use crate::error::Result;

impl Reader<'_> {
    fn four_sizes(&mut self) -> Result<[u64; 4]> {
        let mut sizes = [0; 4];
        self.scanner.sizes(&mut sizes).map(|()| sizes)
    }

    pub(super) fn partitioned_entities(&mut self) -> Result<()> {
        let _partitions = self.scanner.size()?;
        for _ in 0..self.scanner.size()? {
            let (_ghost, _partition) = (self.scanner.int()?, self.scanner.int()?);
        }
        self.entities(true)
    }

    pub(super) fn entities(&mut self, is_partitioned: bool) -> Result<()> {
        for (dimension, count) in self.four_sizes()?.into_iter().enumerate() {
            (0..count).try_for_each(|_| self.entity(dimension, is_partitioned))?;
        }
        Ok(())
    }

    fn entity(&mut self, dimension: usize, is_partitioned: bool) -> Result<()> {
        let tag = self.scanner.int()?;
        let mut parent_dimension = dimension;
        if is_partitioned {
            parent_dimension = self.scanner.dimension()?;
            let (_parent, _partitions) = (self.scanner.int()?, self.scanner.list()?);
        }
        self.scanner.skip_reals(if dimension == 0 { 3 } else { 6 })?;
        let groups = self.scanner.list()?;
        if dimension > 0 {
            let _boundary = self.scanner.list()?;
        }
        // The interface between two partitions carries the groups of what was cut, which are of another dimension.
        if parent_dimension == dimension {
            self.groups.set_entity_groups(dimension, tag, groups);
        }
        Ok(())
    }

    pub(super) fn node_blocks(&mut self) -> Result<()> {
        let [blocks, ..] = self.four_sizes()?;
        for _ in 0..blocks {
            let (dimension, _entity) = (self.scanner.dimension()?, self.scanner.int()?);
            let parameters = if self.scanner.int()? == 0 { 0 } else { dimension };
            let numbers: Vec<u64> = (0..self.scanner.size()?).map(|_| self.scanner.size()).collect::<Result<_>>()?;
            for number in numbers {
                self.node(number)?;
                self.scanner.skip_reals(parameters)?;
            }
        }
        Ok(())
    }

    pub(super) fn element_blocks(&mut self) -> Result<()> {
        let [blocks, ..] = self.four_sizes()?;
        for _ in 0..blocks {
            let (dimension, entity, code) = (self.scanner.dimension()?, self.scanner.int()?, self.scanner.int()?);
            let of_type = self.begin(code)?;
            let first = self.draft.cell_count() as u32;
            for _ in 0..self.scanner.size()? {
                let number = self.scanner.size()?;
                self.element(number, &of_type)?;
            }
            self.groups.add_to_entity(dimension, entity, first..self.draft.cell_count() as u32);
        }
        Ok(())
    }
}
