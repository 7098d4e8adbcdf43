//! Runs the binary in a folder of its own, and reads what it wrote.

use std::fs;
use std::path::PathBuf;
use std::process::{Command, Output};
use std::sync::LazyLock;

use serde_json::Value;
use tempfile::TempDir;

pub const RUBBER: &str = "[[material]]\nmodel = 'neo-hookean'\nmu = 40\nlambda = 60\ndensity = 1\n";

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Backend(pub &'static str, pub &'static str);

pub const CPU: Backend = Backend("cpu", "f64");

impl Backend {
    /// A tolerance for f64, or one for f32.
    pub fn within(self, double: f64, single: f64) -> f64 {
        if self.1 == "f32" { single } else { double }
    }

    pub fn options(self) -> [&'static str; 4] {
        ["--backend", self.0, "--precision", self.1]
    }
}

/// Every backend that this machine has.
pub fn backends() -> Vec<Backend> {
    static ADAPTERS: LazyLock<Value> = LazyLock::new(|| Folder::new().json(&["devices"]));
    let mut backends = vec![CPU, Backend("reference", "f64")];
    match ADAPTERS.get(0) {
        Some(best) if best["has_f64"] == true => backends.extend([Backend("gpu", "f32"), Backend("gpu", "f64")]),
        Some(_) => backends.push(Backend("gpu", "f32")),
        None => {
            assert!(std::env::var_os("SINEW_REQUIRE_GPU").is_none(), "there is no graphics adapter");
            // Written past the test runner's capture, so that it is seen.
            _ = std::io::Write::write_all(
                &mut std::io::stderr(),
                b"skipped on the GPU: there is no graphics adapter\n",
            );
        }
    }
    backends
}

pub struct Folder(TempDir);

/// What a run left.
pub struct Results {
    pub summary: Value,
    pub stderr: String,
    header: Vec<String>,
    rows: Vec<Vec<String>>,
    pub folder: Folder,
}

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// With `problem.toml` in it.
    pub fn with(problem: &str) -> Self {
        let folder = Self::new();
        fs::write(folder.path("problem.toml"), problem).unwrap();
        folder
    }

    /// With a built-in example as `problem.toml`.
    pub fn with_example(name: &str) -> Self {
        let folder = Self::new();
        folder.json(&["example", name]);
        fs::rename(folder.path(&format!("{name}.toml")), folder.path("problem.toml")).unwrap();
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_sinew"));
        command.current_dir(self.0.path()).args(arguments);
        command
    }

    pub fn sinew(&self, arguments: &[&str]) -> Output {
        self.command(arguments).output().unwrap()
    }

    pub fn json(&self, arguments: &[&str]) -> Value {
        let output = self.sinew(&[arguments, &["--json"]].concat());
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        serde_json::from_slice(&output.stdout).unwrap()
    }

    /// The message of a command that must exit with `status`.
    pub fn refusal(&self, status: i32, arguments: &[&str]) -> String {
        let output = self.sinew(arguments);
        let message = String::from_utf8_lossy(&output.stderr).into_owned();
        assert_eq!(output.status.code(), Some(status), "{message}");
        message
    }

    /// Runs `problem.toml` with these `--set`s, whatever comes of it.
    pub fn attempt(self, backend: Backend, overrides: &[&str]) -> Results {
        let overrides = overrides.iter().flat_map(|change| ["--set", change]);
        let output =
            self.sinew(&Vec::from_iter(["run", "problem.toml"].into_iter().chain(backend.options()).chain(overrides)));
        let stderr = String::from_utf8_lossy(&output.stderr).into_owned();
        assert!(matches!(output.status.code(), Some(0 | 1)), "{backend:?}: {stderr}");
        Results { stderr, ..self.results() }
    }

    pub fn solve(self, backend: Backend, overrides: &[&str]) -> Results {
        let results = self.attempt(backend, overrides);
        assert_eq!(results.summary["status"], "completed", "{backend:?}: {}", results.stderr);
        results
    }

    pub fn results(self) -> Results {
        let history = self.read("problem.out/history.csv");
        let mut rows = history.lines().map(|line| Vec::from_iter(line.split(',').map(str::to_owned)));
        let summary = serde_json::from_str(&self.read("problem.out/summary.json")).unwrap();
        Results { summary, stderr: String::new(), header: rows.next().unwrap(), rows: rows.collect(), folder: self }
    }
}

pub fn solve(problem: &str, backend: Backend, overrides: &[&str]) -> Results {
    Folder::with(problem).solve(backend, overrides)
}

impl Results {
    pub fn column(&self, name: &str) -> Vec<f64> {
        let column = self.header.iter().position(|other| other == name).unwrap();
        self.rows.iter().map(|row| row[column].parse().unwrap()).collect()
    }

    pub fn last(&self, name: &str) -> f64 {
        *self.column(name).last().unwrap()
    }

    /// Total plus dissipated energy minus work, row by row.
    pub fn balance(&self) -> Vec<f64> {
        let [total, dissipated, work] =
            ["total", "dissipated", "work"].map(|name| self.column(&format!("energy.{name}")));
        (0..total.len()).map(|row| total[row] + dissipated[row] - work[row]).collect()
    }

    /// The balance's spread, over the largest total energy.
    pub fn imbalance(&self) -> f64 {
        spread(&self.balance()) / largest(&self.column("energy.total"))
    }

    pub fn count(&self, stage: usize, key: &str) -> u64 {
        self.summary["stages"][stage][key].as_u64().unwrap()
    }

    /// All of them, as one text.
    pub fn warnings(&self) -> String {
        self.summary["warnings"]
            .as_array()
            .unwrap()
            .iter()
            .map(|text| format!("{}\n", text.as_str().unwrap()))
            .collect()
    }

    pub fn frequencies(&self) -> Vec<f64> {
        self.folder
            .read("problem.out/modes.csv")
            .lines()
            .skip(1)
            .map(|line| line.rsplit(',').next().unwrap().parse().unwrap())
            .collect()
    }
}

pub fn largest(values: &[f64]) -> f64 {
    values.iter().copied().fold(f64::NEG_INFINITY, f64::max)
}

pub fn least(values: &[f64]) -> f64 {
    values.iter().copied().fold(f64::INFINITY, f64::min)
}

pub fn spread(values: &[f64]) -> f64 {
    largest(values) - least(values)
}

/// The order of convergence that errors on two meshes or steps, one half the other, show.
pub fn order(coarse: f64, fine: f64) -> f64 {
    (coarse / fine).abs().log2()
}
