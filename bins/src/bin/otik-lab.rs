//! Measures, traces and simulations for a course in information theory.

fn main() -> std::process::ExitCode {
    otik_programs::lab_main()
}
