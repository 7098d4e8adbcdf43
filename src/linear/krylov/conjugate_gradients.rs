//! Preconditioned conjugate gradients.

use super::{Operator, Outcome, Stop, Vector};

/// The recurrences. They read no inner product, and leave the solution and the test of convergence to the caller.
pub struct ConjugateGradients<V: Vector + ?Sized> {
    pub residual: Box<V>,
    pub direction: Box<V>,
    /// z = M⁻¹ r until a step has used it, and then A p.
    work: Box<V>,
    /// The last A p, which only the flexible form keeps.
    last_image: Option<Box<V>>,
    /// ρ = r·z, now and a step before.
    rho: [V::Scalar; 2],
    /// p·A p
    pub curvature: V::Scalar,
}

impl<V: Vector + ?Sized> ConjugateGradients<V> {
    pub fn new(residual: Box<V>) -> Self {
        let (direction, work, one) = (residual.zeros(), residual.zeros(), 1.0.into());
        Self { residual, direction, work, last_image: None, rho: [one; 2], curvature: one }
    }

    /// Forgets the earlier directions, to start again from a new `residual`.
    pub fn restart(&mut self) {
        self.direction.clear();
        self.rho = [1.0.into(); 2];
    }

    /// The first half of an iteration. Returns ρ.
    pub fn precondition(&mut self, preconditioner: &mut dyn Operator<V>) -> Result<V::Scalar, Stop> {
        preconditioner.apply(&self.residual, &mut self.work)?;
        self.rho = [self.residual.dot(&self.work), self.rho[0]];
        Ok(self.rho[0])
    }

    /// The second half. Returns α, the multiple of `direction` that the solution gains.
    pub fn step(&mut self, operator: &mut dyn Operator<V>) -> Result<V::Scalar, Stop> {
        let beta = match &self.last_image {
            Some(image) => -self.work.dot(image) / self.curvature,
            None => self.rho[0] / self.rho[1],
        };
        self.direction.aypx(beta, &self.work);
        let image = self.last_image.as_mut().unwrap_or(&mut self.work);
        operator.apply(&self.direction, image)?;
        self.curvature = self.direction.dot(image);
        let alpha = self.rho[0] / self.curvature;
        self.residual.axpy(-alpha, image);
        Ok(alpha)
    }
}

/// Solves until the norm of the residual is at `target`, in the flexible form that lets the preconditioner vary.
pub fn conjugate_gradients<V: Vector + ?Sized>(
    operator: &mut dyn Operator<V>,
    preconditioner: &mut dyn Operator<V>,
    rhs: Box<V>,
    x: &mut V,
    target: f64,
) -> Outcome {
    let mut iteration = ConjugateGradients { last_image: Some(x.zeros()), ..ConjugateGradients::new(rhs) };
    x.clear();
    while iteration.residual.norm() > target {
        iteration.precondition(preconditioner)?;
        let alpha = iteration.step(operator)?;
        if iteration.curvature.into() <= 0.0 || !alpha.into().is_finite() {
            return Err(Stop::Breakdown);
        }
        x.axpy(alpha, &iteration.direction);
    }
    Ok(())
}
