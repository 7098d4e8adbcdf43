//! Which backend to use.

use super::cpu::Cpu;
use super::gpu::{self, Device, Gpu};
use super::reference::Reference;
use super::{Backend, Precision};
use crate::error::{Error, Result};
use crate::model::Model;

/// With fewer Gauss points than this, the CPU has finished a step in the time that it takes to start one on a GPU.
const LEAST_GPU_POINTS: usize = 200_000;

/// Where the elements are evaluated.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum BackendKind {
    /// A hardware GPU if there is one and the run would gain by it, else the CPU.
    #[default]
    Auto,
    /// Compute shaders on any adapter, software ones included.
    Gpu,
    /// Vector instructions on all cores.
    Cpu,
    /// Plain loops on one core.
    Reference,
}

/// A backend that is ready for any model.
pub enum Engine {
    Gpu(Box<Device>),
    Cpu,
    Reference,
}

impl Engine {
    /// `explicit_points` is the number of Gauss points that explicit stages will step, if there are such stages.
    pub fn choose(
        kind: BackendKind,
        precision: Option<Precision>,
        device: Option<&str>,
        explicit_points: usize,
    ) -> Result<Self> {
        // Only a GPU has a device to name, or single precision.
        let needs_gpu = device.is_some() || precision == Some(Precision::F32);
        let open =
            |name: Option<&str>| Ok(Self::Gpu(Box::new(Device::open(name, precision.unwrap_or(Precision::F32))?)));
        match kind {
            BackendKind::Cpu | BackendKind::Reference if needs_gpu => Err(Error::input(
                "--device and --precision f32 are for --backend gpu; the other backends work in f64 on the CPU",
            )),
            BackendKind::Reference => Ok(Self::Reference),
            BackendKind::Cpu => Ok(Self::Cpu),
            BackendKind::Auto if !needs_gpu => {
                let is_fit = || {
                    gpu::adapters().into_iter().find(|info| info.is_hardware && (info.has_f64 || precision.is_none()))
                };
                let adapter = (explicit_points >= LEAST_GPU_POINTS).then(is_fit).flatten();
                Ok(adapter.and_then(|info| open(Some(&info.name)).ok()).unwrap_or(Self::Cpu))
            }
            BackendKind::Auto | BackendKind::Gpu => open(device),
        }
    }

    pub fn backend<'a>(&'a self, model: &'a Model) -> Result<Box<dyn Backend + 'a>> {
        Ok(match self {
            Self::Gpu(device) => Box::new(Gpu::new(device, model)?),
            Self::Cpu => Box::new(Cpu::new(model)),
            Self::Reference => Box::new(Reference::new(model)),
        })
    }
}
