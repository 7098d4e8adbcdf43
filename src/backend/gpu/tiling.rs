//! The size of tiles and of their workgroups, from the adapter's limits.

use super::features::Features;
use crate::element::Shape;
use crate::mesh::{Tile, TileLimits};
use crate::model::Model;

/// Larger workgroups would save few bytes, and leave a compute unit too few of them to hide their barriers.
const MOST_THREADS: usize = 256;
const MOST_BYTES: usize = 32 << 10;
/// For `is_skipped`. Each variable in workgroup memory counts as a multiple of this.
const FLAG_BYTES: usize = 16;
/// A tile is at most this many times as long as any of its elements, whose shape its grid then keeps to about 1e-7.
const MOST_SPAN: f64 = 256.0;
/// A corner's code has 16 bits. These number its node, and the rest count the node's corners.
pub const NODE_BITS: usize = 10;
/// The threads that share a quadratic hexahedron.
const TEAM: usize = 27;
/// What a team's element keeps of its frame. See `shaders/element/frames.wgsl`.
pub const FRAME_VECTORS: usize = 10;

/// What the kernels over tiles are compiled for.
#[derive(Debug, Clone, Copy)]
pub struct Workgroup {
    pub threads: usize,
    /// How many vectors its memory holds.
    pub workspace: usize,
}

/// Whether an element is too large for one thread's registers. See `shaders/tile/team.wgsl`.
pub fn has_team(shape: Shape) -> bool {
    matches!(shape, Shape::Hex20 | Shape::Hex27)
}

/// The last argument is the adapter's limits on a workgroup.
pub fn cut(model: &Model, features: &Features, [threads, bytes]: [usize; 2]) -> (Vec<Tile>, Workgroup) {
    let room = (bytes.min(MOST_BYTES) / FLAG_BYTES - 1) * FLAG_BYTES / (model.dimension() * features.precision.bytes());
    let mut threads = threads.min(MOST_THREADS);
    while 2 * boards(threads) > room {
        threads /= 2;
    }
    let (mut tiles, mut workgroup) = (Vec::new(), Workgroup { threads: 0, workspace: 0 });
    for (block, cells) in model.mesh.blocks.iter().enumerate() {
        let (corners, is_teamed) = (cells.shape.node_count(), has_team(cells.shape));
        let (boards, per_node) = if is_teamed { (boards(threads), 1) } else { (0, vectors_at_node(features)) };
        // Teams take their elements in rounds, which should be full.
        let multiple = if is_teamed { threads / TEAM } else { 8 };
        let per_element = corners + if is_teamed && features.is_wide() { FRAME_VECTORS } else { 0 };
        let elements = threads.min((room - boards) / per_element) / multiple * multiple;
        let limits = TileLimits {
            elements,
            multiple,
            nodes: (room / per_node).min(1 << NODE_BITS),
            valence: 1 << (16 - NODE_BITS),
            span: MOST_SPAN,
        };
        let own = model.mesh.tiles(block, limits);
        // Rounded up, so that like meshes have the same shader.
        let loaded = own.iter().map(|tile| (tile.node_count * per_node).next_multiple_of(128)).fold(0, usize::max);
        workgroup.workspace = workgroup.workspace.max(elements * per_element + boards).max(loaded.min(room));
        workgroup.threads = workgroup.threads.max(if is_teamed { threads } else { elements.next_multiple_of(32) });
        tiles.extend(own);
    }
    (tiles, workgroup)
}

/// The vectors on the teams' two boards.
fn boards(threads: usize) -> usize {
    2 * TEAM * (threads / TEAM + 1)
}

/// The most that any kernel loads: the site, the displacement with its low part, and the second field.
fn vectors_at_node(features: &Features) -> usize {
    2 + usize::from(features.is_wide()) + usize::from(features.stress.is_viscous || !features.is_stepping)
}
