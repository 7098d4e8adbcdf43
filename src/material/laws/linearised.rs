//! The stiffness of any material at rest, as a small-strain law: σ = 2μ ε + Σ cᵢⱼ (Aⱼ : ε) Aᵢ.
//!
//! A₀ is the identity, and the others are a ⊗ a for the material's directions. The stable step and Rayleigh damping
//! are built on it; users do not name it.

use super::linear_elastic::LinearElastic;
use super::{Constitutive, Inlining};
use crate::material::{Capabilities, Fibres, Isotropic, MAX_DIRECTIONS, Points, Want, WaveModuli};
use crate::numeric::{Real, Tensor, dot, inlined};

#[derive(Debug, Clone)]
pub struct Linearised {
    pub mu: f64,
    pub coupling: [[f64; 1 + MAX_DIRECTIONS]; 1 + MAX_DIRECTIONS],
    directions: usize,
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

impl Constitutive for Linearised {
    fn capabilities(&self) -> Capabilities {
        Capabilities { is_small_strain: true, ..Capabilities::ELASTIC }
    }

    fn direction_count(&self) -> usize {
        self.directions
    }

    fn at_rest(&self, _: Fibres) -> Linearised {
        self.clone()
    }

    fn inline_into<K: Inlining>(&self, kernel: K) -> Option<K::Output> {
        (self.directions == 0).then(|| kernel.with(&LinearElastic(self.isotropic_part())))
    }

    #[inline(never)]
    fn respond<T: Real, const D: usize>(&self, points: &mut Points<T, D>, want: Want) -> T {
        points.dt.vectorized(inlined!(|| {
            for (point, response) in points.each_mut() {
                let strain = point.h.symmetric_part();
                response.stress = self.stress(strain, &point.directions);
                match want {
                    Want::Stress => {}
                    Want::Energy => response.energy = response.stress.contract(strain) * 0.5,
                    Want::WaveModuli => {
                        let modulus = 2.0 * self.mu + self.coupling.iter().flatten().map(|c| c.abs()).sum::<f64>();
                        response.moduli = WaveModuli::material(point.weight.like(modulus));
                    }
                }
            }
            points.dt.like(0.0)
        }))
    }
}
