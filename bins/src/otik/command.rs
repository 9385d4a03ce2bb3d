//! What the arguments ask for. Wrong usage ends the program here, with exit code 2.

use std::fmt::Display;
use std::path::{Path, PathBuf};

use clap::error::ErrorKind;
use clap::{ArgMatches, FromArgMatches};
use clap_complete::Shell;
use otik_archive::protect::is_parity_file;
use otik_archive::{Inputs, Selection};
use otik_container::registry::Stage;
use otik_container::{Dictionary, Options, ReadOptions, Spec};

use super::Style;
use super::args::{Arguments, LEVEL_FLAGS, parser};
use super::lists::{self, Separator};
use crate::common::console::{Console, Verbosity, check_simd_cap};
use crate::common::failure::{Cause, Failure};
use crate::common::files::{Source, Target, needs_tree, stdout_at};
use crate::common::job::{Format, Job, Naming, TreeOptions};
use crate::common::words::show;

#[derive(PartialEq, Eq)]
pub(super) enum Action {
    Compress,
    /// Writing parity files, with this many bytes of parity for 100 of data.
    Protect(u8),
    Decompress,
    /// Writing a bare message, and reading one.
    CompressBare,
    DecompressBare,
    Train(Training),
    Test,
    Repair,
    List,
    ListCodecs,
    Completions(Shell),
    Manual,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Training {
    pub(super) size: usize,
    pub(super) sampling: Sampling,
}

/// What counts as one sample.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Sampling {
    Files,
    Lines,
}

/// Where the secret is to come from.
#[derive(PartialEq, Eq)]
pub(super) enum Secret {
    None,
    Terminal,
    FirstLine(PathBuf),
    KeyFile(PathBuf),
}

/// What the action is done with.
pub(super) enum Operands {
    Each(Vec<Source>),
    /// One tree of all these.
    Tree(Inputs),
}

pub(super) struct Command {
    pub(super) action: Action,
    pub(super) operands: Operands,
    pub(super) job: Job,
    pub(super) secret: Secret,
    pub(super) style: Style,
}

fn refuse(message: impl Display) -> ! {
    parser().error(ErrorKind::InvalidValue, message).exit()
}

fn is_stdin(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// The share of parity that `--ecc` asks of `--protect`.
fn parity_percent(options: &Options) -> u8 {
    match options.stages().of(Stage::Ecc) {
        [spec] if spec.codec().name() == "long-shield" => {
            spec.value("parity").and_then(|it| it.try_into().ok())
        }
        _ => None,
    }
    .unwrap_or_else(|| refuse("--protect takes --ecc 1% to --ecc 100%, and no other code"))
}

/// Whether `spec` is one of the shields, which cover the data span by span.
fn takes_span(spec: &Spec) -> bool {
    spec.value("span").is_some()
}

impl Command {
    /// The console to talk on, and the command unless a list that it names cannot be used.
    pub(super) fn from_arguments() -> (Console, Result<Self, Failure>) {
        let matches = parser().get_matches();
        let arguments = Arguments::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
        crate::common::cleanup::survive_size_limit();
        check_simd_cap().unwrap_or_else(|message| refuse(message));
        let verbosity = match (arguments.quiet, arguments.verbose) {
            (true, _) => Verbosity::Quiet,
            (_, true) => Verbosity::Verbose,
            _ => Verbosity::Normal,
        };
        (Console::new("otik", verbosity), Self::new(arguments, &matches))
    }

    fn new(arguments: Arguments, matches: &ArgMatches) -> Result<Self, Failure> {
        let options = arguments.options(matches);
        let action = arguments.action(&options);
        arguments.check(&action);
        let listed = arguments.read_lists(&arguments.files_from)?;
        if let (Some(list), []) = (arguments.files_from.first(), &listed[..])
            && action != Action::Compress
        {
            return Err(Failure::new(show(list), std::io::Error::other("the list is empty")));
        }
        let (listed_paths, listed_members) = match action {
            Action::Compress => (listed.into_iter().map(lists::to_path).collect(), Vec::new()),
            _ => (Vec::new(), listed),
        };
        let operands = arguments.operands(&action, listed_paths);
        let window_limit = arguments.long.unwrap_or(0).max(Options::DEFAULT_WINDOW);
        let is_joining =
            arguments.stdout && matches!(&operands, Operands::Each(it) if it.len() > 1);
        let mut job = Job {
            target: match &arguments.output {
                Some(path) => path.clone().into(),
                None if arguments.stdout || arguments.range.is_some() => Target::Stdout,
                None => Target::BesideSource,
            },
            selection: arguments.selection(&listed_members)?,
            options,
            reading: ReadOptions::new()
                .with_threads(arguments.threads)
                .with_window_limit(window_limit),
            folder: arguments.directory,
            force: arguments.force,
            removes_input: arguments.rm,
            naming: match (arguments.name, is_joining) {
                (true, _) => Naming::Restored,
                (_, true) => Naming::Stored,
                _ => Naming::WhereLost,
            },
            skips_owners: arguments.no_same_owner,
            skips_xattrs: arguments.no_xattrs,
            trees: TreeOptions {
                heeds_gitignore: arguments.exclude_vcs_ignores,
                stays_on_one_file_system: arguments.one_file_system,
                skips_contents: arguments.no_recursion,
                has_numeric_owners: arguments.numeric_owner,
                stripped_parts: arguments.strip_components.unwrap_or(0),
                threads: arguments.threads,
            },
            salvages: arguments.salvage,
            max_output: arguments.max_output,
            range: arguments.range,
            format: arguments.format,
            copies: arguments.copy,
            repairs_in_place: arguments.in_place,
            ..Job::default()
        };
        let secrets = arguments.password_file.iter().chain(&arguments.key_file);
        let needed = secrets.chain(&arguments.dictionary).chain(&job.copies);
        if stdout_at(needed.map(PathBuf::as_path)).is_some() {
            return Err(Failure::new("stdout", Cause::SameAsInput));
        }
        if let Some(path) = &arguments.dictionary {
            let dictionary = super::dictionary::read(path)?;
            job.options = job.options.with_dictionary(&dictionary);
            job.reading = job.reading.with_dictionary(&dictionary);
            job.dictionary = Some(dictionary);
            job.protected.add(path);
            job.spared.add(path);
        }
        for copy in &job.copies {
            job.protected.add(copy);
            job.spared.add(copy);
        }
        let secret_file = arguments.password_file.iter().chain(&arguments.key_file);
        secret_file.clone().for_each(|path| job.spared.add(path));
        let lists = arguments.files_from.iter().chain(&arguments.exclude_from);
        secret_file
            .chain(lists.filter(|it| !is_stdin(it)))
            .for_each(|path| job.protected.add(path));
        let secret = match (arguments.password_file, arguments.key_file) {
            (Some(path), _) => Secret::FirstLine(path),
            (_, Some(path)) => Secret::KeyFile(path),
            _ if arguments.encrypt => Secret::Terminal,
            _ => Secret::None,
        };
        let style = if arguments.json { Style::Json } else { Style::Text };
        Ok(Self { action, operands, job, secret, style })
    }
}

impl Arguments {
    fn action(&self, options: &Options) -> Action {
        match *self {
            Self { completions: Some(shell), .. } => Action::Completions(shell),
            Self { man: true, .. } => Action::Manual,
            Self { list_codecs: true, .. } => Action::ListCodecs,
            Self { list: true, .. } => Action::List,
            Self { test: true, .. } => Action::Test,
            Self { repair: true, .. } => Action::Repair,
            Self { train: true, dict_size, lines, .. } => Action::Train(Training {
                size: dict_size.unwrap_or(Dictionary::DEFAULT_SIZE),
                sampling: if lines { Sampling::Lines } else { Sampling::Files },
            }),
            Self { bare: true, decompress: true, .. } => Action::DecompressBare,
            Self { bare: true, .. } => Action::CompressBare,
            Self { decompress: true, .. } => Action::Decompress,
            Self { protect: true, .. } => Action::Protect(parity_percent(options)),
            _ => Action::Compress,
        }
    }

    /// Whether the data or the archive comes from stdin.
    fn reads_stdin(&self, action: &Action) -> bool {
        let lists_inputs = *action == Action::Compress && !self.files_from.is_empty();
        (self.paths.is_empty() && !lists_inputs) || self.paths.iter().any(|path| is_stdin(path))
    }

    /// Whether all inputs go into one tree. Files that go to stdout together are joined, as gzip does.
    fn makes_one_tree(&self) -> bool {
        let is_listed = !self.files_from.is_empty();
        let are_several = self.paths.len() > 1;
        let has_folder = || {
            self.paths.iter().any(|path| needs_tree(path))
                && !self.paths.iter().any(|it| is_stdin(it))
        };
        match self.output {
            Some(_) => is_listed || are_several,
            None => self.stdout && (is_listed || (are_several && has_folder())),
        }
    }

    fn operands(&self, action: &Action, listed: Vec<PathBuf>) -> Operands {
        if *action == Action::Compress && self.makes_one_tree() {
            let inputs = if self.stdout { Inputs::new().with_last_parts() } else { Inputs::new() };
            let inputs = self.paths.iter().fold(inputs, Inputs::with_named);
            return Operands::Tree(listed.into_iter().fold(inputs, Inputs::with_listed));
        }
        if matches!(action, Action::Protect(_)) && (self.output.is_some() || self.stdout) {
            return Operands::Tree(self.paths.iter().fold(Inputs::new(), Inputs::with_named));
        }
        let named = self.paths.iter().cloned().map(Source::from);
        let sources: Vec<_> = named.chain(listed.into_iter().map(Source::Path)).collect();
        let takes_inputs =
            !matches!(action, Action::ListCodecs | Action::Completions(_) | Action::Manual);
        let is_stdin_alone = self.paths.is_empty() && self.reads_stdin(action);
        Operands::Each(if takes_inputs && !is_stdin_alone { sources } else { vec![Source::Stdin] })
    }

    /// Refuses what clap's rules cannot express.
    fn check(&self, action: &Action) {
        let has_stdin = self.reads_stdin(action);
        let writes = *action == Action::Compress;
        let is_to_stdout = self.stdout || self.output.as_deref().map_or(has_stdin, is_stdin);
        let has_secret = self.encrypt || self.password_file.is_some() || self.key_file.is_some();
        let is_rich = || {
            let has_tree = self.makes_one_tree() || self.paths.iter().any(|path| needs_tree(path));
            has_tree || !self.files_from.is_empty() || has_secret || self.name || self.rm
        };
        let lists = self.files_from.iter().chain(&self.exclude_from);
        let stdin_lists = lists.filter(|path| is_stdin(path)).count();
        let leaves_out = !(self.exclude.is_empty()
            && self.exclude_from.is_empty()
            && self.files_from.is_empty());
        let has_copies = !self.copy.is_empty();
        let takes_copies = matches!(action, Action::Decompress | Action::Test | Action::Repair);
        let has_parity_file = || self.paths.iter().any(|path| is_parity_file(path));
        let takes_folder = || match action {
            // A file that is not there gets a better message later.
            Action::Test | Action::List | Action::Repair => {
                !has_stdin && self.paths.iter().all(|path| is_parity_file(path) || !path.exists())
            }
            _ => *action == Action::Decompress,
        };
        refuse(match action {
            Action::Train(_) if self.output.is_none() && !self.stdout => {
                "--train needs -o, to name the dictionary"
            }
            _ if !self.train && (self.lines || self.dict_size.is_some()) => {
                "--lines and --dict-size go with --train"
            }
            _ if self.bare && self.paths.len() > 1 => {
                "--bare takes one input, because messages cannot be joined"
            }
            _ if self.bare && !is_to_stdout && self.output.is_none() => {
                "--bare needs -o or -c, because a message is no .otik file"
            }
            _ if writes
                && self.format == Format::Teaching
                && (self.long.is_some() || self.dictionary.is_some()) =>
            {
                "--format 0 only stores, so it cannot take --long or -D"
            }
            _ if writes && self.makes_one_tree() && has_stdin => "stdin cannot be part of a tree",
            _ if stdin_lists > 0 && stdin_lists + usize::from(has_stdin) > 1 => {
                "stdin can be read only once; put the list in a file"
            }
            Action::Decompress | Action::Repair
                if self.output.is_some() && self.paths.len() > 1 =>
            {
                "-o takes one archive; use -c to join several"
            }
            Action::Protect(_) if has_stdin => "--protect takes files or folders, not stdin",
            Action::Protect(_) if !self.only.is_empty() || self.strip_components.is_some() => {
                "--only and --strip-components do not go with --protect; name the paths, or use --exclude"
            }
            Action::Repair if (self.output.is_some() || self.stdout) && has_parity_file() => {
                "the files of a parity file are mended where they are, so --repair takes no -o or -c"
            }
            _ if self.directory.is_some() && !takes_folder() => {
                "-C goes with -d, or with -t, -l or --repair on a parity file"
            }
            _ if has_copies && !takes_copies => "--copy goes with -d, -t or --repair",
            _ if has_copies && self.paths.len() > 1 => {
                "--copy takes one archive; put --copy before each further copy"
            }
            _ if self.copy.iter().any(|path| is_stdin(path)) => "--copy takes a file, not stdin",
            _ if self.in_place && *action != Action::Repair => "--in-place goes with --repair",
            _ if self.in_place && has_stdin => "--in-place takes a file, not stdin",
            Action::Decompress if self.rm && leaves_out => {
                "--rm would delete the members that are excluded"
            }
            Action::Repair if self.json && is_to_stdout => {
                "--json needs stdout for itself; name a file with -o"
            }
            _ if writes && !self.only.is_empty() => {
                "--only goes with -d or -l; to pack a few paths, name them and use -o"
            }
            _ if writes && self.strip_components.is_some() => {
                "--strip-components goes with -d or -l"
            }
            _ if writes && self.format == Format::Teaching && is_rich() => {
                "--format 0 only stores one file: it takes no folder, list, password, -N or --rm"
            }
            _ => return,
        })
    }

    fn read_lists(&self, paths: &[PathBuf]) -> Result<Vec<Vec<u8>>, Failure> {
        let separator = if self.null { Separator::Null } else { Separator::Newline };
        let read = |path: &PathBuf| {
            lists::read(path, separator).map_err(|error| Failure::new(show(path), error))
        };
        Ok(paths.iter().map(read).collect::<Result<Vec<_>, _>>()?.concat())
    }

    fn selection(&self, listed_members: &[Vec<u8>]) -> Result<Selection, Failure> {
        let mut selection = Selection::new().with_base(Path::new("."));
        // The shell's name for the current folder may lead through a link.
        for folder in std::env::var_os("PWD").map(PathBuf::from).iter().chain(&self.directory) {
            selection = selection.with_base(folder);
        }
        for member in listed_members {
            selection = selection.with_only(member);
        }
        for glob in &self.only {
            selection = selection.with_only_matching(glob.as_os_str().as_encoded_bytes());
        }
        let typed = self.exclude.iter().map(|glob| ("--exclude", glob.as_encoded_bytes().to_vec()));
        let listed =
            self.read_lists(&self.exclude_from)?.into_iter().map(|glob| ("--exclude-from", glob));
        Ok(typed.chain(listed).fold(selection, |selection, (option, glob)| {
            selection
                .with_exclusion_bytes(&glob)
                .unwrap_or_else(|error| refuse(format!("{option}: {error}")))
        }))
    }

    fn options(&self, matches: &ArgMatches) -> Options {
        let mut options = Options::new()
            .with_threads(self.threads)
            .with_forced_codecs(self.force_codec)
            .with_solid(!self.no_solid);
        if let Some((level, _)) = (1..).zip(LEVEL_FLAGS).find(|(_, flag)| matches.get_flag(flag)) {
            options = options.with_level(level).unwrap_or_else(|error| refuse(error));
        }
        if let Some(window) = self.long {
            options = options
                .with_window(window)
                .unwrap_or_else(|error| refuse(format!("--long: {error}")));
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
        match &self.span {
            Some(span) => with_span(options, span, self.format),
            None => options,
        }
    }
}

/// `options` with the span of their shield set to what `--span` says.
fn with_span(options: Options, span: &str, format: Format) -> Options {
    let spec = match options.stages().of(Stage::Ecc) {
        _ if format == Format::Teaching => {
            refuse("--format 0 only stores, so it cannot take --span")
        }
        [spec] if takes_span(spec) => spec,
        [spec] => {
            refuse(format!("--span goes with --ecc N%, and {} has no span", spec.codec().name()))
        }
        _ => refuse("--span goes with --ecc N%, and --ecc none has no span"),
    };
    if spec.codec().name() == "shield" && span.trim().eq_ignore_ascii_case("all") {
        refuse("--span all goes with --ecc N%; the short shield covers 256M at most");
    }
    if span.contains([',', '=', '+', ':']) {
        refuse("--span takes a size, such as 256M, or all");
    }
    let spec = spec.to_string();
    let (name, settings) = spec.split_once(':').unwrap_or((&spec, ""));
    let others = settings.split(',').filter(|it| !it.is_empty() && !it.starts_with("span="));
    let others: String = others.flat_map(|setting| [setting, ","]).collect();
    options
        .with_stage(Stage::Ecc, &format!("{name}:{others}span={span}"))
        .unwrap_or_else(|error| refuse(format!("--span: {error}")))
}
