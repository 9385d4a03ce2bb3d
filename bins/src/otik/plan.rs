//! Working out what a run will read and write, before it writes anything.
//!
//! No output may replace an input or another output. Where the names show such a clash, both sides are
//! refused here. Some outputs show only later, as the members of a tree do; so every input is entered in
//! the job's [protected](Job::protected) set, which each output checks before it replaces anything.

use std::collections::{HashMap, HashSet};
use std::fs::{self, File};
use std::path::{Path, PathBuf};

use otik_archive::Inputs;
use otik_container::{Content, ReadOptions, Reader};

use super::command::Action;
use super::parity_write::default_name;
use crate::common::console::Console;
use crate::common::failure::{Cause, Failure};
use crate::common::files::{
    Source, Target, is_old_archive, names, needs_tree, reading_again, stdout_at,
};
use crate::common::job::Job;
use crate::common::words::show;

/// One step of a run.
pub(super) enum Task {
    /// The run's action, on one input.
    Single(Source),
    /// One tree of these paths.
    Tree(Inputs),
    Refused(Source, Failure),
}

/// One spelling for each place, whether or not anything is there yet.
fn place_of(path: &Path) -> PathBuf {
    let resolved =
        path.ancestors().skip(usize::from(path.file_name().is_some())).find_map(|folder| {
            let real = fs::canonicalize(folder.join(".")).ok()?;
            Some(real.join(path.strip_prefix(folder).ok()?))
        });
    resolved.unwrap_or(path.into())
}

/// The file that `action` is going to make of `input`, if that can be known beforehand.
fn output_of(action: &Action, job: &Job, input: &Path) -> Option<PathBuf> {
    match action {
        Action::Compress if needs_tree(input) => names::for_tree(input).ok(),
        Action::Compress => input.exists().then(|| names::for_archive(input)),
        Action::Protect(_) => default_name(input).ok().filter(|_| input.exists()),
        // Reading a pipe here would use it up.
        Action::Decompress if input.is_file() => {
            let file = File::open(input).ok()?;
            // No block is decoded here, so any window will do. Nor may it ask for a password.
            let options = ReadOptions::new().with_threads(1).with_window_limit(u64::MAX);
            let options = reading_again(
                &job.dictionary.iter().fold(options, ReadOptions::with_dictionary),
                &file,
            );
            let reader = Reader::new(file, &options).ok()?;
            let beside = match &reader.summary().content {
                Content::Tree => return None,
                Content::File(file) if job.keeps_name() => {
                    input.with_file_name(names::plain(&file.name)?)
                }
                _ => names::for_data(input)?,
            };
            Some(names::in_folder(job.folder.as_deref(), beside))
        }
        _ => None,
    }
}

/// If the job writes to stdout and that is a file among `paths`, its path there.
fn stdout_among<'a>(job: &Job, paths: impl Iterator<Item = &'a Path>) -> Option<&'a Path> {
    matches!(job.target, Target::Stdout).then(|| stdout_at(paths)).flatten()
}

/// Plans one tree of all `inputs`.
pub(super) fn for_tree(job: &Job, inputs: Inputs) -> Result<Vec<Task>, Failure> {
    if let Some(path) = stdout_among(job, inputs.paths())
        && (inputs.paths().len() == 1 || !is_old_archive(path))
    {
        return Err(Failure::new("stdout", Cause::SameAsInput));
    }
    Ok(vec![Task::Tree(inputs)])
}

/// Plans `action` on each of `sources`.
pub(super) fn for_each(
    action: &Action,
    job: &Job,
    mut sources: Vec<Source>,
    console: &Console,
) -> Result<Vec<Task>, Failure> {
    if !matches!(
        action,
        Action::Compress
            | Action::Protect(_)
            | Action::Decompress
            | Action::Repair
            | Action::CompressBare
            | Action::DecompressBare
    ) {
        return Ok(sources.into_iter().map(Task::Single).collect());
    }
    if let Some(path) =
        stdout_among(job, sources.iter().filter_map(Source::path)).map(Path::to_owned)
    {
        // `otik -c * > all.otik` meets the file that the shell has just emptied.
        if sources.len() == 1 || path.metadata().is_ok_and(|it| it.len() > 0) {
            return Err(Failure::new("stdout", Cause::SameAsInput));
        }
        console.warn(format_args!("{}: left out: it is the output itself", show(&path)));
        sources.retain(|source| source.path() != Some(&path));
    }
    let has_own_outputs = matches!(job.target, Target::BesideSource);
    if has_own_outputs {
        let mut seen = HashSet::new();
        sources.retain(|source| source.path().is_none_or(|path| seen.insert(place_of(path))));
    }
    let mut refusals = HashMap::new();
    // A tree by itself may hold its own older archive, and so has a check of its own.
    let is_lone_tree =
        *action == Action::Compress && matches!(&sources[..], [Source::Path(it)] if it.is_dir());
    if !is_lone_tree {
        sources.iter().filter_map(Source::path).for_each(|path| job.protected.add(path));
    }
    if has_own_outputs && sources.len() > 1 {
        refusals = clashes(action, job, &sources);
    }
    let task = |(number, source): (usize, Source)| match (refusals.remove(&number), source.path()) {
        (Some(cause), _) => {
            let failure = Failure::new(source.name(), cause);
            Task::Refused(source, failure)
        }
        (None, Some(path)) if *action == Action::Compress && needs_tree(path) => {
            Task::Tree(Inputs::new().with_named(path))
        }
        _ => Task::Single(source),
    };
    Ok(sources.into_iter().enumerate().map(task).collect())
}

/// Why some of `sources`, by their numbers, must be left alone.
fn clashes(action: &Action, job: &Job, sources: &[Source]) -> HashMap<usize, Cause> {
    let paths = || sources.iter().enumerate().filter_map(|(number, it)| Some((number, it.path()?)));
    let inputs: HashMap<_, _> = paths().map(|(number, path)| (place_of(path), number)).collect();
    let mut outputs = HashMap::new();
    let mut refusals = HashMap::new();
    for (number, input) in paths() {
        let Some(output) = output_of(action, job, input) else { continue };
        let place = place_of(&output);
        if job.force && job.protected.covers(&output) {
            refusals.insert(number, Cause::WouldReplaceInput(show(&output)));
            if let Some(&victim) = inputs.get(&place) {
                refusals.entry(victim).or_insert(Cause::WouldBeReplaced(show(input)));
            }
        } else if let Some(other) = outputs.insert(place, number) {
            for (one, other) in [(number, other), (other, number)] {
                refusals.insert(
                    one,
                    Cause::SharedOutput { output: show(&output), other: sources[other].name() },
                );
            }
        }
    }
    refusals
}
