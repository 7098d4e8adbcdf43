//! An open device: its buffers, its compiled kernels, and its failures as errors.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use wgpu::{BufferBindingType, BufferUsages};

use super::adapter::{self, AdapterInfo};
use crate::backend::Precision;
use crate::error::{Error, Result};

const OUT_OF_MEMORY: &str = "it has run out of memory";
const SEAL: [u8; 4] = *b"done";

pub struct Device {
    pub info: AdapterInfo,
    pub(super) precision: Precision,
    pub(super) raw: wgpu::Device,
    pub(super) queue: wgpu::Queue,
    /// The two groups of `shaders/bindings.wgsl`.
    pub(super) groups: [wgpu::BindGroupLayout; 2],
    layout: wgpu::PipelineLayout,
    /// By their source.
    pipelines: Mutex<HashMap<String, wgpu::ComputePipeline>>,
    /// The first thing that went wrong. The driver reports it when it will, so it is checked for after every wait.
    failure: Arc<OnceLock<String>>,
}

/// Some bytes of a buffer.
pub type Span<'a> = (&'a wgpu::Buffer, Range<u64>);

impl Device {
    /// Opens the best adapter that has `name` in its own, in any letter case.
    pub fn open(name: Option<&str>, precision: Precision) -> Result<Self> {
        let (adapter, info) = adapter::choose(name, precision)?;
        let mut required_features = adapter.features() & wgpu::Features::TIMESTAMP_QUERY;
        required_features.set(wgpu::Features::SHADER_F64, precision == Precision::F64);
        let request =
            wgpu::DeviceDescriptor { required_features, required_limits: adapter.limits(), ..Default::default() };
        let (raw, queue) = pollster::block_on(adapter.request_device(&request))
            .map_err(|cause| Error::environment(format!("cannot open {}: {cause}", info.name)))?;
        let failure = watch(&raw);
        let groups = group_layouts(&raw);
        let layout = raw.create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
            bind_group_layouts: &[Some(&groups[0]), Some(&groups[1])],
            ..Default::default()
        });
        let device = Self { info, precision, raw, queue, groups, layout, pipelines: Mutex::default(), failure };
        device.check().map(|()| device)
    }

    pub(super) fn check(&self) -> Result<()> {
        self.failure.get().map_or(Ok(()), |cause| Err(self.error(cause)))
    }

    pub(super) fn is_exhausted(&self) -> bool {
        self.failure.get().is_some_and(|cause| cause == OUT_OF_MEMORY)
    }

    fn error(&self, cause: impl std::fmt::Display) -> Error {
        let limit = crate::memory::limit().map_or(String::new(), |limit| format!(" (it may lack memory: {limit})"));
        Error::environment(format!("{} failed: {cause}{limit}", self.info.name))
            .advise("close other programs that use the device, or run with --backend cpu")
    }

    pub(super) fn pipeline(&self, source: String) -> Result<wgpu::ComputePipeline> {
        let mut pipelines = self.pipelines.lock().unwrap_or_else(PoisonError::into_inner);
        let pipeline = pipelines.entry(source).or_insert_with_key(|source| self.compile(source, Some(&self.layout)));
        self.check().map(|()| pipeline.clone())
    }

    pub(super) fn compile(&self, source: &str, layout: Option<&wgpu::PipelineLayout>) -> wgpu::ComputePipeline {
        let source = wgpu::ShaderSource::Wgsl(source.into());
        self.raw.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
            label: None,
            layout,
            module: &self.raw.create_shader_module(wgpu::ShaderModuleDescriptor { label: None, source }),
            entry_point: None,
            compilation_options: wgpu::PipelineCompilationOptions {
                zero_initialize_workgroup_memory: false,
                ..Default::default()
            },
            cache: None,
        })
    }

    /// Zeros. A binding may not be empty, so there are always a few.
    pub(super) fn buffer(&self, bytes: u64, usage: BufferUsages) -> Result<wgpu::Buffer> {
        let usage = usage | BufferUsages::COPY_DST;
        let size = bytes.max(64).next_multiple_of(16);
        let buffer =
            self.raw.create_buffer(&wgpu::BufferDescriptor { label: None, size, usage, mapped_at_creation: false });
        self.check().map(|()| buffer)
    }

    pub(super) fn storage(&self, bytes: u64) -> Result<wgpu::Buffer> {
        self.buffer(bytes, BufferUsages::STORAGE | BufferUsages::COPY_SRC)
    }

    pub(super) fn uniform(&self, bytes: &[u8]) -> Result<wgpu::Buffer> {
        let buffer = self.buffer(bytes.len() as u64, BufferUsages::UNIFORM)?;
        self.write(&buffer, 0, bytes);
        Ok(buffer)
    }

    pub(super) fn write(&self, buffer: &wgpu::Buffer, offset: u64, bytes: &[u8]) {
        if !bytes.is_empty() {
            self.queue.write_buffer(buffer, offset, bytes);
        }
    }

    pub(super) fn bind<'a>(
        &self,
        layout: &wgpu::BindGroupLayout,
        resources: impl IntoIterator<Item = wgpu::BindingResource<'a>>,
    ) -> wgpu::BindGroup {
        let entries: Vec<_> =
            (0..).zip(resources).map(|(binding, resource)| wgpu::BindGroupEntry { binding, resource }).collect();
        self.raw.create_bind_group(&wgpu::BindGroupDescriptor { label: None, layout, entries: &entries })
    }

    pub(super) fn submit(&self, record: impl FnOnce(&mut wgpu::CommandEncoder)) -> Result<()> {
        let mut encoder = self.raw.create_command_encoder(&Default::default());
        record(&mut encoder);
        self.queue.submit([encoder.finish()]);
        self.check()
    }

    /// Waits for all the work and writes so far.
    pub(super) fn drain(&self) -> Result<()> {
        self.read(&[]).map(drop)
    }

    /// The bytes of each span, once all the work so far is done.
    pub(super) fn read(&self, spans: &[Span]) -> Result<Vec<Vec<u8>>> {
        // It comes back only if this submission, with the writes that wait for it, was carried out.
        let seal = self.storage(4)?;
        self.write(&seal, 0, &SEAL);
        let spans = [spans, &[(&seal, 0..4)]].concat();
        let length = |(_, range): &Span| range.end - range.start;
        let staged = spans.iter().map(|span| self.buffer(length(span), BufferUsages::MAP_READ));
        let staged = staged.collect::<Result<Vec<_>>>()?;
        self.submit(|encoder| {
            for (span, staging) in spans.iter().zip(&staged).filter(|(span, _)| length(span) > 0) {
                encoder.copy_buffer_to_buffer(span.0, span.1.start, staging, 0, length(span));
            }
        })?;
        // A mapping that fails shows as a range that cannot be had.
        staged.iter().for_each(|staging| staging.map_async(wgpu::MapMode::Read, .., drop));
        let outcome = self.raw.poll(wgpu::PollType::wait_indefinitely());
        self.check()?;
        outcome.map_err(|cause| self.error(cause))?;
        let bytes = spans.iter().zip(staged).map(|(span, staging)| {
            Ok(staging.get_mapped_range(..).map_err(|cause| self.error(cause))?[..length(span) as usize].to_vec())
        });
        let mut bytes = bytes.collect::<Result<Vec<_>>>()?;
        if bytes.pop().is_some_and(|seal| seal == SEAL) { Ok(bytes) } else { Err(self.lost_work("a transfer")) }
    }

    pub(super) fn lost_work(&self, what: &str) -> Error {
        Error::environment(format!("{} has lost {what}, which its driver reported as done", self.info.name))
            .advise("go on with --resume; if it happens again, close other programs that use the device, or run with --backend cpu")
    }
}

/// Without these handlers, wgpu panics.
fn watch(device: &wgpu::Device) -> Arc<OnceLock<String>> {
    let failure = Arc::new(OnceLock::new());
    let (on_error, on_loss) = (failure.clone(), failure.clone());
    device.on_uncaptured_error(Arc::new(move |error| {
        on_error.get_or_init(|| match error {
            wgpu::Error::OutOfMemory { .. } => OUT_OF_MEMORY.to_owned(),
            other => other.to_string(),
        });
    }));
    device.set_device_lost_callback(move |_, message| {
        on_loss.get_or_init(|| format!("the device was lost. {message}").trim_end_matches(['.', ' ']).to_owned());
    });
    failure
}

fn group_layouts(device: &wgpu::Device) -> [wgpu::BindGroupLayout; 2] {
    let uniform = BufferBindingType::Uniform;
    let [read, write] = [true, false].map(|read_only| BufferBindingType::Storage { read_only });
    let layout = |kinds: &[BufferBindingType], first_is_dynamic: bool| {
        let entry = |(binding, &ty): (u32, &BufferBindingType)| {
            let has_dynamic_offset = first_is_dynamic && binding == 0;
            let ty = wgpu::BindingType::Buffer { ty, has_dynamic_offset, min_binding_size: None };
            wgpu::BindGroupLayoutEntry { binding, visibility: wgpu::ShaderStages::COMPUTE, ty, count: None }
        };
        let entries: Vec<_> = (0..).zip(kinds).map(entry).collect();
        device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor { label: None, entries: &entries })
    };
    [layout(&[uniform, uniform, read, read, write, write, write], false), layout(&[uniform, write, write, write], true)]
}
