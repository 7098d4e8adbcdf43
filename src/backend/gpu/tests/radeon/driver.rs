//! Mesa's Radeon driver on its null device, which compiles but cannot run. wgpu cannot open it.

#![allow(unsafe_code)]

use std::ffi::CStr;

use ash::khr::pipeline_executable_properties as executables;
use ash::vk;

use super::spirv::Spirv;

const AMD: u32 = 0x1002;

pub struct Radeon {
    /// Keeps the Vulkan library loaded.
    _entry: ash::Entry,
    instance: ash::Instance,
    device: ash::Device,
    executables: executables::Device,
}

#[derive(Debug)]
pub struct Statistics {
    pub vector_registers: u64,
    pub workgroup_bytes: u64,
    /// For each wave.
    pub scratch_bytes: u64,
    pub waves_per_simd: u64,
}

impl Radeon {
    pub fn open() -> Self {
        // The driver reads it, and a test cannot safely set it while others run.
        assert!(std::env::var_os("RADV_FORCE_FAMILY").is_some(), "set RADV_FORCE_FAMILY=navi21");
        // SAFETY: this is the system's Vulkan loader, and it outlives every object that is made through it.
        let entry = unsafe { ash::Entry::load() }.expect("there is no Vulkan loader");
        let application = vk::ApplicationInfo::default().api_version(vk::API_VERSION_1_3);
        let request = vk::InstanceCreateInfo::default().application_info(&application);
        // SAFETY: the request borrows all that it points to.
        let instance = unsafe { entry.create_instance(&request, None) }.unwrap();
        // SAFETY: the instance is alive, and the devices are its own.
        let chip = unsafe {
            let chips = instance.enumerate_physical_devices().unwrap_or_default();
            chips.into_iter().find(|&chip| instance.get_physical_device_properties(chip).vendor_id == AMD)
        };
        let device = create_device(&instance, chip.expect("Mesa's Radeon driver is missing"));
        Self { executables: executables::Device::new(&instance, &device), _entry: entry, instance, device }
    }

    pub fn statistics(&self, wgsl: &str) -> Statistics {
        self.inspect(wgsl, vk::PipelineCreateFlags::empty(), |executable| self.statistics_of(executable))
    }

    pub fn disassemble(&self, wgsl: &str) -> (Statistics, String) {
        let flags = vk::PipelineCreateFlags::CAPTURE_INTERNAL_REPRESENTATIONS_KHR;
        self.inspect(wgsl, flags, |executable| (self.statistics_of(executable), self.assembly_of(executable)))
    }

    /// Compiles a pipeline that lasts while `look` runs.
    fn inspect<T>(
        &self,
        wgsl: &str,
        flags: vk::PipelineCreateFlags,
        look: impl FnOnce(&vk::PipelineExecutableInfoKHR) -> T,
    ) -> T {
        let (device, spirv) = (&self.device, Spirv::new(wgsl));
        let sets = Vec::from_iter(spirv.groups.iter().map(|group| self.set_layout(group)));
        // SAFETY: naga has validated the code, the layout has all its bindings, and each request borrows what it
        // points to. The objects are this call's own, and each is destroyed once, after its last use.
        unsafe {
            let layout = vk::PipelineLayoutCreateInfo::default().set_layouts(&sets);
            let layout = device.create_pipeline_layout(&layout, None).unwrap();
            let module = vk::ShaderModuleCreateInfo::default().code(&spirv.words);
            let module = device.create_shader_module(&module, None).unwrap();
            let stage = vk::PipelineShaderStageCreateInfo::default().stage(vk::ShaderStageFlags::COMPUTE);
            let request = vk::ComputePipelineCreateInfo::default()
                .flags(flags | vk::PipelineCreateFlags::CAPTURE_STATISTICS_KHR)
                .stage(stage.module(module).name(&spirv.entry_point))
                .layout(layout);
            let pipeline = device.create_compute_pipelines(vk::PipelineCache::null(), &[request], None).unwrap()[0];
            let seen = look(&vk::PipelineExecutableInfoKHR::default().pipeline(pipeline));
            device.destroy_pipeline(pipeline, None);
            device.destroy_shader_module(module, None);
            device.destroy_pipeline_layout(layout, None);
            sets.into_iter().for_each(|set| device.destroy_descriptor_set_layout(set, None));
            seen
        }
    }

    fn set_layout(&self, group: &[(u32, vk::DescriptorType)]) -> vk::DescriptorSetLayout {
        let one =
            vk::DescriptorSetLayoutBinding::default().descriptor_count(1).stage_flags(vk::ShaderStageFlags::COMPUTE);
        let bindings = Vec::from_iter(group.iter().map(|&(number, kind)| one.binding(number).descriptor_type(kind)));
        let request = vk::DescriptorSetLayoutCreateInfo::default().bindings(&bindings);
        // SAFETY: the device is alive, and the request borrows its bindings.
        unsafe { self.device.create_descriptor_set_layout(&request, None) }.unwrap()
    }

    fn statistics_of(&self, executable: &vk::PipelineExecutableInfoKHR) -> Statistics {
        // SAFETY: `inspect` keeps the pipeline alive, and has asked for its statistics.
        let all = unsafe { self.executables.get_pipeline_executable_statistics(executable) }.unwrap();
        let value = |name: &CStr| {
            let found = all.iter().find(|statistic| statistic.name_as_c_str() == Ok(name));
            let found = found.unwrap_or_else(|| panic!("the driver does not report {name:?}"));
            assert_eq!(found.format, vk::PipelineExecutableStatisticFormatKHR::UINT64);
            // SAFETY: the format says that this is the union's field.
            unsafe { found.value.u64 }
        };
        Statistics {
            vector_registers: value(c"VGPRs"),
            workgroup_bytes: value(c"LDS size"),
            scratch_bytes: value(c"Scratch size"),
            waves_per_simd: value(c"Subgroups per SIMD"),
        }
    }

    fn assembly_of(&self, executable: &vk::PipelineExecutableInfoKHR) -> String {
        // SAFETY: `inspect` keeps the pipeline alive, and has asked for its representations. This gets only sizes.
        let mut texts =
            unsafe { self.executables.get_pipeline_executable_internal_representations(executable) }.unwrap();
        let (mut count, index) =
            (texts.len() as u32, texts.iter().position(|text| text.name_as_c_str() == Ok(c"Assembly")).unwrap());
        let mut bytes = vec![0u8; texts[index].data_size];
        texts[index].p_data = bytes.as_mut_ptr().cast();
        let fill = self.executables.fp().get_pipeline_executable_internal_representations_khr;
        // SAFETY: there are `count` texts, and the one with a pointer has room for its size.
        unsafe { fill(self.device.handle(), executable, &mut count, texts.as_mut_ptr()) }.result().unwrap();
        CStr::from_bytes_until_nul(&bytes).unwrap().to_string_lossy().into_owned()
    }
}

/// With the robustness that wgpu asks for, since that changes the code.
fn create_device(instance: &ash::Instance, chip: vk::PhysicalDevice) -> ash::Device {
    let queues = [vk::DeviceQueueCreateInfo::default().queue_priorities(&[1.0])];
    let extensions = [executables::NAME, ash::ext::robustness2::NAME].map(CStr::as_ptr);
    let features = vk::PhysicalDeviceFeatures::default().robust_buffer_access(true).shader_float64(true);
    let mut robustness = vk::PhysicalDeviceRobustness2FeaturesEXT::default().robust_buffer_access2(true);
    let mut inspection =
        vk::PhysicalDevicePipelineExecutablePropertiesFeaturesKHR::default().pipeline_executable_info(true);
    let request = vk::DeviceCreateInfo::default()
        .queue_create_infos(&queues)
        .enabled_extension_names(&extensions)
        .enabled_features(&features)
        .push_next(&mut robustness)
        .push_next(&mut inspection);
    // SAFETY: the chip is the instance's, the extensions' names are static, and the request borrows the rest.
    unsafe { instance.create_device(chip, &request, None) }.unwrap()
}

impl Drop for Radeon {
    fn drop(&mut self) {
        // SAFETY: nothing borrows them any longer, and the device goes before its instance.
        unsafe {
            self.device.destroy_device(None);
            self.instance.destroy_instance(None);
        }
    }
}
