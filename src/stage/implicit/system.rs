//! The body in a stage that is solved by Newton's method, and its forces at one instant.

use crate::backend::{Backend, Deformation, Energies, Fault, History, Ledger, Reading, Totals};
use crate::error::Result;
use crate::linear::{Method, Solver, axpy};
use crate::material::Want;
use crate::model::{Conditions, InverseMass, MassMatrix, Model, Probes, State};
use crate::problem::Damping;
use crate::stage::Run;

pub struct System<'a> {
    pub model: &'a Model,
    pub backend: &'a dyn Backend,
    pub conditions: &'a Conditions,
    probes: &'a Probes,
    /// None in a static stage.
    pub mass: Option<&'a MassMatrix>,
    pub damping: Damping,
    inverse_mass: Option<InverseMass<'a>>,
}

/// The forces and energies of a state.
#[derive(Debug, Clone)]
pub struct Forces {
    pub time: f64,
    pub internal: Vec<f64>,
    /// Of both parts of the damping.
    pub viscous: Vec<f64>,
    pub load: Vec<f64>,
    /// M v and M a.
    pub momentum: Vec<f64>,
    pub inertial: Vec<f64>,
    pub energies: Energies,
    pub totals: Totals,
}

impl<'a> System<'a> {
    pub(in crate::stage) fn new<'r: 'a>(
        run: &Run<'r>,
        conditions: &'a Conditions,
        mass: Option<&'a MassMatrix>,
        damping: Damping,
    ) -> Self {
        let (model, probes) = (&run.setup.model, &run.setup.probes);
        let inverse_mass =
            mass.map(|mass| mass.inverse(conditions.constraints.mask(model.unknowns()), model.dimension()));
        Self { model, backend: run.backend, conditions, probes, mass, damping, inverse_mass }
    }

    /// A linear solver for the free unknowns.
    pub fn solver(&self, method: Method) -> Solver {
        let fixed = self.conditions.constraints.mask(self.model.unknowns());
        Solver::new(method, &fixed, &self.model.mesh.coordinates, self.model.dimension())
    }

    pub fn times_mass(&self, vector: &[f64]) -> Vec<f64> {
        self.mass.map_or_else(|| vec![0.0; vector.len()], |mass| mass.times(vector))
    }

    pub fn load(&self, time: f64, displacement: &[f64]) -> Result<Vec<f64>> {
        Ok(self.conditions.loads.at(self.model, time)?.total(displacement))
    }

    /// The internal force less the loads, on the free unknowns.
    pub fn imbalance(&self, forces: &Forces) -> Vec<f64> {
        let mut imbalance = forces.internal.clone();
        axpy(-1.0, &forces.load, &mut imbalance);
        self.conditions.constraints.restrict(&mut imbalance);
        imbalance
    }

    /// Whether some law is geometrically nonlinear, so that there may be more than one equilibrium.
    pub fn can_buckle(&self) -> bool {
        self.model.blocks.iter().any(|block| !block.material.law.is_small_strain())
    }

    /// The forces of `state`, with the loads of another time.
    pub fn at_time(&self, forces: &Forces, time: f64, state: &State) -> Result<Forces> {
        Ok(Forces { time, load: self.load(time, &state.displacement)?, ..forces.clone() })
    }

    /// Evaluates the forces in f64, commits the laws' state, which is `dt` old, and sets the reactions. With
    /// `find_acceleration`, that of the free unknowns is first made to balance the forces.
    pub fn settle(
        &self,
        state: &mut State,
        time: f64,
        dt: f64,
        find_acceleration: bool,
    ) -> Result<Result<Forces, Fault>> {
        let (mut internal, mut viscous) = (vec![0.0; self.model.unknowns()], vec![0.0; self.model.unknowns()]);
        let energies = match self.element_forces(state, dt, &mut internal, &mut viscous) {
            Ok(energies) => energies,
            Err(fault) => return Ok(Err(fault)),
        };
        let (load, momentum) = (self.load(time, &state.displacement)?, self.times_mass(&state.velocity));
        axpy(self.damping.mass, &momentum, &mut viscous);
        let unbalanced = |i: usize| load[i] - internal[i] - viscous[i];
        if let Some(inverse) = self.inverse_mass.as_ref().filter(|_| find_acceleration) {
            inverse.solve(&Vec::from_iter((0..load.len()).map(unbalanced)), &mut state.acceleration);
        }
        let inertial = self.times_mass(&state.acceleration);
        self.conditions.constraints.react(|i| inertial[i] - unbalanced(i), &mut state.reaction);
        let totals = Totals::of(self.model, &state.displacement, &state.velocity, &momentum);
        Ok(Ok(Forces { time, internal, viscous, load, momentum, inertial, energies, totals }))
    }

    fn element_forces(
        &self,
        state: &mut State,
        dt: f64,
        internal: &mut [f64],
        viscous: &mut [f64],
    ) -> Result<Energies, Fault> {
        let (host, plain, viscosity) =
            (self.backend.host(), Deformation::plain(&state.displacement).after(dt), self.damping.stiffness);
        if viscosity > 0.0 {
            let damped = plain.viscous(&state.velocity, viscosity);
            host.force(&damped, History::Keep(&state.history), Want::Stress, viscous)?;
        }
        let energies = host.force(&plain, History::Commit(&mut state.history), Want::Energy, internal)?;
        if viscosity > 0.0 {
            axpy(-1.0, internal, viscous);
        }
        Ok(energies)
    }

    pub fn reading(&self, state: &State, forces: &Forces, ledger: Ledger) -> Reading {
        let probes = self.probes.read(self.model, state);
        Reading { energies: forces.energies, totals: forces.totals, ledger, probes, linear_iterations: 0 }
    }
}

impl Forces {
    /// Kinetic and stored energy.
    pub fn total_energy(&self) -> f64 {
        self.totals.kinetic + self.energies.stored
    }
}
