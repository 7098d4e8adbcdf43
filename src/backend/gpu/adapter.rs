//! The machine's adapters, and the choice among them.

use serde::Serialize;
use wgpu::DeviceType;

use crate::backend::Precision;
use crate::error::{Error, Result};

#[derive(Debug, Clone, Serialize)]
pub struct AdapterInfo {
    pub name: String,
    /// `discrete`, `integrated`, `virtual`, `software` or `other`.
    pub kind: &'static str,
    /// `vulkan`, `metal` or `dx12`.
    pub api: &'static str,
    pub driver: String,
    pub is_hardware: bool,
    pub has_f64: bool,
    pub has_timestamps: bool,
    pub max_binding_bytes: u64,
    pub max_buffer_bytes: u64,
    /// In each dimension of a dispatch.
    pub max_workgroups: u32,
    /// Of memory and of threads, for one workgroup.
    pub max_workgroup_bytes: u32,
    pub max_workgroup_threads: u32,
    /// Whether its buffers take up the host's memory.
    #[serde(skip)]
    pub(super) shares_memory: bool,
}

/// The kinds of adapter, best first.
const KINDS: [(DeviceType, &str); 5] = [
    (DeviceType::DiscreteGpu, "discrete"),
    (DeviceType::IntegratedGpu, "integrated"),
    (DeviceType::VirtualGpu, "virtual"),
    (DeviceType::Other, "other"),
    (DeviceType::Cpu, "software"),
];

/// The adapters, best first. There are none without a driver.
pub fn adapters() -> Vec<AdapterInfo> {
    enumerate().into_iter().map(|(_, info)| info).collect()
}

fn enumerate() -> Vec<(wgpu::Adapter, AdapterInfo)> {
    let mut descriptor = wgpu::InstanceDescriptor::new_without_display_handle();
    // Nearly full memory is reported as such, before the driver starts to swap or gives up.
    descriptor.memory_budget_thresholds.for_resource_creation = Some(98);
    let found = pollster::block_on(wgpu::Instance::new(descriptor).enumerate_adapters(wgpu::Backends::PRIMARY));
    let of_kind = |&(device_type, kind): &(DeviceType, &'static str)| {
        let alike = found.iter().filter(move |adapter| adapter.get_info().device_type == device_type);
        alike.map(move |adapter| (adapter.clone(), describe(adapter, kind)))
    };
    KINDS.iter().flat_map(of_kind).collect()
}

fn describe(adapter: &wgpu::Adapter, kind: &'static str) -> AdapterInfo {
    let (info, features, limits) = (adapter.get_info(), adapter.features(), adapter.limits());
    AdapterInfo {
        kind,
        api: info.backend.to_str(),
        driver: format!("{} {}", info.driver, info.driver_info).trim().to_owned(),
        is_hardware: info.device_type != DeviceType::Cpu,
        has_f64: features.contains(wgpu::Features::SHADER_F64),
        has_timestamps: features.contains(wgpu::Features::TIMESTAMP_QUERY),
        max_binding_bytes: limits.max_storage_buffer_binding_size,
        max_buffer_bytes: limits.max_buffer_size,
        max_workgroups: limits.max_compute_workgroups_per_dimension,
        max_workgroup_bytes: limits.max_compute_workgroup_storage_size,
        max_workgroup_threads: limits.max_compute_invocations_per_workgroup.min(limits.max_compute_workgroup_size_x),
        shares_memory: matches!(info.device_type, DeviceType::Cpu | DeviceType::IntegratedGpu),
        name: info.name,
    }
}

pub fn choose(name: Option<&str>, precision: Precision) -> Result<(wgpu::Adapter, AdapterInfo)> {
    let mut found = enumerate();
    let names = |found: &[(wgpu::Adapter, AdapterInfo)]| {
        found.iter().map(|(_, info)| info.name.as_str()).collect::<Vec<_>>().join("; ")
    };
    if let Some(limit) = crate::memory::limit().filter(|_| found.is_empty()) {
        return Err(Error::input(format!("no GPU adapter was found, perhaps for lack of memory: {limit}"))
            .advise("raise that limit, since a driver reserves far more than it uses, or run with --backend cpu"));
    } else if found.is_empty() {
        return Err(Error::input("there is no GPU adapter on this machine")
            .advise("install a Vulkan, Metal or DirectX 12 driver, or run with --backend cpu"));
    }
    if let Some(name) = name {
        let all = names(&found);
        found.retain(|(_, info)| info.name.to_lowercase().contains(&name.to_lowercase()));
        if found.is_empty() {
            return Err(Error::input(format!("no adapter has `{name}` in its name; the adapters are: {all}")));
        }
    }
    match found.iter().position(|(_, info)| info.has_f64 || precision == Precision::F32) {
        Some(best) => Ok(found.swap_remove(best)),
        None => Err(Error::input(format!("there is no f64 on {}", names(&found)))
            .advise("use --precision f32, or --backend cpu for f64")),
    }
}
