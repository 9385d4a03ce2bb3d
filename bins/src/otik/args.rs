//! The command line, parsed and checked. Wrong usage ends the program here, with exit code 2.

use std::fmt::Display;
use std::path::PathBuf;

use clap::error::ErrorKind;
use clap::{Arg, ArgAction, ArgMatches, CommandFactory, FromArgMatches, Parser};
use otik_container::Options;
use otik_container::registry::Stage;

use crate::actions::{Format, Job};
use crate::console::{Verbosity, check_simd_cap};
use crate::streams::{Source, Target};

const ABOUT: &str = "\
Compress files into archives that heal themselves.

  otik notes.txt               write notes.txt.otik, with 5% of error correction
  otik -d notes.txt.otik       restore notes.txt, healing damage on the way
  otik -t notes.txt.otik       check the archive
  otik --ecc 20% disk.img      survive more damage
  tar -I otik -cf photos.tar.otik photos/";

const EXIT_CODES: &str = "\
Exit codes: 0 done, even if damage was healed; 1 failed; 2 wrong usage;
3 (-t only) damaged but repairable.";

const LEVEL_FLAGS: [&str; 9] = ["1", "2", "3", "4", "5", "6", "7", "8", "9"];

#[derive(Parser)]
#[command(name = "otik", version, about = ABOUT, after_help = EXIT_CODES, args_override_self = true)]
struct Arguments {
    /// Files to read; with none, or with -, stdin goes to stdout
    #[arg(value_name = "PATH")]
    paths: Vec<PathBuf>,

    /// Decode, healing damage on the way
    #[arg(short, long)]
    decompress: bool,
    /// Check archives; write nothing
    #[arg(short, long, conflicts_with_all = ["list", "output"])]
    test: bool,
    /// Show an archive's codecs and sizes, and the damage it survives
    #[arg(short, long, conflicts_with = "output")]
    list: bool,
    /// Write to stdout
    #[arg(short = 'c', long, conflicts_with = "output")]
    stdout: bool,
    /// Write to PATH
    #[arg(short, long, value_name = "PATH")]
    output: Option<PathBuf>,
    /// Replace existing files; allow an archive on a terminal
    #[arg(short, long)]
    force: bool,
    /// Keep the input, as is the default
    #[arg(short, long)]
    keep: bool,
    /// Show errors only
    #[arg(short, long, overrides_with = "verbose")]
    quiet: bool,
    /// Report on every file
    #[arg(short, long)]
    verbose: bool,
    /// Threads to use; 0 is one for each core
    #[arg(short = 'T', long, value_name = "N", default_value_t = 0)]
    threads: usize,

    /// Error correction: a percentage from 1% to 100%, a spec, or none [default: 5%]
    #[arg(long, value_name = "N%|SPEC", help_heading = "Codecs")]
    ecc: Option<String>,
    /// Context codec, a chain of them joined by +, or none
    #[arg(long, value_name = "SPEC", help_heading = "Codecs")]
    context: Option<String>,
    /// Entropy codec, or none
    #[arg(long, value_name = "SPEC", help_heading = "Codecs")]
    entropy: Option<String>,
    /// Keep the codecs even where they expand the data
    #[arg(long, help_heading = "Codecs")]
    force_codec: bool,
    /// Format version; 0 is the teaching format, which only stores
    #[arg(long, value_name = "N", default_value = "1", help_heading = "Codecs")]
    format: Format,
    /// Show the codecs and their parameters
    #[arg(long, help_heading = "Codecs")]
    list_codecs: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Action {
    Compress,
    Decompress,
    Test,
    List,
    ListCodecs,
}

/// What the user asked for.
pub(crate) struct Command {
    pub(crate) action: Action,
    pub(crate) sources: Vec<Source>,
    pub(crate) job: Job,
    pub(crate) verbosity: Verbosity,
}

fn parser() -> clap::Command {
    let level = |flag: &'static str| {
        let others = LEVEL_FLAGS.into_iter().filter(move |&other| other != flag);
        let arg = Arg::new(flag).short(flag.chars().next()).action(ArgAction::SetTrue);
        arg.overrides_with_all(others).help_heading("Codecs").hide(true)
    };
    Arguments::command().args(LEVEL_FLAGS.map(level)).mut_arg("1", |arg| {
        let help = "The fastest level; -3 is the default, and -9 the smallest";
        arg.hide(false).display_order(0).help(help)
    })
}

fn refuse(message: impl Display) -> ! {
    parser().error(ErrorKind::InvalidValue, message).exit()
}

impl Command {
    pub(crate) fn from_arguments() -> Self {
        let matches = parser().get_matches();
        let arguments = Arguments::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
        check_simd_cap().unwrap_or_else(|message| refuse(message));

        let action = match arguments {
            Arguments { list_codecs: true, .. } => Action::ListCodecs,
            Arguments { list: true, .. } => Action::List,
            Arguments { test: true, .. } => Action::Test,
            Arguments { decompress: true, .. } => Action::Decompress,
            _ => Action::Compress,
        };
        let options = arguments.options(&matches);

        if arguments.output.is_some() && arguments.paths.len() > 1 {
            refuse("-o takes one input; use -c to join several");
        }
        let mut sources: Vec<_> = arguments.paths.into_iter().map(Source::from).collect();
        if sources.is_empty() || action == Action::ListCodecs {
            sources = vec![Source::Stdin];
        }
        let target = match arguments.output {
            Some(path) => path.into(),
            None if arguments.stdout => Target::Stdout,
            None => Target::BesideSource,
        };
        let verbosity = match (arguments.quiet, arguments.verbose) {
            (true, _) => Verbosity::Quiet,
            (_, true) => Verbosity::Verbose,
            _ => Verbosity::Normal,
        };
        let Arguments { force, threads, format, .. } = arguments;
        let job = Job { target, force, threads, format, options, family: None };
        Self { action, sources, job, verbosity }
    }
}

impl Arguments {
    fn options(&self, matches: &ArgMatches) -> Options {
        let mut options =
            Options::new().with_threads(self.threads).with_forced_codecs(self.force_codec);
        if let Some((level, _)) = (1..).zip(LEVEL_FLAGS).find(|(_, flag)| matches.get_flag(flag)) {
            options = options.with_level(level).unwrap_or_else(|error| refuse(error));
        }
        let stages = [
            (Stage::Context, &self.context),
            (Stage::Entropy, &self.entropy),
            (Stage::Ecc, &self.ecc),
        ];
        for (stage, spec) in stages {
            let Some(spec) = spec else { continue };
            let is_zero = spec.trim_end_matches(['%', ' ']) == "0";
            let hint =
                if is_zero { format!("; to leave it out, use --{stage} none") } else { "".into() };
            options = options
                .with_stage(stage, spec)
                .unwrap_or_else(|error| refuse(format!("--{stage}: {error}{hint}")));
            if self.format == Format::Teaching && !options.stages().of(stage).is_empty() {
                refuse(format!("--format 0 only stores, so it cannot take --{stage}"));
            }
        }
        options
    }
}
