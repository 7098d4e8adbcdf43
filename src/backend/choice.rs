//! Which backend to use.

use super::cpu::Cpu;
use super::gpu::{self, Device, Gpu};
use super::reference::Reference;
use super::{Backend, Precision, single_precision};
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
    /// `stepped` is the model, if it has an explicit stage.
    pub fn choose(
        kind: BackendKind,
        precision: Option<Precision>,
        device: Option<&str>,
        stepped: Option<&Model>,
    ) -> Result<Self> {
        // Only a GPU has a device to name, or single precision.
        let needs_gpu = device.is_some() || precision == Some(Precision::F32);
        let open = |name: Option<&str>, precision: Option<Precision>| {
            Ok(Self::Gpu(Box::new(Device::open(name, precision.unwrap_or(Precision::F32))?)))
        };
        match kind {
            BackendKind::Cpu | BackendKind::Reference if needs_gpu => Err(Error::input(
                "--device and --precision f32 are for --backend gpu; the other backends work in f64 on the CPU",
            )),
            BackendKind::Reference => Ok(Self::Reference),
            BackendKind::Cpu => Ok(Self::Cpu),
            BackendKind::Auto if !needs_gpu => {
                let points = stepped.map_or(0, Model::point_count);
                let adapters = if points >= LEAST_GPU_POINTS { gpu::adapters() } else { Vec::new() };
                // The search for obstacles is a pass over the mesh, which a machine without a GPU is spared.
                let candidate = stepped.filter(|_| adapters.iter().any(|info| info.is_hardware));
                let f32_may_fail = || candidate.is_some_and(|model| !single_precision::obstacles(model).is_empty());
                let precision = needed_precision(kind, precision, device, points, f32_may_fail);
                let adapter = adapters.iter().find(|info| is_fit(info.is_hardware, info.has_f64, precision));
                Ok(adapter.and_then(|info| open(Some(&info.name), precision).ok()).unwrap_or(Self::Cpu))
            }
            BackendKind::Auto | BackendKind::Gpu => open(device, precision),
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

/// The precision that was given; or f64 where the choice is left open, a GPU would be taken, and f32 may fail.
fn needed_precision(
    kind: BackendKind,
    given: Option<Precision>,
    device: Option<&str>,
    explicit_points: usize,
    f32_may_fail: impl FnOnce() -> bool,
) -> Option<Precision> {
    let is_open = kind == BackendKind::Auto && device.is_none() && explicit_points >= LEAST_GPU_POINTS;
    given.or_else(|| (is_open && f32_may_fail()).then_some(Precision::F64))
}

/// Whether [`BackendKind::Auto`] may take an adapter.
fn is_fit(is_hardware: bool, has_f64: bool, precision: Option<Precision>) -> bool {
    is_hardware && (has_f64 || precision != Some(Precision::F64))
}

#[cfg(test)]
mod tests {
    use super::*;
    use BackendKind::{Auto, Gpu};
    use Precision::{F32, F64};

    #[test]
    fn auto_takes_f64_or_the_cpu_where_f32_may_fail() {
        // The precision on the GPU, or None for the CPU.
        let auto = |is_hardware, has_f64, may_fail| {
            let precision = needed_precision(Auto, None, None, LEAST_GPU_POINTS, || may_fail);
            is_fit(is_hardware, has_f64, precision).then(|| precision.unwrap_or(F32))
        };
        assert_eq!([auto(true, true, false), auto(true, false, false)], [Some(F32); 2]);
        assert_eq!([auto(true, true, true), auto(true, false, true)], [Some(F64), None]);
        assert_eq!([auto(false, true, false), auto(false, true, true)], [None; 2]);
    }

    #[test]
    fn a_named_backend_device_or_precision_is_kept() {
        let needed = |kind, given, device| needed_precision(kind, given, device, LEAST_GPU_POINTS, || true);
        assert_eq!([needed(Gpu, None, None), needed(Auto, None, Some("radeon"))], [None; 2]);
        assert_eq!(needed(Auto, Some(F32), None), Some(F32));
    }
}
