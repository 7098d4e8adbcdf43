//! Products and block Gauss-Seidel sweeps with L + D + Lᵀ, each in one pass over half the matrix.

use super::lanes::{Lanes, Node};
use super::narrow::Direction::{Backward, Forward};
use super::narrow::Narrow;
use super::vector::{for_chunks, norm};

impl<const W: usize> Narrow<W> {
    /// `y = A x` at the free unknowns.
    pub fn multiply(&self, x: &mut [Node<W>], y: &mut [Node<W>]) {
        self.sweep(Forward, x, y, &|rows, first, x, y| {
            let view = self.view(Forward);
            for i in rows {
                let (row, own) = (view.row(i), Lanes::load(&x[i - first]));
                (view.times_diagonal(i, own) + row.gather(x)).store(&mut y[i - first]);
                row.scatter(own, y);
            }
        });
        self.clear_fixed(y);
    }

    /// `y = D x`
    pub fn multiply_diagonal(&self, x: &[Node<W>], y: &mut [Node<W>]) {
        for_chunks(y, 2048, self.is_parallel(), &|first, y| {
            let view = self.view(Forward);
            (first..).zip(y).for_each(|(i, y)| view.times_diagonal(i, Lanes::load(&x[i])).store(y));
        });
    }

    /// The norm of the residual that single precision can leave at `x`.
    pub fn round_off(&self, x: &[Node<W>], scratch: &mut [Node<W>]) -> f64 {
        self.multiply_diagonal(x, scratch);
        f64::from(f32::EPSILON) * norm(scratch.as_flattened())
    }

    /// A forward sweep from zero, and the residual it leaves.
    pub fn presmooth(&self, rhs: &[Node<W>], x: &mut [Node<W>], residual: &mut [Node<W>]) {
        self.sweep(Forward, x, residual, &|rows, first, x, residual| {
            let view = self.view(Forward);
            for i in rows {
                let row = view.row(i);
                let own = view.over_diagonal(i, Lanes::load(&rhs[i]) - row.gather(x));
                own.store(&mut x[i - first]);
                residual[i - first] = [0.0; W];
                row.scatter(own * -1.0, residual);
            }
        });
    }

    /// A backward sweep from `x`. `scratch` is zero, and is left so.
    pub fn postsmooth(&self, rhs: &[Node<W>], x: &mut [Node<W>], scratch: &mut [Node<W>]) {
        self.sweep(Backward, x, scratch, &|rows, first, x, later| {
            let view = self.view(Backward);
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

    /// `x = (D + Lᵀ)⁻¹ rhs`. `scratch` is zero, and is left so.
    pub fn solve_upper(&self, rhs: &[Node<W>], x: &mut [Node<W>], scratch: &mut [Node<W>]) {
        self.sweep(Backward, x, scratch, &|rows, first, x, later| {
            let view = self.view(Backward);
            for i in rows.rev() {
                let own = view.over_diagonal(i, Lanes::load(&rhs[i]) - Lanes::load(&later[i - first]));
                own.store(&mut x[i - first]);
                later[i - first] = [0.0; W];
                view.row(i).scatter(own, later);
            }
        });
    }

    /// `image = t + (D + L)⁻¹ (p - D t)`, which is `(D + L)⁻¹ A t` if `p = (D + Lᵀ) t`: Eisenstat's trick.
    pub fn solve_lower(&self, p: &[Node<W>], t: &[Node<W>], image: &mut [Node<W>], scratch: &mut [Node<W>]) {
        self.sweep(Forward, image, scratch, &|rows, first, image, solved| {
            let view = self.view(Forward);
            for i in rows {
                let (rest, t) = (Lanes::load(&p[i]) - view.row(i).gather(solved), Lanes::load(&t[i]));
                let own = view.over_diagonal(i, rest);
                own.store(&mut image[i - first]);
                (own - t).store(&mut solved[i - first]);
            }
        });
    }
}
