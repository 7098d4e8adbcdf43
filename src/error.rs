//! One error type for the whole program, with the place in the input that caused it.

use std::fmt::{self, Display};
use std::io;
use std::ops::{Deref, Range};
use std::path::Path;
use std::sync::Arc;

use miette::{Diagnostic, LabeledSpan, NamedSource, SourceCode};

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a command could not finish.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The problem, the mesh or an option is wrong. Nothing was solved.
    Input,
    /// The solve, the device or the disk failed. The results so far are kept.
    Solve,
    /// The run was asked to stop, and can be resumed.
    Interrupted,
}

/// A failure, in the user's terms. It displays as one line: the place, if there is one, and the cause.
#[derive(Debug, Clone, thiserror::Error)]
#[error("{}{message}", .place.as_ref().map_or(String::new(), |place| format!("{place}: ")))]
pub struct Error {
    kind: ErrorKind,
    message: String,
    advice: Option<String>,
    place: Option<Place>,
    is_environmental: bool,
}

impl Error {
    /// The class of the failure, which decides the command line's exit status.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self { kind, message: message.into(), advice: None, place: None, is_environmental: false }
    }

    pub(crate) fn input(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Input, message)
    }

    pub(crate) fn solve(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Solve, message)
    }

    pub(crate) fn reading(path: &Path, cause: impl Display) -> Self {
        Self::input(format!("cannot read {}: {cause}", path.display()))
    }

    pub(crate) fn writing(path: &Path, cause: impl Into<io::Error>) -> Self {
        let (path, cause) = (path.display(), cause.into());
        if cause.kind() == io::ErrorKind::FileTooLarge {
            return Self::environment(format!("cannot write {path}: the file is too large for the limit on file size"))
                .advise("raise that limit (`ulimit -f`) or use another file system; a run then goes on with --resume");
        }
        Self::environment(format!("cannot write {path}: {cause}"))
    }

    /// A failure of the disk or the device, after which the run can be resumed.
    pub(crate) fn environment(message: impl Into<String>) -> Self {
        Self { is_environmental: true, ..Self::solve(message) }
    }

    /// Whether resuming the run could get further.
    pub(crate) fn is_resumable(&self) -> bool {
        self.is_environmental || self.kind == ErrorKind::Interrupted
    }

    /// The same error as bad input, for one that is found before anything is solved.
    pub(crate) fn into_input(self) -> Self {
        Self { kind: ErrorKind::Input, ..self }
    }

    /// Points at `place`, unless the error already points somewhere more precise.
    pub(crate) fn at(mut self, place: &Place) -> Self {
        self.place.get_or_insert_with(|| place.clone());
        self
    }

    /// Adds what the user can try.
    pub(crate) fn advise(mut self, advice: impl Into<String>) -> Self {
        self.advice = Some(advice.into());
        self
    }

    /// Puts `context` in front of the message.
    pub(crate) fn during(mut self, context: impl Display) -> Self {
        self.message = format!("{context}: {}", self.message);
        self
    }

    pub(crate) fn advice(&self) -> Option<&str> {
        self.advice.as_deref()
    }

    /// The cause and the advice in one line, as a summary has them.
    pub(crate) fn with_advice(&self) -> String {
        self.advice().iter().fold(self.to_string(), |text, advice| text + ". To try: " + advice)
    }

    /// The error with its advice and the offending line of input, for a terminal.
    pub(crate) fn annotated(&self) -> impl Diagnostic + '_ {
        Annotated(self)
    }
}

/// Keeps miette out of the public API.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
struct Annotated<'a>(&'a Error);

impl Annotated<'_> {
    /// The place, unless its text has a line too long to show.
    fn place(&self) -> Option<&Place> {
        self.0.place.as_ref().filter(|place| place.source.inner().lines().all(|line| line.len() < 1000))
    }
}

impl Diagnostic for Annotated<'_> {
    fn help(&self) -> Option<Box<dyn Display + '_>> {
        self.0.advice().map(|advice| Box::new(advice) as _)
    }

    fn source_code(&self) -> Option<&dyn SourceCode> {
        self.place().map(|place| &*place.source as _)
    }

    fn labels(&self) -> Option<Box<dyn Iterator<Item = LabeledSpan> + '_>> {
        let span = self.place()?.span.clone();
        Some(Box::new(std::iter::once(LabeledSpan::underline(span))))
    }
}

/// A span of an input text, for errors to point at.
#[derive(Clone)]
pub(crate) struct Place {
    source: Arc<NamedSource<String>>,
    span: Range<usize>,
}

impl Place {
    /// The start of `text`, which the user knows as `name`.
    pub fn start_of(name: &str, text: &str) -> Self {
        Self { source: Arc::new(NamedSource::new(name, text.to_owned())), span: 0..0 }
    }

    /// Other bytes of the same text.
    pub fn with_span(&self, span: Range<usize>) -> Self {
        Self { source: self.source.clone(), span }
    }

    /// Bad input at this place.
    pub fn error(&self, message: impl Into<String>) -> Error {
        Error::input(message).at(self)
    }
}

impl Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let line = 1 + self.source.inner().bytes().take(self.span.start).filter(|&byte| byte == b'\n').count();
        write!(f, "{}:{line}", self.source.name())
    }
}

impl fmt::Debug for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Display::fmt(self, f)
    }
}

/// A value that remembers where the user wrote it.
#[derive(Debug, Clone)]
pub(crate) struct Located<T> {
    pub value: T,
    pub place: Place,
}

impl<T> Deref for Located<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.value
    }
}
