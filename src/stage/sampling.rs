//! Warnings of supports and loads whose course in time a stage will not follow as the user expects.

use crate::format;
use crate::model::{Conditions, Course, Envelope, Source};
use crate::problem::{Analysis, Explicit, FixedSteps, Implicit, Stage, Timing};

/// The share of a signal's range, or of its impulse, that given steps may miss.
const TOLERATED: f64 = 0.1;

/// `automatic_dt` is the first step of a stage that finds its own.
pub fn warnings(stage: &Stage, conditions: &Conditions, automatic_dt: Option<f64>) -> Vec<String> {
    let timing = match &stage.analysis {
        Analysis::Implicit(Implicit { timing, .. })
        | Analysis::Explicit(Explicit { timing: Timing::Fixed(timing), .. }) => Some(timing),
        _ => None,
    };
    let (mut warnings, name) = (Vec::new(), &stage.name);
    for (signals, is_load) in [(conditions.constraints.signals(), false), (&conditions.loads.signals, true)] {
        for source in signals.sources() {
            let found = [
                overshoot(source),
                timing.and_then(|timing| {
                    source.dynamic_courses().iter().find_map(|course| missed(course, timing, is_load, name))
                }),
                timing.map(|timing| timing.dt).or(automatic_dt).filter(|_| !is_load).and_then(|dt| jerks(source, dt)),
            ];
            warnings.extend(found.into_iter().flatten().map(|warning| format!("{}: {warning}", source.place)));
        }
    }
    warnings
}

fn overshoot(source: &Source) -> Option<String> {
    let Envelope::Table(table) = &source.envelope else { return None };
    let [time, value] = table.overshoot()?.map(|number| format::significant(number, 3));
    Some(format!(
        "the cubic spline through this amplitude swings to {value} at t = {time}, far beyond its points; space the \
         points more evenly, or use linear interpolation"
    ))
}

fn jerks(source: &Source, dt: f64) -> Option<String> {
    let Envelope::Table(table) = &source.envelope else { return None };
    let interval = table.sampling_interval(source.duration())?;
    (source.is_displacement_or_load() && dt < 0.6 * interval).then(|| {
        "this support moves in straight lines between the points of its amplitude, so its acceleration and reaction \
         are a spike at each point; for a smooth motion set interpolation = \"cubic\", or else \"linear\""
            .to_owned()
    })
}

fn missed(course: &Course, timing: &FixedSteps, is_load: bool, stage: &str) -> Option<String> {
    let step_of = |t: f64| ((t / timing.dt) as u64).min(timing.steps - 1);
    // The worst peak between two steps, and the worst error of the impulse so far; each with its time.
    let (mut peak, mut impulse, mut error) = ((0.0, 0.0), (0.0, 0.0), 0.0);
    for knots in course.knots.chunk_by(|a, b| step_of(a[0]) == step_of(b[0])) {
        let step = step_of(knots[0][0]);
        let [from, to] = [step, step + 1].map(|step| [timing.time(step), course.value(timing.time(step))]);
        for &[t, value] in knots {
            let beyond = (value - from[1].max(to[1])).max(from[1].min(to[1]) - value);
            peak = if beyond > peak.0 { (beyond, t) } else { peak };
        }
        let area =
            |line: &[[f64; 2]]| line.windows(2).map(|p| (p[0][1] + p[1][1]) / 2.0 * (p[1][0] - p[0][0])).sum::<f64>();
        error += area(&[from, to]) - area(&[&[from], knots, &[to]].concat());
        impulse = if error.abs() > impulse.0 { (error.abs(), to[0]) } else { impulse };
    }
    let (peak_share, impulse_share) = (peak.0 / course.range, impulse.0 / course.gross_impulse());
    let what = if peak_share > TOLERATED {
        let miss = format::percent(peak_share);
        format!("miss a peak of this value at t = {} by {miss} of its range", format::number(peak.1))
    } else if is_load && impulse_share > TOLERATED {
        format!("miss this load's impulse by {} at t = {}", format::percent(impulse_share), format::number(impulse.1))
    } else {
        return None;
    };
    let dt = format::significant(timing.dt, 4);
    Some(format!("the steps of {dt} in stage `{stage}` {what}; shorten `dt`, or leave it out of an explicit stage"))
}
