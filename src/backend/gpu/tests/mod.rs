//! The GPU backend against the Rust laws and the reference backend, on whatever adapter there is.

mod batches;
mod failures;
mod forces;
mod pointwise;
mod radeon;
mod rigid_motion;
mod stepping;
mod tiles;
mod translation;

use std::io::Write;
use std::path::Path;
use std::sync::LazyLock;

use super::{Device, adapters};
use crate::backend::{Plan, Precision};
use crate::element::Shape;
use crate::model::{Conditions, Entry, Model, Probes, State, build_mesh};
use crate::problem::{Damping, Mass, Problem};
use crate::testing::{is_elastic, law, laws};

// Materials with a shear modulus near 1.
const HOOKEAN: &str = "model = 'linear-elastic'\nmu = 1\nlambda = 2";
const NEO_HOOKEAN: &str = "model = 'neo-hookean'\nmu = 1\nlambda = 2";
const PLASTIC: &str = "model = 'j2-plasticity'\nmu = 1\nbulk = 2\nyield_stress = 0.01\nhardening = 0.1";
const HOLZAPFEL: &str = "model = 'mooney-rivlin'\nc10 = 0.5\nbulk = 3\nfibres = [
    { model = 'holzapfel', k1 = 1, k2 = 0.5, dispersion = 0.1, direction = [1, 'x + y', 0.3] },
    { model = 'quadratic', k = 1, tension_only = true, direction = [0, 1, 0] }]";
const MEAN_DILATATION: &str = "formulation = 'mean-dilatation'";

/// A device in each precision that the best adapter has. The tests share them, and so their compiled kernels.
fn devices() -> &'static [Device] {
    static DEVICES: LazyLock<Vec<Device>> =
        LazyLock::new(|| [Precision::F32, Precision::F64].into_iter().filter_map(open).collect());
    assert!(!DEVICES.is_empty() || std::env::var_os("SINEW_REQUIRE_GPU").is_none(), "there is no GPU adapter");
    &DEVICES
}

fn open(precision: Precision) -> Option<Device> {
    let reason = match adapters().first() {
        Some(best) if best.has_f64 || precision == Precision::F32 => {
            return Some(Device::open(Some(&best.name), precision).unwrap());
        }
        Some(_) => "the adapter has no f64",
        None => "there is no adapter",
    };
    // Past the test harness, which shows only the output of failures.
    writeln!(std::io::stderr(), "skipped the GPU tests in {precision}: {reason}").unwrap();
    None
}

/// An f32 device of the test's own, to limit or to break.
fn own_device() -> Option<Device> {
    devices().first().and_then(|_| open(Precision::F32))
}

impl Device {
    fn by_precision(&self, single: f64, double: f64) -> f64 {
        if self.precision == Precision::F32 { single } else { double }
    }
}

/// A skewed block of about unit size. `section` counts only in 2D.
fn block(shape: Shape, cells: usize, section: &str) -> String {
    let geometry = match shape.dimension() {
        2 => format!(
            "section = '{section}'\ncells = [{cells}, {cells}]\ncorners = [[0, 0], [1.1, 0], [0.9, 1], [0, 1.2]]"
        ),
        _ => format!(
            "cells = [{cells}, {cells}, {cells}]\ncorners = [[0, 0, 0], [1.1, 0, 0], [0.9, 0, -1], [0, 0, -1.1],
            [0, 1, 0], [1, 1.2, 0.1], [1, 1, -1], [0, 0.9, -1]]"
        ),
    };
    format!("[mesh]\nelement = '{}'\n{geometry}\n", shape.name())
}

fn material(law: &str, more: &str) -> String {
    let density = if more.contains("density") { "" } else { "density = 1" };
    format!("[[material]]\n{law}\n{density}\n{more}\n")
}

/// A problem with one explicit stage, bound to its mesh.
struct Case {
    model: Model,
    conditions: Conditions,
    probes: Probes,
    initial: State,
    mass: Mass,
    damping: Damping,
}

impl Case {
    fn new(text: &str) -> Self {
        let text = format!("{text}\n[[stage]]\ntype = 'explicit'\nsteps = 1");
        let problem =
            Problem::parse("case", &text, Path::new("."), &[]).unwrap_or_else(|error| panic!("{error}\n{text}"));
        let mesh = build_mesh(&problem.mesh, |_| Ok(()), &mut Vec::new()).unwrap();
        let model = Model::new(&problem, mesh, &mut Vec::new()).unwrap();
        let conditions = Conditions::of_stage(&model, &problem, 0, Entry::at_start(&State::at_rest(&model))).unwrap();
        let mut initial = State::initial(&model, &problem.initials).unwrap();
        conditions.constraints.override_initial(&mut initial);
        conditions.constraints.impose(0.0, &mut initial).unwrap();
        let probes = Probes::new(&model, &problem.probes).unwrap();
        Self { model, conditions, probes, initial, mass: Mass::Lumped, damping: Damping::default() }
    }

    fn plan(&self) -> Plan<'_> {
        let Self { model, conditions, probes, mass, damping, .. } = self;
        Plan { model, conditions, probes, mass: *mass, damping: *damping }
    }

    /// A smooth field with gradients of about `strain`, in a mesh of about unit size.
    fn field(&self, strain: f64, phase: f64) -> Vec<f64> {
        let ([low, high], dimension) = (self.model.mesh.bounds(), self.model.dimension());
        let size = high[0] - low[0];
        let at_node = |position: &[f64; 3]| {
            let [x, y, z] = [0, 1, 2].map(|i| (position[i] - low[i]) / size);
            [x * (y + z + phase).cos(), (x - y + z + phase).sin(), x * y - 0.5 * z].map(|value| strain * size * value)
        };
        self.model.mesh.coordinates.iter().flat_map(|position| at_node(position).into_iter().take(dimension)).collect()
    }
}

/// Compares relative to the largest of the expected values.
#[track_caller]
fn assert_close(found: &[f64], expected: &[f64], tolerance: f64, what: &str) {
    assert_eq!(found.len(), expected.len(), "{what}");
    let scale = expected.iter().fold(0.0, |largest, value| value.abs().max(largest));
    for (index, (found, expected)) in found.iter().zip(expected).enumerate() {
        let error = (found - expected).abs();
        assert!(
            error <= tolerance * scale,
            "{what}: number {index} is {found:e}, not {expected:e}: off by {:.1e}",
            error / scale
        );
    }
}
