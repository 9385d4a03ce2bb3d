//! `otik`: compresses files into archives that heal themselves.

mod actions;
mod args;
mod console;
mod failure;
mod listing;
mod pending;
mod streams;

use std::process::ExitCode;

use args::{Action, Command};
use console::Console;
use failure::{Failure, Outcome};

fn main() -> ExitCode {
    let command = Command::from_arguments();
    let console = Console::new(command.verbosity);
    command.notices.iter().for_each(|notice| console.warn(notice));
    let mut worst = Outcome::Done;
    for source in &command.sources {
        let result = match command.action {
            Action::Compress => actions::compress(&command, source, &console),
            Action::Decompress => actions::decompress(&command, source, &console),
            Action::Test => actions::test(&command, source, &console),
            Action::List => listing::archives(source, command.force),
            Action::ListCodecs => listing::codecs(),
        };
        worst = worst.max(result.unwrap_or_else(|failure: Failure| {
            if failure.is_closed_pipe() {
                failure::end_as_on_closed_pipe();
            }
            console.error(&failure);
            Outcome::Failed
        }));
    }
    worst.into()
}
