//! The stage's side of a batch, on a stand-in for a device: the CPU's stepper with a snapshot, and a count of the waits.

use std::cell::Cell;
use std::path::Path;

use crate::backend::cpu::Cpu;
use crate::backend::{Backend, Batch, Host, Identity, Meanwhile, Plan, Reading, Step, Stepper, Stiffening, Taken};
use crate::error::{Error, ErrorKind, Result};
use crate::model::State;
use crate::problem::{Problem, Stage};
use crate::stage::{Observer, Progress, Recording, Setup, solve};
use crate::testing::setup;

/// Those of a device before its first step.
const SETUP_WAITS: u64 = 4;

struct Remote<'a> {
    cpu: Cpu<'a>,
    is_slow: bool,
    waits: Cell<u64>,
    /// The steps that were handed over, whether or not they were taken.
    offered: Cell<u64>,
    restores: Cell<u64>,
    /// The batch, counted from 1, before which the device is lost.
    lost_at: Option<u64>,
    batches: Cell<u64>,
}

struct RemoteStepper<'a> {
    remote: &'a Remote<'a>,
    plan: Plan<'a>,
    host: &'a mut State,
    own: State,
    snapshot: State,
    /// Whether the host would have to wait for the state.
    is_ahead: bool,
}

impl<'a> Remote<'a> {
    fn new(setup: &'a Setup) -> Self {
        let [waits, offered, restores, batches] = Default::default();
        Self { cpu: Cpu::new(&setup.model), is_slow: false, waits, offered, restores, lost_at: None, batches }
    }
}

impl Backend for Remote<'_> {
    fn identity(&self) -> Identity {
        self.cpu.identity()
    }

    fn is_slow(&self) -> bool {
        self.is_slow
    }

    fn host(&self) -> &dyn Host {
        &self.cpu
    }

    fn stepper<'s>(&'s self, plan: Plan<'s>, host: &'s mut State) -> Result<Box<dyn Stepper + 's>> {
        self.waits.update(|waits| waits + SETUP_WAITS);
        let (own, snapshot) = (host.clone(), State::default());
        Ok(Box::new(RemoteStepper { remote: self, plan, host, own, snapshot, is_ahead: false }))
    }
}

impl RemoteStepper<'_> {
    fn wait_for<T>(&mut self, work: impl FnOnce(&mut dyn Stepper) -> Result<T>) -> Result<T> {
        self.remote.waits.update(|waits| waits + 1);
        work(&mut *self.remote.cpu.stepper(self.plan, &mut self.own)?)
    }
}

impl Stepper for RemoteStepper<'_> {
    fn start(&mut self) -> Result<Reading> {
        self.is_ahead = true;
        self.wait_for(|stepper| stepper.start())
    }

    fn advance(&mut self, now: f64, steps: &[Step], readings: &mut Vec<Reading>) -> Result<()> {
        self.is_ahead = true;
        self.wait_for(|stepper| stepper.advance(now, steps, readings))
    }

    fn stiffening(&mut self) -> Result<Stiffening> {
        self.wait_for(|stepper| stepper.stiffening())
    }

    fn state(&mut self) -> Result<&State> {
        self.remote.waits.update(|waits| waits + u64::from(std::mem::take(&mut self.is_ahead)));
        self.host.copy_from(&self.own);
        Ok(self.host)
    }

    fn take(&mut self, batch: Batch, meanwhile: Option<Meanwhile>, taken: &mut Taken) -> Result<()> {
        self.remote.batches.update(|batches| batches + 1);
        if self.remote.lost_at == Some(self.remote.batches.get()) {
            return Err(Error::new(ErrorKind::Interrupted, "the device was lost"));
        }
        self.remote.offered.update(|offered| offered + batch.steps.len() as u64);
        let outcome = self.wait_for(|stepper| stepper.take(batch, None, taken));
        meanwhile.map_or(Ok(()), |work| work(self.host))?;
        let last = taken.estimates.len().checked_sub(1).map(|last| batch.estimates[last]);
        let is_whole = outcome.is_ok() && (!taken.is_cut_short || last == Some(batch.steps.len()));
        self.is_ahead = !(batch.is_state_wanted && is_whole);
        outcome
    }

    fn save(&mut self) -> Result<bool> {
        self.snapshot = self.own.clone();
        Ok(true)
    }

    fn restore(&mut self) -> Result<()> {
        self.remote.restores.update(|restores| restores + 1);
        self.own.copy_from(&self.snapshot);
        self.is_ahead = true;
        Ok(())
    }
}

/// A recording that takes a checkpoint wherever it can, with how many rows and frames it had then.
#[derive(Default)]
struct Saving {
    recording: Recording,
    checkpoints: Vec<(String, State, usize, usize)>,
}

impl Observer for Saving {
    fn row(&mut self, stage: &Stage, step: u64, time: f64, values: &[f64]) -> Result<()> {
        self.recording.row(stage, step, time, values)
    }

    fn frame(&mut self, time: f64, state: &State) -> Result<()> {
        self.recording.frame(time, state)
    }

    fn modes(&mut self, _: &Stage, _: f64, _: &State, _: Vec<(f64, Vec<f64>)>) -> Result<()> {
        Ok(())
    }

    fn warn(&mut self, _: String) {}

    fn pause(&mut self, _: &Progress, _: f64) -> bool {
        true
    }

    fn save(&mut self, progress: &Progress, state: &State) -> Result<()> {
        let Recording { rows, frames, .. } = &self.recording;
        self.checkpoints.push((serde_json::to_string(progress).unwrap(), state.clone(), rows.len(), frames.len()));
        Ok(())
    }
}

fn example(name: &str, overrides: &[&str]) -> Setup {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("examples/{name}.toml"));
    let overrides = Vec::from_iter(overrides.iter().map(|change| change.to_string()));
    Setup::new(Problem::load(&path, &overrides).unwrap(), &mut Vec::new()).unwrap()
}

/// A strip that is struck after a quiet spell, and stiffens too fast for the estimates.
fn struck_strip() -> Setup {
    setup(
        "mesh = { size = [1, 0.25], cells = [16, 4], section = 'plane-strain' }
        fix = [{ on = 'xmin', ux = 0 }, { on = 'ymin', uy = 0 }]
        material = [{ model = 'yeoh', c10 = 0.5, c20 = 0.5, c30 = 1, bulk = 10, density = 1 }]
        load = [{ on = 'xmax', traction = [10, 0], amplitude = [[9, 0], [9.2, 1]] }]
        stage = [{ type = 'explicit', duration = 9.5, frames = 2 }]",
    )
}

fn rows(recording: &Recording) -> Vec<(f64, &[f64])> {
    recording.rows.iter().map(|row| (row.time, &row.values[..])).collect()
}

#[test]
fn a_device_takes_the_taylor_bar_in_long_batches() {
    let setup = example("taylor-bar", &[]);
    let remote = Remote::new(&setup);
    let steps = Recording::of(&setup, &remote).unwrap().progress.stages[0].steps;
    let (waits, offered) = (remote.waits.get(), remote.offered.get());
    assert!(steps > 200 * waits && 2 * offered < 3 * steps, "{steps} steps of {offered}, with {waits} waits");
}

#[test]
fn the_snapshot_and_the_length_of_the_batches_change_no_bit() {
    let setup = struck_strip();
    let on_host = Recording::of(&setup, &Cpu::new(&setup.model)).unwrap();
    let batches = [false, true].map(|is_slow| {
        let remote = Remote { is_slow, ..Remote::new(&setup) };
        let recording = Recording::of(&setup, &remote).unwrap();
        assert!(remote.restores.get() > 0);
        assert!(rows(&recording) == rows(&on_host) && recording.frames == on_host.frames);
        remote.batches.get()
    });
    assert!(batches[0] < batches[1]);
}

#[test]
fn a_run_goes_on_the_same_from_every_checkpoint() {
    let setup = struck_strip();
    let remote = Remote { is_slow: true, ..Remote::new(&setup) };
    let (unbroken, mut saving) = (Recording::of(&setup, &remote).unwrap(), Saving::default());
    solve(&setup, &remote, &mut setup.initial_state().unwrap(), &mut Progress::default(), &mut saving).unwrap();
    for (progress, mut state, row, frame) in saving.checkpoints {
        let (mut progress, mut rest) = (serde_json::from_str(&progress).unwrap(), Recording::default());
        solve(&setup, &remote, &mut state, &mut progress, &mut rest).unwrap();
        assert!(rows(&rest) == rows(&unbroken)[row..] && rest.frames == unbroken.frames[frame..]);
    }
}

#[test]
fn a_frame_is_written_although_the_device_is_lost_after_it() {
    let setup =
        example("block", &["mesh.cells=[2,2]", "stage=[{ type = 'explicit', dt = 1e-4, steps = 9, frames = 3 }]"]);
    let whole = Recording::of(&setup, &Cpu::new(&setup.model)).unwrap();
    for batch in 1..=3 {
        let (remote, mut recording) = (Remote { lost_at: Some(batch), ..Remote::new(&setup) }, Recording::default());
        let mut state = setup.initial_state().unwrap();
        assert!(solve(&setup, &remote, &mut state, &mut Progress::default(), &mut recording).is_err());
        assert_eq!(recording.frames, whole.frames[..batch as usize]);
    }
}

#[test]
fn an_impact_at_a_speed_gained_within_a_stretch_is_taken_again() {
    // It rests until the stretches are long, and is then driven at the wall at a twentieth of the speed of sound.
    let setup = setup(
        "mesh = { size = [1, 1], cells = [4, 4], section = 'plane-strain' }
        material = [{ model = 'linear-elastic', young = 1, poisson = 0, density = 1 }]
        wall = [{ point = [0, -1], normal = [0, 1] }]
        load = [{ gravity = [0, -0.00125], amplitude = [[300, 0], [301, 1]] }]
        stage = [{ type = 'explicit', duration = 350, frames = 0 }]",
    );
    let remote = Remote::new(&setup);
    let recording = Recording::of(&setup, &remote).unwrap();
    assert!(recording.series("wall1.force").iter().any(|&(_, force)| force > 0.0));
    assert_eq!(remote.restores.get(), 1);
}

#[test]
fn a_brief_strain_within_a_long_batch_is_diagnosed() {
    let setup = setup(
        "mesh = { size = [1, 1], cells = [2, 2], section = 'plane-strain' }
        material = [{ model = 'linear-elastic', young = 1, poisson = 0, density = 1 }]
        fix = [{ on = 'all', ux = '0.3*x*exp(-((t - 2000)/12)^2)' }]
        stage = [{ type = 'explicit', duration = 2500, frames = 0 }]",
    );
    let remote = Remote::new(&setup);
    let [on_host, on_device] = [&remote.cpu as &dyn Backend, &remote].map(|side| Recording::of(&setup, side).unwrap());
    assert!(remote.restores.get() > 0 && rows(&on_device) == rows(&on_host));
    for recording in [on_host, on_device] {
        assert!(recording.warnings.concat().contains("has a strain of"), "{:?}", recording.warnings);
    }
}
