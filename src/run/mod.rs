//! A run from problem file to results folder.

mod facts;
mod recorder;
mod resume;

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use crate::backend::{BackendKind, Engine, Identity, Precision};
use crate::error::{Error, ErrorKind, Result};
use crate::output::{Folder, Results, Start, Summary};
use crate::problem::{Problem, Stage};
use crate::stage::{self, Progress, Setup, StageProgress};
use recorder::Recorder;

/// More than any machine has cores.
const MAX_THREADS: usize = 1024;
/// The vector kernels keep an element's whole working set on the stack.
const STACK_BYTES: usize = 16 << 20;

/// How to run a problem. Each field is an option of `sinew run`.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Options {
    /// Where the elements are evaluated.
    pub backend: BackendKind,
    /// The precision of a GPU's shaders. If not given it is f32, unless [`BackendKind::Auto`] finds that f32 may not serve.
    pub precision: Option<Precision>,
    /// Part of the name of the graphics adapter to use.
    pub device: Option<String>,
    /// The number of CPU threads; all cores if not given.
    pub threads: Option<usize>,
    /// Changes to the problem, each as `KEY=VALUE`.
    pub overrides: Vec<String>,
    /// The results folder; `<problem>.out` in the current folder if not given.
    pub out: Option<PathBuf>,
    /// The wall time between checkpoints.
    pub checkpoint_every: Duration,
    /// Whether to go on from the folder's checkpoint.
    pub resume: bool,
    /// Whether to discard an unfinished run in the folder.
    pub overwrite: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            backend: BackendKind::Auto,
            precision: None,
            device: None,
            threads: None,
            overrides: Vec::new(),
            out: None,
            checkpoint_every: Duration::from_secs(300),
            resume: false,
            overwrite: false,
        }
    }
}

impl Options {
    /// Does `work` with the number of threads asked for.
    pub(crate) fn with_threads<T: Send>(&self, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
        let mut outcome = None;
        self.in_pool(Box::new(|| outcome = Some(work())))?;
        outcome.expect("the pool has done the work")
    }

    /// Not generic, so that the pool's code is compiled once.
    fn in_pool(&self, work: Box<dyn FnOnce() + Send + '_>) -> Result<()> {
        if self.threads.is_some_and(|threads| !(1..=MAX_THREADS).contains(&threads)) {
            return Err(Error::input(format!("the number of threads must be from 1 to {MAX_THREADS}")));
        }
        let threads = if self.backend == BackendKind::Reference { 1 } else { self.threads.unwrap_or(0) };
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).stack_size(STACK_BYTES).build();
        let refusal = |cause| match crate::memory::limit() {
            Some(limit) => Error::input(format!("there is too little memory to start the threads: {limit}"))
                .advise("raise that limit, or give fewer --threads"),
            None => Error::solve(format!("cannot start the threads: {cause}")),
        };
        pool.map(|pool| pool.install(work)).map_err(refusal)
    }

    pub(crate) fn engine(&self, setup: &Setup) -> Result<Engine> {
        let stepped = setup.problem.has_explicit_stage().then_some(&setup.model);
        Engine::choose(self.backend, self.precision, self.device.as_deref(), stepped)
    }
}

/// Is told of a run's progress and warnings, and can interrupt it.
pub(crate) trait Monitor: Send {
    fn warn(&mut self, _warning: &str) {}
    fn begin(&mut self, _setup: &Setup, _backend: &Identity) {}
    fn advance(&mut self, _stage: &Stage, _progress: &StageProgress, _share: f64) {}
    /// The summary so far, to be written to `path` if the process cannot end normally.
    fn summary_so_far(&mut self, _path: &Path, _summary: &Summary) {}

    fn is_interrupted(&self) -> bool {
        false
    }
}

/// A run that got as far as writing results.
pub(crate) struct Outcome {
    pub summary: Summary,
    pub folder: PathBuf,
    pub error: Option<Error>,
}

/// Solves a problem file and writes its results folder, as `sinew run` does, but prints nothing.
///
/// # Errors
///
/// After bad input nothing has been written. After a failed solve, the folder holds the results so far.
pub fn run(problem: impl AsRef<Path>, options: &Options) -> Result<Summary, Error> {
    struct Silent;
    impl Monitor for Silent {}
    let outcome = run_monitored(problem.as_ref(), options, &mut Silent)?;
    outcome.error.map_or(Ok(outcome.summary), Err)
}

pub(crate) fn run_monitored(path: &Path, options: &Options, monitor: &mut dyn Monitor) -> Result<Outcome> {
    options.with_threads(|| {
        let (clock, problem) = (Instant::now(), load_with_stages(path, &options.overrides)?);
        let mut warnings = Vec::new();
        // A warning, as of a keyword that was ignored, may explain the error.
        let mut setup =
            Setup::new(problem, &mut warnings).inspect_err(|_| warnings.iter().for_each(|text| monitor.warn(text)))?;
        let (mut state, mut progress) = (setup.initial_state()?, Progress::default());
        let engine = options.engine(&setup).map_err(blame_memory_limit)?;
        let mut backend = engine.backend(&setup.model).map_err(blame_memory_limit)?;

        let start = match (options.resume, options.overwrite) {
            (true, _) => Start::Resume,
            (false, true) => Start::Overwrite,
            (false, false) => Start::Fresh,
        };
        let folder = Folder::claim(&options.out.clone().unwrap_or_else(|| default_folder(path, "out")), start)?;
        let mut modes = Vec::new();
        let checkpoint = folder.checkpoint::<resume::Header>(&mut warnings)?;
        if let Some(checkpoint) = checkpoint.as_ref().filter(|saved| saved.header.recovery != setup.model.recovery) {
            drop(backend);
            setup.model.recovery = checkpoint.header.recovery;
            backend = engine.backend(&setup.model)?;
        }
        let results = match checkpoint {
            Some(mut checkpoint) => {
                (progress, modes) = resume::restore(&setup, &mut checkpoint, &mut state)?;
                checkpoint.header.warnings.retain(|earlier| !warnings.contains(earlier));
                warnings.append(&mut checkpoint.header.warnings);
                Results::resume(folder, &stage::columns(&setup), &checkpoint)?
            }
            None => {
                if options.resume {
                    warnings.push("the folder has no checkpoint, so the run starts from the beginning".to_owned());
                }
                Results::create(folder, &stage::columns(&setup))?
            }
        };

        let (identity, interval) = (backend.identity(), options.checkpoint_every);
        let mut recorder = Recorder::new(&setup, identity, results, monitor, interval, warnings, clock.elapsed());
        recorder.modes = modes;
        let outcome = stage::solve(&setup, &*backend, &mut state, &mut progress, &mut recorder);
        drop(backend);
        Ok(recorder.finish(&progress, &state, outcome.err()))
    })
}

/// Suggests the memory limit, if there is one: drivers give all sorts of reasons when they lack the memory to start.
fn blame_memory_limit(error: Error) -> Error {
    match crate::memory::limit().filter(|_| error.kind() == ErrorKind::Solve) {
        Some(limit) => error
            .into_input()
            .advise(format!("it may lack memory, since {limit}: raise that, or run with --backend cpu")),
        None => error,
    }
}

pub(crate) fn load_with_stages(path: &Path, overrides: &[String]) -> Result<Problem> {
    let problem = Problem::load(path, overrides)?;
    if problem.stages.is_empty() {
        return Err(Error::input(format!("{} has no [[stage]], so there is nothing to solve", path.display())));
    }
    Ok(problem)
}

/// The problem's name with another extension, in the current folder.
pub(crate) fn default_folder(problem: &Path, extension: &str) -> PathBuf {
    Path::new(problem.file_name().unwrap_or_default()).with_extension(extension)
}
