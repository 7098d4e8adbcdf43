//! Points and vectors, whose length can be checked only once the mesh is known.

use super::value::{Data, Value};
use crate::error::{Place, Result};
use crate::expr::Expr;

/// Two or three components.
#[derive(Debug, Clone)]
pub struct Vector<T> {
    pub components: Vec<T>,
    pub place: Place,
    key: String,
}

impl<T> Vector<T> {
    /// The components, if they are as many as the mesh has dimensions.
    pub fn in_dimension(&self, dimension: usize) -> Result<&[T]> {
        let (key, length) = (&self.key, self.components.len());
        if length != dimension {
            return Err(self.place.error(format!("`{key}` has {length} components, but the mesh is {dimension}D")));
        }
        Ok(&self.components)
    }
}

impl Vector<f64> {
    /// As [`Self::in_dimension`], with z = 0 in 2D.
    pub fn padded(&self, dimension: usize) -> Result<[f64; 3]> {
        let mut padded = [0.0; 3];
        padded[..dimension].copy_from_slice(self.in_dimension(dimension)?);
        Ok(padded)
    }
}

impl Value {
    pub fn vector<T>(&self, read: impl FnMut(&Self) -> Result<T>) -> Result<Vector<T>> {
        if !matches!(&self.data, Data::List(items) if (2..=3).contains(&items.len())) {
            return Err(self.must_be("a list of 2 or 3 components"));
        }
        Ok(Vector { components: self.list(read)?, place: self.place.clone(), key: self.key.to_string() })
    }

    pub fn point(&self) -> Result<Vector<f64>> {
        self.vector(Self::number)
    }

    /// A vector of numbers or expressions in `variables`.
    pub fn vector_field(&self, variables: &[&str]) -> Result<Vector<Expr>> {
        self.vector(|component| component.expression(variables))
    }
}
