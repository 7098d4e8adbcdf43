//! The time integration scheme of an implicit stage, and whether it is stable.

use super::table::Table;
use super::value::Value;
use crate::error::Result;

pub const KEYS: [&str; 5] = ["scheme", "alpha", "beta", "gamma", "rho_infinity"];

const KINDS: [(&str, SchemeKind); 5] = [
    ("hht", SchemeKind::Hht),
    ("newmark", SchemeKind::Newmark),
    ("generalized-alpha", SchemeKind::GeneralizedAlpha),
    ("energy-constrained", SchemeKind::EnergyConstrained),
    ("energy-momentum", SchemeKind::EnergyMomentum),
];

const DEFAULT_ALPHA: f64 = -0.05;
/// Damps about as much as the default of HHT.
const DEFAULT_RHO_INFINITY: f64 = 0.9;

/// Lets a bound such as -1/3 or 5/6 be typed to six digits.
const TYPING_TOLERANCE: f64 = 1e-6;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum SchemeKind {
    Hht,
    Newmark,
    GeneralizedAlpha,
    EnergyConstrained,
    EnergyMomentum,
}

/// Every scheme in generalized-α form, (1 − αm) M a' + αm M a = (1 − αf)(F' − N') + αf (F − N), with Newmark's updates.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Scheme {
    pub kind: SchemeKind,
    pub alpha_m: f64,
    /// The negative of HHT's α.
    pub alpha_f: f64,
    pub beta: f64,
    pub gamma: f64,
}

impl SchemeKind {
    pub fn name(self) -> &'static str {
        KINDS[self as usize].0
    }

    fn keys(self) -> &'static [&'static str] {
        match self {
            Self::Hht => &["scheme", "alpha", "beta", "gamma"],
            Self::Newmark => &["scheme", "beta", "gamma"],
            Self::GeneralizedAlpha => &["scheme", "rho_infinity"],
            Self::EnergyConstrained => &["scheme", "alpha"],
            Self::EnergyMomentum => &["scheme"],
        }
    }
}

impl Scheme {
    /// Reads the scheme's keys from a stage that may also have `other_keys`.
    pub(super) fn read(table: Table, other_keys: &[&str]) -> Result<Self> {
        let kind = table.optional("scheme", |name| name.choice(&KINDS))?.unwrap_or(SchemeKind::Hht);
        table.restrict(&[kind.keys(), other_keys].concat(), &format!("the {} scheme", kind.name()))?;
        let alpha = table.optional("alpha", |alpha| {
            alpha.number_that("from -1/3 to 0", |alpha| (-1.0 / 3.0 - TYPING_TOLERANCE..=0.0).contains(&alpha))
        })?;
        let rho = table.optional("rho_infinity", |rho| rho.number_that("from 0 to 1", |x| (0.0..=1.0).contains(&x)))?;
        let rho = rho.unwrap_or(DEFAULT_RHO_INFINITY);
        let trapezoidal = Self::second_order(kind, 0.0, 0.0);
        let scheme = match kind {
            SchemeKind::Hht => Self::second_order(kind, 0.0, 0.0 - alpha.unwrap_or(DEFAULT_ALPHA)),
            SchemeKind::Newmark => trapezoidal,
            SchemeKind::GeneralizedAlpha => {
                Self::second_order(kind, (2.0 * rho - 1.0) / (rho + 1.0), rho / (rho + 1.0))
            }
            SchemeKind::EnergyConstrained => Self { alpha_f: 0.0 - alpha.unwrap_or(0.0), ..trapezoidal },
            SchemeKind::EnergyMomentum => Self::second_order(kind, 0.5, 0.5),
        };
        Ok(Self {
            beta: table.optional("beta", Value::positive)?.unwrap_or(scheme.beta),
            gamma: table.optional("gamma", Value::positive)?.unwrap_or(scheme.gamma),
            ..scheme
        })
    }

    /// With the γ that gives second order, and the β that then damps high frequencies most.
    fn second_order(kind: SchemeKind, alpha_m: f64, alpha_f: f64) -> Self {
        let shift = alpha_f - alpha_m;
        Self { kind, alpha_m, alpha_f, beta: (1.0 + shift).powi(2) / 4.0, gamma: 0.5 + shift }
    }

    /// Whether the displacement changes by the step times the mean of the velocities at its ends.
    pub fn is_trapezoidal(&self) -> bool {
        self.gamma == 2.0 * self.beta
    }

    /// One line that names the scheme and its parameters.
    pub fn description(&self) -> String {
        let [alpha, beta, gamma] = [-self.alpha_f, self.beta, self.gamma].map(rounded);
        let rho = rounded(self.alpha_f / (1.0 - self.alpha_f));
        match self.kind {
            SchemeKind::Hht => format!("HHT, alpha = {alpha}, beta = {beta}, gamma = {gamma}"),
            SchemeKind::Newmark => format!("Newmark, beta = {beta}, gamma = {gamma}"),
            SchemeKind::GeneralizedAlpha => format!("generalized-alpha, rho_infinity = {rho}"),
            SchemeKind::EnergyConstrained => format!("energy-constrained, alpha = {alpha}"),
            SchemeKind::EnergyMomentum => "energy-momentum".to_owned(),
        }
    }

    /// Why the scheme is not unconditionally stable on a linear problem, if it is not.
    ///
    /// The Routh-Hurwitz test on the amplification matrix asks for αm ≤ αf ≤ 1/2, which the ranges of the keys
    /// ensure, and for γ ≥ 1/2 − αm + αf and β ≥ γ/2.
    pub(super) fn instability(&self) -> Option<String> {
        let least_gamma = 0.5 - self.alpha_m + self.alpha_f;
        let verdict = if self.kind == SchemeKind::EnergyConstrained && self.alpha_f != 0.0 {
            "is only conditionally stable, and may fail to converge; alpha = 0 is stable at any step".to_owned()
        } else if self.gamma < least_gamma - TYPING_TOLERANCE {
            let bound = rounded(least_gamma);
            format!("is not unconditionally stable: with gamma below {bound}, vibrations grow even at small steps")
        } else if self.beta < self.gamma / 2.0 - TYPING_TOLERANCE {
            let bound = rounded(self.gamma / 2.0);
            format!("is only conditionally stable: with beta below {bound}, too long a step makes vibrations grow")
        } else {
            return None;
        };
        Some(format!("the scheme ({}) {verdict}", self.description()))
    }
}

fn rounded(parameter: f64) -> f64 {
    (parameter * 1e6).round() / 1e6 + 0.0
}
