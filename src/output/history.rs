//! Reads `history.csv` row by row, with its stages laid end to end.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use super::folder::HISTORY;
use super::table::name_in;
use crate::error::{Error, Result};

/// Indices into the columns and into a row's values.
const STEP: usize = 0;
pub const TIME: usize = 1;

pub struct History {
    path: PathBuf,
    reader: csv::Reader<io::Take<File>>,
    /// The size of a file that ends in the middle of a row.
    torn_at: Option<u64>,
    /// Every column but `stage`.
    pub columns: Vec<String>,
}

impl History {
    pub fn open(folder: &Path) -> Result<Self> {
        let path = folder.join(HISTORY);
        let (file, torn_at) = snapshot(&path).map_err(|cause| Error::reading(&path, cause))?;
        let mut reader = csv::ReaderBuilder::new().flexible(true).buffer_capacity(1 << 16).from_reader(file);
        let header = reader.headers().map_err(|cause| Error::reading(&path, cause))?;
        if !header.iter().take(3).eq(["stage", "step", "t"]) {
            return Err(Error::reading(&path, "it does not begin with the columns stage, step and t"));
        }
        let columns = header.iter().skip(1).map(|cell| name_in(cell).to_owned()).collect();
        Ok(Self { path, reader, torn_at, columns })
    }

    pub fn column(&self, name: &str) -> Option<usize> {
        self.columns.iter().position(|column| column == name)
    }

    /// Visits the values of each row, of one stage or of all, with time running on from stage to stage.
    /// Gives the time at which each stage began, and its name.
    pub fn scan(mut self, only: Option<&str>, mut visit: impl FnMut(&[f64])) -> Result<Vec<(f64, String)>> {
        let mut stages: Vec<(f64, String)> = Vec::new();
        let mut record = csv::StringRecord::new();
        let mut values = vec![0.0; self.columns.len()];
        while self.next_record(&mut record)? {
            let stage = name_in(&record[0]);
            if only.is_some_and(|only| only != stage) {
                continue;
            }
            let (last_step, last_time) = (values[STEP], values[TIME]);
            self.parse(&record, &mut values)?;
            // Two stages may share a name.
            if stages.last().is_none_or(|(_, last)| last != stage || values[STEP] <= last_step) {
                stages.push((last_time, stage.to_owned()));
            }
            values[TIME] += stages[stages.len() - 1].0;
            visit(&values);
        }
        Ok(stages)
    }

    fn next_record(&mut self, record: &mut csv::StringRecord) -> Result<bool> {
        let found = self.reader.read_record(record);
        if Some(self.reader.position().byte()) == self.torn_at {
            return Ok(false);
        }
        found.map_err(|cause| Error::reading(&self.path, cause))
    }

    fn parse(&self, record: &csv::StringRecord, values: &mut [f64]) -> Result<()> {
        let line = record.position().map_or(0, csv::Position::line);
        if record.len() != values.len() + 1 {
            let cause = format!("line {line} has {} cells, not {}", record.len(), values.len() + 1);
            return Err(Error::reading(&self.path, cause));
        }
        for (value, cell) in values.iter_mut().zip(record.iter().skip(1)) {
            *value = cell
                .parse()
                .map_err(|_| Error::reading(&self.path, format!("`{cell}` on line {line} is not a number")))?;
        }
        Ok(())
    }
}

/// The file as long as it is now, since a run may still be adding to it, and that length if its last row is not whole.
fn snapshot(path: &Path) -> io::Result<(io::Take<File>, Option<u64>)> {
    let mut file = File::open(path)?;
    let size = file.metadata()?.len();
    let mut last = [b'\n'];
    if size > 0 {
        file.seek(SeekFrom::Start(size - 1))?;
        file.read_exact(&mut last)?;
        file.rewind()?;
    }
    Ok((file.take(size), (last != [b'\n']).then_some(size)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn stages_follow_each_other_and_a_torn_row_is_left_out() {
        let folder = tempfile::tempdir().unwrap();
        let text = "stage,step,t,'=p.ux\na,0,0,1\na,4,2,2\na,0,0,3\na,1,0.5,4\nb,0,0,5\nb,1,1,6\nb,2,2,7.1";
        std::fs::write(folder.path().join(HISTORY), text).unwrap();
        let history = History::open(folder.path()).unwrap();
        assert_eq!(history.column("=p.ux"), Some(2));
        let mut times = Vec::new();
        let stages = history.scan(None, |values| times.push(values[TIME])).unwrap();
        assert_eq!(times, [0.0, 2.0, 2.0, 2.5, 2.5, 3.5]);
        assert_eq!(stages, [(0.0, "a".into()), (2.0, "a".into()), (2.5, "b".into())]);
    }
}
