//! How much memory the machine has, and how much of it this process may use.

use std::sync::LazyLock;

use sysinfo::System;

use crate::format;

/// The total memory in bytes, capped by the container's and the process's limits. Using the free memory instead would
/// make results depend on what else is running.
pub fn installed() -> f64 {
    static INSTALLED: LazyLock<f64> = LazyLock::new(|| {
        let mut system = System::new();
        system.refresh_memory();
        let total = system.total_memory().min(system.cgroup_limits().map_or(u64::MAX, |limits| limits.total_memory));
        let total = if total == 0 { f64::INFINITY } else { total as f64 };
        limit().map_or(total, |limit| limit.bytes.min(total))
    });
    *INSTALLED
}

/// What a copy must range over to measure the bandwidth of memory: eight times a cache of 128 MB.
pub const COPY_BYTES: u64 = 1 << 30;

/// As much of [`COPY_BYTES`] as there is room for, even on a device that shares the host's memory.
pub fn copy_bytes() -> u64 {
    COPY_BYTES.min((installed() / 4.0) as u64)
}

/// [`installed`] and what limits it, as a phrase for a message.
pub fn supply() -> String {
    match limit().filter(|limit| limit.bytes <= installed()) {
        Some(limit) => limit.to_string(),
        None => format!("this machine has {}", format::bytes(installed())),
    }
}

/// What a shell or a batch system allows this process.
#[derive(Debug, Clone, Copy)]
pub struct Limit {
    bytes: f64,
    /// The command that sets it.
    command: &'static str,
}

impl std::fmt::Display for Limit {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "`{}` limits this process to {}", self.command, format::bytes(self.bytes))
    }
}

#[cfg(unix)]
#[allow(unsafe_code)]
pub fn limit() -> Option<Limit> {
    let limits = [(libc::RLIMIT_AS, "ulimit -v"), (libc::RLIMIT_DATA, "ulimit -d")].map(|(resource, command)| {
        let mut limit = libc::rlimit { rlim_cur: libc::RLIM_INFINITY, rlim_max: libc::RLIM_INFINITY };
        // SAFETY: the call writes only to `limit`.
        unsafe { libc::getrlimit(resource, &mut limit) };
        (limit.rlim_cur != libc::RLIM_INFINITY).then_some(Limit { bytes: limit.rlim_cur as f64, command })
    });
    limits.into_iter().flatten().min_by(|a, b| a.bytes.total_cmp(&b.bytes))
}

#[cfg(not(unix))]
pub fn limit() -> Option<Limit> {
    None
}
