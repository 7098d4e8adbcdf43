//! Takes each case through its sizes on every backend.

use std::time::Instant;

use serde::Serialize;

use super::case::Case;
use super::growth::{self, FIRST_SIZE, GROWTH, Sample, Stop};
use super::{Bench, Measurement};
use crate::error::Result;
use crate::memory;
use crate::stage::{Setup, host_bytes};

/// The rest is left to other programs, and to a device that shares it.
const HOST_MEMORY_SHARE: f64 = 0.5;

/// How a case's sizes ended on one backend.
#[derive(Debug, Serialize)]
pub struct Ending {
    pub backend: &'static str,
    pub precision: String,
    pub element: &'static str,
    pub law: &'static str,
    /// The largest that was measured.
    pub elements: usize,
    #[serde(flatten)]
    pub stop: Stop,
}

pub struct Sweep {
    pub measurements: Vec<Measurement>,
    pub endings: Vec<Ending>,
    /// The host's memory that a size may take.
    room: f64,
}

/// One backend's way through the sizes.
struct Series<'a> {
    bench: &'a mut Bench,
    samples: Vec<Sample>,
    /// Of the last of its measurements.
    last: Option<usize>,
}

impl Sweep {
    pub fn new() -> Self {
        Self { measurements: Vec::new(), endings: Vec::new(), room: HOST_MEMORY_SHARE * memory::installed() }
    }

    /// Measures one size, and returns what went wrong. A case that does not fit should not cost the others.
    pub fn measure(&mut self, benches: &mut [Bench], case: &Case) -> Vec<String> {
        let outcomes = match case.setup() {
            Ok(setup) => Vec::from_iter(benches.iter_mut().map(|bench| bench.measure(case, &setup, None))),
            Err(error) => vec![Err(error)],
        };
        let mut errors = Vec::new();
        for outcome in outcomes {
            self.measurements.extend(outcome.map_err(|error| errors.push(error.to_string())));
        }
        errors
    }

    /// Measures ever larger sizes, until each backend has had enough. Returns the errors of those that had none.
    pub fn grow(&mut self, benches: &mut [Bench], case: &Case, announce: impl Fn(&Case)) -> Vec<String> {
        let mut growing = Vec::from_iter(benches.iter_mut().map(|bench| Series { bench, samples: vec![], last: None }));
        let (mut case, mut errors) = (case.sized(FIRST_SIZE), Vec::new());
        while !growing.is_empty() {
            announce(&case);
            let clock = Instant::now();
            let setup = case.setup();
            let set_up_seconds = clock.elapsed().as_secs_f64();
            growing.retain_mut(|series| {
                let outcome = setup.as_ref().map_err(Clone::clone).and_then(|setup| {
                    series.extend(&case, setup, set_up_seconds, &mut self.measurements)?;
                    Ok(growth::stop(&series.samples, self.room))
                });
                match (outcome, series.last.map(|index| &self.measurements[index])) {
                    (Ok(None), _) => return true,
                    (Ok(Some(stop)), last) => self.endings.extend(last.map(|last| Ending::new(last, stop))),
                    (Err(error), Some(last)) => {
                        self.endings.push(Ending::new(last, Stop::Failed { error: error.to_string() }));
                    }
                    (Err(error), None) => errors.push(error.to_string()),
                }
                false
            });
            case = case.sized(case.elements * GROWTH);
        }
        errors
    }
}

impl Series<'_> {
    fn extend(
        &mut self,
        case: &Case,
        setup: &Setup,
        set_up_seconds: f64,
        measurements: &mut Vec<Measurement>,
    ) -> Result<()> {
        let (clock, guess) = (Instant::now(), self.samples.last().map(|last| last.seconds_per_step * GROWTH as f64));
        let measured = self.bench.measure(case, setup, guess)?;
        let elements = measured.elements as f64;
        self.samples.push(Sample {
            elements,
            seconds_per_step: measured.seconds_per_step,
            traffic: measured.bytes_per_element_step.map(|each| each * elements).zip(measured.bandwidth_share),
            seconds: set_up_seconds + clock.elapsed().as_secs_f64(),
            host_bytes: host_bytes(&setup.problem, &setup.model.mesh),
        });
        self.last = Some(measurements.len());
        measurements.push(measured);
        Ok(())
    }
}

impl Ending {
    fn new(last: &Measurement, stop: Stop) -> Self {
        let &Measurement { backend, element, law, elements, .. } = last;
        Self { backend, precision: last.precision.clone(), element, law, elements, stop }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::backend::Engine;

    #[test]
    fn each_backend_says_where_and_why_it_stopped() {
        let bench = |engine| Bench { engine, precision: None, bytes_per_second: 1e10, copy_bytes: 0 };
        let mut sweep = Sweep { room: 0.0, ..Sweep::new() };
        let errors = sweep.grow(&mut [Engine::Cpu, Engine::Reference].map(bench), &super::super::cases(&[])[0], |_| {});
        assert!(errors.is_empty() && sweep.measurements.len() == 2);
        for (index, backend) in ["cpu", "reference"].into_iter().enumerate() {
            let ending = serde_json::to_value(&sweep.endings[index]).unwrap();
            assert!(ending["backend"] == backend && ending["elements"] == 128 * 128 && ending["stop"] == "host-memory");
        }
    }
}
