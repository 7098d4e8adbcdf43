//! The internal force of quad4 in plane strain, with an elastic law compiled into the loop.
//!
//! This element does so little arithmetic that handing its points to the law through memory doubles its cost.

use super::basis::{Basis, Field, MAX, Multilinear, unrolled};
use super::dispatch::{Instructions, Work};
use super::force::Force;
use crate::backend::{Energies, Fault};
use crate::element::Shape;
use crate::material::laws::{Hyperelastic, Inlining};
use crate::material::{Kinematics, Regime, Want};
use crate::mesh::GROUP;
use crate::model::Extrusion;
use crate::numeric::{Lanes, Pair, Real, Tensor};

type Outcome = Result<Energies, Fault>;

struct Fused<'f, 'a, L> {
    force: &'f mut Force<'a>,
    zero: L,
    thickness: f64,
}

impl Force<'_> {
    /// None unless the patch is of this kind.
    pub fn fused(&mut self, instructions: Instructions) -> Option<Outcome> {
        instructions.with_lanes(self)
    }
}

impl Work for &mut Force<'_> {
    type Output = Option<Outcome>;

    fn with<L: Lanes>(self, zero: L) -> Self::Output {
        if const { L::WIDTH == 1 } {
            return None;
        }
        match (self.model.mesh.blocks[self.patch.block].shape, self.model.extrusion, self.regime) {
            (Shape::Quad4, Extrusion::Thickness(thickness), Regime::Plain) => {
                self.material.inline_into(Fused { force: self, zero, thickness })
            }
            _ => None,
        }
    }
}

impl<L: Lanes> Inlining for Fused<'_, '_, L> {
    type Output = Outcome;

    fn with<H: Hyperelastic>(self, law: &H) -> Outcome {
        match self.force.want {
            Want::Energy => self.zero.vectorized(
                #[inline(always)]
                || self.run::<H, true>(law),
            ),
            _ => self.zero.vectorized(
                #[inline(always)]
                || self.run::<H, false>(law),
            ),
        }
    }
}

impl<L: Lanes> Fused<'_, '_, L> {
    #[inline(always)]
    fn run<H: Hyperelastic, const WITH_ENERGY: bool>(self, law: &H) -> Outcome {
        let (Self { force: task, zero, thickness }, basis) = (self, Multilinear);
        let (patch, mut stored) = (task.patch, zero);
        for first in (0..patch.elements.len()).step_by(L::WIDTH) {
            let (corners, [mut position, mut displacement, mut force]) =
                (patch.corners_from(first), [[[zero; 2]; MAX]; 3]);
            Basis::<2>::each_node(
                basis,
                #[inline(always)]
                |a| {
                    let [x, y, ux, uy] = zero.gather(task.local.position(), &corners[a * GROUP..]);
                    (position[a], displacement[a]) = ([x, y], [ux, uy]);
                },
            );
            basis.prepare(&mut position);
            basis.prepare(&mut displacement);
            task.ahead.fetch(first..first + L::WIDTH);

            let (mut least, mut energy) = (zero, zero);
            unrolled(
                2,
                #[inline(always)]
                |pair| {
                    let jacobian = gradients(2 * pair, &position).with_zz(Pair(zero, zero).like(1.0));
                    let (cofactor, area) = (jacobian.cofactor(), jacobian.cofactor()[2][2]);
                    let at = Kinematics::in_plane_strain(
                        gradients(2 * pair, &displacement) * cofactor.transpose() * area.recip(),
                    );
                    let [[a, b], [c, d]] = (law.stress(&at) * cofactor).plane_part();
                    basis.accumulate(2 * pair, [[a.0, b.0], [c.0, d.0]], &mut force);
                    basis.accumulate(2 * pair + 1, [[a.1, b.1], [c.1, d.1]], &mut force);
                    if !H::SMALL_STRAIN {
                        least = least.min(at.j.0.min(at.j.1));
                    }
                    if WITH_ENERGY {
                        let energies = law.energy(&at) * area;
                        energy = energy + energies.0 + energies.1;
                    }
                },
            );
            basis.finish(&mut force);
            task.check(first, least, &force[0])?;

            let mut weight = zero.like(thickness * Basis::<2>::weight(basis, 0));
            if first + L::WIDTH > patch.elements.len() {
                weight = weight * patch.live_mask(first, zero);
            }
            stored = energy.mul_add(weight, stored);
            let rows = task.local.plane_force();
            Basis::<2>::each_node(
                basis,
                #[inline(always)]
                |a| {
                    L::scatter_add_plane([force[a][0] * weight, force[a][1] * weight], rows, &corners[a * GROUP..]);
                },
            );
        }
        Ok(Energies { stored: stored.each().sum(), ..Energies::default() })
    }
}

/// In parent coordinates, at a point and the next.
#[inline(always)]
fn gradients<L: Lanes>(point: usize, field: &Field<L, 2>) -> Tensor<Pair<L>, 2> {
    let ([[a, b], [c, d]], next) = (Multilinear.gradient(point, field), Multilinear.gradient(point + 1, field));
    Tensor::in_plane([[Pair(a, next[0][0]), Pair(b, next[0][1])], [Pair(c, next[1][0]), Pair(d, next[1][1])]])
}
