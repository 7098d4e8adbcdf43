//! When a series of ever larger meshes has gone far enough.

use serde::Serialize;

use crate::format;

pub const FIRST_SIZE: u64 = 16_384;
/// From one size to the next.
pub const GROWTH: u64 = 4;

/// Two rates within this ratio are level.
const LEVEL: f64 = 1.1;
/// Launching a step takes some tens of microseconds, which is little beside this.
const LEAST_STEP_SECONDS: f64 = 1e-3;
/// A step counts an array at most about twice, so with this traffic its arrays are twice a cache of 128 MB.
const BEYOND_CACHE_BYTES: f64 = 512e6;
/// A step that uses less of the memory's bandwidth waits for something else, and a cache cannot flatter it.
const MEMORY_BOUND_SHARE: f64 = 0.25;

/// This is what stops a slow backend. The time for a whole size cannot be: most of it is the host's set-up, which a
/// fast device needs in order to reach its plateau.
const MOST_STEP_SECONDS: f64 = 0.1;
const MOST_SIZE_SECONDS: f64 = 90.0;

/// What was measured at one size.
#[derive(Debug, Clone, Copy)]
pub struct Sample {
    pub elements: f64,
    pub seconds_per_step: f64,
    /// The bytes that a step moves and their share of the bandwidth, if they are counted.
    pub traffic: Option<(f64, f64)>,
    /// For setting up and measuring.
    pub seconds: f64,
    pub host_bytes: f64,
}

/// Why a series ended. The numbers are what the next size would have taken.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[serde(tag = "stop", rename_all = "kebab-case")]
pub enum Stop {
    Level,
    HostMemory {
        next_bytes: f64,
    },
    StepTime {
        next_seconds: f64,
    },
    TotalTime {
        next_seconds: f64,
    },
    /// No API tells how much memory a device has, so this is how its end shows.
    Failed {
        error: String,
    },
}

/// Why there should be no size after these, if there is a reason. The host has `room` bytes to spare.
pub fn stop(samples: &[Sample], room: f64) -> Option<Stop> {
    let last = samples.last()?;
    let [next_bytes, step, total] = [last.host_bytes, last.seconds_per_step, last.seconds].map(|x| x * GROWTH as f64);
    if matches!(samples, [.., before, last] if is_level(before, last)) {
        Some(Stop::Level)
    } else if next_bytes > room {
        Some(Stop::HostMemory { next_bytes })
    } else if step > MOST_STEP_SECONDS {
        Some(Stop::StepTime { next_seconds: step })
    } else {
        (total > MOST_SIZE_SECONDS).then_some(Stop::TotalTime { next_seconds: total })
    }
}

fn is_level(before: &Sample, last: &Sample) -> bool {
    let ratio = (last.elements / last.seconds_per_step) / (before.elements / before.seconds_per_step);
    let may_be_cached =
        last.traffic.is_some_and(|(bytes, share)| bytes < BEYOND_CACHE_BYTES && share > MEMORY_BOUND_SHARE);
    (1.0 / LEVEL..=LEVEL).contains(&ratio) && last.seconds_per_step >= LEAST_STEP_SECONDS && !may_be_cached
}

impl std::fmt::Display for Stop {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Level => write!(f, "the rate has levelled off"),
            Self::HostMemory { next_bytes } => {
                write!(f, "the next size would need about {} of the host's memory", format::bytes(*next_bytes))
            }
            Self::StepTime { next_seconds } => {
                write!(f, "a step of the next size would take about {}", format::seconds(*next_seconds))
            }
            Self::TotalTime { next_seconds } => {
                write!(f, "the next size would take about {} to set up and time", format::seconds(*next_seconds))
            }
            Self::Failed { error } => write!(f, "the next size failed: {error}"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A device whose step takes a launch, and then the longer of its arithmetic and its traffic.
    #[derive(Clone, Copy)]
    struct Card {
        launch: f64,
        arithmetic_each: f64,
        bytes_each: f64,
        bandwidth: f64,
        /// How much faster it moves arrays that fit in 128 MB.
        cache_gain: f64,
        set_up_each: f64,
    }

    const FAST: Card = Card {
        launch: 2e-5,
        arithmetic_each: 0.0,
        bytes_each: 160.0,
        bandwidth: 1e12,
        cache_gain: 3.0,
        set_up_each: 5e-7,
    };
    const SLOW: Card = Card { launch: 1e-4, arithmetic_each: 1e-7, bandwidth: 1e10, cache_gain: 1.0, ..FAST };

    impl Card {
        fn sample(self, elements: f64) -> Sample {
            // Each array is read and written.
            let bytes = elements * self.bytes_each;
            let speed = self.bandwidth * if bytes / 2.0 <= 128e6 { self.cache_gain } else { 1.0 };
            let seconds_per_step = self.launch + (elements * self.arithmetic_each).max(bytes / speed);
            let traffic = Some((bytes, bytes / seconds_per_step / self.bandwidth));
            let seconds = 0.5 + elements * self.set_up_each + 12.0 * seconds_per_step;
            Sample { elements, seconds_per_step, traffic, seconds, host_bytes: 400.0 * elements }
        }

        fn series(self, room: f64) -> (Sample, Stop) {
            let mut samples = vec![self.sample(FIRST_SIZE as f64)];
            loop {
                let last = samples[samples.len() - 1];
                match stop(&samples, room) {
                    Some(stop) => return (last, stop),
                    None => samples.push(self.sample(last.elements * GROWTH as f64)),
                }
            }
        }

        /// The rate at which it ends, over that of an endless mesh.
        fn plateau(self) -> f64 {
            let (last, stop) = self.series(f64::INFINITY);
            assert_eq!(stop, Stop::Level, "{last:?}");
            last.elements / last.seconds_per_step * self.arithmetic_each.max(self.bytes_each / self.bandwidth)
        }
    }

    #[test]
    fn neither_launches_nor_a_cache_pass_for_the_plateau() {
        for launch in [0.0, 5e-6, 2e-5, 1e-4] {
            for bandwidth in [5e10, 2e11, 5e11, 1e12] {
                for (bytes_each, arithmetic_each) in [(80.0, 5e-11), (160.0, 3e-10), (900.0, 5e-10), (350.0, 5e-9)] {
                    for cache_gain in [1.0, 1.5, 4.0] {
                        let plateau =
                            Card { launch, bandwidth, bytes_each, arithmetic_each, cache_gain, ..FAST }.plateau();
                        assert!((0.9..1.0001).contains(&plateau), "{launch} {bandwidth} {bytes_each}: {plateau}");
                    }
                }
            }
        }
    }

    #[test]
    fn a_slow_device_levels_off_on_a_small_mesh() {
        assert!(SLOW.plateau() > 0.95 && SLOW.series(f64::INFINITY).0.elements < 1e5);
    }

    #[test]
    fn a_series_ends_at_the_last_size_within_each_limit() {
        let (last, stop) = FAST.series(2e9);
        assert!(matches!(stop, Stop::HostMemory { .. }) && (0.5e9..=2e9).contains(&last.host_bytes));
        let (last, stop) = Card { arithmetic_each: 1e-5, ..SLOW }.series(2e9);
        assert!(matches!(stop, Stop::StepTime { .. }) && last.elements == FIRST_SIZE as f64);
        let (last, stop) = Card { set_up_each: 5e-5, ..FAST }.series(f64::INFINITY);
        assert!(matches!(stop, Stop::TotalTime { .. }) && last.seconds < MOST_SIZE_SECONDS);
    }
}
