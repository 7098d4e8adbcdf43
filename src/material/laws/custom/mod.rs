//! An energy that the user types, in the invariants of C. It is differentiated symbolically.

mod interpreter;
mod rest;

use std::sync::Arc;

use super::{Constitutive, Linearised};
use crate::error::Result;
use crate::expr::{Expr, Program};
use crate::material::Fibres;
use crate::material::isochoric::Isochoric;
use crate::material::kinematics::{Kinematics, square_excess};
use crate::material::point::{Point, Want, WaveModuli};
use crate::numeric::{Real, Tensor};
use interpreter::Registers;

const I1: usize = 0;
const I2: usize = 1;
const J: usize = 2;
const I1_BAR: usize = 3;
const I2_BAR: usize = 4;
/// I4 and I6 follow, one for each direction.
const I4: usize = 5;
const INVARIANTS: usize = 7;

#[derive(Debug, Clone)]
pub struct Custom {
    energy: Expr,
    /// Which invariants the energy has in it.
    pub uses: [bool; INVARIANTS],
    /// The energy of the undeformed material, which is not reported.
    pub rest_energy: f64,
    directions: usize,
    programs: Arc<[Program; 3]>,
}

impl Custom {
    /// The energy's variables, in the order in which they are numbered.
    pub const VARIABLES: [&str; INVARIANTS] = ["I1", "I2", "J", "I1bar", "I2bar", "I4", "I6"];

    pub fn new(energy: Expr, directions: usize) -> Result<Self> {
        let slopes: Vec<Expr> = (0..INVARIANTS).map(|a| energy.derivative(a)).collect();
        let curvatures: Vec<Expr> =
            slopes.iter().flat_map(|slope| (0..INVARIANTS).map(|b| slope.derivative(b))).collect();
        let programs =
            [&[][..], std::slice::from_ref(&energy), &curvatures].map(|more| Program::new(&[&slopes, more].concat()));
        let law = Self {
            uses: std::array::from_fn(|a| energy.depends_on(a)),
            rest_energy: energy.evaluate(&rest::INVARIANTS_AT_REST),
            energy,
            directions,
            programs: Arc::new(programs),
        };
        law.check_rest_state()?;
        Ok(law)
    }

    /// Its outputs are ∂W/∂I for each invariant; then W for the energy, or the rows of the Hessian for wave moduli.
    pub fn program(&self, want: Want) -> &Program {
        &self.programs[want as usize]
    }

    #[inline(always)]
    fn is_isochoric(&self) -> bool {
        self.uses[I1_BAR] || self.uses[I2_BAR]
    }

    /// The invariants that the energy uses. The others are left as J.
    #[inline(always)]
    fn invariants<T: Real, const D: usize>(&self, point: &Point<T, D>) -> [T; INVARIANTS] {
        let at = Kinematics::new(point.h);
        let mut values = [at.jacobian(); INVARIANTS];
        values[I1] = at.i1_excess() + 3.0;
        if self.uses[I2] || self.uses[I2_BAR] {
            values[I2] = at.cofactor().norm_squared();
        }
        if self.is_isochoric() {
            let scale = Isochoric::new(&at).scale();
            (values[I1_BAR], values[I2_BAR]) = (values[I1] * scale, values[I2] * scale.squared());
        }
        for direction in 0..self.directions.min(INVARIANTS - I4) {
            values[I4 + direction] = at.stretch(point.directions[direction]).0 + 1.0;
        }
        values
    }

    /// Σ ∂W/∂I ∂I/∂F.
    #[inline(always)]
    fn stress<T: Real, const D: usize>(&self, point: &Point<T, D>, slopes: &[T; INVARIANTS]) -> Tensor<T, D> {
        let at = Kinematics::new(point.h);
        let mut stress = at.cofactor().mul_add(slopes[J], at.f() * (slopes[I1] * 2.0));
        if self.uses[I2] {
            let complement = square_excess(at.h).scaled(-1.0).plus_diagonal(at.i1_excess() + 2.0);
            stress = (complement * at.f()).mul_add(slopes[I2] * 2.0, stress);
        }
        if self.is_isochoric() {
            let shape = Isochoric::new(&at);
            stress = shape.i1_gradient().mul_add(slopes[I1_BAR], stress);
            if self.uses[I2_BAR] {
                stress = shape.i2_gradient().mul_add(slopes[I2_BAR], stress);
            }
        }
        for direction in 0..self.directions.min(INVARIANTS - I4) {
            stress = at.stretch(point.directions[direction]).1.mul_add(slopes[I4 + direction], stress);
        }
        stress
    }

    /// Bounds on each invariant's first and second derivative along a plane wave, in units of |m| and |m|².
    #[inline(always)]
    fn wave_bounds<T: Real, const D: usize>(&self, point: &Point<T, D>) -> [[T; 2]; INVARIANTS] {
        let (at, values) = (Kinematics::new(point.h), self.invariants(point));
        let shape = Isochoric::new(&at);
        [
            [(square_excess(at.h).eigenvalue_bound() + 1.0) * 2.0; 2],
            [values[I2] * 2.0; 2],
            [values[J], at.j.like(0.0)],
            shape.i1_wave_bounds(),
            shape.i2_wave_bounds(),
            [values[I4] * 2.0; 2],
            [values[I4 + 1] * 2.0; 2],
        ]
    }

    #[inline(always)]
    fn wave_moduli<T: Real, const D: usize>(
        &self,
        point: &Point<T, D>,
        results: &Registers<T>,
        q: usize,
    ) -> WaveModuli<T> {
        let (bounds, zero) = (self.wave_bounds(point), point.weight.like(0.0));
        let mut moduli = WaveModuli::material(zero);
        for a in 0..INVARIANTS {
            moduli.spatial = results.output(a, q).abs().mul_add(bounds[a][1], moduli.spatial);
            for b in 0..INVARIANTS {
                let term = results.output((1 + a) * INVARIANTS + b, q) * bounds[a][0] * bounds[b][0];
                match (a, b) {
                    (J, J) => moduli.volumetric = term.positive_part(),
                    _ => moduli.spatial = moduli.spatial + term.abs(),
                }
            }
        }
        moduli
    }
}

impl Constitutive for Custom {
    fn direction_count(&self) -> usize {
        self.directions
    }

    fn at_rest(&self, fibres: Fibres) -> Linearised {
        self.stiffness_at_rest(fibres)
    }

    fn constants(&self) -> Vec<(&'static str, f64)> {
        vec![("REST_ENERGY", self.rest_energy)]
    }

    #[inline(never)]
    fn respond<T: Real, const D: usize>(&self, points: &mut [Point<T, D>], want: Want, scratch: &mut Vec<T>) -> T {
        let like = points[0].weight;
        let mut registers = Registers::new(self.program(want), INVARIANTS, points.len(), scratch, like);
        like.vectorized(
            #[inline(always)]
            || {
                let mut least = like.like(0.0);
                for q in 0..points.len() {
                    let values = self.invariants(&points[q]);
                    registers.set_variables(q, &values);
                    least = least.min(values[J] - 1.0);
                }
                registers.run();
                for q in 0..points.len() {
                    let mut slopes = [like; INVARIANTS];
                    for a in 0..INVARIANTS {
                        slopes[a] = registers.output(a, q);
                    }
                    points[q].stress = self.stress(&points[q], &slopes);
                    match want {
                        Want::Energy => points[q].energy = registers.output(INVARIANTS, q) - self.rest_energy,
                        Want::WaveModuli if !T::IS_DUAL => {
                            points[q].moduli = self.wave_moduli(&points[q], &registers, q)
                        }
                        _ => {}
                    }
                }
                least
            },
        )
    }
}
