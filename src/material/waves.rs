//! How much faster the waves at a point have become, from which the explicit step follows the deformation.

use super::Material;
use super::kinematics::Kinematics;
use super::point::WaveModuli;
use crate::numeric::{Real, Tensor};

impl Material {
    /// The numbers of [`crate::backend::Stiffening`] at a point, from its H and wave moduli. Each row of `waves` is
    /// one of the shortest waves that the element carries: its wave vector in the reference body, over √ρ.
    #[inline(always)]
    pub fn stiffening<T: Real, const D: usize>(
        &self,
        h: Tensor<T, D>,
        WaveModuli { material, spatial, volumetric }: WaveModuli<T>,
        waves: Tensor<T, D>,
        at_rest: WaveModuli<f64>,
    ) -> [T; 3] {
        let at = Kinematics::new(if self.law.is_small_strain() { h.scaled(0.0) } else { h });
        // A law that bears J = 0 has no spatial part.
        let spatial = spatial.if_positive(spatial / at.jacobian().squared(), spatial);
        let carried = waves * at.cofactor().transpose();
        let (before, now) = ((waves * waves.transpose()).mirrored(), (carried * carried.transpose()).mirrored());
        let shortest = before.eigenvalue_bound();

        // Any wave may be part of the highest mode, and at a free corner or on an axis all are. So each one's gain
        // counts, and none is set off against another's loss.
        let rise = (material - at_rest.material).positive_part() * shortest
            + (now * spatial - before.scaled(at_rest.spatial)).positive_trace_bound()
            + (now * volumetric - before.scaled(at_rest.volumetric)).positive_trace_bound();
        [
            material * shortest + (spatial + volumetric) * now.eigenvalue_bound(),
            rise,
            (at.squared_stretch_bound() - 1.0) * shortest * at_rest.total(),
        ]
    }
}
