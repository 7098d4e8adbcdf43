//! The laws, one to a file, and their register.

mod custom;
mod j2_plasticity;
mod linear_elastic;
mod linearised;
mod log_bulk;
mod mooney_rivlin;
mod neo_hookean;
mod st_venant_kirchhoff;
mod stable_neo_hookean;
mod yeoh;

pub use custom::Custom;
pub use linearised::Linearised;

use super::kinematics::Kinematics;
use super::point::{Point, Want, WaveModuli};
use super::{Fibres, Isotropic, Parameters};
use crate::error::Result;
use crate::numeric::{Real, Tensor};

/// How the problem file names a law that is given by constants.
pub struct Definition {
    pub name: &'static str,
    /// The keys of its constants.
    pub keys: &'static [&'static str],
    /// Whether it takes the key `volumetric`.
    pub has_volumetric: bool,
    pub build: fn(&Parameters) -> Result<Law>,
}

/// What any law does. Elastic laws given by constants implement the simpler [`Hyperelastic`].
pub trait Constitutive {
    /// Whether it takes ε = sym H for the strain, and its stress for the Cauchy stress.
    const SMALL_STRAIN: bool = false;
    /// Whether it splits volume from shape, so that fibres see only the shape.
    const SPLIT: bool = false;
    /// How many numbers it keeps per point. The first, if any, is the equivalent plastic strain.
    const STATE: usize = 0;

    fn direction_count(&self) -> usize {
        0
    }

    /// Whether its energy, stress and wave moduli are finite at J ≤ 0.
    fn is_finite_inverted(&self) -> bool {
        false
    }

    fn at_rest(&self, fibres: Fibres) -> Linearised;

    /// The most von Mises stress, of the Kirchhoff stress, that it bears at a plastic strain.
    fn yield_stress(&self, _plastic_strain: f64) -> f64 {
        f64::INFINITY
    }

    /// The constants by the names that the law's shader uses.
    fn constants(&self) -> Vec<(&'static str, f64)>;

    /// Sets the stress, and what else is wanted, at each point. Returns the least J − 1, or zero for small strains.
    fn respond<T: Real, const D: usize>(&self, points: &mut [Point<T, D>], want: Want, scratch: &mut Vec<T>) -> T;

    /// None unless the law is [`Memoryless`].
    fn inline_into<K: Inlining>(&self, _kernel: K) -> Option<K::Output> {
        None
    }
}

/// A kernel that is compiled anew for each law.
pub trait Inlining {
    type Output;

    fn with<L: Memoryless>(self, law: &L) -> Self::Output;
}

/// A law that needs nothing of a point but its deformation.
pub trait Memoryless: Constitutive {
    /// The stress, and the energy or else zero.
    fn evaluate<T: Real>(&self, at: &Kinematics<T, 2>, with_energy: bool, scratch: &mut Vec<T>) -> (Tensor<T, 2>, T);
}

/// A law whose stress is the derivative of an energy.
pub trait Hyperelastic {
    const SMALL_STRAIN: bool = false;
    const SPLIT: bool = false;
    const FINITE_INVERTED: bool = false;

    fn moduli(&self) -> Isotropic;

    fn constants(&self) -> Vec<(&'static str, f64)> {
        self.moduli().constants()
    }

    fn energy<T: Real, const D: usize>(&self, at: &Kinematics<T, D>) -> T;
    fn stress<T: Real, const D: usize>(&self, at: &Kinematics<T, D>) -> Tensor<T, D>;
    fn wave_moduli<T: Real, const D: usize>(&self, at: &Kinematics<T, D>) -> WaveModuli<T>;
}

impl<L: Hyperelastic> Memoryless for L {
    #[inline(always)]
    fn evaluate<T: Real>(&self, at: &Kinematics<T, 2>, with_energy: bool, _: &mut Vec<T>) -> (Tensor<T, 2>, T) {
        (self.stress(at), if with_energy { self.energy(at) } else { at.j.like(0.0) })
    }
}

impl<L: Hyperelastic> Constitutive for L {
    const SMALL_STRAIN: bool = L::SMALL_STRAIN;
    const SPLIT: bool = L::SPLIT;

    fn is_finite_inverted(&self) -> bool {
        L::FINITE_INVERTED
    }

    fn at_rest(&self, _: Fibres) -> Linearised {
        Linearised::isotropic(self.moduli())
    }

    fn constants(&self) -> Vec<(&'static str, f64)> {
        Hyperelastic::constants(self)
    }

    fn inline_into<K: Inlining>(&self, kernel: K) -> Option<K::Output> {
        Some(kernel.with(self))
    }

    #[inline(never)]
    fn respond<T: Real, const D: usize>(&self, points: &mut [Point<T, D>], want: Want, _: &mut Vec<T>) -> T {
        points[0].weight.vectorized(
            #[inline(always)]
            || {
                let mut least = points[0].weight.like(0.0);
                for point in &mut *points {
                    let at = Kinematics::new(point.h);
                    point.stress.set(self.stress(&at));
                    if !<L as Hyperelastic>::SMALL_STRAIN {
                        least = least.min(at.j);
                    }
                    match want {
                        Want::Energy => point.energy = self.energy(&at),
                        Want::WaveModuli if !T::IS_DUAL => point.moduli = self.wave_moduli(&at),
                        _ => {}
                    }
                }
                least
            },
        )
    }
}

macro_rules! register {
    (by_constants: [$($module:ident::$law:ident),* $(,)?], others: [$($other_module:ident::$other:ident),* $(,)?]) => {
        pub const DEFINITIONS: &[Definition] = &[$($module::DEFINITION),*];
        register!($($module::$law,)* $($other_module::$other,)*);
    };
    ($($module:ident::$law:ident,)*) => {
        /// Any of the laws. Its methods are those of [`Constitutive`].
        #[derive(Debug, Clone)]
        #[allow(clippy::large_enum_variant, reason = "there is one for each block")]
        pub enum Law {
            $($law($module::$law)),*
        }

        impl Law {
            pub fn is_small_strain(&self) -> bool {
                match self { $(Self::$law(_) => <$module::$law as Constitutive>::SMALL_STRAIN),* }
            }

            pub fn is_split(&self) -> bool {
                match self { $(Self::$law(_) => <$module::$law as Constitutive>::SPLIT),* }
            }

            pub fn state_count(&self) -> usize {
                match self { $(Self::$law(_) => <$module::$law as Constitutive>::STATE),* }
            }

            pub fn direction_count(&self) -> usize {
                match self { $(Self::$law(law) => law.direction_count()),* }
            }

            pub fn is_finite_inverted(&self) -> bool {
                match self { $(Self::$law(law) => law.is_finite_inverted()),* }
            }

            pub fn at_rest(&self, fibres: Fibres) -> Linearised {
                match self { $(Self::$law(law) => law.at_rest(fibres)),* }
            }

            pub fn yield_stress(&self, plastic_strain: f64) -> f64 {
                match self { $(Self::$law(law) => law.yield_stress(plastic_strain)),* }
            }

            /// The law's twin in WGSL, which has the name of its module.
            pub fn shader(&self) -> &'static str {
                match self {
                    $(Self::$law(_) => include_str!(concat!("../../../shaders/materials/", stringify!($module), ".wgsl"))),*
                }
            }

            pub fn constants(&self) -> Vec<(&'static str, f64)> {
                match self { $(Self::$law(law) => Constitutive::constants(law)),* }
            }

            pub fn inline_into<K: Inlining>(&self, kernel: K) -> Option<K::Output> {
                match self { $(Self::$law(law) => law.inline_into(kernel)),* }
            }

            #[inline(always)]
            pub fn respond<T: Real, const D: usize>(&self, points: &mut [Point<T, D>], want: Want, scratch: &mut Vec<T>) -> T {
                match self { $(Self::$law(law) => law.respond(points, want, scratch)),* }
            }
        }
    };
}

register! {
    by_constants: [
        linear_elastic::LinearElastic,
        log_bulk::LogBulk,
        st_venant_kirchhoff::StVenantKirchhoff,
        neo_hookean::NeoHookean,
        stable_neo_hookean::StableNeoHookean,
        mooney_rivlin::MooneyRivlin,
        yeoh::Yeoh,
        j2_plasticity::J2Plasticity,
    ],
    others: [custom::Custom, linearised::Linearised]
}
