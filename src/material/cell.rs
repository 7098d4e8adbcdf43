//! The material of one element, with the stresses that a time scheme adds to the law's.

use super::inversion::{openness, reported_volume};
use super::kinematics::Kinematics;
use super::point::{Point, Want};
use super::{Fibres, Formulation, Law, Material};
use crate::numeric::{Real, Tensor};

/// Which stress an element carries.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Regime {
    /// The law's.
    Plain,
    /// The law's, plus F (viscosity ℂ₀ : Ė), with ℂ₀ the stiffness at rest. The companion field is the velocity.
    /// A rigid rotation has no Ė, so it is not braked.
    Viscous { viscosity: f64 },
    /// A mean over a step, whose work is exactly the change of energy. The companion field is the displacement at
    /// the start of the step, and `viscosity_rate` is the viscosity divided by the step.
    Conserving { viscosity_rate: f64 },
    /// For Newton's tangent only. The companion field is the last iterate, and a nearly incompressible law sees the
    /// change of volume since then to first order, as it would with the pressure as an unknown of its own. The rest of
    /// that change is soon corrected, but meanwhile its huge pressure would make the tangent indefinite.
    Iterating,
}

/// Keeps the energy correction away from 0/0: a change of strain this small, squared and relative to H, needs none.
const NEGLIGIBLE_CHANGE: f64 = 1e-10;
/// The same, not relative, for a typed energy. Its rounding does not shrink with the strain, and would be divided by it.
const UNRESOLVED_CHANGE: f64 = 1e-12;

/// The Gauss points of one element, or of one element in each lane, and room to work on them.
pub struct Cell<'a, T, const D: usize> {
    material: &'a Material,
    regime: Regime,
    pub points: Vec<Point<T, D>>,
    /// The integral of viscous stress times the strain rate, or times the change of strain over a conserving step.
    pub viscous_power: T,
    /// The points at a second strain, which the regimes other than the plain one need.
    others: Vec<Point<T, D>>,
    at_rest: Option<Material>,
    scratch: Vec<T>,
}

impl<'a, T: Real, const D: usize> Cell<'a, T, D> {
    #[inline(always)]
    pub fn new(material: &'a Material, regime: Regime, points: usize, like: T) -> Self {
        let points = vec![Point::at_rest(like); points];
        let regime = if regime == Regime::Iterating && !material.resists_dilatation() { Regime::Plain } else { regime };
        let viscous = !matches!(regime, Regime::Plain | Regime::Iterating | Regime::Conserving { viscosity_rate: 0.0 });
        Self {
            material,
            regime,
            others: if matches!(regime, Regime::Plain | Regime::Iterating) { Vec::new() } else { points.clone() },
            points,
            viscous_power: like.like(0.0),
            at_rest: viscous.then(|| material.linearised(Fibres::Slack)),
            scratch: Vec::new(),
        }
    }

    pub fn regime(&self) -> Regime {
        self.regime
    }

    /// Whether the stress at a point depends on the strain at the others.
    pub fn couples_points(&self) -> bool {
        self.material.formulation == Formulation::MeanDilatation || matches!(self.regime, Regime::Conserving { .. })
    }

    /// As [`Material::respond`], in the cell's regime.
    #[inline(always)]
    pub fn respond(&mut self, want: Want) -> T {
        match self.regime {
            Regime::Plain => self.material.respond(&mut self.points, want, &mut self.scratch),
            Regime::Iterating => self.material.respond_to_linear_dilatation(&mut self.points, &mut self.scratch),
            _ => self.respond_in_time(want),
        }
    }

    #[inline(never)]
    fn respond_in_time(&mut self, want: Want) -> T {
        self.viscous_power.vectorized(
            #[inline(always)]
            || {
                let (conserving, viscosity) = match self.regime {
                    Regime::Plain | Regime::Iterating => (false, 0.0),
                    Regime::Viscous { viscosity } => (false, viscosity),
                    Regime::Conserving { viscosity_rate } => (true, viscosity_rate),
                };
                let least = self.material.respond(
                    &mut self.points,
                    if conserving { Want::Energy } else { want },
                    &mut self.scratch,
                );
                if conserving {
                    self.average_over_step();
                }
                self.add_viscous_stress(conserving, viscosity);
                least
            },
        )
    }

    /// Replaces the stress by a discrete gradient: the mean of the second Piola-Kirchhoff stresses at the step's ends,
    /// corrected along the change of strain by as much as makes its work exact for the element.
    ///
    /// Those stresses are infinite where a point is flat. Towards that, an invertible material has its stress at the
    /// middle of the step in their place, which has no moment either.
    #[inline(always)]
    fn average_over_step(&mut self) {
        for (point, start) in self.points.iter().zip(&mut self.others) {
            (start.weight, start.h, start.directions) = (point.weight, point.companion, point.directions);
        }
        self.material.respond(&mut self.others, Want::Energy, &mut self.scratch);

        let zero = self.viscous_power.like(0.0);
        let (mut defect, mut size) = (zero, zero + f64::MIN_POSITIVE.sqrt());
        let floor = if matches!(self.material.law, Law::Custom(_)) { UNRESOLVED_CHANGE } else { 0.0 };
        let mut flatness = zero;
        for q in 0..self.points.len() {
            let (end, start) = (&self.points[q], &self.others[q]);
            let mut stress = (self.second_piola(end) + self.second_piola(start)).scaled(0.5);
            if self.material.is_invertible {
                let share = openness(end.h, start.h);
                flatness = flatness.max(-share + 1.0);
                stress = Tensor::from_fn(
                    #[inline(always)]
                    |i, j| share.if_positive(stress[i][j] * share, zero),
                );
            }
            let change = self.motion(end, true).1;
            defect = end.weight.mul_add(end.energy - start.energy - stress.contract(change), defect);
            size = end.weight.mul_add(change.norm_squared() + end.h.norm_squared() * NEGLIGIBLE_CHANGE + floor, size);
            self.points[q].stress = stress;
        }
        let is_flat = flatness.any_positive();
        if is_flat {
            defect = defect - self.respond_midway();
        }
        for q in 0..self.points.len() {
            let (f, change) = self.motion(&self.points[q], true);
            let stress = f * change.mul_add(defect / size, self.points[q].stress);
            self.points[q].stress = if is_flat { stress + self.others[q].stress } else { stress };
        }
    }

    /// Leaves each point's share of the stress at the middle of the step with the others, and returns its work.
    #[inline(always)]
    fn respond_midway(&mut self) -> T {
        for (point, middle) in self.points.iter().zip(&mut self.others) {
            middle.h = (point.h + point.companion).scaled(0.5);
        }
        self.material.respond(&mut self.others, Want::Stress, &mut self.scratch);
        let mut work = self.viscous_power.like(0.0);
        for (point, middle) in self.points.iter().zip(&mut self.others) {
            middle.stress = middle.stress * (-openness(point.h, point.companion) + 1.0);
            work = point.weight.mul_add(middle.stress.contract(point.h - point.companion), work);
        }
        work
    }

    #[inline(always)]
    fn add_viscous_stress(&mut self, conserving: bool, viscosity: f64) {
        let Some(at_rest) = &self.at_rest else { return };
        for q in 0..self.points.len() {
            let (rate, point) = (self.motion(&self.points[q], conserving).1, &self.points[q]);
            (self.others[q].weight, self.others[q].h, self.others[q].directions) =
                (point.weight, rate, point.directions);
        }
        at_rest.respond(&mut self.others, Want::Stress, &mut self.scratch);
        self.viscous_power = self.viscous_power.like(0.0);
        for q in 0..self.points.len() {
            let ((f, rate), stress) =
                (self.motion(&self.points[q], conserving), self.others[q].stress.scaled(viscosity));
            self.viscous_power = self.points[q].weight.mul_add(stress.contract(rate), self.viscous_power);
            self.points[q].stress = self.points[q].stress + f * stress;
        }
    }

    /// F and Ė; or, over a step, F at its middle and the change of E. For small strains F is the identity.
    #[inline(always)]
    fn motion(&self, point: &Point<T, D>, over_step: bool) -> (Tensor<T, D>, Tensor<T, D>) {
        let (h, mut rate) = match over_step {
            true => ((point.h + point.companion).scaled(0.5), point.h - point.companion),
            false => (point.h, point.companion),
        };
        if let Formulation::PlaneStress { .. } = self.material.formulation {
            // No node moves with the thickness, so stress across it does no work.
            rate[2][2] = rate[2][2].like(0.0);
        }
        let f = h.scaled(if self.material.law.is_small_strain() { 0.0 } else { 1.0 }).plus_identity();
        (f, (f.transpose() * rate).symmetric_part())
    }

    #[inline(always)]
    fn second_piola(&self, point: &Point<T, D>) -> Tensor<T, D> {
        if self.material.law.is_small_strain() {
            return point.stress;
        }
        (Kinematics::new(point.h).inverse_excess().plus_identity().transpose() * point.stress).symmetric_part()
    }
}

impl Material {
    /// The Cauchy stress and the strain at a point that has responded: Green-Lagrange strain, or small strain.
    pub fn stress_and_strain(&self, point: &Point<f64, 3>) -> [[f64; 6]; 2] {
        if self.law.is_small_strain() {
            return [point.stress.to_voigt(), point.h.symmetric_part().to_voigt()];
        }
        let at = Kinematics::new(point.h);
        [(point.stress * at.f().transpose() * reported_volume(&at).recip()).to_voigt(), at.green_strain().to_voigt()]
    }
}
