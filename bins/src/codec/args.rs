//! The arguments of the per-codec programs.

use std::fmt::Write as _;
use std::path::PathBuf;

use clap::{CommandFactory, Parser, ValueEnum};
use otik_container::registry::{Family, parse_size};

use crate::common::words::settings;

#[derive(Parser)]
#[command(version)]
pub(super) struct Arguments {
    pub(super) direction: Direction,
    /// The file to read [default: stdin]
    #[arg(value_name = "IN")]
    pub(super) input: Option<PathBuf>,
    /// The file to write [default: stdout]
    #[arg(value_name = "OUT")]
    pub(super) output: Option<PathBuf>,
    /// One of the codecs below, as name[:key=value,...] [default: the first]
    #[arg(long, value_name = "SPEC")]
    pub(super) codec: Option<String>,
    /// The bare code of the whole input, with no header or checksum
    #[arg(long)]
    pub(super) raw: bool,
    /// For decoding a bare code: the length of the data, unless the code has its own end
    #[arg(long, value_name = "N", requires = "raw", value_parser = parse_size)]
    pub(super) length: Option<u64>,
    /// Take the generator matrix from a file
    #[arg(long, value_name = "FILE", hide = true)]
    pub(super) matrix: Option<PathBuf>,
    /// IN and OUT have a byte for each bit: 0 and 1, or those digits, and 2 for an erased bit
    #[arg(long, hide = true, conflicts_with_all = ["length", "salvage"])]
    pub(super) bits: bool,
    /// Past repair: keep what there is, name what is lost, and exit with 1
    #[arg(long)]
    pub(super) salvage: bool,
    /// Replace an existing file; allow a code on a terminal
    #[arg(short, long)]
    pub(super) force: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub(super) enum Direction {
    /// Write an .otik stream with this one codec, which `otik -d` also reads
    Encode,
    /// Read such a stream
    Decode,
}

pub(super) fn parser(family: Family) -> clap::Command {
    let mut codecs = String::from("Codecs:");
    for codec in family.codecs() {
        let _ = write!(codecs, "\n  {:<17} {}", codec.name(), codec.summary());
        settings(codec).iter().for_each(|it| _ = write!(codecs, "\n{:22}{it}", ""));
    }
    let about = format!(
        "Encode or decode with one codec.\n\n  otik-{family} encode notes.txt notes.otik\n  otik-{family} decode notes.otik"
    );
    let for_linear = |arg: clap::Arg| arg.hide(family != Family::Linear);
    let parser = Arguments::command().mut_arg("matrix", for_linear).mut_arg("bits", for_linear);
    parser.name(format!("otik-{family}")).about(about).after_help(codecs)
}
