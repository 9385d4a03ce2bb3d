//! Whole programs, from file to file in a temporary folder.

pub(crate) mod pairs;
pub(crate) mod survival;

use std::cell::OnceCell;
use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};
use tempfile::TempDir;

use crate::race::{Contestant, Sample, contents};

/// The name of the decoded file, or of the folder that a tree goes into.
const BACK: &str = "back";

/// The name of the archive.
const ARCHIVE: &str = "a";

/// A file that holds a password.
const KEY: &str = "key";

pub(crate) struct Programs {
    otik: OnceCell<PathBuf>,
    par2: Option<PathBuf>,
}

impl Programs {
    pub(crate) fn new(otik: Option<PathBuf>, par2: Option<PathBuf>) -> Self {
        Self { otik: otik.map(OnceCell::from).unwrap_or_default(), par2 }
    }

    /// A command, whose words are set apart by spaces. `{input}` stands for the sample's path, `{folder}`
    /// and `{name}` for its two parts, and `~` for a space within a word.
    fn step(&self, command: &'static str) -> Result<Step> {
        let (name, arguments) = command.split_once(' ').unwrap_or((command, ""));
        let program = match (name, self.otik.get()) {
            ("otik", Some(path)) => std::path::absolute(path)?,
            ("otik", None) => build_otik().map(|built| self.otik.get_or_init(|| built).clone())?,
            ("par2", _) => self.par2.clone().unwrap_or_else(find_par2),
            _ => name.into(),
        };
        Command::new(&program)
            .arg("--version")
            .output()
            .with_context(|| format!("cannot run {name}"))?;
        Ok(Step { program, arguments })
    }

    pub(crate) fn pipeline(&self, recipe: &Recipe) -> Result<Box<dyn Contestant>> {
        let steps = |commands: &[&'static str]| {
            commands.iter().map(|it| self.step(it)).collect::<Result<Vec<_>>>()
        };
        let encode = steps(recipe.encode)?;
        let decode = steps(recipe.decode)?;
        Ok(Box::new(Pipeline {
            folder: tempfile::tempdir()?,
            copies_input: recipe.copies_input,
            encode,
            damage: recipe.damage,
            decode,
            whole: Vec::new(),
        }))
    }
}

/// One side of a race. If decoding makes no [`BACK`], it must give the archive its old bytes.
pub(crate) struct Recipe {
    /// Whether the archive starts as a copy of the data.
    copies_input: bool,
    encode: &'static [&'static str],
    damage: Option<fn(&mut [u8])>,
    decode: &'static [&'static str],
}

fn build_otik() -> Result<PathBuf> {
    let mut cargo = Command::new(env!("CARGO"));
    cargo.args(["build", "--quiet", "--release", "--package", "otik"]);
    ensure!(cargo.current_dir(env!("CARGO_MANIFEST_DIR")).status()?.success(), "cargo failed");
    let own = std::env::current_exe()?;
    let target = own.ancestors().nth(2).context("this program is not in a target folder")?;
    Ok(target.join("release/otik").with_extension(std::env::consts::EXE_EXTENSION))
}

/// The PyPI package's `par2` is a Python script, whose start would be charged to the peer. This
/// finds the native program inside the package.
fn find_par2() -> PathBuf {
    let script =
        "import importlib.util as u; print(u.find_spec('par2').submodule_search_locations[0])";
    let output = Command::new("python3").args(["-c", script]).output().ok();
    let folder = output.and_then(|output| String::from_utf8(output.stdout).ok());
    let native = folder.map(|folder| Path::new(folder.trim()).join("binaries/par2"));
    native.filter(|path| path.is_file()).unwrap_or("par2".into())
}

struct Step {
    program: PathBuf,
    arguments: &'static str,
}

impl Step {
    fn command(&self, folder: &TempDir, sample: &Sample) -> Command {
        let expand = |argument: &str| match argument {
            "{input}" => OsString::from(&sample.path),
            "{folder}" => sample.path.parent().unwrap_or(Path::new("/")).into(),
            "{name}" => sample.path.file_name().unwrap_or_default().into(),
            _ => argument.replace('~', " ").into(),
        };
        let mut command = Command::new(&self.program);
        command
            .args(self.arguments.split(' ').map(expand))
            .current_dir(folder)
            .stdout(Stdio::null());
        command
    }

    fn run(&self, folder: &TempDir, sample: &Sample) -> Result<()> {
        let mut command = self.command(folder, sample);
        ensure!(command.status()?.success(), "{command:?} failed");
        Ok(())
    }
}

struct Pipeline {
    folder: TempDir,
    copies_input: bool,
    encode: Vec<Step>,
    damage: Option<fn(&mut [u8])>,
    decode: Vec<Step>,
    /// The archive before its damage.
    whole: Vec<u8>,
}

impl Contestant for Pipeline {
    fn reset(&mut self, sample: &Sample) -> Result<()> {
        self.folder = tempfile::tempdir()?;
        fs::write(self.folder.path().join(KEY), "password")?;
        if self.copies_input {
            let path = self.folder.path().join(ARCHIVE);
            fs::copy(&sample.path, &path)?;
            fs::File::open(path)?.sync_all()?;
        }
        if sample.path.is_dir() {
            fs::create_dir(self.folder.path().join(BACK))?;
        }
        Ok(())
    }

    fn encode(&mut self, sample: &Sample) -> Result<()> {
        self.encode.iter().try_for_each(|step| step.run(&self.folder, sample))
    }

    fn between(&mut self) -> Result<usize> {
        let mut len = 0;
        for entry in fs::read_dir(&self.folder)? {
            let entry = entry?;
            if entry.file_name().as_encoded_bytes().starts_with(ARCHIVE.as_bytes()) {
                len += entry.metadata()?.len() as usize;
            }
        }
        if let Some(damage) = self.damage {
            let path = self.folder.path().join(ARCHIVE);
            let mut bytes = fs::read(&path)?;
            self.whole.clone_from(&bytes);
            damage(&mut bytes);
            crate::damage::store(&path, &bytes)?;
        }
        Ok(len)
    }

    fn decode(&mut self, sample: &Sample) -> Result<()> {
        self.decode.iter().try_for_each(|step| step.run(&self.folder, sample))
    }

    fn has_restored(&self, sample: &Sample) -> Result<bool> {
        let path = |name| self.folder.path().join(name);
        Ok(if path(BACK).exists() {
            contents(&path(BACK))? == sample.bytes
        } else {
            contents(&path(ARCHIVE))? == self.whole
        })
    }
}
