//! One column of several runs' histories in one chart.

use std::path::{Path, PathBuf};

use super::chart::{Chart, Curve, POINTS_PER_LINE};
use super::history::{History, TIME};
use crate::error::{Error, Result};

const LISTED_COLUMNS: usize = 100;

/// The SVG text of column `y` against column `x`, or against time with the stages end to end: one line for each folder.
pub fn plot(folders: &[PathBuf], y: &str, x: Option<&str>) -> Result<String> {
    let x = x.filter(|&name| name != "t" && name != "time");
    let x_label = x.unwrap_or("time");
    let mut chart = Chart::new(&format!("{y} against {x_label}"), x_label, y).large();
    let mut timelines = Vec::new();
    for folder in folders {
        let history = History::open(folder)?;
        let across = x.map_or(Ok(TIME), |x| column(&history, x, folder))?;
        let up = column(&history, y, folder)?;
        let mut curve = Curve::new(if x.is_some() { 5 * POINTS_PER_LINE } else { POINTS_PER_LINE });
        timelines.push(history.scan(None, |values| curve.push([values[across], values[up]]))?);
        chart = chart.curve(&folder.components().as_path().to_string_lossy(), &curve);
    }
    // Marks would mislead if the runs' stages differed.
    timelines.dedup();
    if let (None, [stages]) = (x, &timelines[..]) {
        chart = chart.stages(stages);
    }
    Ok(chart.svg())
}

fn column(history: &History, name: &str, folder: &Path) -> Result<usize> {
    history.column(name).ok_or_else(|| {
        let mut known = history.columns.clone();
        if known.len() > LISTED_COLUMNS {
            known.sort_by_cached_key(|column| strsim::levenshtein(column, name));
            let more = known.drain(LISTED_COLUMNS..).count();
            known.push(format!("and {more} more"));
        }
        let (folder, known) = (folder.display(), known.join(", "));
        Error::input(format!("the history in {folder} has no column of numbers named `{name}`; it has {known}"))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn runs_are_overlaid_and_unknown_columns_explained() {
        let root = tempfile::tempdir().unwrap();
        let folders = ["coarse", "fine"].map(|name| root.path().join(name));
        for folder in &folders {
            std::fs::create_dir(folder).unwrap();
            let history = "stage,step,t,tip.ux\npull,0,0,0\npull,1,1,3\nswing,0,0,3\nswing,1,1,-3\n";
            std::fs::write(folder.join("history.csv"), history).unwrap();
        }
        let svg = plot(&folders, "tip.ux", None).unwrap();
        assert!(["coarse", "fine", "pull", "swing", "\n2.0\n"].iter().all(|text| svg.contains(text)));
        assert_eq!(svg.matches("<circle").count(), 6);
        let error = plot(&folders, "tip.ux", Some("tip.uz")).unwrap_err().to_string();
        assert!(error.contains("`tip.uz`") && error.contains("step, t, tip.ux"), "{error}");
    }
}
