//! A page in the browser for packing, analysing, tracing and healing.

fn main() -> std::process::ExitCode {
    otik_programs::studio_main()
}
