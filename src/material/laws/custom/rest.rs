//! A typed energy near the undeformed state: its stress, which must vanish, and its stiffness.

use nalgebra::Matrix6;

use super::{Custom, I1, I1_BAR, I2, I2_BAR, I4, INVARIANTS, J};
use crate::error::{Error, Result};
use crate::material::laws::Linearised;
use crate::material::{Fibres, Isotropic};
use crate::numeric::Tensor;

pub const INVARIANTS_AT_REST: [f64; INVARIANTS] = [3.0, 3.0, 1.0, 3.0, 3.0, 1.0, 1.0];

/// To first order each invariant changes by a factor times Aᵢ : E, with the Aᵢ of [`Linearised`]: i and the factor.
const FIRST_ORDER: [(usize, f64); INVARIANTS] = [(0, 2.0), (0, 4.0), (0, 1.0), (0, 0.0), (0, 0.0), (1, 2.0), (2, 2.0)];

/// Stress at rest, as a share of the stiffness, that is more than the rounding of constants typed to seven digits.
const STRESS_TOLERANCE: f64 = 1e-6;

impl Custom {
    fn slopes_at_rest(&self) -> [f64; INVARIANTS] {
        std::array::from_fn(|a| self.energy.derivative(a).evaluate(&INVARIANTS_AT_REST))
    }

    pub(super) fn stiffness_at_rest(&self, fibres: Fibres) -> Linearised {
        // The second-order terms of the invariants, in tr E and E : E.
        let w = self.slopes_at_rest();
        let (volume, shape) = (2.0 * w[I2] + w[J], 2.0 * (w[I1_BAR] + w[I2_BAR]));
        let moduli = Isotropic { lambda: volume + 2.0 * w[I2] - 2.0 * shape / 3.0, mu: shape - volume };
        let mut stiffness = Linearised::isotropic(moduli).with_directions(self.directions);

        // A term such as max(I4 - 1, 0)^2 has a curvature on either side of rest.
        let mut nearby = INVARIANTS_AT_REST;
        nearby[I4..].fill(if fibres == Fibres::Taut { 1.0 + 1e-12 } else { 1.0 - 1e-12 });
        for (a, (i, first)) in FIRST_ORDER.into_iter().enumerate().filter(|(_, (_, factor))| *factor != 0.0) {
            let slope = self.energy.derivative(a);
            for (b, (j, second)) in FIRST_ORDER.into_iter().enumerate().filter(|(_, (_, factor))| *factor != 0.0) {
                stiffness.coupling[i][j] += first * second * slope.derivative(b).evaluate(&nearby);
            }
        }
        stiffness
    }

    pub(super) fn check_rest_state(&self) -> Result<()> {
        if let Some(a) = (I4 + self.directions..INVARIANTS).find(|&a| self.uses[a]) {
            let message = format!(
                "the energy uses {}, which needs {} in `directions`",
                Self::VARIABLES[a],
                ["one vector", "two vectors"][a - I4]
            );
            return Err(Error::input(message));
        }
        let (w, stiffness) = (self.slopes_at_rest(), self.stiffness_at_rest(Fibres::Taut));
        let scale = stiffness.coupling.iter().flatten().map(|c| c.abs()).sum::<f64>() + stiffness.mu.abs();
        if !(self.rest_energy + scale + w.iter().sum::<f64>()).is_finite() {
            return Err(Error::input("the energy, its stress or its stiffness is not a finite number at rest"));
        }
        let stresses = [
            (2.0 * w[I1] + 4.0 * w[I2] + w[J], "in every direction"),
            (2.0 * w[I4], "along the first direction"),
            (2.0 * w[I4 + 1], "along the second direction"),
        ];
        if let Some((stress, along)) = stresses.into_iter().find(|(stress, _)| stress.abs() > STRESS_TOLERANCE * scale)
        {
            return Err(Error::input(format!("the energy has a stress of {stress:.4e} {along} at rest"))
                .advise("write it in I1bar, I2bar and (J - 1)^2, or balance a term in I1 or I2 with one in ln(J)"));
        }
        Ok(())
    }
}

/// Refuses an energy that some small strain does not raise, with the material's directions at one point.
pub fn check_stiffness(stiffness: &Linearised, directions: &[[f64; 3]]) -> Result<()> {
    let unit = |k: usize| Tensor::<f64, 3>::from_voigt(std::array::from_fn(|i| f64::from(i == k)));
    let eigenvalues =
        Matrix6::from_fn(|i, j| stiffness.stress(unit(j), directions).contract(unit(i))).symmetric_eigenvalues();
    if eigenvalues.min() > 1e-12 * eigenvalues.max() {
        return Ok(());
    }
    let moduli = stiffness.isotropic_part();
    Err(Error::input(format!(
        "the energy has no positive stiffness at rest: its shear modulus is {:.4e} and its bulk modulus {:.4e}",
        moduli.mu,
        moduli.bulk()
    )))
}
