//! The files of one run, kept in step with each other through checkpoints.

use std::collections::HashMap;
use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::checkpoint::{self, Content, Fault};
use super::files::{self, Draft};
use super::folder::{CHECKPOINT, Folder, HISTORY, MODES, PREVIOUS_CHECKPOINT, REPORT, SUMMARY, Start};
use super::frames::Frames;
use super::report::Report;
use super::summary::{Status, Summary};
use super::table::{Position, Table};
use super::vtu::Field;
use crate::error::{Error, Result};
use crate::mesh::Mesh;

const MODE_COLUMNS: [&str; 3] = ["stage", "mode", "frequency"];

/// Whether a run that has stopped has anything left to do.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Ending {
    /// It completed, or the solve failed and would fail again. The next run may replace it.
    Finished,
    /// It was interrupted, or lost its disk or device. Its checkpoint is protected, as that of a killed run is.
    Unfinished,
}

/// The open results of a run.
pub struct Results {
    history: Table,
    modes: Option<Table>,
    frames: Frames,
    // Last, so that the lock outlives the open files.
    folder: Folder,
}

/// A state that [`Results::save_checkpoint`] saved.
#[derive(Debug)]
pub struct Checkpoint<H> {
    pub header: H,
    arrays: HashMap<String, Vec<f64>>,
    written: Written,
    path: PathBuf,
}

/// How far each file had got.
#[derive(Debug, Serialize, Deserialize)]
struct Written {
    history: Position,
    modes: Option<Position>,
    frames: Vec<f64>,
}

#[derive(Serialize, Deserialize)]
struct Header<H> {
    run: H,
    written: Written,
}

impl Results {
    /// Removes an earlier run's results and starts new ones. `columns` are those after `stage`, `step` and `t`.
    pub fn create(mut folder: Folder, columns: &[String]) -> Result<Self> {
        folder.clear()?;
        folder.remove_drafts()?;
        let frames = Frames::after(folder.path(), Vec::new())?;
        folder.mark(false)?;
        let history = Table::create(&folder.file(HISTORY), history_columns(columns))?;
        Ok(Self { history, modes: None, frames, folder })
    }

    /// Truncates every file to `checkpoint`. A table that no longer matches it is an input error, and nothing changes.
    pub fn resume<H>(mut folder: Folder, columns: &[String], checkpoint: &Checkpoint<H>) -> Result<Self> {
        let written = &checkpoint.written;
        let history = Table::reopen(&folder.file(HISTORY), history_columns(columns), written.history)?;
        let modes =
            written.modes.map(|at| Table::reopen(&folder.file(MODES), MODE_COLUMNS.into_iter(), at)).transpose()?;
        folder.mark(false)?;
        folder.remove_drafts()?;
        // If this is the previous checkpoint, it takes the place of the damaged one.
        let newest = folder.file(CHECKPOINT);
        fs::rename(&checkpoint.path, &newest).map_err(|cause| Error::writing(&newest, cause))?;
        files::remove(&folder.file(SUMMARY))?;
        files::remove(&folder.file(REPORT))?;
        history.truncate()?;
        modes.as_ref().map_or_else(|| files::remove(&folder.file(MODES)), Table::truncate)?;
        let frames = Frames::after(folder.path(), written.frames.clone())?;
        Ok(Self { history, modes, frames, folder })
    }

    pub fn path(&self) -> &Path {
        self.folder.path()
    }

    pub fn summary_path(&self) -> PathBuf {
        self.folder.file(SUMMARY)
    }

    /// Adds a row to `history.csv`, with one value for each column. `time` counts from the start of the stage.
    pub fn add_row(&mut self, stage: &str, step: u64, time: f64, values: &[f64]) -> Result<()> {
        self.history.add_row(stage, step, std::iter::once(time).chain(values.iter().copied()))
    }

    /// Adds a row to `modes.csv`. Modes count from 1.
    pub fn add_mode(&mut self, stage: &str, mode: usize, frequency: f64) -> Result<()> {
        let modes = match &mut self.modes {
            Some(modes) => modes,
            none => none.insert(Table::create(&self.folder.file(MODES), MODE_COLUMNS.into_iter())?),
        };
        modes.add_row(stage, mode as u64, std::iter::once(frequency))
    }

    /// Adds a snapshot for ParaView. `time` runs on through the stages; a frame at the time of the last one is indexed
    /// just after it.
    pub fn add_frame(&mut self, time: f64, mesh: &Mesh, fields: &[Field]) -> Result<()> {
        self.frames.add(time, mesh, fields)
    }

    /// Saves a state durably, together with how far each file has got. On an error the last checkpoint still stands.
    /// The header is stored as JSON, so numbers that may not be finite belong in an array.
    pub fn save_checkpoint(&mut self, header: &impl Serialize, arrays: &[(&str, &[f64])]) -> Result<()> {
        let (newest, previous) = (self.folder.file(CHECKPOINT), self.folder.file(PREVIOUS_CHECKPOINT));
        let written = Written {
            history: self.history.sync()?,
            modes: self.modes.as_ref().map(Table::sync).transpose()?,
            frames: self.frames.sync()?,
        };
        let draft = Draft::write(&newest, |out| {
            checkpoint::write(out, serde_json::to_value(Header { run: header, written })?, arrays)?;
            out.flush()?;
            out.get_ref().sync_all()
        })?;
        if newest.exists() {
            fs::rename(&newest, &previous).map_err(|cause| Error::writing(&previous, cause))?;
        }
        draft.publish()?;
        files::sync_folder(self.folder.path());
        Ok(())
    }

    /// Completes the tables and the index and writes `summary.json`: as much of that as the disk allows.
    pub fn finish(&mut self, summary: &Summary, ending: Ending) -> Result<()> {
        let flushed = self.flush_tables().and(self.frames.write_index());
        let mut summary = summary.clone();
        // A run whose last rows were lost has not completed.
        if let (Err(error), Status::Completed) = (&flushed, summary.status) {
            (summary.status, summary.error) = (Status::Failed, Some(error.to_string()));
        }
        let path = self.summary_path();
        let write = |json: serde_json::Result<String>| {
            files::replace(&path, json.map_err(|cause| Error::writing(&path, cause))? + "\n")
        };
        let written = write(serde_json::to_string_pretty(&summary));
        if written.is_err() && summary.status != Status::Completed {
            // On a nearly full disk, a shorter summary can still say how the run ended.
            _ = write(serde_json::to_string(&Summary { stages: Vec::new(), warnings: Vec::new(), ..summary }));
        }
        flushed.and(written)?;
        self.folder.mark(ending == Ending::Finished)
    }

    pub fn write_report(&self, report: &Report) -> Result<()> {
        self.flush_tables()?;
        files::replace(&self.folder.file(REPORT), report.html(self.folder.path()))
    }

    fn flush_tables(&self) -> Result<()> {
        self.history.flush().and(self.modes.as_ref().map_or(Ok(()), Table::flush))
    }
}

fn history_columns(columns: &[String]) -> impl Iterator<Item = &str> {
    ["stage", "step", "t"].into_iter().chain(columns.iter().map(String::as_str))
}

impl Folder {
    /// The newest good checkpoint. There is none unless the folder was claimed with [`Start::Resume`] and the earlier
    /// run saved one.
    pub fn checkpoint<H: DeserializeOwned>(&self, warnings: &mut Vec<String>) -> Result<Option<Checkpoint<H>>> {
        if self.start != Start::Resume {
            return Ok(None);
        }
        let mut faults = Vec::new();
        let paths = [CHECKPOINT, PREVIOUS_CHECKPOINT].map(|name| self.file(name));
        for path in paths.iter().filter(|path| path.exists()) {
            let describe = |fault: Fault| format!("cannot resume from {}: {fault}", path.display());
            match Checkpoint::read(path) {
                Ok(checkpoint) => {
                    warnings
                        .extend(faults.iter().map(|fault| format!("{fault}; going on from the previous checkpoint")));
                    return Ok(Some(checkpoint));
                }
                Err(fault @ Fault::Newer(_)) => {
                    let advice = "resume with the Sinew that wrote it, or a later one";
                    return Err(Error::input(describe(fault)).advise(advice));
                }
                Err(fault) => faults.push(describe(fault)),
            }
        }
        if faults.is_empty() {
            Ok(None)
        } else {
            Err(Error::input(faults.join("; ")).advise("start again with --overwrite"))
        }
    }
}

impl<H: DeserializeOwned> Checkpoint<H> {
    fn read(path: &Path) -> Result<Self, Fault> {
        let file = File::open(path)?;
        let Content { header, arrays } = checkpoint::read(&file, file.metadata()?.len())?;
        let Header { run, written } =
            serde_json::from_value(header).map_err(|cause| Fault::Unreadable(cause.into()))?;
        Ok(Self { header: run, arrays, written, path: path.to_owned() })
    }

    /// Moves an array out. The caller checks its length against the problem.
    pub fn take(&mut self, name: &str) -> Result<Vec<f64>> {
        self.arrays.remove(name).ok_or_else(|| Error::reading(&self.path, format!("it holds no array named {name}")))
    }
}
