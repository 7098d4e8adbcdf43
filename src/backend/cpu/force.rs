//! The internal force of a patch.

use super::basis::{Basis, MAX};
use super::batch::Batch;
use super::dispatch::Kernel;
use super::local::Local;
use super::lookahead::Lookahead;
use super::patch::Patch;
use crate::backend::{Energies, Fault, History};
use crate::material::{ElementMaterial, Material, Regime, Want};
use crate::model::Model;
use crate::numeric::{Lanes, inlined};

pub struct Force<'a> {
    pub model: &'a Model,
    pub material: &'a Material,
    pub patch: &'a Patch,
    pub local: &'a mut Local,
    /// The patch's part.
    pub history: History<'a>,
    pub regime: Regime,
    pub dt: f64,
    pub want: Want,
    pub ahead: Lookahead<'a>,
    /// The first element so far that is inside out, and may be.
    pub inverted: Option<usize>,
}

impl Kernel for Force<'_> {
    type Output = Result<Energies, Fault>;

    #[inline(always)]
    fn run<L: Lanes, B: Basis<D>, const D: usize>(mut self, zero: L, basis: B) -> Self::Output {
        let (mut batch, mut fields) = (Batch::new(self.model, self.patch, basis, zero), [[[zero; D]; MAX]; 2]);
        let mut material = ElementMaterial::new(self.material, batch.block.element, self.regime, zero);
        material.points.dt = zero.like(self.dt);
        let (mut stored, mut dissipated, mut viscous_power) = (zero, zero, zero);
        let mut live = zero.like(1.0);
        for first in (0..self.patch.elements.len()).step_by(L::WIDTH) {
            batch.load(first, self.local, &mut fields, &mut material.points.given);
            batch.load_material(self.history.values(), &mut material.points);
            if material.regime() != Regime::Plain {
                batch.load_second_field(self.local, &mut fields[0], &mut material.second_gradients);
            }
            self.ahead.fetch(first..first + L::WIDTH);
            let least = material.respond(self.want);
            let force = &mut fields[0];
            batch.integrate(&material.points, force);
            self.check(first, least, &force[0])?;
            if self.patch.live_lanes::<L>(first) < L::WIDTH {
                live = self.patch.live_mask(first, zero);
                basis.each_node(inlined!(|a| {
                    for i in 0..D {
                        force[a][i] = force[a][i] * live;
                    }
                }));
            }
            batch.scatter(force, self.local);

            if let History::Commit(history) = &mut self.history {
                batch.store_state(&material.points, history);
            }
            viscous_power = material.viscous_power.mul_add(live, viscous_power);
            if self.want == Want::Energy {
                for (point, response) in material.points.each() {
                    stored = response.energy.mul_add(point.weight * live, stored);
                    dissipated = response.dissipated.mul_add(point.weight * live, dissipated);
                }
            }
        }
        let [stored, dissipated, viscous_power] = [stored, dissipated, viscous_power].map(|sums| sums.each().sum());
        Ok(Energies { stored, dissipated, viscous_power, inverted: self.inverted })
    }
}

impl Force<'_> {
    /// Looks for an element that is inverted or not finite, by its `least` J − 1 and the force on its first node.
    #[inline(always)]
    pub fn check<L: Lanes, const D: usize>(&mut self, first: usize, least: L, force: &[L; D]) -> Result<(), Fault> {
        // Every stress reaches that node, and zero times its force is zero only if that is finite.
        let (zero, sum) =
            (least.like(0.0), if D == 2 { force[0] + force[1] } else { force[0] + force[1] + force[D - 1] });
        let broken = sum.mul_add(zero, least + 1.0).if_positive(zero, zero.like(1.0));
        if broken.any_positive() { self.examine(first, least, sum) } else { Ok(()) }
    }

    #[cold]
    fn examine<L: Lanes>(&mut self, first: usize, least: L, force: L) -> Result<(), Fault> {
        let start = self.model.elements_of(self.patch.block).start + self.patch.elements.start + first;
        for lane in 0..self.patch.live_lanes::<L>(first).min(L::WIDTH) {
            let (element, is_inverted) = (start + lane, least.lane(lane) <= -1.0);
            if is_inverted && !self.material.is_invertible {
                return Err(Fault { element, is_inverted });
            } else if !(least.lane(lane) + force.lane(lane)).is_finite() {
                return Err(Fault { element, is_inverted: false });
            }
            self.inverted = self.inverted.or(is_inverted.then_some(element));
        }
        Ok(())
    }
}
