fn main() -> std::process::ExitCode {
    // Mesa's device-selection layer prints an error where there is no desktop session, and Sinew chooses for itself.
    if cfg!(target_os = "linux") && std::env::var_os("XDG_RUNTIME_DIR").is_none() {
        // SAFETY: no other thread exists yet.
        unsafe { std::env::set_var("NODEVICE_SELECT", "1") };
    }
    sinew::command_line()
}
