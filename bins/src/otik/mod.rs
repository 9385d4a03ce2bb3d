//! `otik`: compresses files into archives that heal themselves.

mod args;
mod listing;

use std::process::ExitCode;

use crate::actions;
use crate::console::Console;
use crate::failure::Outcome;
use args::{Action, Command};

/// Runs `otik`.
pub fn main() -> ExitCode {
    let Command { action, sources, job, verbosity } = Command::from_arguments();
    let console = Console::new("otik", verbosity);
    let outcomes = sources.iter().map(|source| {
        console.outcome(match action {
            Action::Compress => actions::compress(&job, source, &console),
            Action::Decompress => actions::decompress(&job, source, &console),
            Action::Test => actions::test(&job, source, &console),
            Action::List => listing::archives(source, job.force),
            Action::ListCodecs => listing::codecs(),
        })
    });
    outcomes.fold(Outcome::Done, Outcome::max).into()
}
