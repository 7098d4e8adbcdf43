//! A finite element solver for the nonlinear dynamics of solids.

mod error;

pub use error::{Error, ErrorKind};
