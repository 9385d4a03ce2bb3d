//! The options of `otik`, as they are typed and as `--help` shows them.

use std::ffi::OsString;
use std::ops::Range;
use std::path::PathBuf;

use clap::{Arg, ArgAction, ArgGroup, CommandFactory, Parser, ValueHint};
use clap_complete::Shell;
use otik_container::registry::parse_size;
use otik_container::{Dictionary, DictionaryError};

use crate::common::job::Format;

const EXAMPLES: &str = "\
Compress files and folders into archives that heal themselves.

  otik photos/                    write photos.otik, with 5% of error correction
  otik -d photos.otik             restore photos/, healing damage on the way
  otik -t photos.otik             check the archive; --repair mends it
  otik --protect photos/          leave photos/ as it is, and write photos.otik-parity
  otik -9 --ecc 20% --encrypt FILE    smallest, sturdier, and under a password
  otik -d photos.otik --only photos/cat.jpg";

const EXIT_CODES: &str = "\
Exit codes: 0 done, even if damage was healed; 1 failed, or data lost;
2 wrong usage; 3 (-t only) damaged but repairable.";

pub(super) const LEVEL_FLAGS: [&str; 9] = ["1", "2", "3", "4", "5", "6", "7", "8", "9"];

/// The options that mean nothing for a message or for training.
const FOR_ARCHIVES: [&str; 40] = [
    "reports",
    "protect",
    "salvage",
    "directory",
    "rm",
    "name",
    "span",
    "copy",
    "in_place",
    "only",
    "exclude",
    "files_from",
    "exclude_from",
    "exclude_vcs_ignores",
    "one_file_system",
    "no_recursion",
    "strip_components",
    "range",
    "long",
    "encrypt",
    "password_file",
    "key_file",
    "ecc",
    "context",
    "entropy",
    "force_codec",
    "no_solid",
    "format",
    "list_codecs",
    "null",
    "numeric_owner",
    "1",
    "2",
    "3",
    "4",
    "5",
    "6",
    "7",
    "8",
    "9",
];

#[derive(Parser)]
#[command(name = "otik", version, after_help = EXIT_CODES, args_override_self = true)]
#[command(about = "Compress files and folders into archives that heal themselves")]
#[command(group = ArgGroup::new("reports").args(["test", "list", "repair"]))]
pub(super) struct Arguments {
    /// Files or folders; with none, or with -, stdin goes to stdout
    #[arg(value_name = "PATH", value_hint = ValueHint::AnyPath)]
    pub(super) paths: Vec<PathBuf>,

    /// Decode, healing damage on the way
    #[arg(short, long)]
    pub(super) decompress: bool,
    /// Check archives, or what a parity file protects; write nothing
    #[arg(short, long, conflicts_with = "output")]
    pub(super) test: bool,
    /// List members, codecs, sizes, and the damage survived
    #[arg(short, long, conflicts_with = "output")]
    pub(super) list: bool,
    /// Mend a damaged archive, or what a parity file protects
    #[arg(long, conflicts_with = "decompress")]
    pub(super) repair: bool,
    /// With -d, past repair: keep what is whole
    #[arg(long, requires = "decompress", conflicts_with = "reports")]
    pub(super) salvage: bool,
    /// Write to stdout; a tree is decoded as tar
    #[arg(short = 'c', long, conflicts_with = "output")]
    pub(super) stdout: bool,
    /// Write to PATH; several inputs make one tree
    #[arg(short, long, value_name = "PATH")]
    pub(super) output: Option<PathBuf>,
    /// Decode into DIR, or find a parity file's files there
    #[arg(short = 'C', long, value_name = "DIR", value_hint = ValueHint::DirPath, conflicts_with_all = ["output", "stdout"])]
    pub(super) directory: Option<PathBuf>,
    /// Replace existing or edited files; allow an archive on a terminal
    #[arg(short, long)]
    pub(super) force: bool,
    /// Keep the input, as is the default
    #[arg(short, long, overrides_with = "rm")]
    keep: bool,
    /// Delete the input once the output is synced and verified
    #[arg(long, conflicts_with_all = ["reports", "salvage", "range", "only"])]
    pub(super) rm: bool,
    /// Store or restore one file's name, mode and time
    #[arg(short = 'N', long)]
    pub(super) name: bool,
    /// Show errors only
    #[arg(short, long, overrides_with = "verbose")]
    pub(super) quiet: bool,
    /// Report on every input
    #[arg(short, long)]
    pub(super) verbose: bool,
    /// Print JSON for -l, -t and --repair
    #[arg(long, requires = "reports")]
    pub(super) json: bool,
    /// Threads; 0, the default, is one for each core
    #[arg(short = 'T', long, value_name = "N", default_value_t = 0, hide_default_value = true)]
    pub(super) threads: usize,

    /// Leave PATH as it is, and write parity for it to PATH.otik-parity
    #[arg(long, help_heading = "Healing")]
    #[arg(conflicts_with_all = ["decompress", "reports", "rm", "name", "encrypt", "password_file", "key_file", "context", "entropy", "force_codec", "no_solid", "format", "span", "no_recursion", "files_from", "max_output"])]
    pub(super) protect: bool,
    /// How much of an archive one code covers; all is the whole of it
    #[arg(long, value_name = "SIZE|all", help_heading = "Healing", conflicts_with_all = ["decompress", "reports"])]
    pub(super) span: Option<String>,
    /// With -d, -t or --repair, another damaged copy to draw on; may be repeated
    #[arg(long, value_name = "FILE", help_heading = "Healing", conflicts_with = "list")]
    pub(super) copy: Vec<PathBuf>,
    /// With --repair, write only the bytes that are wrong
    #[arg(long, help_heading = "Healing", conflicts_with_all = ["output", "stdout"])]
    pub(super) in_place: bool,

    /// Take only this member or folder, or else what matches; may be repeated
    #[arg(long, value_name = "GLOB", help_heading = "Parts", conflicts_with_all = ["test", "repair"])]
    pub(super) only: Vec<PathBuf>,
    /// Leave out what matches, at any depth; ./x only at the top
    #[arg(long, value_name = "GLOB", help_heading = "Parts", conflicts_with_all = ["test", "repair"])]
    pub(super) exclude: Vec<OsString>,
    /// Take the paths or members listed in FILE; - is stdin
    #[arg(long, value_name = "FILE", help_heading = "Parts", conflicts_with_all = ["test", "repair"])]
    pub(super) files_from: Vec<PathBuf>,
    /// Leave out what the patterns in FILE match
    #[arg(long, value_name = "FILE", help_heading = "Parts", conflicts_with_all = ["test", "repair"])]
    pub(super) exclude_from: Vec<PathBuf>,
    /// In those lists a zero byte ends an entry, as from find -print0
    #[arg(long, help_heading = "Parts")]
    pub(super) null: bool,
    /// Leave out what .gitignore files name
    #[arg(long, help_heading = "Parts", conflicts_with_all = ["decompress", "reports"])]
    pub(super) exclude_vcs_ignores: bool,
    /// Do not go into other file systems
    #[arg(long, help_heading = "Parts", conflicts_with_all = ["decompress", "reports"])]
    pub(super) one_file_system: bool,
    /// Store folders without what lies in them
    #[arg(long, help_heading = "Parts", conflicts_with_all = ["decompress", "reports"])]
    pub(super) no_recursion: bool,
    /// With -d or -l, drop the first N parts of each path
    #[arg(long, value_name = "N", help_heading = "Parts", conflicts_with_all = ["test", "repair"])]
    pub(super) strip_components: Option<usize>,
    /// Decode only these bytes, to stdout or -o
    #[arg(long, value_name = "START:LEN", value_parser = parse_range, help_heading = "Parts")]
    #[arg(requires = "decompress", conflicts_with_all = ["reports", "only", "exclude", "files_from", "exclude_from", "strip_components", "directory"])]
    pub(super) range: Option<Range<u64>>,
    /// Refuse to write more; sizes take K, M and G
    #[arg(long, value_name = "SIZE", value_parser = parse_size, help_heading = "Parts")]
    pub(super) max_output: Option<u64>,

    /// Do not restore owners
    #[arg(long, help_heading = "Attributes")]
    pub(super) no_same_owner: bool,
    /// Store and restore owners by number, not by name
    #[arg(long, help_heading = "Attributes")]
    pub(super) numeric_owner: bool,
    /// Neither store nor restore extended attributes and ACLs
    #[arg(long, help_heading = "Attributes")]
    pub(super) no_xattrs: bool,

    /// Also find repeats up to SIZE apart [default: 128M]; with -d or -t, allow that
    #[arg(long, value_name = "SIZE", value_parser = parse_size, help_heading = "Long repeats and small records")]
    #[arg(num_args = 0..=1, require_equals = true, default_missing_value = "128M", conflicts_with = "protect")]
    pub(super) long: Option<u64>,
    /// Encode or decode with the dictionary in FILE
    #[arg(short = 'D', long, value_name = "FILE", help_heading = "Long repeats and small records")]
    #[arg(conflicts_with_all = ["protect", "force_codec"])]
    pub(super) dictionary: Option<PathBuf>,
    /// Train a dictionary on the files under each PATH, and write it to -o
    #[arg(long, help_heading = "Long repeats and small records")]
    #[arg(conflicts_with_all = ["decompress", "dictionary", "bare"], conflicts_with_all = FOR_ARCHIVES)]
    pub(super) train: bool,
    /// With --train, take each line as a sample, and not each file
    #[arg(long, help_heading = "Long repeats and small records")]
    pub(super) lines: bool,
    /// With --train, the size of the dictionary [default: 110K]
    #[arg(long, value_name = "SIZE", value_parser = parse_dictionary_size, help_heading = "Long repeats and small records")]
    pub(super) dict_size: Option<usize>,
    /// Write, or with -d read, a message: no header, checksum or parity
    #[arg(long, help_heading = "Long repeats and small records", conflicts_with_all = FOR_ARCHIVES)]
    pub(super) bare: bool,

    /// Ask for a password, and encrypt
    #[arg(long, help_heading = "Passwords")]
    pub(super) encrypt: bool,
    /// Take the password from the first line of FILE
    #[arg(long, value_name = "FILE", help_heading = "Passwords")]
    pub(super) password_file: Option<PathBuf>,
    /// Take all of FILE, whatever its bytes, as the secret
    #[arg(long, value_name = "FILE", help_heading = "Passwords", conflicts_with = "password_file")]
    pub(super) key_file: Option<PathBuf>,

    /// Error correction: 1% to 100%, a spec, or none [default: 5%]
    #[arg(long, value_name = "N%|SPEC", help_heading = "Codecs")]
    pub(super) ecc: Option<String>,
    /// Context codec, a chain joined by +, or none
    #[arg(long, value_name = "SPEC", help_heading = "Codecs")]
    pub(super) context: Option<String>,
    /// Entropy codec, or none
    #[arg(long, value_name = "SPEC", help_heading = "Codecs")]
    pub(super) entropy: Option<String>,
    /// Keep the codecs even where they expand the data
    #[arg(long, help_heading = "Codecs")]
    pub(super) force_codec: bool,
    /// Code each member of a tree by itself
    #[arg(long, help_heading = "Codecs")]
    pub(super) no_solid: bool,
    /// 1, or 0 for the teaching format, which only stores
    #[arg(
        long,
        value_name = "N",
        default_value = "1",
        hide_default_value = true,
        hide_possible_values = true,
        help_heading = "Codecs"
    )]
    pub(super) format: Format,
    /// Show the codecs and their parameters
    #[arg(long, help_heading = "Codecs")]
    pub(super) list_codecs: bool,

    /// Print completions for bash, zsh, fish, elvish or powershell
    #[arg(long, value_name = "SHELL", hide_possible_values = true, exclusive = true)]
    pub(super) completions: Option<Shell>,
    /// Print the man page
    #[arg(long, exclusive = true)]
    pub(super) man: bool,
}

/// `START:LEN`; without a length, up to the end.
fn parse_range(text: &str) -> Result<Range<u64>, String> {
    let (start, len) =
        text.split_once(':').ok_or("it takes a start and a length, such as 1M:4096")?;
    let size = |text| parse_size(text).map_err(|error| error.to_string());
    let start = size(start)?;
    let len = if len.trim().is_empty() { u64::MAX } else { size(len)? };
    Ok(start..start.saturating_add(len))
}

fn parse_dictionary_size(text: &str) -> Result<usize, String> {
    let size =
        parse_size(text).map_err(|error| error.to_string())?.try_into().unwrap_or(usize::MAX);
    Dictionary::SIZES.contains(&size).then_some(size).ok_or(DictionaryError::Size(size).to_string())
}

pub(super) fn parser() -> clap::Command {
    let level = |flag: &'static str| {
        let others = LEVEL_FLAGS.into_iter().filter(move |&other| other != flag);
        let arg = Arg::new(flag).short(flag.chars().next()).action(ArgAction::SetTrue);
        arg.overrides_with_all(others).help_heading("Codecs").hide(true)
    };
    let layout = format!("{EXAMPLES}\n\n{{usage-heading}} {{usage}}\n\n{{all-args}}{{after-help}}");
    Arguments::command().help_template(layout).args(LEVEL_FLAGS.map(level)).mut_arg("1", |arg| {
        let help = "The fastest level; -3 is the default, and -9 the smallest";
        arg.hide(false).display_order(0).help(help)
    })
}

/// The parser with the examples in its description, where the man page takes them from.
pub(super) fn described() -> clap::Command {
    parser().long_about(EXAMPLES.replace("\n  otik", "\n\n  otik"))
}
