//! The per-codec programs, such as `otik-huffman`: one driver for any family of the registry.

mod args;
mod bits;
mod raw;

use std::fmt::Display;
use std::process::ExitCode;

use clap::FromArgMatches;
use clap::error::ErrorKind;
use otik_container::registry::{Codec, Family, Stage};
use otik_container::{Options, Spec, SpecError};
use otik_ecc::Linear;

use crate::common::console::{Console, Verbosity};
use crate::common::files::{Source, Target};
use crate::common::job::Job;
use crate::lab::matrix::{linear, linear_code};
use crate::otik::actions;
use args::{Arguments, Direction, parser};
use bits::code_bits;
use raw::{Work, code_raw, has_own_end};

/// Runs the program of `family`.
pub fn main(family: Family) -> ExitCode {
    let refuse = |message: &dyn Display| -> ! {
        parser(family).error(ErrorKind::InvalidValue, message).exit()
    };
    let matches = parser(family).get_matches();
    let arguments = Arguments::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    crate::common::console::check_simd_cap().unwrap_or_else(|message| refuse(&message));
    let console = Console::new(format!("otik-{family}"), Verbosity::Normal);
    crate::common::cleanup::survive_size_limit();
    if (arguments.matrix.is_some() || arguments.bits) && family != Family::Linear {
        refuse(&"--matrix and --bits belong to otik-linear");
    }
    let text = match arguments.matrix.as_deref().map(linear_code).transpose() {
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

fn with_matrix(spec: Option<&str>, code: &Linear) -> String {
    let rows: Vec<_> =
        code.generator().iter().map(|row| format!("{row:0n$b}", n = code.n())).collect();
    let spec = spec.unwrap_or("linear");
    format!("{spec}{}g={}", if spec.contains(':') { ',' } else { ':' }, rows.join("/"))
}
