//! The `qgyre` program.

fn main() -> std::process::ExitCode {
    qgyre::cli::main()
}
