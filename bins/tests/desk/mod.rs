//! Running the programs as a user would.
#![allow(dead_code, reason = "each test file uses some of it")]

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use tempfile::TempDir;

pub(crate) const OTIK: &str = env!("CARGO_BIN_EXE_otik");

/// A folder to work in, which starts with one file, `data`.
pub(crate) struct Desk {
    pub(crate) folder: TempDir,
    pub(crate) data: Vec<u8>,
}

impl Desk {
    pub(crate) fn new(data: Vec<u8>) -> Self {
        let desk = Self { folder: tempfile::tempdir().unwrap(), data };
        fs::write(desk.path("data"), &desk.data).unwrap();
        desk
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub(crate) fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    pub(crate) fn edit(&self, name: &str, edit: impl FnOnce(&mut Vec<u8>)) {
        let mut bytes = self.read(name);
        edit(&mut bytes);
        fs::write(self.path(name), bytes).unwrap();
    }

    pub(crate) fn names(&self) -> Vec<String> {
        let entries = fs::read_dir(&self.folder).unwrap();
        let mut names: Vec<_> =
            entries.map(|it| it.unwrap().file_name().display().to_string()).collect();
        names.sort();
        names
    }

    pub(crate) fn shell(&self, script: &str) -> Output {
        let folder = Path::new(OTIK).parent().unwrap().display();
        let path = format!("{folder}:{}", std::env::var("PATH").unwrap());
        let mut command = Command::new("sh");
        command.args(["-c", script]).env("PATH", path).current_dir(&self.folder).output().unwrap()
    }

    /// Runs `script`, which must succeed in silence, and returns its stdout.
    #[track_caller]
    pub(crate) fn ok(&self, script: &str) -> Vec<u8> {
        let output = self.shell(script);
        assert_eq!((output.status.code(), text(&output.stderr)), (Some(0), ""), "{script}");
        output.stdout
    }

    /// Runs `script`, which must exit with `code` and say `words` on stderr.
    #[track_caller]
    pub(crate) fn says(&self, script: &str, code: i32, words: &str) {
        let output = self.shell(script);
        assert!(text(&output.stderr).contains(words), "{script}: {}", text(&output.stderr));
        assert_eq!(output.status.code(), Some(code), "{script}");
    }
}

pub(crate) fn text(bytes: &[u8]) -> &str {
    str::from_utf8(bytes).unwrap()
}
