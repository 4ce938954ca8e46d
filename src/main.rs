fn main() -> std::process::ExitCode {
    uflink::run_program()
}
