//! A finite element solver for the nonlinear dynamics of solids.

mod backend;
mod element;
mod error;
mod expr;
mod format;
mod linear;
mod material;
mod mesh;
mod model;
mod numeric;
mod output;
mod problem;
mod stage;
mod text;

pub use error::{Error, ErrorKind};
