//! What the arguments ask for. Wrong usage ends the program here, with exit code 2.

use std::fmt::Display;
use std::path::PathBuf;

use clap::error::ErrorKind;
use clap::{ArgMatches, FromArgMatches};
use clap_complete::Shell;
use otik_archive::Selection;
use otik_container::registry::Stage;
use otik_container::{Options, ReadOptions};

use super::Style;
use super::args::{Arguments, LEVEL_FLAGS, parser};
use crate::actions::{Format, Job};
use crate::console::{Verbosity, check_simd_cap};
use crate::streams::{Source, Target};

#[derive(PartialEq, Eq)]
pub(super) enum Action {
    Compress,
    /// One tree of several paths.
    Pack(Vec<PathBuf>),
    Decompress,
    Test,
    Repair,
    List,
    ListCodecs,
    Completions(Shell),
    Manual,
}

/// Where a password is to come from.
#[derive(PartialEq, Eq)]
pub(super) enum Secret {
    None,
    Terminal,
    File(PathBuf),
}

pub(super) struct Command {
    pub(super) action: Action,
    pub(super) sources: Vec<Source>,
    pub(super) job: Job,
    pub(super) secret: Secret,
    pub(super) verbosity: Verbosity,
    pub(super) style: Style,
}

fn refuse(message: impl Display) -> ! {
    parser().error(ErrorKind::InvalidValue, message).exit()
}

impl Command {
    pub(super) fn from_arguments() -> Self {
        let matches = parser().get_matches();
        let arguments = Arguments::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
        crate::cleanup::survive_size_limit();
        check_simd_cap().unwrap_or_else(|message| refuse(message));
        let action = arguments.action();
        arguments.check(&action);

        let takes_each = matches!(
            action,
            Action::Compress | Action::Decompress | Action::Test | Action::Repair | Action::List
        );
        let sources = match &arguments.paths[..] {
            paths @ [_, ..] if takes_each => paths.iter().cloned().map(Source::from).collect(),
            _ => vec![Source::Stdin],
        };
        let job = Job {
            target: match &arguments.output {
                Some(path) => path.clone().into(),
                None if arguments.stdout || arguments.range.is_some() => Target::Stdout,
                None => Target::BesideSource,
            },
            selection: arguments.selection(),
            options: arguments.options(&matches),
            reading: ReadOptions::new().with_threads(arguments.threads),
            folder: arguments.directory,
            force: arguments.force,
            removes_input: arguments.rm,
            keeps_name: arguments.name,
            salvages: arguments.salvage,
            max_output: arguments.max_output,
            range: arguments.range,
            format: arguments.format,
            ..Job::default()
        };
        let secret = arguments
            .password_file
            .map_or(if arguments.encrypt { Secret::Terminal } else { Secret::None }, Secret::File);
        let verbosity = match (arguments.quiet, arguments.verbose) {
            (true, _) => Verbosity::Quiet,
            (_, true) => Verbosity::Verbose,
            _ => Verbosity::Normal,
        };
        Self {
            action,
            sources,
            job,
            secret,
            verbosity,
            style: if arguments.json { Style::Json } else { Style::Text },
        }
    }
}

impl Arguments {
    fn action(&self) -> Action {
        match *self {
            Self { completions: Some(shell), .. } => Action::Completions(shell),
            Self { man: true, .. } => Action::Manual,
            Self { list_codecs: true, .. } => Action::ListCodecs,
            Self { list: true, .. } => Action::List,
            Self { test: true, .. } => Action::Test,
            Self { repair: true, .. } => Action::Repair,
            Self { decompress: true, .. } => Action::Decompress,
            _ if self.output.is_some() && self.paths.len() > 1 => Action::Pack(self.paths.clone()),
            _ => Action::Compress,
        }
    }

    /// Refuses what clap's rules cannot express.
    fn check(&self, action: &Action) {
        let has_stdin =
            self.paths.is_empty() || self.paths.iter().any(|path| path.as_os_str() == "-");
        let is_to_stdout =
            self.stdout || self.output.as_ref().map_or(has_stdin, |path| path.as_os_str() == "-");
        let writes = matches!(action, Action::Compress | Action::Pack(_));
        let has_tree =
            matches!(action, Action::Pack(_)) || self.paths.iter().any(|path| path.is_dir());
        let is_rich =
            has_tree || self.encrypt || self.password_file.is_some() || self.name || self.rm;
        refuse(match action {
            Action::Pack(_) if has_stdin => "stdin cannot be part of a tree",
            Action::Decompress | Action::Repair
                if self.output.is_some() && self.paths.len() > 1 =>
            {
                "-o takes one archive; use -c to join several"
            }
            Action::Decompress if self.rm && !self.exclude.is_empty() => {
                "--rm would delete the members that are excluded"
            }
            Action::Repair if self.json && is_to_stdout => {
                "--json needs stdout for itself; name a file with -o"
            }
            _ if writes && !self.only.is_empty() => {
                "--only goes with -d or -l; to pack a few paths, name them and use -o"
            }
            _ if writes && self.format == Format::Teaching && is_rich => {
                "--format 0 only stores one file: it takes no folder, password, -N or --rm"
            }
            _ => return,
        })
    }

    fn selection(&self) -> Selection {
        let only = self.only.iter().map(|path| path.as_os_str().as_encoded_bytes());
        let selection = only.fold(Selection::new(), Selection::with_only);
        let excluding = self
            .exclude
            .iter()
            .try_fold(selection, |selection, glob| selection.with_exclusion(glob));
        excluding.unwrap_or_else(|error| refuse(format!("--exclude: {error}")))
    }

    fn options(&self, matches: &ArgMatches) -> Options {
        let mut options = Options::new()
            .with_threads(self.threads)
            .with_forced_codecs(self.force_codec)
            .with_solid(!self.no_solid);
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
