//! The `reflectarray` program.

fn main() -> std::process::ExitCode {
    reflectarray::run()
}
