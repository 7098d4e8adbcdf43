//! A finite element solver for the nonlinear dynamics of solids.

mod error;
mod expr;
mod linear;

pub use error::{Error, ErrorKind};
