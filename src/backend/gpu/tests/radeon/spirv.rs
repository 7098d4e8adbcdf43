//! WGSL to SPIR-V, as wgpu translates it for a device with Vulkan 1.3 and `robustBufferAccess2`.

use std::ffi::CString;

use ash::vk::DescriptorType;
use naga::AddressSpace;
use naga::back::spv;
use naga::proc::{BoundsCheckPolicies, BoundsCheckPolicy};
use naga::valid::{Capabilities, ValidationFlags, Validator};

/// Those that `Device::compile` leaves on.
const CHECKS: wgpu::ShaderRuntimeChecks = wgpu::ShaderRuntimeChecks::checked();

pub struct Spirv {
    pub words: Vec<u32>,
    pub entry_point: CString,
    /// The number and the type of each binding, group by group.
    pub groups: Vec<Vec<(u32, DescriptorType)>>,
}

impl Spirv {
    pub fn new(wgsl: &str) -> Self {
        let module =
            naga::front::wgsl::parse_str(wgsl).unwrap_or_else(|error| panic!("{}", error.emit_to_string(wgsl)));
        let info = Validator::new(ValidationFlags::all(), Capabilities::FLOAT64).validate(&module);
        let info = info.unwrap_or_else(|error| panic!("{}", error.emit_to_string(wgsl)));
        let (stage, name) = (naga::ShaderStage::Compute, &module.entry_points[0].name);
        // This also drops what the entry point does not use.
        let (used, info) =
            naga::back::pipeline_constants::process_overrides(&module, &info, Some((stage, name)), &Default::default())
                .unwrap();
        let pipeline = spv::PipelineOptions { shader_stage: stage, entry_point: name.clone() };
        let words = spv::write_vec(&used, &info, &options(), Some(&pipeline)).unwrap();
        Self { words, entry_point: CString::new(name.as_str()).unwrap(), groups: groups(&module) }
    }
}

fn options() -> spv::Options<'static> {
    let index = if CHECKS.bounds_checks { BoundsCheckPolicy::Restrict } else { BoundsCheckPolicy::Unchecked };
    spv::Options {
        lang_version: (1, 6),
        flags: spv::WriterFlags::empty(),
        // The hardware checks the bounds of buffers.
        bounds_check_policies: BoundsCheckPolicies {
            index,
            buffer: BoundsCheckPolicy::Unchecked,
            ..Default::default()
        },
        zero_initialize_workgroup_memory: spv::ZeroInitializeWorkgroupMemoryMode::None,
        force_loop_bounding: CHECKS.force_loop_bounding,
        emit_int_div_checks: CHECKS.int_div_checks,
        ..Default::default()
    }
}

/// A shader does not show which offsets are dynamic. That changes only how its scalar unit fetches a descriptor.
fn groups(module: &naga::Module) -> Vec<Vec<(u32, DescriptorType)>> {
    let mut groups = Vec::new();
    for (_, variable) in module.global_variables.iter() {
        let Some(place) = &variable.binding else { continue };
        let kind = match variable.space {
            AddressSpace::Uniform => DescriptorType::UNIFORM_BUFFER,
            AddressSpace::Storage { .. } => DescriptorType::STORAGE_BUFFER,
            other => panic!("a binding in {other:?} is not a buffer"),
        };
        groups.resize(groups.len().max(place.group as usize + 1), Vec::new());
        groups[place.group as usize].push((place.binding, kind));
    }
    groups
}
