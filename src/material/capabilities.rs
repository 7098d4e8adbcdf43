//! What a law declares about itself, so that no other code needs to know it by name.

#[derive(Debug, Clone, Copy)]
pub struct Capabilities {
    /// It takes ε = sym H for the strain, and its stress for the Cauchy stress.
    pub is_small_strain: bool,
    /// It is Hooke's isotropic law, so that plane stress needs no iteration.
    pub is_hookean: bool,
    /// It splits volume from shape, so that fibres see only the shape.
    pub is_split: bool,
    /// Its stress is the derivative of its stored energy. Only then is its tangent symmetric, and only then can it take
    /// fibres, plane stress and the energy-momentum scheme.
    pub is_elastic: bool,
    /// Its energy, stress and wave moduli are finite at J ≤ 0.
    pub is_finite_inverted: bool,
    /// Its rounding error shrinks with the strain. That of a typed energy, whose invariants are not written in H, does not.
    pub keeps_small_strains: bool,
}

impl Capabilities {
    /// Those of a finite-strain elastic law.
    pub const ELASTIC: Self = Self {
        is_small_strain: false,
        is_hookean: false,
        is_split: false,
        is_elastic: true,
        is_finite_inverted: false,
        keeps_small_strains: true,
    };
}

/// A part of the state that a law keeps at each point from step to step.
#[derive(Debug, Clone, Copy)]
pub struct StateVariable {
    pub name: &'static str,
    /// How many numbers it has.
    pub len: usize,
}

impl StateVariable {
    /// The equivalent plastic strain. A law is plastic if it keeps this.
    pub const PLASTIC_STRAIN: Self = Self { name: "plastic_strain", len: 1 };
}
