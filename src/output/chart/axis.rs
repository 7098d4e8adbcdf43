//! An axis: the range that holds some data, and round ticks along it.

/// Values that differ by less than this fraction differ by round-off, and are drawn as one constant.
const ROUND_OFF: f64 = 1e-13;

/// Smaller spans have no normal number left for a tick step.
const SMALLEST_SPAN: f64 = 1e-290;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Scale {
    Linear,
    /// Linear from zero, with ticks at whole numbers.
    Count,
    Logarithmic,
}

impl Scale {
    /// Where a value lies along such an axis; not finite if it has no place there.
    pub fn position(self, value: f64) -> f64 {
        if self == Self::Logarithmic { value.log10() } else { value }
    }
}

#[derive(Debug)]
pub struct Axis {
    range: [f64; 2],
    /// Positions and their labels.
    pub ticks: Vec<(f64, String)>,
}

impl Axis {
    /// An axis over the positions from `low` to `high`, with `margin` of that to spare at each end and at most about
    /// `intervals` between ticks.
    pub fn new(scale: Scale, [low, high]: [f64; 2], margin: f64, intervals: usize) -> Self {
        let [low, high] = match scale {
            _ if low > high => [0.0, 1.0],
            Scale::Count => [low.min(0.0), high.max(1.0)],
            Scale::Logarithmic if high - low < 1e-6 => [low - 0.5, high + 0.5],
            _ if high - low < SMALLEST_SPAN && high.abs() < SMALLEST_SPAN / ROUND_OFF => [-1.0, 1.0],
            _ if high - low <= ROUND_OFF * high.abs() => [low - 0.1 * high.abs(), high + 0.1 * high.abs()],
            _ => [low, high],
        };
        let range = [low - margin * (high - low), high + margin * (high - low)];
        let ticks = match scale {
            Scale::Linear => linear_ticks(range, intervals, 0.0),
            Scale::Count => linear_ticks(range, intervals, 1.0),
            Scale::Logarithmic => logarithmic_ticks(range, intervals),
        };
        Self { range, ticks }
    }

    /// 0 at the low end and 1 at the high end.
    pub fn fraction(&self, position: f64) -> f64 {
        (position - self.range[0]) / (self.range[1] - self.range[0])
    }
}

/// The least of 1, 2, 5, 10, 20 and so on that reaches `value`, and its power of ten.
pub fn round_up(value: f64) -> (f64, i32) {
    let power = value.log10().floor() as i32;
    let unit = 10f64.powi(power);
    let multiple = [1.0, 2.0, 5.0].into_iter().find(|multiple| multiple * unit >= value * (1.0 - 1e-9));
    multiple.map_or((10.0 * unit, power + 1), |multiple| (multiple * unit, power))
}

fn multiples(step: f64, [low, high]: [f64; 2]) -> impl Iterator<Item = f64> {
    ((low / step - 1e-6).ceil() as i64..=(high / step + 1e-6).floor() as i64).map(move |count| count as f64 * step)
}

fn linear_ticks(range: [f64; 2], intervals: usize, least_step: f64) -> Vec<(f64, String)> {
    let (step, step_power) = round_up(((range[1] - range[0]) / intervals as f64).max(least_step));
    let largest = multiples(step, range).fold(step, |largest, tick| tick.abs().max(largest));
    // Every label shares one exponent and one number of decimals.
    let exponent = match (largest.log10() + 1e-9).floor() as i32 {
        -3..=5 => 0,
        exponent => exponent,
    };
    let decimals = (exponent - step_power).max(0) as usize;
    let label = |tick: f64| match exponent {
        _ if tick == 0.0 => "0".to_owned(),
        0 => format!("{tick:.decimals$}"),
        _ => format!("{:.decimals$}e{exponent}", tick / 10f64.powi(exponent)),
    };
    multiples(step, range).map(|tick| (tick, label(tick))).collect()
}

fn logarithmic_ticks(range: [f64; 2], intervals: usize) -> Vec<(f64, String)> {
    let decades = range[1] - range[0];
    if decades < 1.0 {
        let ticks = linear_ticks(range.map(|end| 10f64.powf(end)), intervals.min(6), 0.0);
        return ticks.into_iter().filter(|tick| tick.0 > 0.0).map(|(value, label)| (value.log10(), label)).collect();
    }
    let digits: &[f64] = if decades < 2.5 { &[1.0, 2.0, 5.0] } else { &[1.0] };
    let is_plain = range[0] > -4.0 && range[1] < 6.0;
    let tick = move |power: f64, digit: f64| {
        let decimals = (-power).max(0.0) as usize;
        let label =
            if is_plain { format!("{:.decimals$}", digit * 10f64.powf(power)) } else { format!("{digit}e{power}") };
        (power + digit.log10(), label)
    };
    multiples((decades / intervals as f64).ceil(), [range[0].floor(), range[1]])
        .flat_map(|power| digits.iter().map(move |&digit| tick(power, digit)))
        .filter(|(position, _)| (range[0]..=range[1]).contains(position))
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(scale: Scale, range: [f64; 2]) -> Vec<String> {
        Axis::new(scale, range, 0.0, 5).ticks.into_iter().map(|(_, label)| label).collect()
    }

    #[test]
    fn ticks_are_round() {
        assert_eq!(labels(Scale::Linear, [0.0, 1.0]), ["0", "0.2", "0.4", "0.6", "0.8", "1.0"]);
        assert_eq!(labels(Scale::Linear, [-6e-12, 1.1e-11]), ["-0.5e-11", "0", "0.5e-11", "1.0e-11"]);
        assert_eq!(labels(Scale::Linear, [0.0, 0.0]), ["-1.0", "-0.5", "0", "0.5", "1.0"]);
        assert_eq!(labels(Scale::Count, [2.0, 2.0]), ["0", "1", "2"]);
        assert_eq!(labels(Scale::Logarithmic, [-1.0, 2.2]), ["0.1", "1", "10", "100"]);
    }

    #[test]
    fn labels_are_distinct_and_true_at_every_scale() {
        let mut random = fastrand::Rng::with_seed(3);
        for _ in 0..5000 {
            let low = (random.f64() - 0.5) * 10f64.powi(random.i32(-300..300));
            let high = low + low.abs() * random.f64() * 10f64.powi(random.i32(-18..6)).min(1e300 / low.abs());
            let scale = if low > 1e-280 && random.bool() { Scale::Logarithmic } else { Scale::Linear };
            let axis = Axis::new(scale, [low, high].map(|value| scale.position(value)), 0.05, 7);
            assert!((2..=10).contains(&axis.ticks.len()), "{low:e} {high:e} {axis:?}");
            assert!(axis.ticks.is_sorted_by(|a, b| a.0 < b.0 && a.1 != b.1), "{axis:?}");
            for (position, label) in &axis.ticks {
                let stated = scale.position(label.parse().unwrap());
                assert!((axis.fraction(stated) - axis.fraction(*position)).abs() < 0.02, "{axis:?}");
            }
        }
    }
}
