//! The per-codec programs, such as `otik-huffman`: one driver for any family of the registry.

use std::any::Any;
use std::fmt::{Display, Write as _};
use std::io::{Read, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use clap::error::ErrorKind;
use clap::{CommandFactory, FromArgMatches, Parser, ValueEnum};
use otik_container::cpu::Simd;
use otik_container::registry::{Codec, Family, Stage, parse_size};
use otik_container::{CodecError, Error, Options, Spec, SpecError};
use otik_ecc::Linear;
use otik_info::channel::BitFile;

use crate::actions::{self, Job};
use crate::console::{Console, Verbosity};
use crate::failure::{Cause, Failure, Outcome, listed};
use crate::streams::{Holds, Input, Output, Source, Target};

#[derive(Parser)]
#[command(version)]
struct Arguments {
    direction: Direction,
    /// The file to read [default: stdin]
    #[arg(value_name = "IN")]
    input: Option<PathBuf>,
    /// The file to write [default: stdout]
    #[arg(value_name = "OUT")]
    output: Option<PathBuf>,
    /// One of the codecs below, as name[:key=value,...] [default: the first]
    #[arg(long, value_name = "SPEC")]
    codec: Option<String>,
    /// The bare code of the whole input, with no header or checksum
    #[arg(long)]
    raw: bool,
    /// For decoding a bare code: the length of the data, unless the code has its own end
    #[arg(long, value_name = "N", requires = "raw", value_parser = parse_size)]
    length: Option<u64>,
    /// Take the generator matrix from a file
    #[arg(long, value_name = "FILE", hide = true)]
    matrix: Option<PathBuf>,
    /// IN and OUT have a byte for each bit: 0 and 1, or those digits, and 2 for an erased bit
    #[arg(long, hide = true, conflicts_with_all = ["length", "salvage"])]
    bits: bool,
    /// Past repair: keep what there is, name what is lost, and exit with 1
    #[arg(long)]
    salvage: bool,
    /// Replace an existing file; allow a code on a terminal
    #[arg(short, long)]
    force: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Direction {
    /// Write an .otik stream with this one codec, which `otik -d` also reads
    Encode,
    /// Read such a stream
    Decode,
}

/// A line for each parameter of `codec`, and for each preset.
pub(crate) fn settings(codec: &Codec) -> Vec<String> {
    let presets = codec.presets().map(|(name, settings)| format!("{name}: {settings}"));
    codec.parameters().iter().map(ToString::to_string).chain(presets).collect()
}

fn parser(family: Family) -> clap::Command {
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

/// Runs the program of `family`.
pub fn main(family: Family) -> ExitCode {
    let refuse = |message: &dyn Display| -> ! {
        parser(family).error(ErrorKind::InvalidValue, message).exit()
    };
    let matches = parser(family).get_matches();
    let arguments = Arguments::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    crate::console::check_simd_cap().unwrap_or_else(|message| refuse(&message));
    let console = Console::new(format!("otik-{family}"), Verbosity::Normal);
    crate::cleanup::survive_size_limit();
    if (arguments.matrix.is_some() || arguments.bits) && family != Family::Linear {
        refuse(&"--matrix and --bits belong to otik-linear");
    }
    let text = match arguments.matrix.as_deref().map(crate::lab::linear_code).transpose() {
        Ok(code) => {
            code.map(|code| with_matrix(arguments.codec.as_deref(), &code)).or(arguments.codec)
        }
        Err(failure) => return console.outcome(Err(failure)).into(),
    };
    let (options, chain) = choose(family, text.as_deref()).unwrap_or_else(|it| refuse(&it));

    let source = arguments.input.map_or(Source::Stdin, Source::from);
    let target = arguments.output.map_or(Target::Stdout, Target::from);
    let job = Job {
        target,
        force: arguments.force,
        salvages: arguments.salvage,
        options,
        family: Some(family),
        ..Job::default()
    };
    let result = match (arguments.direction, arguments.raw, &chain[..], arguments.length) {
        (direction, _, [spec], _)
            if arguments.bits
                && let Some(code) = linear(spec) =>
        {
            code_bits(&job, &source, &code, direction, &console)
        }
        (Direction::Encode, _, _, Some(_)) => refuse(&"--length is for decoding"),
        (Direction::Encode, false, ..) => actions::compress(&job, &source, &console),
        (Direction::Decode, false, ..) => {
            let mut decompressor = actions::Decompressor::default();
            decompressor.run(&job, &source, &console).and_then(|_| decompressor.finish(&console))
        }
        (Direction::Encode, true, [spec], _) => {
            code_raw(&job, &source, spec, Work::Encode, &console)
        }
        (Direction::Decode, true, [spec], Some(len)) => {
            code_raw(&job, &source, spec, Work::Decode(len), &console)
        }
        (_, true, [spec], None) if has_own_end(spec) => {
            code_raw(&job, &source, spec, Work::DecodeToEnd, &console)
        }
        (_, true, [spec], None) => refuse(&format!(
            "a bare {} code does not hold its length; give it with --length N",
            spec.codec().name()
        )),
        (_, true, ..) => refuse(&"--raw takes one codec; to chain them, use a pipe"),
    };
    console.outcome(result).into()
}

/// The options that force the codecs in `text` and no others, and those codecs.
fn choose(family: Family, text: Option<&str>) -> Result<(Options, Vec<Spec>), String> {
    let names: Vec<_> = family.codecs().map(Codec::name).collect();
    let text = text.unwrap_or(names[0]);
    let explain = |error| match error {
        SpecError::UnknownCodec { name, .. } => {
            format!("--codec: there is no codec {name:?}; choose from {}", names.join(", "))
        }
        error => format!("--codec: {error}"),
    };
    let chain: Vec<Spec> =
        text.split('+').map(str::parse).collect::<Result<_, _>>().map_err(explain)?;
    if let Some(codec) = chain.iter().map(Spec::codec).find(|codec| codec.family() != family) {
        return Err(format!("--codec: {} belongs to otik-{}", codec.name(), codec.family()));
    }
    let mut options = Options::new().with_forced_codecs(true);
    for stage in [Stage::Context, Stage::Entropy, Stage::Ecc] {
        let text = if stage == chain[0].codec().stage() { text } else { "none" };
        options = options.with_stage(stage, text).map_err(explain)?;
    }
    Ok((options, chain))
}

/// The code that `spec` names, if it is a linear one.
pub(crate) fn linear(spec: &Spec) -> Option<Linear> {
    (spec.build(Simd::PORTABLE).ok()? as Box<dyn Any>).downcast().ok().map(|code| *code)
}

fn with_matrix(spec: Option<&str>, code: &Linear) -> String {
    let rows: Vec<_> =
        code.generator().iter().map(|row| format!("{row:0n$b}", n = code.n())).collect();
    let spec = spec.unwrap_or("linear");
    format!("{spec}{}g={}", if spec.contains(':') { ',' } else { ':' }, rows.join("/"))
}

/// Codes a file that has a byte for each bit. Erased bits are part of its result, so they are no failure.
fn code_bits(
    job: &Job,
    source: &Source,
    code: &Linear,
    direction: Direction,
    console: &Console,
) -> Result<Outcome, Failure> {
    let input = Input::open(source, Holds::Data, job.force)?;
    let (mut output, mut bytes) = (Output::beside(job, &input, Holds::Data)?, Vec::new());
    input.file().read_to_end(&mut bytes).map_err(|error| Failure::new(&input.name, error))?;
    let coded = BitFile::parse(&bytes).and_then(|file| match direction {
        Direction::Encode => {
            if !file.len().is_multiple_of(code.k()) {
                console.warn(format_args!(
                    "{}: the last block is padded with zeros to {} bits",
                    input.name,
                    code.k()
                ));
            }
            file.encode(code).map(|file| (file, Vec::new()))
        }
        Direction::Decode => file.decode(code),
    });
    let (file, erased) = coded.map_err(|error| Failure::new(&input.name, error))?;
    output.write_all(&file.to_bytes()).map_err(|error| Failure::new(&output.name, error))?;
    output.commit(None, false)?;
    if !erased.is_empty() {
        let blocks = listed(erased.iter().map(usize::to_string));
        console.warn(format_args!(
            "{}: these blocks are erased, counting from 0: {blocks}",
            input.name
        ));
    }
    Ok(Outcome::Done)
}

fn has_own_end(spec: &Spec) -> bool {
    let result = spec.build(Simd::PORTABLE).map(|mut it| it.decode_to_end(&[], 0, &mut Vec::new()));
    !matches!(result, Ok(Err(CodecError::LengthNeeded)))
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Work {
    Encode,
    Decode(u64),
    DecodeToEnd,
}

/// Codes the whole input as one block.
fn code_raw(
    job: &Job,
    source: &Source,
    spec: &Spec,
    work: Work,
    console: &Console,
) -> Result<Outcome, Failure> {
    let [from, to] = if work != Work::Encode {
        [Holds::Archive, Holds::Data]
    } else {
        [Holds::Data, Holds::Archive]
    };
    let input = Input::open(source, from, job.force)?;
    let mut output = Output::beside(job, &input, to)?;
    let (mut bytes, mut result, mut erased) = (Vec::new(), Vec::new(), Vec::new());
    input.file().read_to_end(&mut bytes).map_err(|error| Failure::new(&input.name, error))?;

    let mut coder = spec.build(Simd::detect()).map_err(|error| Failure::new(&input.name, error))?;
    let repairs = match work {
        Work::DecodeToEnd => coder.decode_to_end(&bytes, usize::MAX, &mut result),
        Work::Decode(len) => coder.decode_partly(
            &bytes,
            len.try_into().unwrap_or(usize::MAX),
            &mut result,
            &mut erased,
        ),
        Work::Encode => coder.encode(&bytes, &mut result).map(|()| Default::default()),
    };
    let blame =
        |cause| Failure::new(&input.name, Error::Codec { name: spec.codec().name(), cause });
    let repairs = repairs.map_err(blame)?;
    if erased.is_empty() || job.salvages {
        output.write_all(&result).map_err(|error| Failure::new(&output.name, error))?;
        let attributes = input.attributes(job)?;
        match erased.is_empty() {
            true => _ = output.commit(attributes.as_ref(), false)?,
            false => output.commit_incomplete(attributes.as_ref(), console)?,
        }
    }
    if !repairs.is_none() {
        console.warn(format_args!("{}: corrected {}", input.name, actions::describe(repairs)));
    }
    if erased.is_empty() {
        Ok(Outcome::Done)
    } else {
        Err(Failure::new(&input.name, Cause::Erased(erased, job.salvages)))
    }
}
