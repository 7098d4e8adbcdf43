//! Everything that supports and loads do in time, as one short vector of signals.
//!
//! A value is a fixed weight times a signal. Most expressions are a field times a function of time, and need one
//! signal for the whole mesh; one that travels, such as sin(x − t), gets a signal for each point.

use super::point_text;
use super::source::{Envelope, Source, Span};
use crate::error::{Error, Place, Result};
use crate::expr::Expr;
use crate::format;
use crate::problem::TIME;

/// A weight times one of the signals.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Share {
    pub signal: u32,
    pub weight: f64,
}

impl Share {
    #[inline]
    pub fn of(self, signals: &[f64]) -> f64 {
        self.weight * signals[self.signal as usize]
    }
}

/// An expression of the user's, and how it acts in one stage.
#[derive(Debug, Clone)]
pub struct Prescription<'a> {
    pub expression: &'a Expr,
    pub place: &'a Place,
    pub envelope: Envelope,
    /// A time to put in the expression, in place of the stage's.
    pub frozen_at: Option<f64>,
    /// Which derivative of a support's displacement it is.
    pub order: usize,
}

/// A part of a prescription.
pub enum Summand {
    /// A field, evaluated at a fixed time, times one signal.
    Standing { field: Expr, time: f64, signal: u32 },
    /// A signal for each point at which it is sampled. No other signal may be added until that is done.
    Travelling,
}

#[derive(Debug, Clone, Default)]
pub struct Signals {
    span: Span,
    /// Each with the drifts whose signals follow its own.
    sources: Vec<(Source, Vec<Drift>)>,
    /// How many signals follow the constant one.
    varying: usize,
}

/// The motion of nodes whose acceleration is prescribed, and that had this velocity as the stage began.
#[derive(Debug, Clone, Copy)]
struct Drift {
    share: Share,
    velocity: f64,
}

impl Prescription<'_> {
    pub fn value(&self, [x, y, z]: [f64; 3], t: f64) -> f64 {
        self.expression.evaluate(&[x, y, z, self.frozen_at.unwrap_or(t)]) * self.envelope.at(t)[0]
    }
}

impl Signals {
    /// The signal that is always 1.
    pub const CONSTANT: u32 = 0;

    pub(super) fn new(span: Span) -> Self {
        Self { span, ..Self::default() }
    }

    pub fn sources(&self) -> impl Iterator<Item = &Source> {
        self.sources.iter().map(|(source, _)| source)
    }

    pub fn count(&self) -> usize {
        1 + self.varying
    }

    pub fn vary(&self) -> bool {
        self.varying > 0
    }

    /// Splits a prescription into at most `most` summands.
    pub(super) fn summands(&mut self, given: &Prescription, most: usize) -> Vec<Summand> {
        let timeless = given.frozen_at.is_some() || !given.expression.depends_on(TIME);
        let products = match timeless {
            true => Some(vec![(given.expression.clone(), Expr::constant(1.0))]),
            false => given.expression.separate(TIME).filter(|products| (1..=most).contains(&products.len())),
        };
        let Some(products) = products else {
            self.add_source(given.expression, given);
            return vec![Summand::Travelling];
        };
        let standing = |(field, course): (Expr, Expr)| {
            let steady =
                course.as_constant() == Some(1.0) && matches!(given.envelope, Envelope::Steady) && given.order == 0;
            let signal = if steady {
                Self::CONSTANT
            } else {
                self.add_source(&course, given);
                self.add_point([0.0; 3])
            };
            Summand::Standing { field, time: given.frozen_at.unwrap_or(0.0), signal }
        };
        products.into_iter().map(standing).collect()
    }

    /// The summand at one point.
    pub(super) fn sample(&mut self, summand: &Summand, position: [f64; 3], place: &Place) -> Result<Share> {
        Ok(match summand {
            Summand::Standing { field, time, signal } => {
                Share { signal: *signal, weight: finite(field, position, *time, place)? }
            }
            Summand::Travelling => Share { signal: self.add_point(position), weight: 1.0 },
        })
    }

    /// `share` of the last summand, plus `velocity` times the time. That summand must not be sampled again.
    pub(super) fn drifting(&mut self, share: Share, velocity: f64) -> Share {
        self.last().1.push(Drift { share, velocity });
        self.varying += 1;
        Share { signal: self.varying as u32, weight: 1.0 }
    }

    fn add_source(&mut self, expression: &Expr, given: &Prescription) {
        let source = Source::new(expression, given.envelope.clone(), given.order, self.span, given.place.clone());
        self.sources.push((source, Vec::new()));
    }

    fn add_point(&mut self, position: [f64; 3]) -> u32 {
        self.last().0.points.push(position);
        self.varying += 1;
        self.varying as u32
    }

    fn last(&mut self) -> &mut (Source, Vec<Drift>) {
        self.sources.last_mut().expect("a summand has been added")
    }

    /// The signals at time `t`, or their first or second derivative.
    pub fn at(&self, t: f64, derivative: usize) -> Result<Vec<f64>> {
        let mut values = Vec::with_capacity(self.count());
        values.push(f64::from(derivative == 0));
        for (source, drifts) in &self.sources {
            let start = values.len();
            source.append(t, derivative, &mut values);
            if !values[start..].iter().all(|value| value.is_finite()) {
                let what =
                    ["this value", "the velocity of this support", "the acceleration of this support"][derivative];
                let error = Error::solve(format!("{what} is not a finite number at t = {}", format::number(t)));
                return Err(error.at(&source.place));
            }
            for Drift { share, velocity } in drifts {
                values.push(share.of(&values) + velocity * [t, 1.0, 0.0][derivative]);
            }
        }
        Ok(values)
    }
}

/// A field's value at a point, which must be finite.
pub(super) fn finite(field: &Expr, [x, y, z]: [f64; 3], time: f64, place: &Place) -> Result<f64> {
    let value = field.evaluate(&[x, y, z, time]);
    if !value.is_finite() {
        return Err(place.error(format!("this value is not a finite number at {}", point_text(&[x, y, z]))));
    }
    Ok(value)
}
