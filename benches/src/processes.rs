//! Whole programs, from file to file in a temporary folder.

use std::cell::OnceCell;
use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};
use tempfile::TempDir;

use crate::race::{Contestant, Sample};

/// The name of the decoded file.
const BACK: &str = "back";

/// Stands for the sample's path in a command.
const INPUT: &str = "{input}";

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Shielded {
    Yes,
    No,
}

pub(crate) struct Programs {
    otik: OnceCell<PathBuf>,
    par2: Option<PathBuf>,
}

impl Programs {
    pub(crate) fn new(otik: Option<PathBuf>, par2: Option<PathBuf>) -> Self {
        Self { otik: otik.map(OnceCell::from).unwrap_or_default(), par2 }
    }

    pub(crate) fn otik(&self, shielded: Shielded) -> Result<Box<dyn Contestant>> {
        let otik = match self.otik.get() {
            Some(path) => std::path::absolute(path)?,
            None => build_otik().map(|built| self.otik.get_or_init(|| built).clone())?,
        };
        let ecc = if shielded == Shielded::Yes { "5%" } else { "none" };
        let encode = vec![Step::new(&otik, &["-T2", "--ecc", ecc, INPUT, "-o", "a.otik"])?];
        Pipeline::boxed(encode, Step::new(&otik, &["-T2", "-d", "a.otik", "-o", BACK])?)
    }

    /// Decoding is `zstd -d` alone, even with par2: verifying would only slow the peer.
    pub(crate) fn zstd(&self, shielded: Shielded) -> Result<Box<dyn Contestant>> {
        let zstd = Path::new("zstd");
        let mut encode = vec![Step::new(zstd, &["-q", "-3", "-T2", INPUT, "-o", "a.zst"])?];
        if shielded == Shielded::Yes {
            let par2 = self.par2.clone().unwrap_or_else(find_par2);
            encode.push(Step::new(&par2, &["c", "-q", "-t2", "-r5", "-n1", "a.zst"])?);
        }
        Pipeline::boxed(encode, Step::new(zstd, &["-q", "-d", "a.zst", "-o", BACK])?)
    }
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
    arguments: Vec<&'static str>,
}

impl Step {
    /// Fails if the program does not run.
    fn new(program: &Path, arguments: &[&'static str]) -> Result<Self> {
        let context = || format!("cannot run {}", program.display());
        Command::new(program).arg("-V").output().with_context(context)?;
        Ok(Self { program: program.into(), arguments: arguments.into() })
    }

    fn run(&self, folder: &TempDir, sample: &Sample) -> Result<()> {
        let expand = |&argument: &&str| match argument {
            INPUT => OsString::from(&sample.path),
            _ => argument.into(),
        };
        let mut command = Command::new(&self.program);
        command.args(self.arguments.iter().map(expand)).current_dir(folder).stdout(Stdio::null());
        ensure!(command.status()?.success(), "{command:?} failed");
        Ok(())
    }
}

struct Pipeline {
    folder: TempDir,
    encode: Vec<Step>,
    decode: Step,
}

impl Pipeline {
    fn boxed(encode: Vec<Step>, decode: Step) -> Result<Box<dyn Contestant>> {
        Ok(Box::new(Self { folder: tempfile::tempdir()?, encode, decode }))
    }
}

impl Contestant for Pipeline {
    fn reset(&mut self, _: &Sample) -> Result<()> {
        self.folder = tempfile::tempdir()?;
        Ok(())
    }

    fn encode(&mut self, sample: &Sample) -> Result<()> {
        self.encode.iter().try_for_each(|step| step.run(&self.folder, sample))
    }

    fn between(&mut self) -> Result<usize> {
        fs::read_dir(&self.folder)?.map(|entry| Ok(entry?.metadata()?.len() as usize)).sum()
    }

    fn decode(&mut self, sample: &Sample) -> Result<()> {
        self.decode.run(&self.folder, sample)
    }

    fn has_restored(&self, sample: &Sample) -> Result<bool> {
        Ok(fs::read(self.folder.path().join(BACK))? == sample.bytes)
    }
}
