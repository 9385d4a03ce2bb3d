//! `otik-studio`: its server by itself, and its page in Chromium.

mod browser;
mod healing;
mod http;
mod server;
mod views;

use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};

use tempfile::TempDir;

/// A program that is ended when this is dropped.
struct Running(Child);

impl Running {
    /// Starts `command`, and returns what follows `words` on the first line of its output that has them.
    fn until(command: &mut Command, words: &str) -> (Self, String) {
        let child = command.stdout(Stdio::piped()).spawn();
        let mut running = Self(child.unwrap_or_else(|error| panic!("{command:?}: {error}")));
        let mut lines = BufReader::new(running.0.stdout.as_mut().unwrap()).lines();
        let rest =
            lines.find_map(|line| Some(line.unwrap().split_once(words)?.1.to_owned())).unwrap();
        (running, rest)
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let _ = (self.0.kill(), self.0.wait());
    }
}

struct Studio {
    process: Running,
    port: u16,
    token: String,
    /// Its `TMPDIR`.
    folder: TempDir,
}

impl Studio {
    fn start(arguments: &[&str]) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let mut command = Command::new(env!("CARGO_BIN_EXE_otik-studio"));
        command.arg("--no-open").args(arguments).env("TMPDIR", folder.path());
        let (process, address) = Running::until(&mut command, "http://127.0.0.1:");
        let (port, token) = address.trim_end_matches('/').split_once('/').unwrap();
        Self { process, port: port.parse().unwrap(), token: token.into(), folder }
    }
}
