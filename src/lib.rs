//! A finite element solver for the nonlinear dynamics of solids.

mod error;
mod expr;

pub use error::{Error, ErrorKind};
