//! What a law implements. It is generic over the number type, which gives it vector lanes, its tangent and its shader.

use crate::error::Result;
use crate::material::kinematics::Kinematics;
use crate::material::point::{Points, Want, WaveModuli};
use crate::material::stiffness::Linearised;
use crate::material::{Capabilities, Fibres, Isotropic, StateVariable};
use crate::numeric::{Real, Tensor, inlined};

/// A law whose stress is the derivative of an energy.
pub trait Hyperelastic {
    const CAPABILITIES: Capabilities = Capabilities::ELASTIC;

    /// At rest.
    fn moduli(&self) -> Isotropic;

    fn energy<T: Real, const D: usize>(&self, at: &Kinematics<T, D>) -> T;
    /// The first Piola-Kirchhoff stress.
    fn stress<T: Real, const D: usize>(&self, at: &Kinematics<T, D>) -> Tensor<T, D>;
    /// The automatic explicit step is only safe if this bound holds.
    fn wave_moduli<T: Real, const D: usize>(&self, at: &Kinematics<T, D>) -> WaveModuli<T>;
}

/// What any law does. Elastic laws given by constants implement the simpler [`Hyperelastic`].
pub trait Constitutive {
    fn capabilities(&self) -> Capabilities;

    /// What it keeps at each point, in order.
    fn state(&self) -> &[StateVariable] {
        &[]
    }

    fn direction_count(&self) -> usize {
        0
    }

    fn at_rest(&self, fibres: Fibres) -> Linearised;

    /// Refuses the material's `stiffness` at rest, if the law's constants could not be checked by themselves.
    fn check_stiffness(&self, _stiffness: &Linearised, _directions: &[[f64; 3]]) -> Result<()> {
        Ok(())
    }

    /// The most von Mises stress, of the Kirchhoff stress, that it bears at a plastic strain.
    fn yield_stress(&self, _plastic_strain: f64) -> f64 {
        f64::INFINITY
    }

    /// Sets the stress, what else is wanted and the new state, at each point. Returns the least J − 1, or zero for
    /// small strains.
    fn respond<T: Real, const D: usize>(&self, points: &mut Points<T, D>, want: Want) -> T;

    /// None unless the law is [`Stateless`].
    fn inline_into<K: Inlining>(&self, _kernel: K) -> Option<K::Output> {
        None
    }
}

/// A kernel that is compiled anew for each law.
pub trait Inlining {
    type Output;

    fn with<L: Stateless>(self, law: &L) -> Self::Output;
}

/// A law that needs nothing of a point but its deformation.
pub trait Stateless: Constitutive {
    /// The stress, and the energy or else zero.
    fn evaluate<T: Real>(&self, at: &Kinematics<T, 2>, with_energy: bool, registers: &mut Vec<T>) -> (Tensor<T, 2>, T);
}

impl<L: Hyperelastic> Stateless for L {
    #[inline(always)]
    fn evaluate<T: Real>(&self, at: &Kinematics<T, 2>, with_energy: bool, _: &mut Vec<T>) -> (Tensor<T, 2>, T) {
        (self.stress(at), if with_energy { self.energy(at) } else { at.j_minus_1.like(0.0) })
    }
}

impl<L: Hyperelastic> Constitutive for L {
    #[inline(always)]
    fn capabilities(&self) -> Capabilities {
        L::CAPABILITIES
    }

    fn at_rest(&self, _: Fibres) -> Linearised {
        Linearised::isotropic(self.moduli())
    }

    fn inline_into<K: Inlining>(&self, kernel: K) -> Option<K::Output> {
        Some(kernel.with(self))
    }

    #[inline(never)]
    fn respond<T: Real, const D: usize>(&self, points: &mut Points<T, D>, want: Want) -> T {
        points.dt.vectorized(inlined!(|| {
            let mut least = points.dt.like(0.0);
            for (point, response) in points.each_mut() {
                let at = Kinematics::new(point.h);
                response.stress.set(self.stress(&at));
                if !L::CAPABILITIES.is_small_strain {
                    least = least.min(at.j_minus_1);
                }
                match want {
                    Want::Energy => response.energy = self.energy(&at),
                    Want::WaveModuli if !T::IS_DUAL => response.moduli = self.wave_moduli(&at),
                    _ => {}
                }
            }
            least
        }))
    }
}
