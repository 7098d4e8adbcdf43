//! A CSV file that grows row by row, can be read meanwhile, and can be truncated to a checkpoint.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
use std::thread;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::files::{BUFFER_BYTES, Checksummed};
use crate::error::{Error, Result};

const FLUSH_INTERVAL: Duration = Duration::from_millis(250);

/// How much of a table had been written at some moment.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Position {
    bytes: u64,
    checksum: u32,
}

/// A table whose rows are a stage's name, a count and numbers.
pub struct Table {
    path: PathBuf,
    writer: Arc<Mutex<Writer>>,
}

impl Table {
    pub fn create<'a>(path: &Path, columns: impl Iterator<Item = &'a str>) -> Result<Self> {
        let file = File::create(path).map_err(|cause| Error::writing(path, cause))?;
        let pending = header(columns).into_bytes();
        let table = Self::start(path, Writer { file, length: 0, hasher: crc32fast::Hasher::new(), pending });
        table.flush()?;
        Ok(table)
    }

    /// Opens a table to go on from `position`. What follows that stays in the file until [`Self::truncate`].
    pub fn reopen<'a>(path: &Path, columns: impl Iterator<Item = &'a str>, position: Position) -> Result<Self> {
        let refuse = |cause: &dyn std::fmt::Display| {
            Error::input(format!("cannot resume from {}: {cause}", path.display()))
                .advise("restore that file, or start again with --overwrite")
        };
        let file = File::options().read(true).write(true).open(path).map_err(|cause| refuse(&cause))?;
        let header = header(columns);
        let mut found = Vec::new();
        let mut kept = Checksummed::new((&file).take(position.bytes));
        let length = (&mut kept).take(header.len() as u64).read_to_end(&mut found).map_err(|cause| refuse(&cause))?;
        let length = length as u64 + io::copy(&mut kept, &mut io::sink()).map_err(|cause| refuse(&cause))?;
        if length < position.bytes {
            return Err(refuse(&"it is shorter than when the checkpoint was saved"));
        }
        if kept.checksum() != position.checksum {
            return Err(refuse(&"it was altered after the checkpoint was saved"));
        }
        if found != header.as_bytes() {
            return Err(refuse(&"the problem now asks for other columns"));
        }
        let hasher = kept.hasher;
        Ok(Self::start(path, Writer { file, length, hasher, pending: Vec::new() }))
    }

    fn start(path: &Path, writer: Writer) -> Self {
        let writer = Arc::new(Mutex::new(writer));
        let watched = Arc::downgrade(&writer);
        // Without the thread, rows still reach the file, only later.
        let _ = thread::Builder::new().spawn(move || flush_regularly(&watched));
        Self { path: path.to_owned(), writer }
    }

    pub fn truncate(&self) -> Result<()> {
        lock(&self.writer).truncate().map_err(|cause| Error::writing(&self.path, cause))
    }

    pub fn add_row(&self, stage: &str, count: u64, numbers: impl Iterator<Item = f64>) -> Result<()> {
        let mut writer = lock(&self.writer);
        let row = &mut writer.pending;
        write!(row, "{},{count}", cell(stage)).map_err(|cause| Error::writing(&self.path, cause))?;
        let mut digits = zmij::Buffer::new();
        for number in numbers {
            let text = digits.format(number);
            row.push(b',');
            row.extend_from_slice(text.strip_suffix(".0").unwrap_or(text).as_bytes());
        }
        row.push(b'\n');
        if row.len() >= BUFFER_BYTES {
            writer.flush().map_err(|cause| Error::writing(&self.path, cause))?;
        }
        Ok(())
    }

    pub fn flush(&self) -> Result<()> {
        lock(&self.writer).flush().map_err(|cause| Error::writing(&self.path, cause))
    }

    /// Makes every row so far durable, and says where they end.
    pub fn sync(&self) -> Result<Position> {
        let mut writer = lock(&self.writer);
        writer.flush().and_then(|()| writer.file.sync_data()).map_err(|cause| Error::writing(&self.path, cause))?;
        Ok(Position { bytes: writer.length, checksum: writer.hasher.clone().finalize() })
    }
}

impl Drop for Table {
    fn drop(&mut self) {
        let _ = self.flush();
    }
}

/// The file holds `length` bytes of whole rows, and `pending` holds whole rows.
struct Writer {
    file: File,
    length: u64,
    hasher: crc32fast::Hasher,
    pending: Vec<u8>,
}

impl Writer {
    fn flush(&mut self) -> io::Result<()> {
        if let Err(cause) = self.file.write_all(&self.pending) {
            // A full disk may have accepted part of a row.
            let _ = self.truncate();
            return Err(cause);
        }
        self.length += self.pending.len() as u64;
        self.hasher.update(&self.pending);
        self.pending.clear();
        Ok(())
    }

    fn truncate(&mut self) -> io::Result<()> {
        self.file.seek(SeekFrom::Start(self.length))?;
        self.file.set_len(self.length)
    }
}

fn lock(writer: &Mutex<Writer>) -> MutexGuard<'_, Writer> {
    writer.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Gets rows to the file even when the next step takes an hour. Rows that fail stay pending, for the owner to report.
fn flush_regularly(writer: &Weak<Mutex<Writer>>) {
    loop {
        thread::sleep(FLUSH_INTERVAL);
        let Some(writer) = writer.upgrade() else { return };
        let _ = lock(&writer).flush();
    }
}

fn header<'a>(columns: impl Iterator<Item = &'a str>) -> String {
    columns.map(cell).collect::<Vec<_>>().join(",") + "\n"
}

/// A name as a CSV cell. One that a spreadsheet would take for a formula gets an apostrophe in front.
fn cell(name: &str) -> Cow<'_, str> {
    let text = if looks_like_formula(name) { format!("'{name}").into() } else { Cow::from(name) };
    if text.contains([',', ';', '"', '\t', '\n', '\r']) {
        format!("\"{}\"", text.replace('"', "\"\"")).into()
    } else {
        text
    }
}

/// The name that a cell stands for, once a CSV reader has taken off its quotes.
pub fn name_in(cell: &str) -> &str {
    cell.strip_prefix('\'').filter(|name| looks_like_formula(name)).unwrap_or(cell)
}

/// Apostrophes are skipped too, so that no two names give the same cell.
fn looks_like_formula(name: &str) -> bool {
    name.trim_start_matches(|c: char| c == '\'' || c.is_whitespace()).starts_with(['=', '+', '-', '@'])
}
