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
use otik_info::{Charset, Error, Message, Omission, Report, inspect, typed};

use self::matrix::linear_code;
use crate::common::console::{Console, Verbosity, print};
use crate::common::failure::{Failure, Outcome};
use crate::common::files::Output;
use crate::common::words::show;
use args::{Arguments, Command, Data, Given};
use inputs::{Opened, read_up_to};

/// Ends the program with a usage error.
fn refuse(message: impl Display) -> ! {
    Arguments::command().error(ErrorKind::InvalidValue, message).exit()
}

/// Runs `otik-lab`.
pub fn main() -> ExitCode {
    let arguments = Arguments::parse();
    let console = Console::new("otik-lab", Verbosity::Normal);
    crate::common::console::check_simd_cap().unwrap_or_else(|message| refuse(message));
    crate::common::cleanup::survive_size_limit();
    let seed = arguments.seed.unwrap_or_else(|| RandomState::new().hash_one(()) % 1_000_000);
    let lab = Lab { arguments: &arguments, seed };
    let outcome = lab.run().and_then(|report| match report {
        Some(report) => lab.show(report, &console),
        None => Ok(Outcome::Done),
    });
    console.outcome(outcome).into()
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
        let report = report
            .with_hint(Omission::Rows, ", which --all shows")
            .with_hint(Omission::Bytes, "; --at and --length choose what is shown");
        let text = match (json, csv) {
            (true, _) => report.to_json() + "\n",
            (_, true) => report.to_csv(),
            _ if *all => report.unabridged().to_string(),
            _ => report.to_string(),
        };
        let output = match command {
            Command::Generate { output, .. } | Command::Channel { output, .. } => Some(output),
            _ => None,
        };
        // If the data or the plot goes to stdout, the report goes to stderr.
        if output.into_iter().chain(plot).any(|path| path.as_os_str() == "-") {
            console.say(text.trim_end());
            return Ok(Outcome::Done);
        }
        print(|out| out.write_all(text.as_bytes()))
    }

    /// Runs the command. It returns no report if the command has written all its output itself.
    fn run(&self) -> Result<Option<Report>, Failure> {
        let seed = self.seed;
        let force = self.arguments.force;
        Ok(Some(match &self.arguments.command {
            Command::Analyze { data, given, alphabet, sort, group, order } => {
                let mut options = AnalysisOptions::new();
                options.alphabet = (*alphabet).into();
                options.sort = (*sort).into();
                options.group = *group;
                options.skips_pairs = *order == 0;
                analyze(data, given, options)?
            }
            Command::Identify { data, to_utf8: true } => {
                return to_utf8(data.open()?).map(|()| None);
            }
            Command::Identify { data, .. } => data.open()?.with_reader(identify::identify)?,
            Command::Dump { data, at, length } => data.open()?.with_reader(|bytes| {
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
                let methods = if codec.is_empty() { Method::all() } else { codec.clone() };
                // An error is reported with the name of the file that was read last.
                let mut current = String::new();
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
                data.open()?.with_bytes(MAX_COMPARED_LEN, |bytes| {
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
                options.weights = given.weights()?;
                options.register = digits.map(|digits| (*radix, digits));
                options.flips = flip.clone();
                options.received = received.as_deref().map(Message::from_bits).map(typed);
                let message = hex
                    .as_deref()
                    .map(Message::from_hex)
                    .or(bits.as_deref().map(Message::from_bits))
                    .map(typed);
                trace(codec, message, data, &options)?
            }
            Command::Generate { table, n, output, first, form } => {
                let parse = |bytes: Vec<u8>| {
                    Source::parse(&bytes, form.map(Into::into), *first).map_err(with_form_hint)
                };
                let source = Opened::file(table, None)?.with_bytes(typed::MAX_LEN, parse)?;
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
                noise.bit_error_rate = ber.unwrap_or(0.0);
                noise.burst = *burst;
                noise.burst_start = *at;
                noise.seed = seed;
                let mut bytes = Opened::file(input, None)?.read_all()?;
                let output = Output::create(output, &[input], force)?;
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
                let sent = Opened::file(a, None)?.read_all()?;
                let received = Opened::file(b, None)?.read_all()?;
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
                experiment.bit_error_rates = ber.clone();
                experiment.words = *words;
                experiment.retransmits = *arq;
                experiment.seed = seed;
                channel::simulate(codec, &experiment).unwrap_or_else(|error| refuse(error))
            }
        }))
    }
}

/// Adds the option to use to the error for a table that fits several forms.
fn with_form_hint(mut error: Error) -> Error {
    if error.is_ambiguous_form()
        && let Error::Typed { cause, .. } = &mut error
    {
        cause.push_str("; say which with --form");
    }
    error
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
    input.with_reader(|bytes| measure::analyze(bytes, &options))
}

fn to_utf8(input: Opened) -> Result<(), Failure> {
    let named = input.charset;
    input.with_reader(|mut source| {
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
            input.with_bytes(trace::MAX_LEN, |bytes| run(Message::from_bytes(bytes, charset)))
        }
    }
}
