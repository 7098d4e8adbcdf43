//! Finds the change of thickness that leaves no stress across it, and leaves it in H.

use crate::material::Material;
use crate::material::kinematics::Kinematics;
use crate::material::laws::Law;
use crate::material::point::{Point, Want};
use crate::numeric::Real;

const MAX_ITERATIONS: usize = 50;

/// The change of thickness over which the slope is measured. Each iteration cuts the error by about this factor,
/// and that of the derivative, if one is carried, too.
const PROBE: f64 = 1e-7;

/// The last correction, relative to H, that is worth making.
const TOLERANCE: f64 = 1e-9;

#[inline(never)]
pub fn respond<T: Real, const D: usize>(
    material: &Material,
    thinning: f64,
    points: &mut [Point<T, D>],
    want: Want,
    scratch: &mut Vec<T>,
) -> T {
    let like = points[0].weight;
    like.vectorized(
        #[inline(always)]
        || {
            for point in &mut *points {
                point.h[2][2] = like.like(0.0);
                point.h[2][2] = match material.law.is_small_strain() {
                    true => point.h.trace() * -thinning,
                    false => (Kinematics::new(point.h).j.ln_1p() * -thinning).exp_m1(),
                };
            }
            // For a linear isotropic law that first guess is the answer.
            let mut unsettled = like.like(-1.0);
            if !matches!(material.law, Law::LinearElastic(_)) {
                for _ in 0..MAX_ITERATIONS {
                    unsettled = improve(material, points, scratch);
                    if !unsettled.any_positive() {
                        break;
                    }
                }
            }
            let mut least = material.respond_pointwise(points, want, scratch);
            if !material.law.is_small_strain() {
                // A sheet whose area has passed through zero has no thickness to find.
                for point in &*points {
                    least = (point.h[2][2] + 1.0).if_positive(least, like.like(-1.0));
                }
            }
            if want == Want::WaveModuli {
                // A sheet gives way through its thickness, so it is no stiffer in volume than a few times in shear.
                for Point { h, moduli, .. } in &mut *points {
                    let shear = moduli.material * (h[2][2] + 1.0).squared() + moduli.spatial;
                    moduli.volumetric = match material.law.is_small_strain() {
                        true => moduli.volumetric * moduli.material / moduli.total(),
                        false => moduli.volumetric.min(shear * 3.0 / Kinematics::new(*h).jacobian().squared()),
                    };
                }
            }
            unsettled.if_positive(like.like(-1.0), least)
        },
    )
}

/// One Newton step on the thickness. The result is positive where another is needed.
#[inline(always)]
fn improve<T: Real, const D: usize>(material: &Material, points: &mut [Point<T, D>], scratch: &mut Vec<T>) -> T {
    material.respond_pointwise(points, Want::Stress, scratch);
    for point in &mut *points {
        point.kept = [point.h[2][2], point.stress[2][2]];
        // A linearised law is also given rates and mode shapes, which can be of any size.
        point.h[2][2] = point.h[2][2] + (point.h.norm_squared().detached() + 1.0).sqrt() * PROBE;
    }
    material.respond_pointwise(points, Want::Stress, scratch);
    let mut unsettled = points[0].weight.like(-1.0);
    for point in &mut *points {
        let [strain, stress] = point.kept;
        let slope = ((point.stress[2][2] - stress) / (point.h[2][2] - strain)).detached().abs();
        let mut step = -stress / slope;
        if !material.law.is_small_strain() {
            step = step.max((strain + 1.0) * -0.5).min(strain + 1.0);
        }
        point.h[2][2] = strain + step;
        // The floor is the rounding of a typed energy, whose invariants are not written in H.
        unsettled = unsettled.max(step.squared() - point.h.norm_squared() * TOLERANCE.powi(2) - 1e-28);
    }
    unsettled
}
