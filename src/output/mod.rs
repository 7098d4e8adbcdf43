//! Everything a run leaves on disk: tables, fields, checkpoints, the summary and the report.
//!
//! A run goes through these calls:
//!
//! 1. [`Folder::claim`] locks the folder, or refuses it. No result is touched yet.
//! 2. [`Folder::checkpoint`] gives the state to go on from, if the run is a resumed one and there is any.
//! 3. [`Results::resume`] truncates the files to that checkpoint; without one, [`Results::create`] starts afresh.
//! 4. [`Results::add_row`], [`Results::add_mode`], [`Results::add_frame`] and [`Results::save_checkpoint`] record it.
//! 5. [`Results::finish`] writes the summary, however the run ended.
//! 6. [`Results::write_report`] writes the page that shows it all.
//!
//! [`Chart`] and [`Page`] also serve the commands that compare runs, and [`plot`] overlays their histories.

mod canvas;
mod chart;
mod checkpoint;
mod files;
mod folder;
mod frames;
mod history;
mod page;
mod picture;
mod plot;
mod report;
mod results;
mod study;
mod summary;
mod table;
#[cfg(test)]
mod tests;
mod text;
mod vtu;

pub use chart::{Chart, Scale};
pub use files::replace;
pub use folder::{Folder, Start};
pub use page::Page;
pub use plot::plot;
pub use report::{ModeShape, PICTURED_MODES, Report, State};
pub use results::{Checkpoint, Ending, Results};
pub use study::write_study;
pub use summary::{StageSummary, Status, Summary};
pub use vtu::Field;
