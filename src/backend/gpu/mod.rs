//! The GPU backend: WGSL kernels through wgpu, in f32 or f64 from one source.
//!
//! A workgroup sums a tile's forces in its own memory, and a node kernel sums the tiles' rims. Both keep one order, so
//! there are no atomics on floats and a run repeats bit for bit. Explicit stages live on the device. In the
//! others it gives forces to the host.

mod adapter;
mod arrays;
mod bandwidth;
mod budget;
mod capacity;
mod conditions;
mod cost;
mod device;
mod dispatch;
mod element_shader;
mod features;
mod grid;
mod kernel;
mod material;
mod merge;
mod print;
mod profile;
mod records;
mod resident;
mod samples;
mod schedule;
mod snapshot;
mod stepper;
mod tables;
#[cfg(test)]
mod tests;
mod tile_tables;
mod tiling;
mod traffic;
mod transfer;
mod wgsl;
mod wide;

use std::cell::RefCell;

pub use adapter::{AdapterInfo, adapters};
pub use device::Device;

use super::cpu::Cpu;
use super::{Backend, Deformation, Fault, Host, Identity, Plan, Stepper};
use crate::error::Result;
use crate::model::{Conditions, Model, Probes, State};
use crate::problem::{Damping, Mass};
use arrays::Array;
use features::Stress;
use kernel::Kernel;
use records::{Cause, Instant};
use resident::Resident;
use stepper::DeviceStepper;

pub struct Gpu<'a> {
    device: &'a Device,
    model: &'a Model,
    host: Cpu<'a>,
    /// The model as it is laid out for forces and masses. An explicit stage takes its room.
    for_forces: RefCell<Option<Resident<'a>>>,
}

impl<'a> Gpu<'a> {
    pub fn new(device: &'a Device, model: &'a Model) -> Result<Self> {
        capacity::check(device, model, None)?;
        Ok(Self { device, model, host: Cpu::new(model), for_forces: RefCell::default() })
    }

    fn with_resident<T>(&self, work: impl FnOnce(&Resident) -> Result<T>) -> Result<T> {
        match &mut *self.for_forces.borrow_mut() {
            Some(resident) => work(resident),
            none => work(none.insert(Resident::new(self.device, self.model, None)?)),
        }
    }

    fn device_stepper<'s>(&'s self, plan: Plan<'s>, state: &'s mut State) -> Result<DeviceStepper<'s>> {
        self.for_forces.take();
        DeviceStepper::new(Resident::new(self.device, self.model, Some(plan))?, plan, state)
    }
}

impl Backend for Gpu<'_> {
    fn identity(&self) -> Identity {
        let (precision, device) = (self.device.precision, self.device.info.name.clone());
        Identity { name: "gpu", precision, device, threads: rayon::current_num_threads() }
    }

    fn host(&self) -> &dyn Host {
        &self.host
    }

    fn lumped_mass(&self) -> Result<Vec<f64>> {
        let mut mass = vec![0.0; self.model.mesh.node_count()];
        self.with_resident(|resident| {
            resident.find_mass()?;
            resident.download(Array::Mass, &mut mass)
        })?;
        Ok(mass)
    }

    fn consistent_momentum(&self, velocity: &[f64]) -> Result<Vec<f64>> {
        // The first reading of a free body leaves it on the device.
        let (model, conditions, probes) = (self.model, &Conditions::default(), &Probes::default());
        let plan = Plan { model, conditions, probes, mass: Mass::Consistent, damping: Damping::default() };
        let mut state = State { velocity: velocity.to_vec(), ..State::at_rest(model) };
        let (mut stepper, mut momentum) = (self.device_stepper(plan, &mut state)?, vec![0.0; velocity.len()]);
        stepper.start()?;
        stepper.resident.download(Array::Momentum, &mut momentum).map(|()| momentum)
    }

    fn internal_force(&self, at: &Deformation, history: &[f64], force: &mut [f64]) -> Result<Result<(), Fault>> {
        let (stress, viscosity) = Stress::of(at.regime);
        let fields = [(Array::Displacement, at.displacement), (Array::HalfVelocity, at.second_field)];
        self.with_resident(|resident| {
            resident.upload(if stress == Stress::default() { &fields[..1] } else { &fields }, history)?;
            let kernels = [Kernel::Force { stress, with_energy: false }, Kernel::Interface, Kernel::NodalForce];
            let report = resident.run_once(Instant { viscosity, last_dt: at.dt, ..Instant::default() }, kernels)?;
            match report.failure.map(|failure| failure.cause) {
                Some(Cause::Element(fault)) => Ok(Err(fault)),
                _ => resident.download(Array::Reaction, force).map(Ok),
            }
        })
    }

    fn stepper<'s>(&'s self, plan: Plan<'s>, state: &'s mut State) -> Result<Box<dyn Stepper + 's>> {
        Ok(Box::new(self.device_stepper(plan, state)?))
    }
}
