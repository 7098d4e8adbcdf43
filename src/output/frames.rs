//! The series of field snapshots, and the index by which ParaView finds them.

use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use super::files::{self, Draft, PARTIAL};
use super::vtu::{self, Field};
use crate::error::{Error, Result};
use crate::mesh::Mesh;

pub const INDEX: &str = "fields.pvd";
const SUBFOLDER: &str = "fields";

/// Up to this many frames the index is rewritten after each. Beyond, that would cost more than small frames do.
const SHORT_INDEX: usize = 500;
const LONG_INDEX_INTERVAL: Duration = Duration::from_secs(1);

pub struct Frames {
    folder: PathBuf,
    times: Vec<f64>,
    /// How many frames are known to be durable.
    synced: usize,
    indexed_at: Instant,
}

impl Frames {
    /// Goes on after the frames at `times`, and removes any others.
    pub fn after(folder: &Path, times: Vec<f64>) -> Result<Self> {
        let mut frames = Self { folder: folder.to_owned(), synced: times.len(), times, indexed_at: Instant::now() };
        frames.write_index()?;
        for (_, path) in on_disk(folder).filter(|(frame, _)| *frame >= frames.times.len()) {
            files::remove(&path)?;
        }
        Ok(frames)
    }

    pub fn add(&mut self, time: f64, mesh: &Mesh, fields: &[Field]) -> Result<()> {
        let subfolder = self.folder.join(SUBFOLDER);
        fs::create_dir_all(&subfolder).map_err(|cause| Error::writing(&subfolder, cause))?;
        Draft::write(&self.path(self.times.len()), |out| vtu::write(out, mesh, fields))?.publish()?;
        self.times.push(match self.times.last() {
            // ParaView would draw frames of one time on top of each other.
            Some(&last) if time <= last => last + (1e-9 * last).max(1e-30),
            _ => time,
        });
        if self.times.len() <= SHORT_INDEX || self.indexed_at.elapsed() >= LONG_INDEX_INTERVAL {
            self.write_index()?;
        }
        Ok(())
    }

    /// Makes every frame so far durable, and gives their times.
    pub fn sync(&mut self) -> Result<Vec<f64>> {
        for path in (self.synced..self.times.len()).map(|frame| self.path(frame)) {
            // A frame that the user has moved away to make room is no reason to lose the checkpoint.
            if let Ok(file) = File::options().write(true).open(&path) {
                file.sync_data().map_err(|cause| Error::writing(&path, cause))?;
            }
        }
        files::sync_folder(&self.folder.join(SUBFOLDER));
        self.synced = self.times.len();
        Ok(self.times.clone())
    }

    pub fn write_index(&mut self) -> Result<()> {
        let path = self.folder.join(INDEX);
        if self.times.is_empty() {
            return files::remove(&path);
        }
        self.indexed_at = Instant::now();
        let draft = Draft::write(&path, |out| {
            writeln!(out, "<?xml version=\"1.0\"?>\n<VTKFile type=\"Collection\" version=\"0.1\">\n<Collection>")?;
            for (frame, time) in self.times.iter().enumerate() {
                writeln!(out, r#"  <DataSet timestep="{time:?}" part="0" file="{SUBFOLDER}/{}"/>"#, file_name(frame))?;
            }
            writeln!(out, "</Collection>\n</VTKFile>")
        });
        draft?.publish()
    }

    fn path(&self, frame: usize) -> PathBuf {
        self.folder.join(SUBFOLDER).join(file_name(frame))
    }
}

fn file_name(frame: usize) -> String {
    format!("frame-{frame:06}.vtu")
}

/// The files in a results folder that are named exactly like frames, whole or partial, each with its number.
pub fn on_disk(folder: &Path) -> impl Iterator<Item = (usize, PathBuf)> {
    fs::read_dir(folder.join(SUBFOLDER)).into_iter().flatten().flatten().filter_map(|entry| {
        let name = entry.file_name().into_string().ok()?;
        let name = name.strip_suffix(PARTIAL).unwrap_or(&name);
        let frame = name.strip_prefix("frame-")?.strip_suffix(".vtu")?.parse().ok()?;
        (name == file_name(frame)).then(|| (frame, entry.path()))
    })
}
