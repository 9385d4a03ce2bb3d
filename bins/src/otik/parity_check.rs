//! `-t` and `--repair` on a parity file.

use std::io;
use std::path::{Path, PathBuf};

use otik_archive::protect::{
    CheckOptions, Error, Fate, Fault, Finding, ParityFile, Verdict, is_parity_file,
};
use serde_json::json;

use super::json::{self, Status};
use super::{Session, Style};
use crate::common::failure::{Failure, Outcome};
use crate::common::files::Source;
use crate::common::words::{describe, plural, show, with_sources};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Purpose {
    Test,
    Repair,
}

/// How the run ends for something that has met this `fate`.
fn outcome_of(fate: &Fate, purpose: Purpose) -> Outcome {
    match fate {
        Fate::Mended => Outcome::Done,
        Fate::Mendable if purpose == Purpose::Test => Outcome::Repairable,
        _ => Outcome::Failed,
    }
}

/// What is wrong with a file.
fn fault_text(Finding { fault, found_as, .. }: &Finding) -> String {
    let fault = match fault {
        Fault::Missing => "missing".into(),
        Fault::Damaged => "damaged".into(),
        Fault::Resized { len, expected } => {
            format!("damaged, with {len} bytes in place of {expected}")
        }
        Fault::Edited => {
            "its contents and its time have changed, so it may have been edited on purpose".into()
        }
        Fault::InTheWay => "a link or something of another kind stands in its way".into(),
        Fault::Unreadable(error) => format!("cannot be read: {error}"),
    };
    match found_as {
        Some(other) => format!("{fault}; found renamed or moved to {}", show(other)),
        None => fault,
    }
}

/// What has become of a file, or what can be done about it.
fn fate_text(Finding { fault, found_as, fate, .. }: &Finding) -> String {
    match (fate, fault) {
        (Fate::Lost, Fault::InTheWay | Fault::Unreadable(_)) => "left alone",
        (Fate::Lost, Fault::Edited) => "left alone; the parity is not enough to restore it",
        (Fate::Lost, _) => "beyond repair",
        (Fate::Mendable, Fault::Edited) => {
            "left alone; otik --repair -f restores it, and drops the changes"
        }
        (Fate::Mendable, _) => "repairable",
        (Fate::Mended, _) if found_as.is_some() => "restored from that file",
        (Fate::Mended, Fault::Missing) => "rebuilt",
        (Fate::Mended, Fault::Edited) => "restored, as -f asks",
        (Fate::Mended, _) => "repaired",
        (Fate::NeedsRoom, _) => {
            "left alone: it cannot be mended safely without a second copy, so leave out --in-place"
        }
        (Fate::BehindLink, _) => {
            "left alone: nothing is written through a symbolic link, so name its target with -C"
        }
        (Fate::Failed(error), _) => return format!("not repaired: {}", with_sources(error)),
    }
    .into()
}

impl Session<'_> {
    /// Ends the work on the parity file at `path`, which cannot be used because of `error`.
    pub(super) fn give_up(&self, path: &Path, error: &Error) -> Result<Outcome, Failure> {
        let text = match error {
            Error::Code(otik_container::Error::Read(cause)) => cause.to_string(),
            error => with_sources(error),
        };
        if self.style == Style::Json && error.is_damage() {
            let fields = json!({ "error": text, "lost": null });
            json::print(&Source::Path(path.into()), Status::Damaged, fields)?;
            self.console.error(format_args!("{}: {text}", show(path)));
            return Ok(Outcome::Failed);
        }
        Err(Failure::new(show(path), io::Error::other(text)))
    }

    /// Checks or mends the parity file at `path`, and the files that it protects.
    pub(super) fn check_files(&self, path: &Path, purpose: Purpose) -> Result<Outcome, Failure> {
        let job = self.job;
        let name = show(path);
        let (parity_copies, copies): (Vec<_>, Vec<_>) =
            job.copies.iter().map(PathBuf::as_path).partition(|copy| is_parity_file(copy));
        let options = CheckOptions {
            place: job.folder.clone(),
            copies: copies.into_iter().map(Path::to_owned).collect(),
            repairs: purpose == Purpose::Repair,
            undoes_edits: job.force,
            stays_in_place: job.repairs_in_place,
        };
        let opened = ParityFile::open(path, &parity_copies, job.trees.threads);
        let check = |parity: ParityFile| {
            let progress = self.console.progress_of(&name, parity.data_len());
            Ok((parity.check(&options, &|len| progress.skip(len))?, parity))
        };
        let (verdict, parity) = match opened.and_then(check) {
            Ok(checked) => checked,
            Err(error) => return self.give_up(path, &error),
        };

        let outcome =
            verdict.fates().map(|fate| outcome_of(fate, purpose)).fold(Outcome::Done, Outcome::max);
        if let Some(root) = &verdict.renamed_root {
            self.console.say(format_args!("{name}: found what it protects as {}", show(root)));
        }
        self.tell_findings(&name, &verdict, purpose);
        let summary = summary(&verdict, outcome);
        match outcome {
            Outcome::Failed => self.console.error(format_args!("{name}: {summary}")),
            Outcome::Repairable => self.console.warn(format_args!("{name}: {summary}")),
            Outcome::Done if verdict.fates().next().is_some() => {
                self.console.say(format_args!("{name}: {summary}"))
            }
            Outcome::Done => match purpose {
                Purpose::Test => self
                    .console
                    .report(false, format_args!("{name}: ok, {} bytes of data", parity.data_len())),
                Purpose::Repair => {
                    self.console.report(false, format_args!("{name}: ok, nothing to repair"))
                }
            },
        }
        if self.style == Style::Json {
            print_json(path, &verdict, outcome, parity.data_len())?;
        }
        Ok(outcome)
    }

    /// Names each file that is not as it was, and the parity file with this `name` if it is damaged itself.
    fn tell_findings(&self, name: &str, verdict: &Verdict, purpose: Purpose) {
        let tell = |fate: &Fate, line: String| match outcome_of(fate, purpose) {
            Outcome::Done => self.console.say(line),
            Outcome::Repairable => self.console.warn(line),
            Outcome::Failed => self.console.error(line),
        };
        for finding in verdict.findings.iter().filter(|_| !verdict.found_nothing) {
            let line =
                format!("{}: {}; {}", show(&finding.path), fault_text(finding), fate_text(finding));
            tell(&finding.fate, line);
        }
        if let Some(fate) = &verdict.parity_fate {
            let remedy = match fate {
                Fate::Mended => "repaired".into(),
                Fate::Failed(error) => format!("not repaired: {}", with_sources(error)),
                Fate::Mendable if purpose == Purpose::Test => "repairable".into(),
                _ => "it can be mended only once all its files are right".into(),
            };
            tell(
                fate,
                format!(
                    "{name}: the parity file itself has {}; {remedy}",
                    describe(verdict.parity_damage)
                ),
            );
        }
    }
}

fn print_json(
    path: &Path,
    verdict: &Verdict,
    outcome: Outcome,
    data_len: u64,
) -> Result<(), Failure> {
    let status = match outcome {
        _ if verdict.fates().any(|fate| matches!(fate, Fate::Lost | Fate::Failed(_))) => {
            Status::Damaged
        }
        Outcome::Done if verdict.fates().next().is_none() => Status::Ok,
        Outcome::Done => Status::Repaired,
        _ => Status::Repairable,
    };
    let repairs = verdict.all_damage();
    let mut fields = json!({
        "checked": "data",
        "data_bytes": data_len,
        "repairs": json::repairs(repairs),
        "parity_file": json::fate(verdict.parity_fate.as_ref()),
        "files": Vec::from_iter(verdict.findings.iter().map(json::finding)),
    });
    if outcome == Outcome::Failed {
        fields["error"] = summary(verdict, outcome).into();
        fields["lost"] = json!(null);
    }
    json::print(&Source::Path(path.into()), status, fields)
}

/// The last line about a set that was not sound.
fn summary(verdict: &Verdict, outcome: Outcome) -> String {
    let count = |is_counted: fn(&Finding) -> bool| {
        verdict.findings.iter().filter(|it| is_counted(it)).count() as u64
    };
    let repairs = verdict.all_damage();
    let lost = count(|it| {
        matches!(it.fate, Fate::Lost) && !matches!(it.fault, Fault::InTheWay | Fault::Unreadable(_))
    });
    let mended = count(|it| matches!(it.fate, Fate::Mended));
    let left = verdict.findings.len() as u64 - mended;
    let has_edits = count(|it| matches!(it.fault, Fault::Edited)) > 0;
    match outcome {
        _ if verdict.found_nothing => format!(
            "{} is missing, and the parity alone cannot rebuild it; if it is elsewhere, name its folder with -C",
            show(&verdict.findings[0].path)
        ),
        Outcome::Done => format!("repaired {}", describe(repairs)),
        Outcome::Repairable if has_edits => {
            "changed but repairable: otik --repair -f undoes the changes, and otik --protect -f accepts them".into()
        }
        Outcome::Repairable => format!("damaged but repairable: otik --repair mends {}", describe(repairs)),
        Outcome::Failed if lost > 0 => format!(
            "{} beyond repair{}; look for another copy, which --copy can draw on",
            plural(lost, "file"),
            if mended > 0 { format!(", and {mended} repaired") } else { String::new() }
        ),
        Outcome::Failed if left > 0 => format!("{} not as protected", plural(left, "file")),
        Outcome::Failed => "the files are right, but the parity file is not".into(),
    }
}
