//! The material of one element, in its formulation and with the stresses that a time scheme adds to the law's.

use super::formulation::Formulated;
use super::inversion::openness;
use super::kinematics::Kinematics;
use super::point::{Points, Want};
use super::{Fibres, Material};
use crate::element::{ElementType, Formulation};
use crate::numeric::{Real, Tensor, inlined};

/// Which stress an element carries. All but the plain one need a second nodal field beside the displacement.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Regime {
    /// The law's.
    Plain,
    /// The law's, plus F (viscosity ℂ₀ : Ė), with ℂ₀ the stiffness at rest. The second field is the velocity.
    /// A rigid rotation has no Ė, so it is not damped.
    Viscous { viscosity: f64 },
    /// Gonzalez's discrete gradient, whose work over a step is exactly the change of energy. The second field is the
    /// displacement at the start of the step, and `viscosity_rate` is the viscosity divided by the step.
    Conserving { viscosity_rate: f64 },
    /// For Newton's tangent only. The second field is the last iterate, and a nearly incompressible law sees the
    /// change of volume since then to first order, as it would with the pressure as an unknown of its own. The rest of
    /// that change is soon corrected, but meanwhile its huge pressure would make the tangent indefinite.
    Iterating,
}

impl Regime {
    pub fn viscous(viscosity: f64) -> Self {
        if viscosity > 0.0 { Self::Viscous { viscosity } } else { Self::Plain }
    }
}

/// Keeps the energy correction away from 0/0: a change of strain this small, squared and relative to H, needs none.
const NEGLIGIBLE_CHANGE: f64 = 1e-10;
/// The same, not relative, for a law whose rounding does not shrink with the strain, and would be divided by it.
const UNRESOLVED_CHANGE: f64 = 1e-12;
/// The ratio of bulk to shear modulus from which Newton's method gains by treating the volume apart.
const STIFF_IN_VOLUME: f64 = 8.0;

pub struct ElementMaterial<'a, T, const D: usize> {
    material: &'a Material,
    formulated: Formulated<T, D>,
    regime: Regime,
    pub points: Points<T, D>,
    /// The gradient of the regime's second field at each point.
    pub second_gradients: Vec<Tensor<T, D>>,
    /// The integral of viscous stress times the strain rate, or times the change of strain over a conserving step.
    pub viscous_power: T,
    /// The points at another strain: the start or the middle of a conserving step, or the strain rate.
    others: Points<T, D>,
    /// There if the regime has a viscosity.
    at_rest: Option<Material>,
}

impl<'a, T: Real, const D: usize> ElementMaterial<'a, T, D> {
    #[inline(never)]
    pub fn new(material: &'a Material, element: ElementType, regime: Regime, zero: T) -> Self {
        // Whether a small error in the volume gives a stress that swamps the rest.
        let resists_dilatation = || {
            let is_stiff = material.moduli.bulk() > STIFF_IN_VOLUME * material.moduli.mu || material.law.is_plastic();
            is_stiff && !material.law.is_small_strain() && element.formulation != Formulation::PlaneStress
        };
        let regime = if regime == Regime::Iterating && !resists_dilatation() { Regime::Plain } else { regime };
        let is_in_time = !matches!(regime, Regime::Plain | Regime::Iterating);
        let is_viscous = is_in_time && regime != Regime::Conserving { viscosity_rate: 0.0 };
        let count = element.rule().len();
        Self {
            material,
            formulated: Formulated::new(element.formulation),
            regime,
            points: Points::at_rest(count, material.law.state_len(), zero),
            second_gradients: vec![Tensor::diagonal(zero); if regime == Regime::Plain { 0 } else { count }],
            viscous_power: zero,
            others: Points::at_rest(if is_in_time { count } else { 0 }, 0, zero),
            at_rest: is_viscous.then(|| material.linearised(Fibres::Slack)),
        }
    }

    pub fn regime(&self) -> Regime {
        self.regime
    }

    /// Whether the stress at a point depends on the strain at the others.
    pub fn couples_points(&self) -> bool {
        self.formulated.formulation == Formulation::MeanDilatation || matches!(self.regime, Regime::Conserving { .. })
    }

    /// As [`Material::respond`], in the element's formulation and regime.
    #[inline(always)]
    pub fn respond(&mut self, want: Want) -> T {
        let Self { material, formulated, points, .. } = self;
        match self.regime {
            Regime::Plain => formulated.respond(material, points, want),
            Regime::Iterating => formulated.respond_iterating(material, points, &self.second_gradients),
            Regime::Viscous { viscosity } => {
                let least = formulated.respond(material, points, want);
                self.add_viscous_stress(viscosity);
                least
            }
            Regime::Conserving { viscosity_rate } => {
                let least = formulated.respond(material, points, Want::Energy);
                self.average_over_step();
                if viscosity_rate != 0.0 {
                    self.add_viscous_stress(viscosity_rate);
                }
                least
            }
        }
    }

    /// Replaces the stress by the discrete gradient: the mean of the second Piola-Kirchhoff stresses at the step's
    /// ends, corrected along the change of strain by as much as makes its work exact for the element.
    ///
    /// Those stresses are infinite where a point is flat. Towards that, an invertible material has its stress at the
    /// middle of the step in their place, which has no moment either.
    #[inline(never)]
    fn average_over_step(&mut self) {
        self.viscous_power.vectorized(inlined!(|| {
            for q in 0..self.points.given.len() {
                self.set_other(q, self.second_gradients[q]);
            }
            self.formulated.respond(self.material, &mut self.others, Want::Energy);

            let zero = self.viscous_power.like(0.0);
            let (mut defect, mut size, mut flatness) = (zero, zero + f64::MIN_POSITIVE.sqrt(), zero);
            let floor = if self.material.law.capabilities().keeps_small_strains { 0.0 } else { UNRESOLVED_CHANGE };
            for q in 0..self.points.given.len() {
                let (end, mut stress) = (&self.points.given[q], Tensor::diagonal(zero));
                for points in [&self.points, &self.others] {
                    stress = stress + self.second_piola(points, q).scaled(0.5);
                }
                if self.material.is_invertible {
                    let share = openness(end.h, self.others.given[q].h);
                    flatness = flatness.max(-share + 1.0);
                    stress = Tensor::from_fn(inlined!(|i, j| share.if_positive(stress[i][j] * share, zero)));
                }
                let change = self.motion(q).1;
                let stored = self.points.responses[q].energy - self.others.responses[q].energy;
                defect = end.weight.mul_add(stored - stress.contract(change), defect);
                let squared_change = change.norm_squared() + end.h.norm_squared() * NEGLIGIBLE_CHANGE + floor;
                size = end.weight.mul_add(squared_change, size);
                self.points.responses[q].stress = stress;
            }
            let is_flat = flatness.any_positive();
            if is_flat {
                defect = defect - self.respond_midway();
            }
            for q in 0..self.points.given.len() {
                let ((f, change), response) = (self.motion(q), &mut self.points.responses[q]);
                let stress = f * change.mul_add(defect / size, response.stress);
                response.stress = if is_flat { stress + self.others.responses[q].stress } else { stress };
            }
        }));
    }

    /// Leaves each point's share of the stress at the middle of the step with the others, and returns its work.
    #[inline(always)]
    fn respond_midway(&mut self) -> T {
        let ends = || self.points.given.iter().zip(&self.second_gradients);
        for ((end, &start), middle) in ends().zip(&mut self.others.given) {
            middle.h = (end.h + start).scaled(0.5);
        }
        self.formulated.respond(self.material, &mut self.others, Want::Stress);
        let mut work = self.viscous_power.like(0.0);
        for ((end, &start), middle) in ends().zip(&mut self.others.responses) {
            middle.stress = middle.stress * (-openness(end.h, start) + 1.0);
            work = end.weight.mul_add(middle.stress.contract(end.h - start), work);
        }
        work
    }

    #[inline(never)]
    fn add_viscous_stress(&mut self, viscosity: f64) {
        self.viscous_power.vectorized(inlined!(|| {
            for q in 0..self.points.given.len() {
                self.set_other(q, self.motion(q).1);
            }
            let Some(at_rest) = &self.at_rest else { return };
            self.formulated.respond(at_rest, &mut self.others, Want::Stress);
            self.viscous_power = self.viscous_power.like(0.0);
            for q in 0..self.points.given.len() {
                let ((f, rate), stress) = (self.motion(q), self.others.responses[q].stress.scaled(viscosity));
                self.viscous_power = self.points.given[q].weight.mul_add(stress.contract(rate), self.viscous_power);
                self.points.responses[q].stress = self.points.responses[q].stress + f * stress;
            }
        }));
    }

    #[inline(always)]
    fn set_other(&mut self, q: usize, h: Tensor<T, D>) {
        let (point, other) = (&self.points.given[q], &mut self.others.given[q]);
        let count = self.material.direction_count();
        (other.weight, other.h) = (point.weight, h);
        other.directions[..count].copy_from_slice(&point.directions[..count]);
    }

    /// F and Ė; or, over a conserving step, F at its middle and the change of E. For small strains F is the identity.
    #[inline(always)]
    fn motion(&self, q: usize) -> (Tensor<T, D>, Tensor<T, D>) {
        let (h, mut rate) = match (self.regime, self.points.given[q].h, self.second_gradients[q]) {
            (Regime::Conserving { .. }, end, start) => ((end + start).scaled(0.5), end - start),
            (_, h, velocity_gradient) => (h, velocity_gradient),
        };
        if self.formulated.formulation == Formulation::PlaneStress {
            // No node moves with the thickness, so stress across it does no work.
            rate[2][2] = rate[2][2].like(0.0);
        }
        let f = h.scaled(if self.material.law.is_small_strain() { 0.0 } else { 1.0 }).plus_identity();
        (f, (f.transpose() * rate).symmetric_part())
    }

    #[inline(always)]
    fn second_piola(&self, points: &Points<T, D>, q: usize) -> Tensor<T, D> {
        let (h, stress) = (points.given[q].h, points.responses[q].stress);
        if self.material.law.is_small_strain() {
            return stress;
        }
        (Kinematics::new(h).inverse_excess().plus_identity().transpose() * stress).symmetric_part()
    }
}
