//! One function of time behind the signals: an expression times an envelope, at one point or at many.

use std::sync::OnceLock;

use super::Course;
use super::course::{SIDE, switch_times};
use super::integral::Integral;
use crate::error::Place;
use crate::expr::Expr;
use crate::problem::{Amplitude, TIME};

/// A point whose signal has a range below this share of another's is left out.
const FAINT: f64 = 1e-3;

/// A factor in time on top of an expression.
#[derive(Debug, Clone)]
pub enum Envelope {
    Steady,
    Table(Amplitude),
    /// A straight line with this value at time 0, and this slope.
    Line(f64, f64),
}

/// The extent of a stage in time.
#[derive(Debug, Clone, Copy, Default)]
pub struct Span {
    /// Its duration, or a bound on that.
    pub duration: f64,
    /// The length of a dynamic stage's steps as it begins, or else 0.
    pub step: f64,
}

#[derive(Debug, Clone)]
pub struct Source {
    /// The expression and its first two derivatives in time.
    derivatives: [Expr; 3],
    pub envelope: Envelope,
    /// Which derivative of the signal is given: 1 for a support's velocity, 2 for its acceleration.
    order: usize,
    span: Span,
    pub points: Vec<[f64; 3]>,
    pub place: Place,
    switches: Vec<Expr>,
    corners: OnceLock<Vec<f64>>,
    /// One for each point.
    integrals: OnceLock<Vec<Integral>>,
}

impl Envelope {
    /// The factor and its first two derivatives.
    pub fn at(&self, t: f64) -> [f64; 3] {
        match self {
            Self::Steady => [1.0, 0.0, 0.0],
            Self::Table(amplitude) => amplitude.at(t),
            &Self::Line(start, slope) => [start + slope * t, slope, 0.0],
        }
    }

    fn knot_times(&self) -> impl Iterator<Item = f64> {
        let knots = if let Self::Table(amplitude) = self { amplitude.knots() } else { &[] };
        knots.iter().map(|knot| knot[0])
    }
}

impl Source {
    pub fn new(expression: &Expr, envelope: Envelope, order: usize, span: Span, place: Place) -> Self {
        let rate = expression.derivative(TIME);
        Self {
            derivatives: [expression.clone(), rate.clone(), rate.derivative(TIME)],
            envelope,
            order,
            span,
            points: Vec::new(),
            place,
            switches: expression.switches(TIME),
            corners: OnceLock::new(),
            integrals: OnceLock::new(),
        }
    }

    pub fn duration(&self) -> f64 {
        self.span.duration
    }

    pub fn is_displacement_or_load(&self) -> bool {
        self.order == 0
    }

    /// Appends the signal at each point, or its first or second derivative.
    pub fn append(&self, t: f64, derivative: usize, values: &mut Vec<f64>) {
        let points = 0..self.points.len();
        if derivative == 0 {
            let envelope = self.envelope.at(t);
            return values.extend(points.map(|point| self.exact(point, t, envelope, 0)));
        }
        // A jump of the velocity is an impulse, which steps can see only if it is spread over them. So near a corner
        // the derivatives are central differences over one step.
        let (step, corners) = (self.span.step, self.corners());
        let near = &corners[corners.partition_point(|&c| c <= t - step)..corners.partition_point(|&c| c < t + step)];
        let sides = |corner: f64| [1.0 - SIDE, 1.0 + SIDE].map(|side| corner * side);
        let t = near.iter().map(|&corner| sides(corner)).find(|[a, b]| (*a..=*b).contains(&t)).map_or(t, |[a, _]| a);
        let (start, envelope) = (values.len(), self.envelope.at(t));
        values.extend(points.map(|point| self.exact(point, t, envelope, derivative)));
        for &corner in near {
            // The mirror image keeps the whole impulse within the stage, and the initial velocity as it is.
            let (own, image) = ((t - corner) / step, ((t + corner) / step).min(1.0));
            let weight = match derivative {
                1 => (own + image) / 2.0 - f64::from(t > corner),
                _ => (2.0 - own.abs() - image) / step,
            };
            let sides = sides(corner).map(|t| (t, self.envelope.at(t)));
            for (point, value) in values[start..].iter_mut().enumerate() {
                let [before, after] = sides.map(|(t, envelope)| self.exact(point, t, envelope, 1));
                *value += Some(after - before).filter(|jump| jump.is_finite()).map_or(0.0, |jump| weight * jump);
            }
        }
    }

    fn exact(&self, point: usize, t: f64, envelope: [f64; 3], derivative: usize) -> f64 {
        let [x, y, z] = self.points[point];
        let of_order = |order: usize| self.derivatives[order].evaluate(&[x, y, z, t]);
        match derivative.checked_sub(self.order) {
            Some(0) => envelope[0] * of_order(0),
            Some(1) => envelope[0] * of_order(1) + envelope[1] * of_order(0),
            Some(_) => envelope[0] * of_order(2) + 2.0 * envelope[1] * of_order(1) + envelope[2] * of_order(0),
            None if t == 0.0 => 0.0,
            None => self.integrals()[point].at(t, self.given(point))[self.order - derivative - 1],
        }
    }

    fn given(&self, point: usize) -> impl Fn(f64) -> f64 {
        let [x, y, z] = self.points[point];
        move |t| self.envelope.at(t)[0] * self.derivatives[0].evaluate(&[x, y, z, t])
    }

    fn integrals(&self) -> &[Integral] {
        let of_point = |point: usize| Integral::new(&self.trace(point, self.given(point)), self.given(point));
        self.integrals.get_or_init(|| (0..self.points.len()).map(of_point).collect())
    }

    /// The courses of the value as it is given. Steps that resolve it at a few points resolve it at the others.
    pub fn dynamic_courses(&self) -> Vec<Course> {
        self.courses(4, false)
    }

    /// The courses of the load or the displacement. Each point's peak needs a stop of its own.
    pub fn static_courses(&self) -> Vec<Course> {
        self.courses(32, true)
    }

    /// The courses that are not constant, at up to `most` points.
    fn courses(&self, most: usize, is_integrated: bool) -> Vec<Course> {
        let is_timed = matches!(self.envelope, Envelope::Table(_)) || self.derivatives[0].depends_on(TIME);
        let of_point = |point: usize| match is_integrated {
            true => self.trace(point, |t| self.exact(point, t, self.envelope.at(t), 0)),
            false => self.trace(point, self.given(point)),
        };
        let points = if is_timed || self.order == 2 { self.sample_points(most) } else { Vec::new() };
        let mut courses = Vec::from_iter(points.into_iter().map(of_point));
        let widest = courses.iter().map(|course| course.range).fold(0.0, f64::max);
        courses.retain(|course| course.range > FAINT * widest);
        courses
    }

    /// Up to `most` points, spread over those at which the value is seen to change, or else over all.
    fn sample_points(&self, most: usize) -> Vec<usize> {
        let mut points = Vec::from_iter(0..self.points.len());
        // A moving load has switches that differ from point to point, and a few times cannot tell where it passes.
        if points.len() > most && self.switches.iter().all(is_shared) {
            let mut landmarks = [self.shared_switch_times(), vec![0.0, self.span.duration]].concat();
            landmarks.extend(self.envelope.knot_times().filter(|&t| t < self.span.duration));
            landmarks.sort_by(f64::total_cmp);
            let gaps = landmarks.windows(2).step_by(landmarks.len().div_ceil(8));
            let times =
                Vec::from_iter(gaps.flat_map(|gap| [0.13, 0.59].map(|share| gap[0] + share * (gap[1] - gap[0]))));
            let change = |&point: &usize| {
                let (value, first) = (self.given(point), self.given(point)(0.0));
                times.iter().map(|&t| (value(t) - first).abs()).fold(0.0, f64::max)
            };
            let changes = Vec::from_iter(points.iter().map(change));
            let widest = changes.iter().copied().fold(0.0, f64::max);
            points.retain(|&point| changes[point] >= widest / 2.0);
        }
        let count = most.min(points.len());
        (0..count).map(|k| points[(2 * k + 1) * points.len() / (2 * count)]).collect()
    }

    fn trace(&self, point: usize, signal: impl Fn(f64) -> f64) -> Course {
        let switches = switch_times(&self.switches, self.points[point], self.span.duration);
        let sides = switches.into_iter().flat_map(|t| [t * (1.0 - SIDE), t * (1.0 + SIDE)]);
        Course::trace(signal, sides.chain(self.envelope.knot_times()), self.span.duration)
    }

    /// The times of the switches that are the same at every point.
    fn shared_switch_times(&self) -> Vec<f64> {
        let shared = Vec::from_iter(self.switches.iter().filter(|switch| is_shared(switch)).cloned());
        switch_times(&shared, [0.0; 3], self.span.duration)
    }

    /// The times at which the velocity may jump, in order. A motion that ends with its stage has no corner there.
    fn corners(&self) -> &[f64] {
        self.corners.get_or_init(|| {
            if self.span.step == 0.0 || self.order == 2 {
                return Vec::new();
            }
            let mut corners = Vec::from_iter(self.envelope.knot_times());
            let ends = corners.pop().into_iter().chain(self.shared_switch_times());
            corners.extend(ends.filter(|&t| !Course::is_instant(self.span.duration - t, self.span.duration)));
            corners.retain(|&t| t > 0.0);
            corners.sort_by(f64::total_cmp);
            corners.dedup_by(|later, earlier| *later - *earlier <= 2.0 * SIDE * *later);
            corners
        })
    }
}

fn is_shared(switch: &Expr) -> bool {
    !(0..TIME).any(|axis| switch.depends_on(axis))
}
