//! One random command, and the rule that it must keep.

use std::path::{Path, PathBuf};

use otik_testkit::data::Rng;

use super::world::{Files, Stored, recoverable, stored_in};

/// Few names, so that they often clash.
pub(super) const NAMES: [&str; 7] = ["a", "b", "web", "a.otik", "b.otik", "web.otik", "x y"];

pub(super) fn pick<'a, T>(rng: &mut Rng, items: &'a [T]) -> &'a T {
    &items[rng.below(items.len())]
}

#[derive(Debug)]
enum Verb {
    /// An archive of each path.
    Each,
    /// One archive, with this path.
    Into(PathBuf),
    /// Decoding, into this folder if there is one.
    Decode(Option<PathBuf>),
}

#[derive(Debug)]
pub(super) struct Step {
    verb: Verb,
    inputs: Vec<PathBuf>,
    forces: bool,
    removes: bool,
    /// A name to exclude when packing.
    excluded: Option<&'static str>,
    extra: Option<&'static str>,
}

impl Step {
    pub(super) fn random(rng: &mut Rng, files: &Files) -> Self {
        let archives: Vec<_> =
            files.iter().filter(|it| stored_in(it.1).is_some()).map(|it| it.0.as_path()).collect();
        let all: Vec<_> =
            files.keys().flat_map(|it| it.ancestors()).filter(|it| *it != "").collect();
        let anywhere = |rng: &mut Rng| pick(rng, &all).with_file_name(pick(rng, &NAMES));
        let verb = match rng.below(5) {
            0 | 1 if !archives.is_empty() => {
                Verb::Decode((rng.below(2) == 0).then(|| anywhere(rng)))
            }
            0 | 2 => Verb::Into(anywhere(rng)),
            _ => Verb::Each,
        };
        let is_decoding = matches!(verb, Verb::Decode(_));
        let choices = if is_decoding { &archives } else { &all };
        let extras = ["--no-solid", "--ecc=none", "-T1", "--no-xattrs", "--numeric-owner"];
        Self {
            inputs: (0..=rng.below(3)).map(|_| pick(rng, choices).into()).collect(),
            forces: rng.below(3) > 0,
            removes: rng.below(2) == 0,
            excluded: (!is_decoding && rng.below(4) == 0).then(|| *pick(rng, &NAMES)),
            extra: (rng.below(2) == 0).then(|| *pick(rng, &extras)),
            verb,
        }
    }

    /// The command line, with each path in one of its spellings.
    pub(super) fn arguments(&self, rng: &mut Rng, top: &Path) -> Vec<PathBuf> {
        let above = Path::new("..").join(top.file_name().unwrap());
        let mut spell =
            |path: &PathBuf| pick(rng, &[Path::new(""), Path::new("."), top, &above]).join(path);
        let mut arguments: Vec<_> = self.inputs.iter().map(&mut spell).collect();
        match &self.verb {
            Verb::Each => {}
            Verb::Into(output) => arguments.extend(["-o".into(), spell(output)]),
            Verb::Decode(None) => arguments.push("-d".into()),
            Verb::Decode(Some(folder)) => arguments.extend(["-dC".into(), spell(folder)]),
        }
        let flags = [self.forces.then_some("-f"), self.removes.then_some("--rm"), self.extra];
        let exclusion = self.excluded.into_iter().flat_map(|name| ["--exclude", name]);
        arguments.extend(flags.into_iter().flatten().chain(exclusion).map(PathBuf::from));
        arguments
    }

    /// The archive that `input` goes into.
    fn archive_of(&self, input: &Path) -> PathBuf {
        if let Verb::Into(output) = &self.verb {
            output.clone()
        } else {
            input.with_added_extension("otik")
        }
    }

    /// Where the files of the archive `input` go, each with its contents.
    fn decoded(&self, input: &Path, before: &Files) -> Vec<(PathBuf, Vec<u8>)> {
        let Verb::Decode(folder) = &self.verb else { return Vec::new() };
        let (top, stem) = (folder.clone().unwrap_or_default(), input.with_extension(""));
        let (mut outputs, mut has_tree) = (Vec::<(PathBuf, Vec<u8>)>::new(), false);
        for Stored { path, is_member, contents } in stored_in(&before[input]).unwrap() {
            has_tree |= is_member;
            match (path, outputs.last_mut()) {
                (Some(path), _) if has_tree => outputs.push((top.join(path), contents)),
                (None, _) if has_tree => {
                    outputs.push((top.join(stem.file_name().unwrap()), contents))
                }
                (_, Some((_, joined))) => joined.extend(contents),
                _ if folder.is_some() => {
                    outputs.push((top.join(stem.file_name().unwrap()), contents))
                }
                _ => outputs.push((stem.clone(), contents)),
            }
        }
        outputs
    }

    /// Whether `-f` asks for the file at `path` to be replaced: it is an output, and no input.
    fn may_replace(&self, path: &Path, before: &Files, has_succeeded: bool) -> bool {
        let is_input = self.inputs.iter().any(|input| path.starts_with(input));
        self.forces
            && match &self.verb {
                Verb::Into(output) => {
                    path == output
                        && has_succeeded
                        && (!is_input || stored_in(&before[path]).is_some())
                }
                Verb::Each => {
                    let is_output = self.inputs.iter().any(|input| self.archive_of(input) == path);
                    is_output && !is_input && (has_succeeded || self.inputs.len() > 1)
                }
                // A folder may replace a file too.
                Verb::Decode(_) => {
                    let mut outputs =
                        self.inputs.iter().flat_map(|input| self.decoded(input, before));
                    !is_input && outputs.any(|(output, _)| output.starts_with(path))
                }
            }
    }

    /// Panics unless all that was there `before`, and was not to be replaced, can be got from what is there `after`.
    pub(super) fn check_nothing_is_lost(&self, before: &Files, after: &Files, has_succeeded: bool) {
        let owed = before.iter().filter(|(path, _)| !self.may_replace(path, before, has_succeeded));
        let found = recoverable(after.values());
        for (path, contents) in owed.filter(|(path, contents)| after.get(*path) != Some(contents)) {
            assert!(recoverable([contents]).is_subset(&found), "{path:?} is lost");
        }
    }

    /// Panics unless everything that was named is in its output, under its name.
    pub(super) fn check_all_is_there(&self, before: &Files, after: &Files) {
        for input in &self.inputs {
            if let Verb::Decode(_) = self.verb {
                for (output, contents) in
                    self.decoded(input, before).into_iter().filter(|it| !it.1.is_empty())
                {
                    // An earlier version, or a joined file without a name, has a suffix.
                    let is_named =
                        |path: &Path| path.to_str().unwrap().starts_with(output.to_str().unwrap());
                    assert!(
                        after.iter().any(|it| is_named(it.0) && *it.1 == contents),
                        "{output:?} is missing"
                    );
                }
                continue;
            }
            let archive = self.archive_of(input);
            // With --rm, a later input may have taken this archive along.
            let Some(bytes) = after.get(&archive) else {
                assert!(self.removes && self.inputs.iter().any(|other| archive.starts_with(other)));
                continue;
            };
            let stored = stored_in(bytes).unwrap();
            for (path, contents) in
                before.iter().filter(|it| it.0.starts_with(input) && *it.0 != archive)
            {
                let inside = path.strip_prefix(input).unwrap();
                let name: PathBuf =
                    Path::new(input.file_name().unwrap()).iter().chain(inside).collect();
                let is_there = stored.iter().any(|it| {
                    it.contents == *contents
                        && it.path.clone().unwrap_or(archive.with_extension("")).ends_with(&name)
                });
                let is_excluded =
                    inside.iter().any(|part| Some(part) == self.excluded.map(AsRef::as_ref));
                // An input inside this one may have gone into its own archive first.
                let has_moved = matches!(self.verb, Verb::Each)
                    && self.removes
                    && self.inputs.iter().any(|other| other != input && path.starts_with(other));
                assert!(is_there || is_excluded || has_moved, "{path:?} is not in {archive:?}");
            }
        }
    }
}
