//! `otik`: compresses files into archives that heal themselves.

mod args;
mod command;
mod json;
mod listing;
mod password;
mod upkeep;

use std::process::ExitCode;

use otik_container::KeyCost;

use crate::actions::{self, Job};
use crate::console::{Console, print};
use crate::failure::{Failure, Outcome};
use crate::streams::{Source, show};
use command::{Action, Command, Secret};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Style {
    Text,
    Json,
}

struct Session<'a> {
    job: &'a Job,
    console: &'a Console,
    style: Style,
}

/// Runs `otik`.
pub fn main() -> ExitCode {
    let Command { action, sources, mut job, secret, verbosity, style } = Command::from_arguments();
    let console = Console::new("otik", verbosity);
    if let Err(failure) = take_password(&mut job, &action, secret) {
        return console.outcome(Err(failure)).into();
    }
    let session = Session { job: &job, console: &console, style };
    let outcomes = sources.iter().map(|source| {
        let result = session.run(&action, source);
        if let (Err(failure), Style::Json) = (&result, style) {
            console.outcome(json::print_failure(source, failure).map(|()| Outcome::Failed));
        }
        console.outcome(result)
    });
    outcomes.fold(Outcome::Done, Outcome::max).into()
}

impl Session<'_> {
    fn run(&self, action: &Action, source: &Source) -> Result<Outcome, Failure> {
        let Self { job, console, .. } = *self;
        match (action, source) {
            (Action::Pack(paths), _) => actions::pack(job, paths, console),
            (Action::Compress, Source::Path(path)) if path.is_dir() => {
                actions::pack(job, std::slice::from_ref(path), console)
            }
            (Action::Compress, _) => actions::compress(job, source, console),
            (Action::Decompress, _) => actions::decompress(job, source, console),
            (Action::Test, _) => self.test(source),
            (Action::Repair, _) => self.repair(source),
            (Action::List, _) => self.list(source),
            (Action::ListCodecs, _) => listing::codecs(),
            (&Action::Completions(shell), _) => {
                let mut script = Vec::new();
                clap_complete::generate(shell, &mut args::parser(), "otik", &mut script);
                print(|out| out.write_all(&script))
            }
            (Action::Manual, _) => {
                print(|out| clap_mangen::Man::new(args::described()).render(out))
            }
        }
    }
}

/// A new password is asked for at once, and an old one only when an archive turns out to need it.
fn take_password(job: &mut Job, action: &Action, secret: Secret) -> Result<(), Failure> {
    let writes = matches!(action, Action::Compress | Action::Pack(_));
    job.expects_password = secret != Secret::None;
    let password = match secret {
        Secret::File(path) => {
            password::from_file(&path).map_err(|error| Failure::new(show(&path), error))?
        }
        Secret::Terminal if writes => {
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
    job.reading = job.reading.clone().with_password(password.clone());
    job.options = job.options.clone().with_password(password, KeyCost::default());
    Ok(())
}
