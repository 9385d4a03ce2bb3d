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

    /// A desk with these files, each of which holds its own path and a line feed. Folders are made as needed.
    pub(crate) fn with_files(paths: &str) -> Self {
        let desk = Self { folder: tempfile::tempdir().unwrap(), data: Vec::new() };
        for path in paths.split_whitespace() {
            fs::create_dir_all(desk.path(path).parent().unwrap()).unwrap();
            fs::write(desk.path(path), format!("{path}\n")).unwrap();
        }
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

    /// Runs `script`, which must succeed in silence, and returns its lines with spaces between them.
    #[track_caller]
    pub(crate) fn lines(&self, script: &str) -> String {
        text(&self.ok(script)).lines().collect::<Vec<_>>().join(" ")
    }

    /// All that lies under `folder` and is no folder itself, in order.
    #[track_caller]
    pub(crate) fn files(&self, folder: &str) -> String {
        self.lines(&format!("cd {folder} && find . ! -type d | cut -c3- | LC_ALL=C sort"))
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
