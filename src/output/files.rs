//! Atomic file replacement and checksums, so that a kill or a full disk leaves no half-written file.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use crate::error::{Error, Result};

/// Ends the name of a file while it is being written.
pub const PARTIAL: &str = ".sinew-partial";

pub const BUFFER_BYTES: usize = 1 << 16;

/// Replaces the file at `path` in one step: a reader sees the old content or the new, never a part.
pub fn replace(path: &Path, content: impl AsRef<[u8]>) -> Result<()> {
    Draft::write(path, |out| out.write_all(content.as_ref()))?.publish()
}

/// A complete file under a temporary name. It is removed on drop unless it is published.
pub struct Draft {
    temporary: PathBuf,
    destination: PathBuf,
}

impl Draft {
    pub fn write(path: &Path, fill: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>) -> Result<Self> {
        let mut temporary = path.as_os_str().to_owned();
        temporary.push(PARTIAL);
        let draft = Self { temporary: temporary.into(), destination: path.to_owned() };
        let written = File::create(&draft.temporary).and_then(|file| {
            let mut out = BufWriter::with_capacity(BUFFER_BYTES, file);
            fill(&mut out)?;
            out.flush()
        });
        written.map_err(|cause| Error::writing(path, cause))?;
        Ok(draft)
    }

    pub fn publish(self) -> Result<()> {
        fs::rename(&self.temporary, &self.destination).map_err(|cause| Error::writing(&self.destination, cause))
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        let _ = fs::remove_file(&self.temporary);
    }
}

/// Removes a file, if it is there.
pub fn remove(path: &Path) -> Result<()> {
    match fs::remove_file(path) {
        Err(cause) if cause.kind() != io::ErrorKind::NotFound => Err(Error::writing(path, cause)),
        _ => Ok(()),
    }
}

/// Makes the names in a folder survive a power cut, on the systems that offer it.
pub fn sync_folder(path: &Path) {
    let _ = File::open(path).and_then(|folder| folder.sync_all());
}

/// A reader or writer that keeps the CRC-32 of the bytes that pass.
pub struct Checksummed<T> {
    inner: T,
    pub hasher: crc32fast::Hasher,
}

impl<T> Checksummed<T> {
    pub fn new(inner: T) -> Self {
        Self { inner, hasher: crc32fast::Hasher::new() }
    }

    pub fn checksum(&self) -> u32 {
        self.hasher.clone().finalize()
    }
}

impl<T: io::Read> io::Read for Checksummed<T> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.inner.read(buffer)?;
        self.hasher.update(&buffer[..count]);
        Ok(count)
    }
}

impl<T: Write> Write for Checksummed<T> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let count = self.inner.write(bytes)?;
        self.hasher.update(&bytes[..count]);
        Ok(count)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.inner.flush()
    }
}

/// Writes numbers in little-endian order, on any machine.
#[inline]
pub fn write_numbers<T: bytemuck::Pod>(out: &mut impl Write, numbers: &[T]) -> io::Result<()> {
    if cfg!(target_endian = "little") {
        return out.write_all(bytemuck::cast_slice(numbers));
    }
    numbers
        .iter()
        .flat_map(|number| bytemuck::bytes_of(number).iter().rev())
        .try_for_each(|&byte| out.write_all(&[byte]))
}
