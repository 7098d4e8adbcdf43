//! The page and the JSON of a command that compares runs.

use std::path::{Path, PathBuf};

use serde::Serialize;

use super::{Page, replace};
use crate::error::{Error, Result};

/// Writes `<name>.json` and `<name>.html` in `folder`, and returns the page's path.
pub fn write_study(folder: &Path, name: &str, document: &impl Serialize, page: Page) -> Result<PathBuf> {
    let [json, html] = ["json", "html"].map(|extension| folder.join(name).with_extension(extension));
    std::fs::create_dir_all(folder).map_err(|cause| Error::writing(folder, cause))?;
    replace(&json, serde_json::to_string_pretty(document).map_err(|cause| Error::writing(&json, cause))? + "\n")?;
    replace(&html, page.into_html()).map(|()| html)
}
