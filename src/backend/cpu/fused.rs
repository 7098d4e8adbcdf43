//! The internal force of quad4 in plane strain, with an elastic law compiled into the loop.
//!
//! This element does so little arithmetic that handing its points to the law through memory doubles its cost.

use super::basis::{Basis, Field, MAX, Multilinear};
use super::dispatch::{Instructions, Work};
use super::force::Force;
use crate::backend::{Energies, Fault};
use crate::element::Formulation;
use crate::material::laws::{Inlining, Stateless};
use crate::material::{Kinematics, Regime, Want};
use crate::mesh::GROUP;
use crate::model::Extrusion;
use crate::numeric::{Lanes, Quartet, Real, Tensor, inlined};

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
        let element = self.model.blocks[self.patch.block].element;
        let is_plain = element.formulation == Formulation::Displacement && self.regime == Regime::Plain;
        match self.model.extrusion {
            Extrusion::Thickness(thickness)
                if is_plain && element.is_multilinear() && element.shape.dimension() == 2 =>
            {
                self.material.inline_into(Fused { force: self, zero, thickness })
            }
            _ => None,
        }
    }
}

impl<L: Lanes> Inlining for Fused<'_, '_, L> {
    type Output = Outcome;

    fn with<H: Stateless>(self, law: &H) -> Outcome {
        self.zero.vectorized(inlined!(|| self.run(law, Multilinear)))
    }
}

impl<L: Lanes> Fused<'_, '_, L> {
    #[inline(always)]
    fn run(self, law: &impl Stateless, basis: impl Basis<2>) -> Outcome {
        let Self { force: task, zero, thickness } = self;
        let (patch, mut stored, mut registers) = (task.patch, zero, Vec::new());
        let with_energy = task.want == Want::Energy;
        for first in (0..patch.elements.len()).step_by(L::WIDTH) {
            let (corners, [mut position, mut displacement, mut force]) =
                (patch.corners_from(first), [[[zero; 2]; MAX]; 3]);
            basis.each_node(inlined!(|a| {
                let [x, y, ux, uy] = zero.gather(task.local.position(), &corners[a * GROUP..]);
                (position[a], displacement[a]) = ([x, y], [ux, uy]);
            }));
            basis.prepare(&mut position);
            basis.prepare(&mut displacement);
            task.ahead.fetch(first..first + L::WIDTH);

            let cofactor = gradients(&position).with_zz(Quartet([zero.like(1.0); 4])).cofactor();
            let area = cofactor[2][2];
            let at = Kinematics::in_plane_strain(gradients(&displacement) * cofactor.transpose() * area.recip());
            let (stress, energy) = law.evaluate(&at, with_energy, &mut registers);
            let [[a, b], [c, d]] = (stress * cofactor).plane_part();
            basis.each_point(inlined!(|q| basis.accumulate(q, [[a.0[q], b.0[q]], [c.0[q], d.0[q]]], &mut force)));
            basis.finish(&mut force);
            let j = at.j_minus_1.0;
            let least = if law.capabilities().is_small_strain { zero } else { j[0].min(j[1]).min(j[2].min(j[3])) };
            task.check(first, least, &force[0])?;

            let mut weight = zero.like(thickness * basis.weight(0));
            if first + L::WIDTH > patch.elements.len() {
                weight = weight * patch.live_mask(first, zero);
            }
            if with_energy {
                let [a, b, c, d] = (energy * area).0;
                stored = ((a + b) + (c + d)).mul_add(weight, stored);
            }
            let rows = task.local.plane_force();
            basis.each_node(inlined!(|a| {
                L::scatter_add_plane([force[a][0] * weight, force[a][1] * weight], rows, &corners[a * GROUP..]);
            }));
        }
        Ok(Energies { stored: stored.each().sum(), inverted: task.inverted, ..Energies::default() })
    }
}

/// In parent coordinates, at the four points.
#[inline(always)]
fn gradients<L: Lanes>(field: &Field<L, 2>) -> Tensor<Quartet<L>, 2> {
    Tensor::in_plane([
        [derivatives(field, 0, 0), derivatives(field, 0, 1)],
        [derivatives(field, 1, 0), derivatives(field, 1, 1)],
    ])
}

#[inline(always)]
fn derivatives<L: Lanes>(field: &Field<L, 2>, component: usize, axis: usize) -> Quartet<L> {
    Quartet::from_fn(inlined!(|q| Multilinear.gradient(q, field)[component][axis]))
}
