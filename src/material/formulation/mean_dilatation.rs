//! The element's energy is Σ w W((J̄/J)^(1/3) F), with J̄ its mean J. The stress here is that energy's derivative.

use crate::material::inversion::openness;
use crate::material::kinematics::Kinematics;
use crate::material::point::{Point, Want};
use crate::material::{Formulation, Material};
use crate::numeric::Real;

/// The volume mean of what each point has kept in `slot`.
#[inline(always)]
fn mean<T: Real, const D: usize>(points: &[Point<T, D>], slot: usize) -> T {
    let (mut sum, mut volume) = (points[0].weight.like(0.0), points[0].weight.like(0.0));
    for point in points {
        sum = point.weight.mul_add(point.kept[slot], sum);
        volume = volume + point.weight;
    }
    sum / volume
}

/// With `is_iterating`, each J is taken to first order from the companion's; and the points of an element that has no
/// mean dilatation each keep their own.
#[inline(never)]
pub fn finite_strain<T: Real, const D: usize>(
    material: &Material,
    is_iterating: bool,
    points: &mut [Point<T, D>],
    want: Want,
    scratch: &mut Vec<T>,
) -> T {
    let is_shared = material.formulation == Formulation::MeanDilatation;
    points[0].weight.vectorized(
        #[inline(always)]
        || {
            let mut least = points[0].weight.like(0.0);
            for point in &mut *points {
                let j = Kinematics::new(point.h).j;
                point.kept[0] = j;
                if is_iterating && T::IS_DUAL {
                    let share = if material.is_invertible { openness(point.h, point.companion) } else { j.like(1.0) };
                    point.kept[0] = j + (second_order_excess(point, j) * share).detached();
                }
                point.kept[1] = j;
                least = least.min(j);
            }
            let mean_j = mean(points, 0);
            for point in &mut *points {
                let (seen, own) = (if is_shared { mean_j } else { point.kept[0] }, point.kept[1]);
                let scale_excess = (((seen - own) * inverse_volume(own)).ln_1p() * (1.0 / 3.0)).exp_m1();
                point.kept = [seen, scale_excess + 1.0];
                point.actual_h.set(point.h);
                point.h.set(point.h.plus_identity().mul_add(scale_excess, point.h));
            }

            let least_seen = material.respond_pointwise(points, want, scratch);

            if want == Want::WaveModuli {
                // A wave is scaled as the point is, and one that moves volume between points changes their scales.
                for Point { h, moduli, kept: [_, scale], .. } in &mut *points {
                    let i1 = Kinematics::new(*h).i1_excess() + 3.0;
                    moduli.spatial = moduli.spatial + moduli.material * i1 * (1.0 / 6.0);
                    moduli.material = moduli.material * scale.squared();
                }
            }

            // Each point's own mean stress gives way to the element's.
            for point in &mut *points {
                point.kept[0] = (point.stress.contract(point.h) + point.stress.trace())
                    * inverse_volume(point.kept[0])
                    * (1.0 / 3.0);
                point.h.set(point.actual_h);
            }
            let mean_pressure = mean(points, 0);
            for point in &mut *points {
                let [own, scale] = point.kept;
                let change = if is_shared { mean_pressure } else { own } - own * scale * scale.squared();
                point.stress.set(Kinematics::new(point.h).cofactor().mul_add(change, point.stress * scale));
            }
            least.min(least_seen)
        },
    )
}

/// 1/J. A flat point of an invertible material is seen as it is, and any finite number does for it.
#[inline(always)]
fn inverse_volume<T: Real>(j: T) -> T {
    let volume = j + 1.0;
    if T::IS_DUAL { volume.if_positive(volume, j.like(1.0)).recip() } else { volume.recip() }
}

/// What takes `j` to its value to first order from the companion's, as far as that leaves a volume.
#[inline(always)]
fn second_order_excess<T: Real, const D: usize>(point: &Point<T, D>, j: T) -> T {
    let last = Kinematics::new(point.companion);
    (last.j + last.cofactor().contract(point.h - point.companion) - j).max((j + 1.0) * -0.8)
}

#[inline(never)]
pub fn small_strain<T: Real, const D: usize>(
    material: &Material,
    points: &mut [Point<T, D>],
    want: Want,
    scratch: &mut Vec<T>,
) -> T {
    points[0].weight.vectorized(
        #[inline(always)]
        || {
            for point in &mut *points {
                point.kept[0] = point.h.trace() * (1.0 / 3.0);
            }
            let mean_strain = mean(points, 0);
            for point in &mut *points {
                point.actual_h = point.h;
                point.h = point.h.plus_diagonal(mean_strain - point.kept[0]);
            }

            let least = material.respond_pointwise(points, want, scratch);

            for point in &mut *points {
                point.kept[0] = point.stress.trace() * (1.0 / 3.0);
                point.h = point.actual_h;
            }
            let mean_stress = mean(points, 0);
            for point in &mut *points {
                point.stress = point.stress.plus_diagonal(mean_stress - point.kept[0]);
            }
            least
        },
    )
}
