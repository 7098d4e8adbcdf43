//! Moves fields between the host's order and a part's.

use super::arrays::Array;
use super::device::Span;
use super::resident::{Bound, Resident};
use super::tables::{at_nodes, history_indices};
use super::wide;
use crate::error::Result;
use crate::model::State;

/// What makes a [`State`]. Tails are empty unless the stage has them.
const STATE: [Array; 7] = {
    use Array::*;
    [Displacement, DisplacementTails, Velocity, VelocityTails, Acceleration, Reaction, History]
};

impl Resident<'_> {
    /// Sends some vectors over the model, and the laws' history.
    pub fn upload(&self, vectors: &[(Array, &[f64])], history: &[f64]) -> Result<()> {
        let (device, model) = (self.device, self.model);
        for Bound { part, arrays, .. } in &self.parts {
            for &(array, vector) in vectors {
                let values = Vec::from_iter(at_nodes(part, model.dimension(), vector));
                if let Some(tails) = array.tails().filter(|_| self.features.is_wide()) {
                    arrays.write(device, tails, &wide::encode_tails(&values, model.dimension()));
                }
                arrays.write(device, array, &device.precision.encode(values));
            }
            let state = history_indices(model, part).map(|index| history[index]);
            arrays.write(device, Array::History, &device.precision.encode(state));
            // Writes wait in the host's memory until they are submitted.
            if self.parts.len() > 1 {
                device.drain()?;
            }
        }
        Ok(())
    }

    /// Fetches an array over the nodes.
    pub fn download(&self, array: Array, values: &mut [f64]) -> Result<()> {
        for bound in &self.parts {
            self.place(bound, &self.device.read(&[bound.arrays.span(array)])?[0], &[], values);
        }
        Ok(())
    }

    pub fn download_state(&self, state: &mut State) -> Result<()> {
        for bound in &self.parts {
            self.place_state(bound, &self.device.read(&bound.state_spans())?, state);
        }
        Ok(())
    }

    /// Takes the bytes of [`Bound::state_spans`].
    pub fn place_state(&self, bound: &Bound, bytes: &[Vec<u8>], state: &mut State) {
        self.place(bound, &bytes[0], &bytes[1], &mut state.displacement);
        self.place(bound, &bytes[2], &bytes[3], &mut state.velocity);
        self.place(bound, &bytes[4], &[], &mut state.acceleration);
        self.place(bound, &bytes[5], &[], &mut state.reaction);
        for (index, value) in history_indices(self.model, &bound.part).zip(self.device.precision.decode(&bytes[6])) {
            state.history[index] = value;
        }
    }

    fn place(&self, Bound { part, .. }: &Bound, bytes: &[u8], tails: &[u8], values: &mut [f64]) {
        let (mut local, width) = (self.device.precision.decode(bytes), values.len() / self.model.mesh.node_count());
        wide::add_tails(&mut local, tails, self.model.dimension());
        for (&node, at_node) in part.nodes[..part.owned].iter().zip(local.chunks_exact(width)) {
            values[node as usize * width..][..width].copy_from_slice(at_node);
        }
    }
}

impl Bound {
    pub fn state_spans(&self) -> [Span<'_>; 7] {
        STATE.map(|array| self.arrays.span(array))
    }
}
