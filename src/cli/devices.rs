//! `sinew devices`

use super::terminal::{Terminal, columns};
use crate::backend::gpu::{self, AdapterInfo};
use crate::error::Result;
use crate::format;

pub fn run(terminal: Terminal) -> Result<()> {
    let adapters = gpu::adapters();
    terminal.result(&adapters, || match adapters.is_empty() {
        true => "There is no graphics adapter with a Vulkan, Metal or DirectX 12 driver. The cpu backend needs none."
            .to_owned(),
        false => Vec::from_iter(adapters.iter().map(describe)).join("\n"),
    })
}

fn describe(adapter: &AdapterInfo) -> String {
    let yes_or_no = |has: bool| if has { "yes" } else { "no" }.to_owned();
    let rows = [
        ("Type", adapter.kind.to_owned()),
        ("Driver", format!("{}, through {}", adapter.driver, adapter.api)),
        ("f64", yes_or_no(adapter.has_f64)),
        ("Timestamps", yes_or_no(adapter.has_timestamps)),
        ("Largest binding", format::bytes(adapter.max_binding_bytes as f64)),
        ("Largest buffer", format::bytes(adapter.max_buffer_bytes as f64)),
        ("Workgroups", format!("{} in each dimension", format::count(adapter.max_workgroups))),
    ];
    format!("{}\n{}", adapter.name, columns(&rows.map(|(name, value)| [format!("  {name}"), value])))
}
