//! The files of an input deck, cut into cards: a keyword line and the data lines under it.

use std::ops::Range;
use std::path::{Path, PathBuf};

use super::card::{Card, File, Keyword, Line};
use crate::error::Result;
use crate::text;

const MAX_INCLUDE_DEPTH: usize = 32;
/// A limit on the total, since a few files that each include the next many times would otherwise never end.
const MAX_INCLUDES: usize = 10_000;

/// The keywords whose data lines may be in a file that `INPUT=` names.
const TAKE_INPUT: [&str; 5] = ["INCLUDE", "NODE", "ELEMENT", "NSET", "ELSET"];

/// Some whole lines of one of the files.
struct Span {
    file: usize,
    bytes: Range<usize>,
}

struct Entry {
    keyword: Keyword,
    line: Span,
    data: Vec<Span>,
}

#[derive(Default)]
pub struct Deck {
    files: Vec<File>,
    entries: Vec<Entry>,
}

impl Deck {
    pub fn load(path: &Path, text: String) -> Result<Self> {
        let mut deck = Self::default();
        deck.add(File { path: path.to_owned(), text }, &mut Vec::new()).map(|()| deck)
    }

    pub fn cards(&self) -> impl Iterator<Item = Card<'_>> {
        self.entries.iter().map(|entry| Card {
            keyword: &entry.keyword,
            line: self.line_of(&entry.line),
            data: entry.data.iter().map(|span| self.line_of(span)).collect(),
        })
    }

    fn line_of(&self, span: &Span) -> Line<'_> {
        let file = &self.files[span.file];
        Line { file, offset: span.bytes.start, text: &file.text[span.bytes.clone()] }
    }

    /// `open` has the files that are being included, outermost first.
    fn add(&mut self, file: File, open: &mut Vec<PathBuf>) -> Result<()> {
        let (index, length) = (self.files.len(), file.text.len());
        let span = |bytes: Range<usize>| Span { file: index, bytes };
        let keywords = keyword_lines(&file.text);
        open.push(file.path.canonicalize().unwrap_or_default());
        self.files.push(file);
        let mut data_start = 0;
        for bytes in keywords {
            self.add_data(span(data_start..bytes.start));
            data_start = bytes.end;
            self.add_keyword(span(bytes), open)?;
        }
        self.add_data(span(data_start..length));
        open.pop();
        Ok(())
    }

    fn add_data(&mut self, span: Span) {
        if let Some(entry) = self.entries.last_mut() {
            entry.data.push(span);
        }
    }

    fn add_keyword(&mut self, span: Span, open: &mut Vec<PathBuf>) -> Result<()> {
        let line = self.line_of(&span);
        let keyword = Keyword::parse(line.text);
        let name = keyword.value("INPUT").or_else(|| keyword.value("FILE").filter(|_| keyword.name == "INCLUDE"));
        let included = match name.filter(|_| TAKE_INPUT.contains(&&*keyword.name)) {
            Some(name) => Some(self.included(name, line, open)?),
            None if keyword.name == "INCLUDE" => return Err(line.error("*INCLUDE needs INPUT= or FILE=")),
            None => None,
        };
        if keyword.name != "INCLUDE" {
            self.entries.push(Entry { keyword, line: span, data: Vec::new() });
        }
        included.map_or(Ok(()), |file| self.add(file, open))
    }

    /// Looks in the folder of the including file, and then in that of the main one.
    fn included(&self, name: &str, line: Line, open: &[PathBuf]) -> Result<File> {
        if open.len() > MAX_INCLUDE_DEPTH {
            return Err(line.error(format!("includes are nested more than {MAX_INCLUDE_DEPTH} deep")));
        }
        if self.files.len() > MAX_INCLUDES {
            return Err(line.error(format!("more than {MAX_INCLUDES} files are included")));
        }
        let [near, far] = [line.file, &self.files[0]].map(|file| file.path.with_file_name(name.replace('\\', "/")));
        let Some(path) = [&near, &far].into_iter().find(|path| path.is_file()) else {
            return Err(line.error(format!("there is no file {}", near.display())));
        };
        if path.canonicalize().is_ok_and(|path| open.contains(&path)) {
            return Err(line.error(format!("{} includes itself", path.display())));
        }
        Ok(File { text: text::read(path).map_err(|error| line.error(error))?, path: path.clone() })
    }
}

/// Where the keyword lines are, each with those that continue it.
fn keyword_lines(text: &str) -> Vec<Range<usize>> {
    let (mut keywords, mut start, mut is_open) = (Vec::<Range<usize>>::new(), 0, false);
    for line in text.split_inclusive('\n') {
        let (content, end) = (line.trim(), start + line.len());
        let is_keyword = content.starts_with('*') && !content.starts_with("**");
        let continues = is_open && Keyword::is_continued_by(content);
        match keywords.last_mut() {
            _ if is_keyword => keywords.push(start..end),
            Some(keyword) if continues => keyword.end = end,
            _ => {}
        }
        (start, is_open) = (end, (is_keyword || continues) && content.ends_with(','));
    }
    keywords
}
