//! The two constants of isotropic linear elasticity, from any two of the usual five.

use super::Parameters;
use crate::error::Result;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Isotropic {
    pub lambda: f64,
    pub mu: f64,
}

impl Isotropic {
    pub const KEYS: [&str; 5] = ["young", "poisson", "lambda", "mu", "bulk"];

    pub fn new(parameters: &Parameters) -> Result<Self> {
        let given: Vec<&str> = Self::KEYS.into_iter().filter(|key| parameters.get(key).is_some()).collect();
        let [first, second] = given[..] else {
            let found = if given.is_empty() { "none".to_owned() } else { given.join(", ") };
            let message = format!("give exactly two of {}; this material has {found}", Self::KEYS.join(", "));
            return Err(parameters.place(given.get(2).unwrap_or(&"")).error(message));
        };
        for key in ["young", "mu", "bulk"].into_iter().filter(|key| given.contains(key)) {
            parameters.positive(key)?;
        }
        if let Some(poisson) = parameters.get("poisson") {
            parameters.require("poisson", poisson > -1.0 && poisson < 0.5, "lie above -1 and below 0.5").map_err(
                |error| {
                    error.advise("for a nearly incompressible solid, take 0.499 with formulation = \"mean-dilatation\"")
                },
            )?;
        }
        let moduli = Self::from_pair(first, parameters.required(first)?, second, parameters.required(second)?);
        if !(moduli.mu > 0.0 && moduli.bulk() > 0.0 && moduli.bulk().is_finite()) {
            let message = format!("this `{first}` and `{second}` give no positive, finite shear and bulk modulus");
            return Err(parameters.place(second).error(message));
        }
        Ok(moduli)
    }

    /// The two constants are named in the order of [`Self::KEYS`].
    fn from_pair(first: &str, a: f64, second: &str, b: f64) -> Self {
        let mu = match (first, second) {
            ("young", "poisson") => a / (2.0 * (1.0 + b)),
            ("young", "lambda") => (a - 3.0 * b + (a * a + 9.0 * b * b + 2.0 * a * b).sqrt()) / 4.0,
            ("young", "bulk") => 3.0 * b * a / (9.0 * b - a),
            ("poisson", "lambda") => b * (1.0 - 2.0 * a) / (2.0 * a),
            ("poisson", "bulk") => 3.0 * b * (1.0 - 2.0 * a) / (2.0 * (1.0 + a)),
            ("lambda", "bulk") => 1.5 * (b - a),
            ("mu", _) => a,
            _ => b,
        };
        let lambda = match (first, second) {
            ("lambda", _) => a,
            (_, "lambda") => b,
            (_, "bulk") => b - 2.0 * mu / 3.0,
            (_, "poisson") => 2.0 * mu * b / (1.0 - 2.0 * b),
            ("poisson", _) => 2.0 * mu * a / (1.0 - 2.0 * a),
            _ => mu * (a - 2.0 * mu) / (3.0 * mu - a),
        };
        Self { lambda, mu }
    }

    pub fn from_bulk(bulk: f64, mu: f64) -> Self {
        Self { lambda: bulk - 2.0 * mu / 3.0, mu }
    }

    pub fn bulk(self) -> f64 {
        self.lambda + 2.0 * self.mu / 3.0
    }

    pub fn poisson(self) -> f64 {
        self.lambda / (2.0 * (self.lambda + self.mu))
    }

    /// The modulus of a pressure wave, λ + 2μ.
    pub fn longitudinal(self) -> f64 {
        self.lambda + 2.0 * self.mu
    }

    /// How much a sheet in plane stress thins at first as its area grows, λ/(λ + 2μ).
    pub fn thinning(self) -> f64 {
        self.lambda / self.longitudinal()
    }
}
