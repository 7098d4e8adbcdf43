//! A law for the tests alone, which has a state and a time step but is not plastic: small-strain viscoelasticity, with
//! two Maxwell arms that each carry a third of the shear modulus.

use super::{Constitutive, Definition, Law, Linearised};
use crate::material::{Capabilities, Fibres, Isotropic, Points, StateVariable, Want, WaveModuli};
use crate::numeric::{Real, Tensor};

pub const DEFINITION: Definition = Definition {
    name: "maxwell",
    keys: &Isotropic::KEYS,
    has_volumetric: false,
    build: |parameters| Ok(Law::Maxwell(Maxwell(Isotropic::new(parameters)?))),
    sample: "mu = 40\nlambda = 60",
};

const RELAXATION_TIMES: [f64; 2] = [0.5, 4.0];

#[derive(Debug, Clone)]
pub struct Maxwell(Isotropic);

impl Constitutive for Maxwell {
    fn capabilities(&self) -> Capabilities {
        Capabilities { is_small_strain: true, is_elastic: false, ..Capabilities::ELASTIC }
    }

    fn state(&self) -> &[StateVariable] {
        &[StateVariable { name: "viscous_strains", len: 12 }]
    }

    fn at_rest(&self, _: Fibres) -> Linearised {
        Linearised::isotropic(self.0)
    }

    fn respond<T: Real, const D: usize>(&self, points: &mut Points<T, D>, _: Want) -> T {
        let (dt, third) = (points.dt, self.0.mu / 3.0);
        for (point, response, state, new_state) in points.each_with_state::<12>() {
            let (strain, pressure) = (point.h.symmetric_part().deviator(), point.h.trace() * self.0.bulk());
            response.stress = strain.scaled(2.0 * third).plus_diagonal(pressure);
            response.energy = strain.norm_squared() * third + pressure * point.h.trace() * 0.5;
            response.moduli = WaveModuli::material(dt.like(self.0.longitudinal()));
            for (arm, time) in RELAXATION_TIMES.into_iter().enumerate() {
                let elastic = (strain - Tensor::from_voigt(state.as_chunks().0[arm])) * (dt * -time.recip()).exp();
                new_state.as_chunks_mut().0[arm] = (strain - elastic).to_voigt();
                response.stress = response.stress + elastic.scaled(2.0 * third);
                response.energy = response.energy + elastic.norm_squared() * third;
            }
        }
        dt.like(0.0)
    }
}
