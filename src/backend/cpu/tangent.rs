//! The tangent stiffness of a patch. Each column of an element's matrix is the force of a change of stress.

use super::basis::{Basis, MAX};
use super::batch::Batch;
use super::dispatch::Kernel;
use super::local::Local;
use super::patch::Patch;
use crate::backend::Deformation;
use crate::linear::prefetch;
use crate::material::{ElementMaterial, Material, Points, Regime, Want};
use crate::mesh::GROUP;
use crate::model::Model;
use crate::numeric::{Dual, Lanes, Tensor, inlined};

pub struct Tangent<'a, 'm> {
    pub model: &'a Model,
    pub material: &'a Material,
    pub patch: &'a Patch,
    pub local: &'a Local,
    /// The patch's part.
    pub history: &'a [f64],
    pub at: &'a Deformation<'a>,
    pub second_rate: f64,
    pub factor: f64,
    /// The values of each local node's row of the matrix.
    pub rows: &'a mut [&'m mut [f64]],
    /// For each element and pair of corners, the position of their block in its row.
    pub positions: &'a [u32],
}

/// The elements' points with a derivative.
struct Varied<'a, L, const D: usize> {
    material: ElementMaterial<'a, Dual<L>, D>,
    /// Of the regime's second field, at each point.
    second_gradients: Vec<Tensor<L, D>>,
    second_rate: f64,
    /// ∂P/∂H at each point, by the row and column of H. It is used unless the points are coupled.
    moduli: Vec<[[Tensor<L, D>; 3]; 3]>,
}

impl Kernel for Tangent<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes, B: Basis<D>, const D: usize>(mut self, zero: L, basis: B) {
        let (mut batch, mut fields) = (Batch::new(self.model, self.patch, basis, zero), [[[zero; D]; MAX]; 2]);
        let mut points = Points::at_rest(basis.points(), batch.block.history.per_point, zero);
        let mut varied = Varied {
            material: ElementMaterial::new(self.material, batch.block.element, self.at.regime, Dual::constant(zero)),
            second_gradients: vec![Tensor::diagonal(zero); basis.points()],
            second_rate: self.second_rate,
            moduli: vec![[[Tensor::diagonal(zero); 3]; 3]; basis.points()],
        };
        varied.material.points.dt = Dual::constant(zero.like(self.at.dt));
        // By row node, column node, row component, column component.
        let mut stiffness = vec![[[zero; D]; D]; basis.nodes() * basis.nodes()];
        let mut changes = [Tensor::diagonal(zero); MAX];
        let mut gradients = [[zero; 3]; MAX];
        for first in (0..self.patch.elements.len()).step_by(L::WIDTH) {
            batch.load(first, self.local, &mut fields, &mut points.given);
            batch.load_material(self.history, &mut points);
            if varied.material.regime() != Regime::Plain {
                batch.load_second_field(self.local, &mut fields[0], &mut varied.second_gradients);
            }
            varied.load(&batch, &points);
            let is_coupled = varied.material.couples_points();
            if !is_coupled {
                varied.find_moduli(&batch, &points, &mut changes);
            }
            for b in 0..basis.nodes() {
                self.fetch_rows(first, L::WIDTH, b);
                for q in 0..basis.points() {
                    gradients[q] = batch.uniform_to_reference(q, batch.rule[q].gradients[b]);
                }
                for k in 0..D {
                    let hoop = k == 0 && batch.is_axisymmetric();
                    if is_coupled {
                        for q in 0..basis.points() {
                            changes[q] = Tensor::diagonal(zero);
                            changes[q][k] = gradients[q];
                            if hoop {
                                changes[q][2][2] = batch.hoop(q, b);
                            }
                        }
                        varied.respond(&points, &changes);
                    }
                    for (q, response) in points.responses.iter_mut().enumerate() {
                        if is_coupled {
                            Varied::stress_change(&varied.material.points, q, &mut response.stress);
                        } else {
                            varied.apply_moduli(q, k, gradients[q], &mut response.stress);
                        }
                        if hoop && !is_coupled {
                            response.stress = varied.moduli[q][2][2].mul_add(batch.hoop(q, b), response.stress);
                        }
                    }
                    batch.integrate(&points, &mut fields[0]);
                    basis.each_node(inlined!(|a| {
                        for i in 0..D {
                            stiffness[a * basis.nodes() + b][i][k] = fields[0][a][i] * self.factor;
                        }
                    }));
                }
            }
            self.assemble(first, self.patch.live_lanes::<L>(first), basis.nodes(), &stiffness);
        }
    }
}

impl Tangent<'_, '_> {
    /// Starts to fetch the rows of one corner of the elements, which are about to be added to.
    #[inline(always)]
    fn fetch_rows(&self, first: usize, lanes: usize, corner: usize) {
        for &node in &self.patch.corners_from(first)[corner * GROUP..][..lanes] {
            self.rows[usize::from(node)].iter().step_by(8).for_each(|line| prefetch(line, 0));
        }
    }

    #[inline(always)]
    fn assemble<L: Lanes, const D: usize>(
        &mut self,
        first: usize,
        lanes: usize,
        nodes: usize,
        stiffness: &[[[L; D]; D]],
    ) {
        let corners = self.patch.corners_from(first);
        for a in 0..nodes {
            for lane in 0..lanes.min(L::WIDTH) {
                let row =
                    self.rows[usize::from(corners[a * GROUP + lane])].as_chunks_mut::<D>().0.as_chunks_mut::<D>().0;
                let positions = &self.positions[((first + lane) * nodes + a) * nodes..][..nodes];
                for (&position, block) in positions.iter().zip(&stiffness[a * nodes..]) {
                    let target = &mut row[position as usize];
                    for i in 0..D {
                        for k in 0..D {
                            target[i][k] += block[i][k].lane(lane);
                        }
                    }
                }
            }
        }
    }
}

impl<L: Lanes, const D: usize> Varied<'_, L, D> {
    /// Takes what does not vary.
    #[inline(always)]
    fn load<B: Basis<D>>(&mut self, batch: &Batch<L, B, D>, points: &Points<L, D>) {
        for (varied, &value) in self.material.points.state.iter_mut().zip(&points.state) {
            *varied = Dual::constant(value);
        }
        for (varied, point) in self.material.points.given.iter_mut().zip(&points.given) {
            varied.weight = Dual::constant(point.weight);
            for k in 0..3 * batch.block.material.direction_count() {
                varied.directions[k / 3][k % 3] = Dual::constant(point.directions[k / 3][k % 3]);
            }
        }
    }

    /// Has the material respond to H changing by `changes`.
    #[inline(always)]
    fn respond(&mut self, points: &Points<L, D>, changes: &[Tensor<L, D>; MAX]) {
        for ((varied, point), change) in self.material.points.given.iter_mut().zip(&points.given).zip(changes) {
            varied.h.fill(inlined!(|i, j| Dual::new(point.h[i][j], change[i][j])));
        }
        let seconds = self.material.second_gradients.iter_mut().zip(&self.second_gradients);
        for ((varied, gradient), change) in seconds.zip(changes) {
            varied.fill(inlined!(|i, j| Dual::new(gradient[i][j], change[i][j] * self.second_rate)));
        }
        self.material.respond(Want::Stress);
    }

    #[inline(always)]
    fn stress_change(points: &Points<Dual<L>, D>, q: usize, change: &mut Tensor<L, D>) {
        let stress = &points.responses[q].stress;
        change.fill(inlined!(|i, j| stress[i][j].slope));
    }

    /// Varies each entry of H in turn, at all the points at once. `changes` is zero before and after.
    #[inline(always)]
    fn find_moduli<B: Basis<D>>(
        &mut self,
        batch: &Batch<L, B, D>,
        points: &Points<L, D>,
        changes: &mut [Tensor<L, D>; MAX],
    ) {
        let like = points.dt;
        for entry in 0..D * D + usize::from(batch.is_axisymmetric()) {
            let (k, l) = if entry < D * D { (entry / D, entry % D) } else { (2, 2) };
            for q in 0..points.given.len() {
                changes[q][k][l] = like.like(1.0);
            }
            self.respond(points, changes);
            for q in 0..points.given.len() {
                Self::stress_change(&self.material.points, q, &mut self.moduli[q][k][l]);
                changes[q][k][l] = like.like(0.0);
            }
        }
    }

    /// The change of stress when row `k` of H changes by `gradient`.
    #[inline(always)]
    fn apply_moduli(&self, q: usize, k: usize, gradient: [L; 3], change: &mut Tensor<L, D>) {
        let moduli = &self.moduli[q][k];
        change.fill(inlined!(|i, j| {
            let in_plane = moduli[1][i][j].mul_add(gradient[1], moduli[0][i][j] * gradient[0]);
            if D == 3 { moduli[2][i][j].mul_add(gradient[2], in_plane) } else { in_plane }
        }));
    }
}
