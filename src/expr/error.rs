//! What is wrong with an expression, and where.

use std::ops::Range;

#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[error("{message}")]
pub struct ParseError {
    pub message: String,
    /// Bytes of the expression's text.
    pub span: Range<usize>,
}

impl ParseError {
    pub fn new(message: impl Into<String>, span: Range<usize>) -> Self {
        Self { message: message.into(), span }
    }
}

pub type Result<T> = std::result::Result<T, ParseError>;
