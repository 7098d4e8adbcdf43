//! Exits cleanly under a shell's or a batch system's limits on file size and memory.
//!
//! A refused allocation aborts the process wherever it happens, in a graphics driver too, and nothing can be allocated
//! after it. So the message and the summary are made ready beforehand, and a signal handler writes them.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use crate::error::Error;
use crate::memory::{self, Limit};
use crate::output::{Status, Summary};

static EXIT_REPORT: Mutex<Option<ExitReport>> = Mutex::new(None);

/// What to write if the memory runs out.
#[cfg_attr(not(unix), allow(dead_code))]
struct ExitReport {
    message: String,
    /// Its path and its text, once a run has begun.
    summary: Option<(PathBuf, String)>,
}

/// Call this before any thread starts.
pub fn watch() {
    let limit = memory::limit();
    if let Some(limit) = limit {
        prepare(&shortage(limit, "raise that limit, or use a coarser mesh"), None);
        // Some libraries panic when they are refused memory or a thread.
        let usual = std::panic::take_hook();
        std::panic::set_hook(Box::new(move |panic| match io::Error::last_os_error().kind() {
            io::ErrorKind::OutOfMemory => std::process::abort(),
            _ => usual(panic),
        }));
    }
    #[cfg(unix)]
    signals::install(limit.is_some());
}

/// Prepares the summary to write if the run fails from here on.
pub fn prepare_summary(path: &Path, summary: &Summary) {
    let Some(limit) = memory::limit() else { return };
    let error = shortage(limit, "raise that limit and go on with --resume, or use a coarser mesh");
    let summary = Summary { status: Status::Failed, error: Some(error.with_advice()), ..summary.clone() };
    prepare(&error, serde_json::to_string_pretty(&summary).ok().map(|json| (path.to_owned(), json + "\n")));
}

fn shortage(limit: Limit, advice: &str) -> Error {
    Error::environment(format!("out of memory: {limit}")).advise(advice)
}

fn prepare(error: &Error, summary: Option<(PathBuf, String)>) {
    let message = format!("error: {error}\n  help: {}\n", error.advice().unwrap_or_default());
    if let Ok(mut report) = EXIT_REPORT.lock() {
        *report = Some(ExitReport { message, summary });
    }
}

#[cfg(unix)]
#[allow(unsafe_code)]
mod signals {
    use std::ffi::c_int;
    use std::time::Duration;

    use super::EXIT_REPORT;

    /// Long enough for the tables' own threads to write out their last rows.
    const GRACE: Duration = Duration::from_millis(600);

    pub fn install(has_memory_limit: bool) {
        // SAFETY: ignoring a signal runs no code. The write that would have raised it returns an error instead.
        unsafe { libc::signal(libc::SIGXFSZ, libc::SIG_IGN) };
        if !has_memory_limit {
            return;
        }
        for signal in [libc::SIGABRT, libc::SIGSEGV] {
            // SAFETY: the handler has the signature that the system calls, and never returns to the failed code.
            unsafe { libc::signal(signal, on_failure as extern "C" fn(c_int) as libc::sighandler_t) };
        }
        // Each further arena reserves 64 MB of addresses, which count against the limit although they are not used.
        #[cfg(all(target_os = "linux", target_env = "gnu"))]
        // SAFETY: it only sets an option of the allocator.
        unsafe {
            libc::mallopt(libc::M_ARENA_MAX, 1)
        };
    }

    extern "C" fn on_failure(signal: c_int) {
        // A driver may use a refused allocation unchecked. Any other bad access is a fault, and must look like one.
        if signal == libc::SIGSEGV && std::io::Error::last_os_error().raw_os_error() != Some(libc::ENOMEM) {
            // SAFETY: the access is repeated on return, and then ends the process as usual.
            unsafe { libc::signal(signal, libc::SIG_DFL) };
            return;
        }
        // Other threads that fail wait here for the end. Nothing is allocated while the lock is held elsewhere.
        let report = EXIT_REPORT.lock();
        let mut status = 2;
        if let Some(report) = report.as_ref().ok().and_then(|report| report.as_ref()) {
            if let Some((path, summary)) = &report.summary {
                _ = std::fs::write(path, summary);
                std::thread::sleep(GRACE);
                status = 1;
            }
            // SAFETY: the pointer and the length are those of a string. The failed thread may hold Rust's own stream.
            unsafe { libc::write(libc::STDERR_FILENO, report.message.as_ptr().cast(), report.message.len()) };
        }
        // SAFETY: it ends the process without running any more of it.
        unsafe { libc::_exit(status) }
    }
}
