//! Compresses files into archives that heal themselves.

fn main() -> std::process::ExitCode {
    otik_programs::otik_main()
}
