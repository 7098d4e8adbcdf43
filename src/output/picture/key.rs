//! The colour bar of a picture, beside the directions of its axes.

use super::raster::BANDS;
use crate::format::significant;
use crate::output::canvas::{self, Canvas, INK, Label, MUTED};

/// A field that varies by less than this fraction is uniform, and contours would show its round-off.
const UNIFORM: f64 = 1e-5;

const HEIGHT: f64 = 64.0;

/// The values at the two ends of the colour bar.
#[derive(Debug, Clone, Copy)]
pub struct Contours {
    low: f64,
    high: f64,
}

impl Contours {
    pub fn over(values: impl Iterator<Item = f64> + Clone) -> Self {
        let finite = || values.clone().filter(|value| value.is_finite());
        Self { low: finite().reduce(f64::min).unwrap_or(f64::NAN), high: finite().reduce(f64::max).unwrap_or(f64::NAN) }
    }

    fn is_uniform(self) -> bool {
        self.high - self.low <= UNIFORM * self.high.abs()
    }

    /// How far along the bar a value lies.
    #[inline]
    pub fn fraction(self, value: f64) -> f64 {
        match value {
            _ if !value.is_finite() => f64::NAN,
            _ if self.is_uniform() => 0.25,
            _ => (value - self.low) / (self.high - self.low),
        }
    }

    /// `view` holds the directions that point right and up on the page.
    pub fn key(self, width: f64, view: &[[f64; 3]; 3], dimension: usize) -> String {
        canvas::svg([width, HEIGHT], &|canvas| {
            draw_axes(canvas, view, dimension);
            self.draw_bar(canvas, [96.0, width - 36.0]);
        })
    }

    fn draw_bar(self, canvas: &Canvas, [left, right]: [f64; 2]) {
        let x = |band: usize| left + (right - left) * band as f64 / BANDS.len() as f64;
        if self.is_uniform() {
            canvas.rectangle([left, 24.0], [x(1), 36.0], BANDS[(self.fraction(0.0) * BANDS.len() as f64) as usize]);
            let label = format!("{} everywhere", significant(self.high, 5));
            return canvas.text(&label, [x(1) + 8.0, 30.0], Label::Start, INK);
        }
        for (band, &colour) in BANDS.iter().enumerate() {
            canvas.rectangle([x(band), 18.0], [x(band + 1), 30.0], colour);
        }
        let digits = 3 + (self.high.abs() / (self.high - self.low)).log10().max(0.0) as usize;
        for band in (0..=BANDS.len()).step_by(if right - left > 300.0 { 2 } else { 5 }) {
            let value = self.low + (self.high - self.low) * band as f64 / BANDS.len() as f64;
            canvas.line(&[[x(band), 30.0], [x(band), 35.0]], MUTED, 1.0);
            canvas.text(&significant(value, digits), [x(band), 45.0], Label::Centre, INK);
        }
    }
}

fn draw_axes(canvas: &Canvas, [right, up, _]: &[[f64; 3]; 3], dimension: usize) {
    let origin = [26.0, 40.0];
    for (axis, name) in ["x", "y", "z"].into_iter().enumerate().take(dimension) {
        let at = |length: f64| [origin[0] + length * right[axis], origin[1] - length * up[axis]];
        canvas.line(&[origin, at(20.0)], MUTED, 1.25);
        canvas.text(name, at(30.0), Label::Centre, MUTED);
    }
}
