//! Products and block Gauss-Seidel sweeps with A = L + D + Lᵀ, each in one pass over half the matrix.

use super::lanes::{Lanes, nodes};
use super::layout::Layout;
use super::splitting::Direction::{Backward, Forward};
use super::splitting::Splitting;
use crate::linear::{System, Vector, for_chunks};

/// The kernels of one level. Only they are compiled for each width of a node.
pub trait Smoother: Send + Sync {
    fn layout(&self) -> &Layout;
    /// Copies `scale` times the symmetric part of the matrix.
    fn refresh(&mut self, system: System, scale: f64);
    /// `y = A x` at the free unknowns.
    fn multiply(&self, x: &[f32], y: &mut [f32]);
    /// `y = D x`
    fn multiply_diagonal(&self, x: &[f32], y: &mut [f32]);
    /// A forward sweep from zero, and the residual it leaves.
    fn presmooth(&self, rhs: &[f32], x: &mut [f32], residual: &mut [f32]);
    /// A backward sweep from `x`. It uses `zeros`, and leaves it zero.
    fn postsmooth(&self, rhs: &[f32], x: &mut [f32], zeros: &mut [f32]);
    /// `x = (D + Lᵀ)⁻¹ rhs`. It uses `zeros`, and leaves it zero.
    fn solve_upper(&self, rhs: &[f32], x: &mut [f32], zeros: &mut [f32]);
    /// `image = t + (D + L)⁻¹ (p - D t)`, which is `(D + L)⁻¹ A t` if `p = (D + Lᵀ) t`: Eisenstat's trick.
    fn solve_lower(&self, p: &[f32], t: &[f32], image: &mut [f32], scratch: &mut [f32]);

    /// The norm of the residual that single precision can leave at `x`.
    fn round_off(&self, x: &[f32], scratch: &mut [f32]) -> f64 {
        self.multiply_diagonal(x, scratch);
        f64::from(f32::EPSILON) * scratch.norm()
    }
}

pub fn smoother(system: System) -> Box<dyn Smoother> {
    match system.unknowns.components {
        2 => Box::new(Splitting::<2>::new(system)),
        3 => Box::new(Splitting::<4>::new(system)),
        _ => Box::new(Splitting::<8>::new(system)),
    }
}

impl<const W: usize> Smoother for Splitting<W> {
    fn layout(&self) -> &Layout {
        &self.layout
    }

    fn refresh(&mut self, system: System, scale: f64) {
        if self.is_scalar { self.copy_scalars(system, scale) } else { self.copy_blocks(system, scale) }
    }

    fn multiply(&self, x: &[f32], y: &mut [f32]) {
        self.sweep(Forward, y, &mut [], &|rows, first, y, _| {
            let (view, x) = (self.view(Forward), &nodes::<W>(x)[first..]);
            for i in rows {
                let (row, own) = (view.row(i), Lanes::load(&x[i - first]));
                (view.times_diagonal(i, own) + row.gather(x)).store(&mut y[i - first]);
                row.scatter(own, y);
            }
        });
        self.fixed_lanes.iter().for_each(|&lane| y[lane as usize] = 0.0);
    }

    fn multiply_diagonal(&self, x: &[f32], y: &mut [f32]) {
        for_chunks(y, 2048 * W, self.is_parallel(), &|start, y| {
            let (view, x, y) = (self.view(Forward), nodes::<W>(x), y.as_chunks_mut().0);
            (start / W..).zip(y).for_each(|(i, y)| view.times_diagonal(i, Lanes::load(&x[i])).store(y));
        });
    }

    fn presmooth(&self, rhs: &[f32], x: &mut [f32], residual: &mut [f32]) {
        self.sweep(Forward, x, residual, &|rows, first, x, residual| {
            let (view, rhs) = (self.view(Forward), nodes::<W>(rhs));
            for i in rows {
                let row = view.row(i);
                let own = view.over_diagonal(i, Lanes::load(&rhs[i]) - row.gather(x));
                own.store(&mut x[i - first]);
                residual[i - first] = [0.0; W];
                row.scatter(own * -1.0, residual);
            }
        });
    }

    fn postsmooth(&self, rhs: &[f32], x: &mut [f32], zeros: &mut [f32]) {
        self.sweep(Backward, x, zeros, &|rows, first, x, later| {
            let (view, rhs) = (self.view(Backward), nodes::<W>(rhs));
            for i in rows.rev() {
                let row = view.row(i);
                let rest = Lanes::load(&rhs[i]) - row.gather(x) - Lanes::load(&later[i - first]);
                let own = view.over_diagonal(i, rest);
                own.store(&mut x[i - first]);
                later[i - first] = [0.0; W];
                row.scatter(own, later);
            }
        });
    }

    fn solve_upper(&self, rhs: &[f32], x: &mut [f32], zeros: &mut [f32]) {
        self.sweep(Backward, x, zeros, &|rows, first, x, later| {
            let (view, rhs) = (self.view(Backward), nodes::<W>(rhs));
            for i in rows.rev() {
                let own = view.over_diagonal(i, Lanes::load(&rhs[i]) - Lanes::load(&later[i - first]));
                own.store(&mut x[i - first]);
                later[i - first] = [0.0; W];
                view.row(i).scatter(own, later);
            }
        });
    }

    fn solve_lower(&self, p: &[f32], t: &[f32], image: &mut [f32], scratch: &mut [f32]) {
        self.sweep(Forward, image, scratch, &|rows, first, image, solved| {
            let (view, p, t) = (self.view(Forward), nodes::<W>(p), nodes::<W>(t));
            for i in rows {
                let (rest, t) = (Lanes::load(&p[i]) - view.row(i).gather(solved), Lanes::load(&t[i]));
                let own = view.over_diagonal(i, rest);
                own.store(&mut image[i - first]);
                (own - t).store(&mut solved[i - first]);
            }
        });
    }
}
