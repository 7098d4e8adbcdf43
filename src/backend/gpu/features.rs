//! What a use of the device calls for. Everything else is left out of its arrays and compiled out of its kernels.

use crate::backend::{Plan, Precision};
use crate::material::Regime;
use crate::model::Wall;
use crate::problem::Mass;

#[derive(Debug, Clone)]
pub struct Features {
    pub precision: Precision,
    /// If not, the device gives forces and lumped masses to the host, and leaves the laws' history as it is.
    pub is_stepping: bool,
    pub mass: Mass,
    pub stress: Stress,
    pub has_interfaces: bool,
    pub has_supports: bool,
    pub supports_move: bool,
    pub has_steady_loads: bool,
    pub loads_vary: bool,
    pub has_drag: bool,
    pub walls: Vec<Wall>,
}

/// A regime without its numbers.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Stress {
    pub is_viscous: bool,
    pub is_conserving: bool,
}

impl Stress {
    /// With the regime's viscosity.
    pub fn of(regime: Regime) -> (Self, f64) {
        let (is_conserving, viscosity) = match regime {
            Regime::Plain | Regime::Iterating => (false, 0.0),
            Regime::Viscous { viscosity } => (false, viscosity),
            Regime::Conserving { viscosity_rate } => (true, viscosity_rate),
        };
        (Self { is_viscous: viscosity > 0.0, is_conserving }, viscosity)
    }
}

impl Features {
    /// For an explicit stage, or without one for forces.
    pub fn new(precision: Precision, plan: Option<Plan>) -> Self {
        let none = Default::default();
        let conditions = plan.map_or(&none, |plan| plan.conditions);
        let mass = plan.map_or(Mass::Lumped, |plan| plan.mass);
        Self {
            precision,
            is_stepping: plan.is_some(),
            mass,
            stress: Stress::of(plan.map_or(Regime::Plain, |plan| plan.regime())).0,
            has_interfaces: false,
            has_supports: !conditions.constraints.supports().is_empty(),
            supports_move: conditions.constraints.signals().vary(),
            has_steady_loads: !conditions.loads.steady.is_empty(),
            loads_vary: conditions.loads.vary(),
            has_drag: plan.is_some_and(|plan| plan.damping.mass > 0.0),
            walls: if mass == Mass::Lumped { conditions.constraints.walls().to_vec() } else { Vec::new() },
        }
    }

    /// Whether displacement and velocity have tails. A step's small increments would be lost without.
    pub fn is_wide(&self) -> bool {
        self.is_stepping && self.precision == Precision::F32
    }

    /// Whether any work is done or energy lost, beside the work of steady loads.
    pub fn keeps_ledger(&self) -> bool {
        self.supports_move || self.loads_vary || self.has_drag || self.stress.is_viscous || !self.walls.is_empty()
    }

    /// The numbers in a node's ledger.
    pub fn accounts(&self) -> usize {
        if self.keeps_ledger() { 2 + self.walls.len() } else { 0 }
    }

    /// The vectors that each copy of an interface node puts in the exchange.
    pub fn exchanged(&self) -> usize {
        1 + usize::from(self.loads_vary)
    }
}
