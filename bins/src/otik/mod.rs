//! `otik`: compresses files into archives that heal themselves.

pub(crate) mod actions;
mod args;
mod bare;
mod command;
mod dictionary;
mod json;
mod listing;
mod lists;
mod parity_check;
mod parity_write;
mod password;
mod plan;
mod prompt;
mod test_and_repair;
mod text;

use std::io;
use std::process::ExitCode;

use otik_archive::protect::is_parity_file;
use otik_container::KeyCost;

use crate::common::console::{Console, print};
use crate::common::failure::{Failure, Outcome};
use crate::common::files::Source;
use crate::common::job::{Job, Naming};
use crate::common::words::{listed, show};
use actions::Decompressor;
use command::{Action, Command, Operands, Secret};
use parity_check::Purpose;
use password::Use;
use plan::Task;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Style {
    Text,
    Json,
}

struct Session<'a> {
    job: &'a Job,
    console: &'a Console,
    style: Style,
    decompressor: Decompressor,
}

/// Runs `otik`.
pub fn main() -> ExitCode {
    let (console, command) = Command::from_arguments();
    console.outcome(command.and_then(|command| run(command, &console))).into()
}

fn run(command: Command, console: &Console) -> Result<Outcome, Failure> {
    let Command { action, operands, mut job, secret, style } = command;
    let tasks = match operands {
        Operands::Each(sources) if let Action::Train(training) = action => {
            return dictionary::train(&job, training, sources, console);
        }
        Operands::Each(sources) => plan::for_each(&action, &job, sources, console)?,
        Operands::Tree(inputs) => plan::for_tree(&job, inputs)?,
    };
    take_secret(&mut job, &action, secret, console)?;
    if action == Action::Compress && job.naming == Naming::Stored && tasks.len() > 1 {
        console.warn("stdout: the inputs will decode as one stream; otik -dN parts them again, and -o makes a tree");
    }
    let mut session = Session { job: &job, console, style, decompressor: Decompressor::default() };
    let outcomes = tasks.into_iter().map(|task| session.perform(&action, task));
    let outcome = outcomes.fold(Outcome::Done, Outcome::max);
    let unmatched = job.selection.unmatched_exclusions();
    if outcome == Outcome::Done && !unmatched.is_empty() {
        console.warn(format_args!(
            "nothing matched, so nothing was excluded by: {}",
            listed(unmatched.into_iter())
        ));
    }
    Ok(outcome.max(session.decompressor.finish(console)?))
}

impl Session<'_> {
    fn perform(&mut self, action: &Action, task: Task) -> Outcome {
        let (source, result) = match task {
            Task::Tree(inputs) => {
                return self.console.outcome(match *action {
                    Action::Protect(percent) => {
                        self.protect(&Vec::from_iter(inputs.paths()), percent)
                    }
                    _ => actions::pack(self.job, &inputs, self.console),
                });
            }
            Task::Refused(source, failure) => (source, Err(failure)),
            Task::Single(source) => {
                let result = self.run(action, &source);
                (source, result)
            }
        };
        if let (Err(failure), Style::Json) = (&result, self.style) {
            self.console.outcome(json::print_failure(&source, failure).map(|()| Outcome::Failed));
        }
        self.console.outcome(result)
    }

    fn run(&mut self, action: &Action, source: &Source) -> Result<Outcome, Failure> {
        let Self { job, console, .. } = *self;
        if let Some(path) = source.path() {
            match action {
                Action::Test if is_parity_file(path) => {
                    return self.check_files(path, Purpose::Test);
                }
                Action::Repair if is_parity_file(path) => {
                    return self.check_files(path, Purpose::Repair);
                }
                Action::List if is_parity_file(path) => return self.list_files(path),
                Action::Decompress if path.exists() && is_parity_file(path) => {
                    let advice = "is a parity file, which holds no data to decode; otik -t checks the files that it \
                                  protects, and otik --repair mends them";
                    return Err(Failure::new(source.name(), io::Error::other(advice)));
                }
                _ => {}
            }
        }
        match action {
            Action::Compress => actions::compress(job, source, console),
            &Action::Protect(percent) => self.protect(source.path().as_slice(), percent),
            Action::Decompress => self.decompressor.run(job, source, console),
            Action::CompressBare => bare::compress(job, source, console),
            Action::DecompressBare => bare::decompress(job, source, console),
            Action::Train(_) => unreachable!("training takes all its sources at once"),
            Action::Test => self.test(source),
            Action::Repair => self.repair(source),
            Action::List => self.list(source),
            Action::ListCodecs => listing::codecs(),
            &Action::Completions(shell) => {
                let mut script = Vec::new();
                clap_complete::generate(shell, &mut args::parser(), "otik", &mut script);
                print(|out| out.write_all(&script))
            }
            Action::Manual => print(|out| clap_mangen::Man::new(args::described()).render(out)),
        }
    }
}

/// A new password is asked for at once, and an old one only when an archive turns out to need it.
fn take_secret(
    job: &mut Job,
    action: &Action,
    secret: Secret,
    console: &Console,
) -> Result<(), Failure> {
    let purpose = if *action == Action::Compress { Use::Locking } else { Use::Opening };
    job.expects_password = secret != Secret::None;
    let password = match secret {
        Secret::FirstLine(path) => {
            let (password, has_more) = password::from_first_line(&path, purpose)
                .map_err(|error| Failure::new(show(&path), error))?;
            let warning = format!(
                "{}: only its first line is the password; --key-file takes all of a file",
                show(&path)
            );
            match purpose {
                // The archive would be far weaker than its owner believes.
                Use::Locking if has_more => console.insist(warning),
                Use::Opening if has_more => console.warn(warning),
                _ => {}
            }
            password
        }
        Secret::KeyFile(path) => {
            password::from_key_file(&path).map_err(|error| Failure::new(show(&path), error))?
        }
        Secret::Terminal if purpose == Use::Locking => {
            password::choose().map_err(|error| Failure::new("--encrypt", error))?
        }
        Secret::None
            if !(matches!(action, Action::Decompress | Action::List) && password::can_ask()) =>
        {
            return Ok(());
        }
        _ => {
            job.reading = job.reading.clone().with_password_from(password::on_demand());
            return Ok(());
        }
    };
    job.encrypts = purpose == Use::Locking;
    job.reading = job.reading.clone().with_password(password.clone());
    job.options = job.options.clone().with_password(password, KeyCost::default());
    Ok(())
}
