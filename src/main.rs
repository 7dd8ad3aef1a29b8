//! The `curlflow` command.

fn main() -> std::process::ExitCode {
    curlflow::cli::main()
}
