//! The constants that the user gave a law, each with its place in the problem file.

use super::Volumetric;
use crate::error::{Located, Place, Result};

#[derive(Debug, Clone)]
pub struct Parameters {
    pub numbers: Vec<(&'static str, Located<f64>)>,
    pub volumetric: Volumetric,
    /// The model's name and place, which stand in for a constant that is missing.
    pub model: Located<&'static str>,
}

impl Parameters {
    pub fn get(&self, key: &str) -> Option<f64> {
        self.find(key).map(|number| number.value)
    }

    pub fn place(&self, key: &str) -> &Place {
        self.find(key).map_or(&self.model.place, |number| &number.place)
    }

    pub fn required(&self, key: &str) -> Result<f64> {
        self.get(key).ok_or_else(|| self.model.place.error(format!("the model {} needs `{key}`", self.model.value)))
    }

    pub fn positive(&self, key: &str) -> Result<f64> {
        let value = self.required(key)?;
        self.require(key, value > 0.0, "be above zero")?;
        Ok(value)
    }

    /// A constant that may be left out for zero.
    pub fn non_negative(&self, key: &str) -> Result<f64> {
        let value = self.get(key).unwrap_or(0.0);
        self.require(key, value >= 0.0, "not be negative")?;
        Ok(value)
    }

    /// Unless `holds`, an error that says what the constant must do.
    pub fn require(&self, key: &str, holds: bool, what: &str) -> Result<()> {
        if holds { Ok(()) } else { Err(self.place(key).error(format!("`{key}` must {what}"))) }
    }

    fn find(&self, key: &str) -> Option<&Located<f64>> {
        self.numbers.iter().find(|(name, _)| *name == key).map(|(_, number)| number)
    }
}
