//! How much memory the machine has.

use std::sync::LazyLock;

use sysinfo::System;

/// In bytes, within a container's limit. The free memory would make results depend on what else is running.
pub fn installed() -> f64 {
    static INSTALLED: LazyLock<f64> = LazyLock::new(|| {
        let mut system = System::new();
        system.refresh_memory();
        match system.total_memory().min(system.cgroup_limits().map_or(u64::MAX, |limits| limits.total_memory)) {
            0 => f64::INFINITY,
            total => total as f64,
        }
    });
    *INSTALLED
}
