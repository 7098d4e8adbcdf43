//! The laws, one to a file, and their register.

mod traits;

pub use custom::Custom;
pub use linearised::Linearised;
pub use traits::{Constitutive, Hyperelastic, Inlining, Stateless};

use super::point::{Points, Want};
use super::{Capabilities, Fibres, Parameters, StateVariable};
use crate::error::Result;
use crate::numeric::Real;

/// How the problem file names a law that is given by constants.
pub struct Definition {
    pub name: &'static str,
    /// The keys of its constants.
    pub keys: &'static [&'static str],
    /// Whether it takes the key `volumetric`.
    pub has_volumetric: bool,
    pub build: fn(&Parameters) -> Result<Law>,
    /// Constants that give a shear modulus near 40, with which the shared test suites run it.
    #[cfg_attr(not(test), expect(dead_code))]
    pub sample: &'static str,
}

macro_rules! register {
    (by_constants: [$($(#[$only:meta])? $module:ident::$law:ident,)*], others: [$($others:tt)*]) => {
        pub const DEFINITIONS: &[Definition] = &[$($(#[$only])? $module::DEFINITION),*];
        register!($($(#[$only])? $module::$law,)* $($others)*);
    };
    ($($(#[$only:meta])? $module:ident::$law:ident,)*) => {
        $($(#[$only])? mod $module;)*

        /// Any of the laws. Its methods are those of [`Constitutive`].
        #[derive(Debug, Clone)]
        #[allow(clippy::large_enum_variant, reason = "there is one for each block")]
        pub enum Law {
            $($(#[$only])? $law($module::$law)),*
        }

        /// Evaluates an expression in the law that `$any` holds.
        macro_rules! with_law {
            ($any:expr, |$inner:ident| $value:expr) => {
                match $any { $($(#[$only])? Law::$law($inner) => $value),* }
            };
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
        #[cfg(test)]
        maxwell::Maxwell,
    ],
    others: [custom::Custom, linearised::Linearised,]
}

impl Law {
    #[inline(always)]
    pub fn capabilities(&self) -> Capabilities {
        with_law!(self, |law| law.capabilities())
    }

    #[inline(always)]
    pub fn is_small_strain(&self) -> bool {
        self.capabilities().is_small_strain
    }

    pub fn state(&self) -> &[StateVariable] {
        with_law!(self, |law| law.state())
    }

    /// How many numbers it keeps at a point.
    pub fn state_len(&self) -> usize {
        self.state().iter().map(|variable| variable.len).sum()
    }

    /// Where among those a variable starts.
    pub fn find_state(&self, wanted: StateVariable) -> Option<usize> {
        let before = self.state().iter().position(|variable| variable.name == wanted.name)?;
        Some(self.state()[..before].iter().map(|variable| variable.len).sum())
    }

    pub fn is_plastic(&self) -> bool {
        self.find_state(StateVariable::PLASTIC_STRAIN).is_some()
    }

    #[inline]
    pub fn direction_count(&self) -> usize {
        with_law!(self, |law| law.direction_count())
    }

    pub fn at_rest(&self, fibres: Fibres) -> Linearised {
        with_law!(self, |law| law.at_rest(fibres))
    }

    pub fn check_stiffness(&self, stiffness: &Linearised, directions: &[[f64; 3]]) -> Result<()> {
        with_law!(self, |law| law.check_stiffness(stiffness, directions))
    }

    pub fn yield_stress(&self, plastic_strain: f64) -> f64 {
        with_law!(self, |law| law.yield_stress(plastic_strain))
    }

    pub fn inline_into<K: Inlining>(&self, kernel: K) -> Option<K::Output> {
        with_law!(self, |law| law.inline_into(kernel))
    }

    #[inline(always)]
    pub fn respond<T: Real, const D: usize>(&self, points: &mut Points<T, D>, want: Want) -> T {
        with_law!(self, |law| law.respond(points, want))
    }
}
