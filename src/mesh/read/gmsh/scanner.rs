//! The words and numbers of an MSH file, in text or binary form.

use std::fmt::Display;
use std::path::Path;

use crate::error::{Error, Result};
use crate::mesh::read::quoted;

/// How a binary file stores its numbers.
#[derive(Debug, Clone, Copy)]
pub struct Layout {
    /// Whether a `size_t` has 8 bytes, rather than 4.
    pub is_wide: bool,
    pub is_big_endian: bool,
}

pub struct Scanner<'a> {
    path: &'a Path,
    bytes: &'a [u8],
    /// Where the item last read starts and ends.
    start: usize,
    end: usize,
    pub binary: Option<Layout>,
}

impl<'a> Scanner<'a> {
    pub fn new(path: &'a Path, bytes: &'a [u8]) -> Self {
        Self { path, bytes, start: 0, end: 0, binary: None }
    }

    /// An error at the item last read.
    #[cold]
    pub fn error(&self, message: impl Display) -> Error {
        let path = self.path.display();
        let line = || 1 + self.bytes[..self.start].iter().filter(|&&byte| byte == b'\n').count();
        Error::input(match self.binary {
            Some(_) => format!("{path}, byte {}: {message}", self.start),
            None => format!("{path}:{}: {message}", line()),
        })
    }

    #[cold]
    fn cut_short(&self) -> Error {
        self.error("the file ends in the middle of a section").advise("it may have been cut short: save it again")
    }

    #[cold]
    fn expected(&self, what: &str) -> Error {
        let word = &self.bytes[self.start..self.end];
        if word.is_empty() {
            return self.cut_short();
        }
        self.error(format!("expected {what}, but found {}", quoted(&String::from_utf8_lossy(word))))
    }

    /// Empty at the end of the file.
    fn word(&mut self) -> &'a [u8] {
        let rest = self.bytes[self.end..].trim_ascii_start();
        let length = rest.iter().position(u8::is_ascii_whitespace).unwrap_or(rest.len());
        self.start = self.bytes.len() - rest.len();
        self.end = self.start + length;
        &rest[..length]
    }

    /// The rest of the line.
    pub fn line(&mut self) -> &'a [u8] {
        let rest = &self.bytes[self.end..];
        let length = rest.iter().position(|&byte| byte == b'\n').map_or(rest.len(), |newline| newline + 1);
        (self.start, self.end) = (self.end, self.end + length);
        rest[..length].trim_ascii()
    }

    /// Moves into the next section, and gives its name.
    pub fn next_section(&mut self) -> Option<&'a [u8]> {
        while self.end < self.bytes.len() {
            if let Some(name) = self.line().strip_prefix(b"$") {
                return Some(name);
            }
        }
        None
    }

    /// Passes over whatever is left of a section.
    pub fn skip_section(&mut self, name: &[u8]) -> Result<()> {
        let (opening, closing) = (self.start, [b"$End", name].concat());
        while self.end < self.bytes.len() {
            if self.line().ends_with(&closing) {
                return Ok(());
            }
        }
        self.start = opening;
        Err(self.error(format!("this section has no {}", quoted(&String::from_utf8_lossy(&closing)))))
    }

    pub fn end_section(&mut self, name: &[u8]) -> Result<()> {
        if self.word().strip_prefix(b"$End") == Some(name) {
            return Ok(());
        }
        Err(self.expected(&format!("$End{} after as many entries as were announced", String::from_utf8_lossy(name))))
    }

    /// A number in text form, even in a binary file.
    #[inline(never)]
    pub fn ascii<T: std::str::FromStr>(&mut self, what: &str) -> Result<T> {
        str::from_utf8(self.word()).ok().and_then(|word| word.parse().ok()).ok_or_else(|| self.expected(what))
    }

    /// The next bytes, least significant first.
    #[inline]
    pub fn take<const N: usize>(&mut self) -> Result<[u8; N]> {
        let mut bytes = *self.bytes[self.end..].first_chunk().ok_or_else(|| self.cut_short())?;
        (self.start, self.end) = (self.end, self.end + N);
        if self.binary.is_some_and(|layout| layout.is_big_endian) {
            bytes.reverse();
        }
        Ok(bytes)
    }

    #[inline]
    pub fn int(&mut self) -> Result<i32> {
        match self.binary {
            Some(_) => self.take().map(i32::from_le_bytes),
            None => self.ascii("a whole number"),
        }
    }

    /// A count, or the number of a node or an element.
    #[inline]
    pub fn size(&mut self) -> Result<u64> {
        match self.binary {
            Some(Layout { is_wide: true, .. }) => self.take().map(u64::from_le_bytes),
            Some(_) => self.take().map(|bytes| u32::from_le_bytes(bytes).into()),
            None => self.ascii("a whole number that is not negative"),
        }
    }

    /// Fills `sizes`, at one go in the usual binary layout.
    #[inline]
    pub fn sizes(&mut self, sizes: &mut [u64]) -> Result<()> {
        let Some(Layout { is_wide: true, is_big_endian: false }) = self.binary else {
            return sizes.iter_mut().try_for_each(|size| self.size().map(|value| *size = value));
        };
        let words = self.bytes[self.end..].as_chunks().0.get(..sizes.len()).ok_or_else(|| self.cut_short())?;
        sizes.iter_mut().zip(words).for_each(|(size, &word)| *size = u64::from_le_bytes(word));
        (self.start, self.end) = (self.end, self.end + size_of_val(words));
        Ok(())
    }

    #[inline]
    pub fn real(&mut self) -> Result<f64> {
        match self.binary {
            Some(_) => self.take().map(f64::from_le_bytes),
            None => self.ascii("a number"),
        }
    }

    pub fn skip_reals(&mut self, count: usize) -> Result<()> {
        (0..count).try_for_each(|_| self.real().map(drop))
    }

    pub fn dimension(&mut self) -> Result<usize> {
        let dimension = self.int()?;
        usize::try_from(dimension).ok().filter(|&n| n <= 3).ok_or_else(|| self.error("a dimension must be 0 to 3"))
    }

    /// A count, and then so many whole numbers.
    pub fn list(&mut self) -> Result<Vec<i32>> {
        (0..self.size()?).map(|_| self.int()).collect()
    }
}
