fn main() -> std::process::ExitCode {
    sinew::command_line()
}
