//! The one warning of a run in which an `invertible` material is turned inside out.

use super::Run;
use crate::backend::{Inversion, Reading};
use crate::format;
use crate::model::point_text;

impl Run<'_> {
    /// Checks a reading that was taken at `time`.
    pub(super) fn watch_for_inversion(&mut self, reading: &Reading, time: f64) {
        let found = reading.ledger.inversion.or(Inversion::among(&reading.energies, time));
        let Some(Inversion { element, time }) = found.filter(|_| !self.progress.has_inverted) else { return };
        self.progress.has_inverted = true;
        let mesh = &self.setup.model.mesh;
        let element = mesh.element(element);
        let corners = &element.nodes[..element.shape.corner_count()];
        let mean = |axis: usize| {
            corners.iter().map(|&node| mesh.coordinates[node as usize][axis]).sum::<f64>() / corners.len() as f64
        };
        self.observer.warn(format!(
            "element {}, at {}, was the first to turn inside out, at t = {} in stage `{}`; its material is `invertible`, \
             so the run goes on, but matter overlaps there, and the stress in and beside such elements is not physical",
            element.number,
            point_text(&Vec::from_iter((0..mesh.dimension).map(mean))),
            format::number(time),
            self.stage.name
        ));
    }
}
