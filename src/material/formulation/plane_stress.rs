//! Finds the change of thickness that leaves no stress across it, and leaves it in H.

use crate::material::Material;
use crate::material::kinematics::Kinematics;
use crate::material::point::{Points, Want};
use crate::numeric::{Real, inlined};

const MAX_ITERATIONS: usize = 50;
/// Of a plane element.
const MAX_POINTS: usize = 9;

/// The change of thickness over which the slope is measured, in f64 and in f32. Each iteration cuts the error by about
/// this factor, and that of the derivative, if one is carried, too.
const PROBE: [f64; 2] = [1e-7, 1e-3];

/// The last correction that is worth making: relative to H, and at least the rounding of a typed energy.
const TOLERANCE: [f64; 2] = [1e-9, 1e-4];
const ROUNDING: [f64; 2] = [1e-14, 1e-6];

/// A sheet that keeps less of its thickness has collapsed, as one of St Venant-Kirchhoff's does at a finite stretch.
const LEAST_THICKNESS: f64 = 1e-3;

impl Material {
    /// As [`Self::respond`]. `strains` is room for the strain across the sheet at each point.
    #[inline(never)]
    pub fn respond_in_plane_stress<T: Real, const D: usize>(
        &self,
        points: &mut Points<T, D>,
        want: Want,
        strains: &mut Vec<T>,
    ) -> T {
        let (law, thinning) = (self.law.capabilities(), self.moduli.thinning());
        strains.resize(points.given.len(), points.dt);
        points.dt.vectorized(inlined!(|| {
            let (zero, failed) = (points.dt.like(0.0), points.dt.like(-1.0));
            // For Hooke's law this first guess is the answer.
            for (point, strain) in points.given.iter_mut().zip(&mut *strains) {
                point.h[2][2] = zero;
                *strain = match law.is_small_strain {
                    true => point.h.trace() * -thinning,
                    false => (Kinematics::new(point.h).j_minus_1.ln_1p() * -thinning).exp_m1(),
                };
            }
            let unsettled = match law.is_hookean {
                true => zero,
                false => {
                    T::iterate(strains, MAX_ITERATIONS, inlined!(|strains| self.improve_thickness(points, strains)))
                }
            };
            let mut least = self.respond_at_thickness(points, strains, want);
            for (point, response) in points.each_mut() {
                let (thickness, moduli) = (point.h[2][2] + 1.0, &mut response.moduli);
                if !law.is_small_strain {
                    // A sheet whose area has passed through zero has no thickness to find.
                    let area = point.h.plus_identity().cofactor()[2][2];
                    least = area.if_positive((thickness - LEAST_THICKNESS).if_positive(least, failed), failed);
                }
                if want == Want::WaveModuli && !T::IS_DUAL {
                    // A sheet gives way through its thickness, so it is no stiffer in volume than a few times in shear.
                    let shear = moduli.material * thickness.squared() + moduli.spatial;
                    moduli.volumetric = match law.is_small_strain {
                        true => moduli.volumetric * (moduli.material / moduli.total()),
                        false => moduli.volumetric.min(shear * 3.0 / Kinematics::new(point.h).jacobian().squared()),
                    };
                }
            }
            unsettled.if_positive(failed, least)
        }))
    }

    #[inline(always)]
    fn respond_at_thickness<T: Real, const D: usize>(&self, points: &mut Points<T, D>, strains: &[T], want: Want) -> T {
        for (point, &strain) in points.given.iter_mut().zip(strains) {
            point.h[2][2] = strain;
        }
        self.respond(points, want)
    }

    /// One Newton step. The result is positive where another is needed.
    #[inline(always)]
    fn improve_thickness<T: Real, const D: usize>(&self, points: &mut Points<T, D>, strains: &mut [T]) -> T {
        let like = points.dt;
        let mut stresses = [like; MAX_POINTS];
        self.respond_at_thickness(points, strains, Want::Stress);
        for ((point, response), stress) in points.each_mut().zip(&mut stresses) {
            *stress = response.stress[2][2];
            // A linearised law is also given rates and mode shapes, which can be of any size.
            let size = if self.law.is_small_strain() { (point.h.norm_squared() + 1.0).sqrt() } else { like.like(1.0) };
            point.h[2][2] = point.h[2][2] + size.detached() * like.by_precision(PROBE);
        }
        self.respond(points, Want::Stress);
        let mut unsettled = like.like(-1.0);
        for (((point, probed), &stress), strain) in points.each_mut().zip(&stresses).zip(strains) {
            let compliance = ((point.h[2][2] - *strain) / (probed.stress[2][2] - stress).abs()).detached();
            let mut step = -stress * compliance;
            if !self.law.is_small_strain() {
                step = step.max((*strain + 1.0) * -0.5).min(*strain + 1.0);
            }
            *strain = *strain + step;
            point.h[2][2] = *strain;
            let [relative, floor] = [like.by_precision(TOLERANCE).powi(2), like.by_precision(ROUNDING).powi(2)];
            unsettled = unsettled.max(step.squared() - point.h.norm_squared() * relative - floor);
        }
        unsettled
    }
}
