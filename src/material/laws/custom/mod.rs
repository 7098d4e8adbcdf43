//! An energy that the user types, in the invariants of C. It is differentiated symbolically.

mod interpreter;
mod rest;

use std::sync::Arc;

use super::{Constitutive, Inlining, Linearised, Stateless};
use crate::error::Result;
use crate::expr::{Expr, Program};
use crate::material::kinematics::square_excess;
use crate::material::{Capabilities, Fibres, Isochoric, Kinematics, Point, Points, Want, WaveModuli};
use crate::numeric::{Real, Tensor, inlined};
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
    uses: [bool; INVARIANTS],
    /// The energy of the undeformed material, which is not reported.
    rest_energy: f64,
    is_finite_inverted: bool,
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
            is_finite_inverted: is_finite_inverted(&energy),
            energy,
            directions,
            programs: Arc::new(programs),
        };
        law.check_rest_state()?;
        Ok(law)
    }

    /// Its outputs are ∂W/∂I for each invariant; then W for the energy, or the rows of the Hessian for wave moduli.
    fn program(&self, want: Want) -> &Program {
        &self.programs[want as usize]
    }

    #[inline]
    fn is_isochoric(&self) -> bool {
        self.uses[I1_BAR] || self.uses[I2_BAR]
    }

    /// Gives the invariants that the energy uses, with their numbers, and always I1 and J.
    #[inline(always)]
    fn invariants<T: Real, const D: usize>(
        &self,
        at: &Kinematics<T, D>,
        directions: &[[T; 3]],
        mut give: impl FnMut(usize, T),
    ) {
        let i1 = at.i1_excess() + 3.0;
        give(I1, i1);
        give(J, at.jacobian());
        if self.uses[I2] {
            give(I2, at.cofactor().norm_squared());
        }
        if self.is_isochoric() {
            let scale = Isochoric::new(at).scale();
            give(I1_BAR, i1 * scale);
            if self.uses[I2_BAR] {
                give(I2_BAR, at.cofactor().norm_squared() * scale.squared());
            }
        }
        for (invariant, &direction) in (I4..INVARIANTS).zip(directions) {
            give(invariant, at.stretch(direction).0 + 1.0);
        }
    }

    /// Σ ∂W/∂I ∂I/∂F.
    #[inline(always)]
    fn stress<T: Real, const D: usize>(
        &self,
        at: &Kinematics<T, D>,
        directions: &[[T; 3]],
        slopes: &Registers<T>,
        q: usize,
    ) -> Tensor<T, D> {
        let mut stress = at.cofactor().mul_add(slopes.output(J, q), at.f() * (slopes.output(I1, q) * 2.0));
        if self.uses[I2] {
            let complement = square_excess(at.h).scaled(-1.0).plus_diagonal(at.i1_excess() + 2.0);
            stress = (complement * at.f()).mul_add(slopes.output(I2, q) * 2.0, stress);
        }
        if self.is_isochoric() {
            let shape = Isochoric::new(at);
            stress = shape.i1_gradient().mul_add(slopes.output(I1_BAR, q), stress);
            if self.uses[I2_BAR] {
                stress = shape.i2_gradient().mul_add(slopes.output(I2_BAR, q), stress);
            }
        }
        for (invariant, &direction) in (I4..INVARIANTS).zip(directions) {
            stress = at.stretch(direction).1.mul_add(slopes.output(invariant, q), stress);
        }
        stress
    }

    /// Bounds on each invariant's first and second derivative along a plane wave, in units of the wave vector of
    /// its part of [`WaveModuli`] and its square.
    #[inline(always)]
    fn wave_bounds<T: Real, const D: usize>(&self, point: &Point<T, D>) -> [[T; 2]; INVARIANTS] {
        let at = Kinematics::new(point.h);
        let (zero, two) = (at.j_minus_1.like(0.0), at.j_minus_1.like(2.0));
        let mut values = [zero; INVARIANTS];
        self.invariants(&at, &point.directions[..self.directions], inlined!(|a, value| values[a] = value));
        let mut bounds = [
            [at.squared_stretch_bound().sqrt() * 2.0, two],
            [(values[I1] * values[I2]).sqrt() * 2.0, values[I1] * 2.0],
            [at.j_minus_1.like(1.0), zero],
            [zero; 2],
            [zero; 2],
            [values[I4].positive_part().sqrt() * 2.0, two],
            [values[I4 + 1].positive_part().sqrt() * 2.0, two],
        ];
        if self.is_isochoric() {
            let shape = Isochoric::new(&at);
            (bounds[I1_BAR], bounds[I2_BAR]) = (shape.i1_wave_bounds(), shape.i2_wave_bounds());
        }
        bounds
    }

    #[inline(always)]
    fn wave_moduli<T: Real, const D: usize>(
        &self,
        point: &Point<T, D>,
        results: &Registers<T>,
        q: usize,
    ) -> WaveModuli<T> {
        let bounds = self.wave_bounds(point);
        let of_pressure = results.output(J, q).abs() * (Kinematics::new(point.h).i1_excess() + 3.0).sqrt();
        let mut moduli = WaveModuli::material(of_pressure);
        for a in 0..INVARIANTS {
            let mut sum = results.output(a, q).abs() * bounds[a][1];
            for b in 0..INVARIANTS {
                let term = results.output((1 + a) * INVARIANTS + b, q) * bounds[a][0] * bounds[b][0];
                sum = sum + if a == b { term.positive_part() } else { term.abs() };
            }
            match a {
                J => moduli.volumetric = sum,
                I1_BAR | I2_BAR => moduli.spatial = moduli.spatial + sum,
                _ => moduli.material = moduli.material + sum,
            }
        }
        moduli
    }
}

/// Tried on a cube that is pressed flat, and on through to its mirror image.
fn is_finite_inverted(energy: &Expr) -> bool {
    let slope = energy.derivative(J);
    let is_finite = |j: f64| {
        let invariants = [2.0 + j * j, 1.0 + 2.0 * j * j, j, 3.0, 3.0, 1.0, 1.0];
        [energy, &slope, &slope.derivative(J)].iter().all(|term| term.evaluate(&invariants).is_finite())
    };
    !energy.depends_on(I1_BAR) && !energy.depends_on(I2_BAR) && [0.0, -0.25, -0.5, -1.0].into_iter().all(is_finite)
}

impl Constitutive for Custom {
    fn direction_count(&self) -> usize {
        self.directions
    }

    fn capabilities(&self) -> Capabilities {
        Capabilities {
            is_finite_inverted: self.is_finite_inverted,
            keeps_small_strains: false,
            ..Capabilities::ELASTIC
        }
    }

    fn at_rest(&self, fibres: Fibres) -> Linearised {
        self.stiffness_at_rest(fibres)
    }

    fn check_stiffness(&self, stiffness: &Linearised, directions: &[[f64; 3]]) -> Result<()> {
        rest::check_stiffness(stiffness, directions)
    }

    fn inline_into<K: Inlining>(&self, kernel: K) -> Option<K::Output> {
        (self.directions == 0).then(|| kernel.with(self))
    }

    #[inline(never)]
    fn respond<T: Real, const D: usize>(&self, points: &mut Points<T, D>, want: Want) -> T {
        let &mut Points { given: ref points, ref mut responses, ref mut registers, dt: like, .. } = points;
        let mut registers = Registers::new(self.program(want), points.len(), registers, like);
        like.vectorized(inlined!(|| {
            let mut least = like.like(0.0);
            for q in 0..points.len() {
                let (at, directions) = (Kinematics::new(points[q].h), &points[q].directions[..self.directions]);
                self.invariants(&at, directions, inlined!(|a, value| registers.set_variable(a, q, value)));
                least = least.min(at.j_minus_1);
            }
            registers.run_shared();
            for q in 0..points.len() {
                let (at, directions) = (Kinematics::new(points[q].h), &points[q].directions[..self.directions]);
                let stress = self.stress(&at, directions, &registers, q);
                responses[q].stress.set(stress);
                match want {
                    Want::Energy => responses[q].energy = registers.output(INVARIANTS, q) - self.rest_energy,
                    Want::WaveModuli if !T::IS_DUAL => {
                        responses[q].moduli = self.wave_moduli(&points[q], &registers, q)
                    }
                    _ => {}
                }
            }
            least
        }))
    }
}

impl Stateless for Custom {
    #[inline(always)]
    fn evaluate<T: Real>(&self, at: &Kinematics<T, 2>, with_energy: bool, registers: &mut Vec<T>) -> (Tensor<T, 2>, T) {
        let program = self.program(if with_energy { Want::Energy } else { Want::Stress });
        let mut registers = Registers::new(program, 1, registers, at.j_minus_1);
        self.invariants(at, &[], inlined!(|a, value| registers.set_variable(a, 0, value)));
        registers.run();
        let energy =
            if with_energy { registers.output(INVARIANTS, 0) - self.rest_energy } else { at.j_minus_1.like(0.0) };
        (self.stress(at, &[], &registers, 0), energy)
    }
}
