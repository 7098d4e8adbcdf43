//! The bytes that a dispatch of a step moves, from the sizes of its part's arrays. Those that a stage does not use are empty.

use super::arrays::Array::{self, *};
use super::arrays::Layout;
use super::features::Features;
use super::kernel::{Kernel, Substep};
use crate::mesh::Part;

const TILE: &[Array] = &[Tiles, Connectivity, Slots, RimNodes];
const POINTS: &[Array] = &[Directions, History, History, ViscousLoss, ViscousLoss];
const RIM: &[Array] = &[RimStarts, RimCopies];
const ASSEMBLY: &[Array] = &[RimStarts, RimCopies, TileSums, Copies];
const NODE: &[Array] = &[Holds, SupportSignals, SupportWeights, ShareStarts, ShareSignals, Shares, Ledger, Ledger];
const DISPLACEMENT: &[Array] = &[Displacement, DisplacementTails];
const VELOCITY: &[Array] = &[Velocity, VelocityTails];
const HALF_VELOCITY: &[Array] = &[HalfVelocity, HalfVelocityTails];
/// But for reading the displacement, which a tile has done already.
const LUMPED: &[&[Array]] = &[NODE, &[Mass, SteadyLoads, Gaps], VELOCITY, VELOCITY, DISPLACEMENT];

pub fn traffic(kernel: Kernel, part: &Part, layout: &Layout, features: &Features) -> u64 {
    let all = |arrays: &[&[Array]]| arrays.iter().copied().flatten().map(|&array| layout.bytes(array)).sum::<u64>();
    let at = |count: usize, arrays: &[&[Array]]| all(arrays) * count as u64 / part.nodes.len() as u64;
    // Each tile loads each of its nodes, whether or not a cache would have it.
    let (loaded, rim_nodes) = (layout.len(TileSums), part.nodes.len() - part.interior);
    let rim_sums = all(&[&[TileSums]]) * layout.len(RimNodes) as u64 / loaded as u64;
    let second_field: &[Array] = if features.stress.is_viscous { &[HalfVelocity] } else { &[] };
    let elements = all(&[TILE, POINTS, &[TileSites]]) + at(loaded, &[DISPLACEMENT, second_field]);
    match kernel {
        Kernel::Step => elements + rim_sums + at(part.interior, LUMPED),
        Kernel::Lumped { .. } => {
            all(&[RIM, &[Copies]]) + rim_sums + at(rim_nodes, LUMPED) + at(rim_nodes, &[DISPLACEMENT])
        }
        Kernel::Force { .. } => elements + all(&[&[TileSums]]),
        Kernel::Inertia(operand) => all(&[TILE, &[PointMasses, TileSums]]) + at(loaded, &[&[operand]]),
        Kernel::Pressure => all(&[&[FaceCorners, Faces, FaceNodes, PressureSignals, Pressures, Shares]]),
        Kernel::Interface => {
            all(&[&[Copies]]) + (all(&[RIM]) + rim_sums) * part.interface.len() as u64 / rim_nodes as u64
        }
        Kernel::Consistent(Substep::Open) => {
            all(&[NODE, VELOCITY, &[Acceleration], DISPLACEMENT, DISPLACEMENT, HALF_VELOCITY])
        }
        Kernel::Consistent(Substep::RightHandSide) => {
            all(&[ASSEMBLY, NODE, &[SteadyLoads, Unbalanced, Acceleration, Acceleration]])
        }
        Kernel::Consistent(Substep::Close) => {
            all(&[ASSEMBLY, NODE, HALF_VELOCITY, VELOCITY, &[Unbalanced, Acceleration, Acceleration, Reaction]])
        }
        Kernel::Consistent(Substep::Momentum) => all(&[ASSEMBLY, &[Momentum, HalfVelocity, Ledger, Ledger]]),
        Kernel::Descend { is_first: true } => {
            all(&[ASSEMBLY, &[Holds, Mass, Unbalanced, Direction, Image, Residual, Correction]])
        }
        Kernel::Descend { is_first: false } => {
            const UPDATED: &[Array] = &[Acceleration, Direction, Image, Residual, Correction];
            all(&[UPDATED, UPDATED, &[Mass, Product]])
        }
        Kernel::Products { .. } => all(&[ASSEMBLY, &[Holds, Product, Correction, Residual]]),
        _ => 0,
    }
}
