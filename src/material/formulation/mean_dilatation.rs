//! The element's energy is Σ w W((J̄/J)^(1/3) F), with J̄ its mean J. The stress here is that energy's derivative.

use super::Formulated;
use crate::element::Formulation;
use crate::material::Material;
use crate::material::inversion::openness;
use crate::material::kinematics::Kinematics;
use crate::material::point::{Point, Points, Want};
use crate::numeric::{Real, Tensor, inlined};

/// A point whose H has been scaled for the law.
#[derive(Clone, Copy)]
pub struct Scaled<T, const D: usize> {
    actual_h: Tensor<T, D>,
    /// J − 1, or tr ε/3: the point's own, and the one that the law sees.
    own: T,
    seen: T,
    /// The factor on F.
    scale: T,
    /// The mean stress that the law gives.
    mean_stress: T,
}

impl<T: Real, const D: usize> Formulated<T, D> {
    /// With the `last` iterate's H, each J is taken to first order from there; and the points of an element that has
    /// no mean dilatation each keep their own.
    #[inline(never)]
    pub(super) fn finite_strain(
        &mut self,
        material: &Material,
        points: &mut Points<T, D>,
        last: Option<&[Tensor<T, D>]>,
        want: Want,
    ) -> T {
        let is_shared = self.formulation == Formulation::MeanDilatation;
        let scaled = self.room(points);
        points.dt.vectorized(inlined!(|| {
            let mut least = points.dt.like(0.0);
            for (q, (point, scaled)) in points.given.iter().zip(&mut *scaled).enumerate() {
                let own = Kinematics::new(point.h).j_minus_1;
                (scaled.own, scaled.seen, least) = (own, own, least.min(own));
                if let Some(last) = last.filter(|_| T::IS_DUAL) {
                    let share = if material.is_invertible { openness(point.h, last[q]) } else { own.like(1.0) };
                    scaled.seen = own + (second_order_excess(point.h, last[q], own) * share).detached();
                }
            }
            let shared = mean(&points.given, scaled, |scaled| scaled.seen);
            for (point, Scaled { actual_h, own, seen, scale, .. }) in points.given.iter_mut().zip(&mut *scaled) {
                *seen = if is_shared { shared } else { *seen };
                let scale_excess = (((*seen - *own) * inverse_volume(*own)).ln_1p() * (1.0 / 3.0)).exp_m1();
                *scale = scale_excess + 1.0;
                actual_h.set(point.h);
                point.h.set(point.h.plus_identity().mul_add(scale_excess, point.h));
            }

            let least_seen = material.respond(points, want);

            for ((point, response), scaled) in points.each_mut().zip(&mut *scaled) {
                if want == Want::WaveModuli && !T::IS_DUAL {
                    // A wave is scaled as the point is, and one that moves volume between points changes their scales.
                    let (i1, moduli) = (Kinematics::new(point.h).i1_excess() + 3.0, &mut response.moduli);
                    moduli.spatial = moduli.spatial + moduli.material * i1 * (1.0 / 6.0);
                    moduli.material = moduli.material * scaled.scale.squared();
                }
                let kirchhoff_trace = response.stress.contract(point.h) + response.stress.trace();
                scaled.mean_stress = kirchhoff_trace * inverse_volume(scaled.seen) * (1.0 / 3.0);
                point.h.set(scaled.actual_h);
            }
            // Each point's own mean stress gives way to the element's.
            let shared = mean(&points.given, scaled, |scaled| scaled.mean_stress);
            for ((point, response), &Scaled { mean_stress: own, scale, .. }) in points.each_mut().zip(&*scaled) {
                let change = if is_shared { shared } else { own } - own * scale * scale.squared();
                response.stress.set(Kinematics::new(point.h).cofactor().mul_add(change, response.stress * scale));
            }
            least.min(least_seen)
        }))
    }

    #[inline(never)]
    pub(super) fn small_strain(&mut self, material: &Material, points: &mut Points<T, D>, want: Want) -> T {
        let scaled = self.room(points);
        points.dt.vectorized(inlined!(|| {
            for (point, scaled) in points.given.iter().zip(&mut *scaled) {
                (scaled.actual_h, scaled.own) = (point.h, point.h.trace() * (1.0 / 3.0));
            }
            let shared = mean(&points.given, scaled, |scaled| scaled.own);
            for (point, scaled) in points.given.iter_mut().zip(&*scaled) {
                point.h = point.h.plus_diagonal(shared - scaled.own);
            }

            let least = material.respond(points, want);

            for ((point, response), scaled) in points.each_mut().zip(&mut *scaled) {
                (point.h, scaled.mean_stress) = (scaled.actual_h, response.stress.trace() * (1.0 / 3.0));
            }
            let shared = mean(&points.given, scaled, |scaled| scaled.mean_stress);
            for (response, scaled) in points.responses.iter_mut().zip(&*scaled) {
                response.stress = response.stress.plus_diagonal(shared - scaled.mean_stress);
            }
            least
        }))
    }

    #[inline(always)]
    fn room(&mut self, points: &Points<T, D>) -> &mut [Scaled<T, D>] {
        if self.scaled.is_empty() {
            let (actual_h, any) = (points.given[0].h, points.dt);
            let blank = Scaled { actual_h, own: any, seen: any, scale: any, mean_stress: any };
            self.scaled.resize(points.given.len(), blank);
        }
        &mut self.scaled
    }
}

/// Over the element's volume.
#[inline(always)]
fn mean<T: Real, const D: usize>(
    points: &[Point<T, D>],
    scaled: &[Scaled<T, D>],
    of: impl Fn(&Scaled<T, D>) -> T,
) -> T {
    let (mut sum, mut volume) = (points[0].weight.like(0.0), points[0].weight.like(0.0));
    for (point, scaled) in points.iter().zip(scaled) {
        sum = point.weight.mul_add(of(scaled), sum);
        volume = volume + point.weight;
    }
    sum / volume
}

/// 1/J. A flat point of an invertible material is seen as it is, and any finite number does for it.
#[inline(always)]
fn inverse_volume<T: Real>(j_minus_1: T) -> T {
    let volume = j_minus_1 + 1.0;
    if T::IS_DUAL { volume.if_positive(volume, volume.like(1.0)).recip() } else { volume.recip() }
}

/// What takes J − 1 at `h` to its value to first order from `last`, as far as that leaves a volume.
#[inline(always)]
fn second_order_excess<T: Real, const D: usize>(h: Tensor<T, D>, last: Tensor<T, D>, j_minus_1: T) -> T {
    let at_last = Kinematics::new(last);
    (at_last.j_minus_1 + at_last.cofactor().contract(h - last) - j_minus_1).max((j_minus_1 + 1.0) * -0.8)
}
