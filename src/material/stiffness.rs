//! The stiffness of any material at rest: σ = 2μ ε + Σ cᵢⱼ (Aⱼ : ε) Aᵢ, where A₀ is the identity, and the others are
//! a ⊗ a for the material's directions.

use super::isotropic::Isotropic;
use super::point::MAX_DIRECTIONS;
use crate::numeric::{Real, Tensor, dot};

#[derive(Debug, Clone)]
pub struct Linearised {
    pub mu: f64,
    pub coupling: [[f64; 1 + MAX_DIRECTIONS]; 1 + MAX_DIRECTIONS],
    pub directions: usize,
}

impl Linearised {
    pub fn isotropic(moduli: Isotropic) -> Self {
        let mut coupling = [[0.0; 1 + MAX_DIRECTIONS]; 1 + MAX_DIRECTIONS];
        coupling[0][0] = moduli.lambda;
        Self { mu: moduli.mu, coupling, directions: 0 }
    }

    pub fn with_directions(self, directions: usize) -> Self {
        Self { directions, ..self }
    }

    /// What is left without the terms that have a direction.
    pub fn isotropic_part(&self) -> Isotropic {
        Isotropic { lambda: self.coupling[0][0], mu: self.mu }
    }

    #[inline(always)]
    pub fn stress<T: Real, const D: usize>(&self, strain: Tensor<T, D>, directions: &[[T; 3]]) -> Tensor<T, D> {
        let mut measures = [strain.trace(); 1 + MAX_DIRECTIONS];
        for i in 0..self.directions {
            measures[1 + i] = dot(directions[i], strain.apply(directions[i]));
        }
        let mut stress = strain.scaled(2.0 * self.mu);
        for i in 0..=self.directions {
            let mut share = measures[0] * self.coupling[i][0];
            for j in 1..=self.directions {
                share = share + measures[j] * self.coupling[i][j];
            }
            stress = match i {
                0 => stress.plus_diagonal(share),
                _ => Tensor::outer(directions[i - 1], directions[i - 1]).mul_add(share, stress),
            };
        }
        stress
    }
}
