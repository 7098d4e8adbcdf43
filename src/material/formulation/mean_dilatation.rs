//! The element's energy is Σ w W((J̄/J)^(1/3) F), with J̄ its mean J. The stress here is that energy's derivative.

use crate::material::Material;
use crate::material::kinematics::Kinematics;
use crate::material::point::{Point, Want};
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

#[inline(never)]
pub fn finite_strain<T: Real, const D: usize>(
    material: &Material,
    points: &mut [Point<T, D>],
    want: Want,
    scratch: &mut Vec<T>,
) -> T {
    points[0].weight.vectorized(
        #[inline(always)]
        || {
            let mut least = points[0].weight.like(0.0);
            for point in &mut *points {
                point.kept[0] = Kinematics::new(point.h).j;
                least = least.min(point.kept[0]);
            }
            let mean_j = mean(points, 0);
            for point in &mut *points {
                let j = point.kept[0];
                let scale_excess = (((mean_j - j) * (j + 1.0).recip()).ln_1p() * (1.0 / 3.0)).exp_m1();
                point.kept[1] = scale_excess + 1.0;
                point.actual_h = point.h;
                point.h = point.h.plus_identity().mul_add(scale_excess, point.h);
            }

            let least_seen = material.respond_pointwise(points, want, scratch);

            // Each point's own Kirchhoff mean stress gives way to the element's.
            for point in &mut *points {
                point.kept[0] = (point.stress.contract(point.h) + point.stress.trace()) * (1.0 / 3.0);
                point.h = point.actual_h;
            }
            let pressure = mean(points, 0) / (mean_j + 1.0);
            for point in &mut *points {
                let at = Kinematics::new(point.h);
                point.stress = at
                    .cofactor()
                    .mul_add(pressure - point.kept[0] * at.jacobian().recip(), point.stress * point.kept[1]);
            }
            least.min(least_seen)
        },
    )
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
