//! The `rs` family of codecs as a program.

fn main() -> std::process::ExitCode {
    otik_programs::codec_main(otik_programs::Family::Rs)
}
