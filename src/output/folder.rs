//! The results folder: who may write to it, and which files in it are Sinew's.

use std::fs::{self, File, TryLockError};
use std::io::{self, Read, Seek, Write};
use std::path::{Path, PathBuf};
use std::thread;
use std::time::Duration;

use super::files::{self, PARTIAL};
use super::frames;
use crate::error::{Error, Result};

pub const HISTORY: &str = "history.csv";
pub const MODES: &str = "modes.csv";
pub const SUMMARY: &str = "summary.json";
pub const REPORT: &str = "report.html";
pub const CHECKPOINT: &str = "checkpoint.sinew";
pub const PREVIOUS_CHECKPOINT: &str = "checkpoint.previous.sinew";

/// In the order of removal: a checkpoint must never outlive the files that it refers to.
const RESULTS: [&str; 7] = [PREVIOUS_CHECKPOINT, CHECKPOINT, SUMMARY, REPORT, frames::INDEX, HISTORY, MODES];

/// Carries the lock, and says how the last run ended. It is empty until a run has written results.
const MARKER: &str = ".sinew";

// Of one length, so that changing the marker needs no new space on a full disk.
const FINISHED: &[u8] = b"finished  \n";
const UNFINISHED: &[u8] = b"unfinished\n";

const LOCK_ATTEMPTS: usize = 25;
const LOCK_INTERVAL: Duration = Duration::from_millis(20);

/// What to do about an earlier run in the folder.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Start {
    /// Replace its results, unless it is unfinished and left a checkpoint.
    Fresh,
    /// Replace its results in any case.
    Overwrite,
    /// Go on from its checkpoint, or from the beginning if it left none.
    Resume,
}

/// A results folder that no other run can use while this value lives.
#[derive(Debug)]
pub struct Folder {
    path: PathBuf,
    marker: File,
    pub(super) start: Start,
}

impl Folder {
    /// Creates the folder if need be and locks it. Every refusal is an input error, and leaves the results as they are.
    pub fn claim(path: &Path, start: Start) -> Result<Self> {
        let unusable = |cause| Error::input(format!("cannot use {} as the results folder: {cause}", path.display()));
        fs::create_dir_all(path).map_err(unusable)?;
        let has_checkpoint = || [CHECKPOINT, PREVIOUS_CHECKPOINT].iter().any(|name| path.join(name).exists());
        // A folder that was copied to be resumed elsewhere may have lost its hidden marker.
        let is_ours = fs::metadata(path.join(MARKER)).is_ok_and(|marker| marker.len() > 0)
            || (start != Start::Fresh && has_checkpoint());
        refuse_foreign_files(path, is_ours)?;
        let marker = File::options().read(true).write(true).create(true).truncate(false).open(path.join(MARKER));
        let folder = Self { path: path.to_owned(), marker: marker.map_err(unusable)?, start };
        folder.lock()?;
        if start == Start::Fresh && has_checkpoint() && !folder.is_finished().map_err(unusable)? {
            return Err(Error::input(format!(
                "{} holds the checkpoint of an unfinished run: pass --resume to continue it, or --overwrite to discard it",
                path.display()
            )));
        }
        Ok(folder)
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub(super) fn file(&self, name: &str) -> PathBuf {
        self.path.join(name)
    }

    /// The system releases a killed process's lock, but not at once, hence the retries.
    fn lock(&self) -> Result<()> {
        for _ in 0..LOCK_ATTEMPTS {
            match self.marker.try_lock() {
                Err(TryLockError::WouldBlock) => thread::sleep(LOCK_INTERVAL),
                // Some cluster file systems have no locks, and runs must still work there.
                Err(TryLockError::Error(_)) | Ok(()) => return Ok(()),
            }
        }
        Err(Error::input(format!("{} is in use by another run", self.path.display()))
            .advise("wait for that run to end, or choose another folder with --out"))
    }

    fn is_finished(&self) -> io::Result<bool> {
        let mut state = Vec::new();
        (&self.marker).take(FINISHED.len() as u64).read_to_end(&mut state)?;
        Ok(state == FINISHED)
    }

    pub(super) fn mark(&mut self, finished: bool) -> Result<()> {
        let state = if finished { FINISHED } else { UNFINISHED };
        let written = self.marker.rewind().and_then(|()| self.marker.write_all(state));
        written.map_err(|cause| Error::writing(&self.file(MARKER), cause))
    }

    /// Removes what an earlier run wrote, apart from its frames.
    pub(super) fn clear(&self) -> Result<()> {
        RESULTS.iter().try_for_each(|name| files::remove(&self.file(name)))
    }

    /// Removes the files that a killed run was writing.
    pub(super) fn remove_drafts(&self) -> Result<()> {
        RESULTS.iter().try_for_each(|name| files::remove(&self.file(&format!("{name}{PARTIAL}"))))
    }
}

/// Refuses to replace files that Sinew did not write. In a folder that `is_ours`, only `modes.csv` can be one.
fn refuse_foreign_files(folder: &Path, is_ours: bool) -> Result<()> {
    let has_other_header = |text: Vec<u8>| !text.iter().zip(b"stage,mode,").all(|(a, b)| a == b);
    let is_foreign = |path: &PathBuf| match is_ours {
        true => path.ends_with(MODES) && fs::read(path).is_ok_and(has_other_header),
        false => path.symlink_metadata().is_ok(),
    };
    let frames = frames::on_disk(folder).map(|(_, path)| path);
    let mut in_the_way = RESULTS.iter().map(|name| folder.join(name)).chain(frames);
    let Some(path) = in_the_way.find(is_foreign) else { return Ok(()) };
    Err(Error::input(format!("the run would replace {}, which Sinew did not write there", path.display()))
        .advise("move that file away, or choose another folder with --out"))
}
