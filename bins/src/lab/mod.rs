//! `otik-lab`: the jobs of `otik-info` on files.

mod args;
mod inputs;
pub(crate) mod matrix;

use std::fmt::Display;
use std::hash::{BuildHasher, RandomState};
use std::io::{Read, Write};
use std::path::Path;
use std::process::ExitCode;

use clap::error::ErrorKind;
use clap::{CommandFactory, Parser};
use otik_container::Spec;
use otik_info::channel::{self, BitFile, Experiment, Noise};
use otik_info::identify::{self, Identity, SAMPLE_LEN};
use otik_info::measure::{self, AnalysisOptions, MAX_COMPARED_LEN, Method};
use otik_info::source::{self, Source};
use otik_info::trace::{self, Trace, TraceOptions};
use otik_info::{Charset, Error, Message, Report, inspect, typed};

use self::matrix::linear_code;
use crate::common::console::{Console, Verbosity, print};
use crate::common::failure::{Failure, Outcome};
use crate::common::files::Output;
use crate::common::words::show;
use args::{Alphabet, Arguments, Command, Data, Form, Given, Sort};
use inputs::{Opened, read_up_to};

fn refuse(message: impl Display) -> ! {
    Arguments::command().error(ErrorKind::InvalidValue, message).exit()
}

/// Runs `otik-lab`.
pub fn main() -> ExitCode {
    let (arguments, console) = (Arguments::parse(), Console::new("otik-lab", Verbosity::Normal));
    crate::common::console::check_simd_cap().unwrap_or_else(|message| refuse(message));
    crate::common::cleanup::survive_size_limit();
    let seed = arguments.seed.unwrap_or_else(|| RandomState::new().hash_one(()) % 1_000_000);
    let lab = Lab { arguments: &arguments, seed };
    console
        .outcome(lab.run().and_then(|report| {
            report.map_or(Ok(Outcome::Done), |report| lab.show(report, &console))
        }))
        .into()
}

struct Lab<'a> {
    arguments: &'a Arguments,
    seed: u64,
}

impl Lab<'_> {
    fn show(&self, report: Report, console: &Console) -> Result<Outcome, Failure> {
        let Arguments { json, csv, all, plot, force, command, .. } = self.arguments;
        match (plot, report.plot()) {
            (Some(path), Some(svg)) => {
                let is_old_plot = path.extension().is_some_and(|it| it == "svg");
                write_file(Output::create(path, &[], *force || is_old_plot)?, svg.as_bytes())?;
            }
            (Some(_), None) => refuse("--plot: this has no curve or tree to draw"),
            _ => {}
        }
        let text = match (json, csv) {
            (true, _) => report.to_json() + "\n",
            (_, true) => report.to_csv(),
            _ => if *all { report.unabridged() } else { report }.to_string(),
        };
        let output =
            if let Command::Generate { output, .. } | Command::Channel { output, .. } = command {
                Some(output)
            } else {
                None
            };
        if output.into_iter().chain(plot).any(|path| path.as_os_str() == "-") {
            console.say(text.trim_end());
            return Ok(Outcome::Done);
        }
        print(|out| out.write_all(text.as_bytes()))
    }

    /// `None` if the command has written all that it had to.
    fn run(&self) -> Result<Option<Report>, Failure> {
        let (seed, force) = (self.seed, self.arguments.force);
        Ok(Some(match &self.arguments.command {
            Command::Analyze { data, given, alphabet, sort, group, order } => {
                let mut options = AnalysisOptions::new();
                options.alphabet = if *alphabet == Alphabet::Bytes {
                    measure::Alphabet::Bytes
                } else {
                    measure::Alphabet::Unicode
                };
                options.sort = if *sort == Sort::Symbol {
                    measure::Sort::Symbol
                } else {
                    measure::Sort::Count
                };
                (options.group, options.skips_pairs) = (*group, *order == 0);
                analyze(data, given, options)?
            }
            Command::Identify { data, to_utf8: true } => {
                return to_utf8(data.open()?).map(|()| None);
            }
            Command::Identify { data, .. } => data.open()?.feed(identify::identify)?,
            Command::Dump { data, at, length } => data.open()?.feed(|bytes| {
                inspect::dump(bytes, *at, length.map(|it| it.try_into().unwrap_or(usize::MAX)))
            })?,
            Command::Number { value } => {
                inspect::number(value).unwrap_or_else(|error| refuse(error))
            }
            Command::Tables(files) => {
                let files = files.open()?.into_iter().map(|file| (file.name, file.bytes));
                measure::count_widths(files).map_err(|error| Failure::new("tables", error))?
            }
            Command::Compare { files, codec } => {
                let (methods, mut current) =
                    (if codec.is_empty() { Method::all() } else { codec.clone() }, String::new());
                let read = |file: Opened| {
                    current.clone_from(&file.name);
                    Ok((file.name, read_up_to(file.bytes, MAX_COMPARED_LEN)?))
                };
                measure::compare(files.open()?.into_iter().map(read), &methods)
                    .map_err(|error| Failure::new(current, error))?
            }
            Command::Sweep { vary, .. } if vary.len() > 2 => {
                refuse("--vary is taken at most twice")
            }
            Command::Sweep { data, codec, vary } => {
                data.open()?.hold(MAX_COMPARED_LEN, |bytes| {
                    measure::sweep(&bytes, codec, &vary[0], vary.get(1).map(String::as_str))
                        .inspect_err(|error| {
                            if let Error::Spec(error) = error {
                                refuse(error)
                            }
                        })
                })?
            }
            Command::Trace { data, given, codec, hex, bits, digits, radix, flip, received } => {
                let typed =
                    |message: Result<Message, Error>| message.unwrap_or_else(|error| refuse(error));
                let mut options = TraceOptions::new();
                (options.weights, options.register) =
                    (given.weights()?, digits.map(|digits| (*radix, digits)));
                (options.flips, options.received) =
                    (flip.clone(), received.as_deref().map(Message::from_bits).map(typed));
                let message = hex
                    .as_deref()
                    .map(Message::from_hex)
                    .or(bits.as_deref().map(Message::from_bits))
                    .map(typed);
                trace(codec, message, data, &options)?
            }
            Command::Generate { table, n, output, first, form } => {
                let form = form.map(|form| match form {
                    Form::Column => source::Form::Column,
                    Form::Rows => source::Form::Rows,
                    Form::List => source::Form::List,
                    Form::Matrix => source::Form::Matrix,
                });
                let source = Opened::file(table, None)?
                    .hold(typed::MAX_LEN, |bytes| Source::parse(&bytes, form, *first))?;
                let mut output = Output::create(output, &[table], force)?;
                let report = source
                    .generate(*n, seed, &mut output)
                    .map_err(|error| Failure::new(&output.name, error))?;
                output.commit(None, false).map(|_| report)?
            }
            Command::Matrix { n } => {
                source::random_matrix(*n, seed).unwrap_or_else(|error| refuse(error))
            }
            Command::Channel { input, output, ber, burst, at, bits } => {
                let mut noise = Noise::new();
                (noise.bit_error_rate, noise.burst, noise.burst_start, noise.seed) =
                    (ber.unwrap_or(0.0), *burst, *at, seed);
                let (mut bytes, output) =
                    (Opened::file(input, None)?.whole()?, Output::create(output, &[input], force)?);
                let report = match bits {
                    true => BitFile::parse(&bytes).and_then(|mut file| {
                        noise.apply_to_bits(&mut file).inspect(|_| bytes = file.to_bytes())
                    }),
                    false => noise.apply(&mut bytes),
                };
                let report = report.map_err(|error| Failure::new(show(input), error))?;
                write_file(output, &bytes).map(|()| report)?
            }
            Command::Diff { a, b, bits } => {
                let [sent, received] =
                    [Opened::file(a, None)?.whole()?, Opened::file(b, None)?.whole()?];
                let parse = |path: &Path, bytes| {
                    BitFile::parse(bytes).map_err(|error| Failure::new(show(path), error))
                };
                if *bits {
                    channel::diff_bits(&parse(a, &sent)?, &parse(b, &received)?)
                } else {
                    channel::diff(&sent, &received)
                }
            }
            Command::Code { matrix } => channel::describe(&linear_code(matrix)?)
                .map_err(|error| Failure::new(show(matrix), error))?,
            Command::Simulate { codec, ber, arq, words } => {
                let mut experiment = Experiment::new();
                (
                    experiment.bit_error_rates,
                    experiment.words,
                    experiment.retransmits,
                    experiment.seed,
                ) = (ber.clone(), *words, *arq, seed);
                channel::simulate(codec, &experiment).unwrap_or_else(|error| refuse(error))
            }
        }))
    }
}

fn write_file(mut output: Output, bytes: &[u8]) -> Result<(), Failure> {
    output.write_all(bytes).map_err(|error| Failure::new(&output.name, error))?;
    output.commit(None, false).map(drop)
}

fn analyze(data: &Data, given: &Given, mut options: AnalysisOptions) -> Result<Report, Failure> {
    if let Some(weights) = given.weights()? {
        if data.is_given() {
            refuse("analyze takes data or given probabilities, not both");
        }
        return measure::analyze_weights(&weights, options.group)
            .map_err(|error| Failure::new("--group", error));
    }
    let input = data.open()?;
    options.charset = input.charset;
    input.feed(|bytes| measure::analyze(bytes, &options))
}

fn to_utf8(input: Opened) -> Result<(), Failure> {
    let named = input.charset;
    input.feed(|mut source| {
        let sample = read_up_to(&mut source, SAMPLE_LEN - 1)?;
        let unknown =
            || Error::Unsuitable("its encoding cannot be told; name it with --encoding".into());
        let charset: Charset = named.or(Identity::of(&sample).charset).ok_or_else(unknown)?;
        let mut out = std::io::stdout().lock();
        charset.read(sample.chain(source), |text| Ok(out.write_all(text.as_bytes())?))?;
        Ok(out.flush()?)
    })
}

fn trace(
    codec: &Spec,
    typed: Option<Message>,
    data: &Data,
    options: &TraceOptions,
) -> Result<Report, Failure> {
    if let Err(error) = trace::check_codec(codec) {
        refuse(error)
    }
    let needs_no_message =
        !data.is_given() && (options.weights.is_some() || options.received.is_some());
    let run = |message: Message| Trace::new(codec, &message, options).map(|trace| trace.report());
    match typed.or(needs_no_message.then(Message::default)) {
        Some(message) => run(message).map_err(|error| Failure::new("trace", error)),
        None => {
            let input = data.open()?;
            let charset = input.charset;
            input.hold(trace::MAX_LEN, |bytes| run(Message::from_bytes(bytes, charset)))
        }
    }
}
