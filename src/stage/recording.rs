//! A run kept in memory, for the commands that compare runs.

use super::{Observer, Progress, Setup, columns, solve};
use crate::backend::Backend;
use crate::error::Result;
use crate::model::State;
use crate::problem::Stage;

#[derive(Debug, Clone, Default)]
pub struct Recording {
    pub columns: Vec<String>,
    pub rows: Vec<Row>,
    /// The displacement in each frame.
    pub frames: Vec<Vec<f64>>,
    /// The frequency and the shape of each mode, for each modal stage.
    pub modes: Vec<Vec<(f64, Vec<f64>)>>,
    pub warnings: Vec<String>,
    pub progress: Progress,
    /// The last one.
    pub state: State,
    /// The length of the stages that are complete.
    elapsed: f64,
}

#[derive(Debug, Clone)]
pub struct Row {
    /// With the stages laid end to end.
    pub time: f64,
    pub values: Vec<f64>,
}

impl Recording {
    pub fn of(setup: &Setup, backend: &dyn Backend) -> Result<Self> {
        let mut recording = Self { columns: columns(setup), ..Self::default() };
        let (mut state, mut progress) = (setup.initial_state()?, Progress::default());
        solve(setup, backend, &mut state, &mut progress, &mut recording)?;
        Ok(Self { state, progress, ..recording })
    }

    /// A column's times and values.
    pub fn series(&self, name: &str) -> Vec<(f64, f64)> {
        let column = self.columns.iter().position(|column| column == name);
        column.map_or(Vec::new(), |column| self.rows.iter().map(|row| (row.time, row.values[column])).collect())
    }
}

impl Observer for Recording {
    fn row(&mut self, _: &Stage, _: u64, time: f64, values: &[f64]) -> Result<()> {
        self.rows.push(Row { time: self.elapsed + time, values: values.to_vec() });
        Ok(())
    }

    fn frame(&mut self, _: f64, state: &State) -> Result<()> {
        self.frames.push(state.displacement.clone());
        Ok(())
    }

    fn modes(&mut self, _: &Stage, _: f64, _: &State, modes: Vec<(f64, Vec<f64>)>) -> Result<()> {
        self.modes.push(modes);
        Ok(())
    }

    fn warn(&mut self, warning: String) {
        self.warnings.push(warning);
    }

    fn pause(&mut self, _: &Progress, _: f64) -> bool {
        false
    }

    fn save(&mut self, progress: &Progress, _: &State) -> Result<()> {
        self.elapsed = progress.total_time();
        Ok(())
    }
}
