//! What a selection means for the members of an archive.
//!
//! Two things depend on members that may be yet to come. A wanted path is a pattern only if no member has
//! exactly that path. And `./build` means `project/build` only if everything lies in `project`. Until that
//! is known, the members that it would affect are undecided.

use std::collections::HashMap;
use std::fs;

use super::Selection;
use super::index::PatternIndex;
use super::pattern::{Parts, Pattern};
use crate::member::{parts, prefixes};
use crate::system::bytes_of;

/// Whether to take a member.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Verdict {
    Leave,
    Undecided,
    Take,
}

/// Whether a pattern matches.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Match {
    No,
    Perhaps,
    Yes,
}

/// What has been seen of a path that was asked for.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Seen {
    Nothing,
    /// Members that match it as a pattern.
    Matches,
    /// A folder, or something in it. There may always be more.
    Part,
    All,
}

/// The first parts of the members' paths.
enum Tops {
    None,
    One(Vec<u8>),
    Several,
}

pub(crate) struct Chooser<'a> {
    selection: &'a Selection,
    seen: HashMap<&'a [u8], Seen>,
    /// The wanted paths that may turn out to be patterns.
    fallbacks: Vec<(&'a [u8], &'a Pattern)>,
    /// The selection's bases, in each of their spellings.
    bases: Vec<Vec<u8>>,
    exclusions: PatternIndex,
    tops: Tops,
    /// Whether all members have been observed.
    is_concluded: bool,
}

/// What is left of an absolute `pattern` inside each of the `bases` that it starts with.
fn in_bases(pattern: &Pattern, bases: &[Vec<u8>]) -> impl Iterator<Item = Parts> {
    let bases = bases.iter().filter(|_| pattern.text.starts_with(b"/"));
    bases.filter_map(|base| pattern.parts.inside(&Vec::from_iter(parts(base))))
}

impl<'a> Chooser<'a> {
    pub(crate) fn new(selection: &'a Selection) -> Self {
        let only = || selection.only.iter();
        let spellings = |base| [std::path::absolute(base), fs::canonicalize(base)];
        let bases = selection.bases.iter().flat_map(spellings).flatten();
        let bases: Vec<Vec<u8>> = bases.map(|base| bytes_of(&base).into()).collect();
        let mut exclusions = PatternIndex::default();
        for (number, exclusion) in selection.excluded.iter().enumerate() {
            exclusions.add(number, &exclusion.pattern.parts);
            in_bases(&exclusion.pattern, &bases).for_each(|parts| exclusions.add(number, &parts));
        }
        Self {
            selection,
            seen: only().map(|it| (&it.path[..], Seen::Nothing)).collect(),
            fallbacks: only()
                .filter_map(|it| Some((&it.path[..], it.fallback.as_ref()?)))
                .collect(),
            bases,
            exclusions,
            tops: Tops::None,
            is_concluded: false,
        }
    }

    /// Learns that the archive has a member with this `path`, which is in its shortest form.
    pub(crate) fn observe(&mut self, path: &[u8], is_folder: bool) {
        if self.selection.is_everything() {
            return;
        }
        match (&self.tops, parts(path).next()) {
            (Tops::None, Some(top)) => self.tops = Tops::One(top.into()),
            (Tops::One(known), Some(top)) if known != top => self.tops = Tops::Several,
            _ => {}
        }
        for prefix in prefixes(path) {
            if let Some(seen) = self.seen.get_mut(prefix) {
                let is_all = !is_folder && prefix == path;
                *seen = (*seen).max(if is_all { Seen::All } else { Seen::Part });
            }
        }
    }

    /// Learns that there are no more members. After this nothing is undecided.
    pub(crate) fn conclude(&mut self) {
        self.is_concluded = true;
    }

    /// Whether to take the member with this `path`.
    pub(crate) fn verdict(&mut self, path: &[u8]) -> Verdict {
        if self.selection.is_everything() {
            return Verdict::Take;
        }
        let path: Vec<_> = parts(path).collect();
        let joined = path.join(&b'/');
        let depths = prefixes(&joined).enumerate();
        let named_depth = depths.filter(|(_, it)| self.seen.contains_key(it)).map(|it| it.0).last();
        let wanted = match named_depth {
            None if !self.seen.is_empty() => self.by_fallbacks(&path),
            _ => Verdict::Take,
        };
        // What was named is never excluded, but what lies in it may be.
        let mut excluded = Match::No;
        for depth in named_depth.unwrap_or(0) + 1..=path.len() {
            for number in self.exclusions.candidates(&path[..depth]) {
                let found = self.matches(&self.selection.excluded[number].pattern, &path[..depth]);
                if found == Match::Yes {
                    self.selection.note_match(number);
                }
                excluded = excluded.max(found);
            }
        }
        wanted.min(match excluded {
            Match::No => Verdict::Take,
            Match::Perhaps => Verdict::Undecided,
            Match::Yes => Verdict::Leave,
        })
    }

    fn by_fallbacks(&mut self, path: &[&[u8]]) -> Verdict {
        let mut verdict = Verdict::Leave;
        for &(wanted, pattern) in &self.fallbacks {
            let is_match = |depth| self.matches(pattern, &path[..depth]) > Match::No;
            if self.seen[wanted] <= Seen::Matches && (1..=path.len()).any(is_match) {
                if !self.is_concluded {
                    return Verdict::Undecided;
                }
                self.seen.insert(wanted, Seen::Matches);
                verdict = Verdict::Take;
            }
        }
        verdict
    }

    fn matches(&self, pattern: &Pattern, path: &[&[u8]]) -> Match {
        if pattern.parts.matches(path) || in_bases(pattern, &self.bases).any(|it| it.matches(path))
        {
            return Match::Yes;
        }
        let is_match_inside = pattern.is_anchored
            && matches!(&self.tops, Tops::One(top) if pattern.parts.first_name() != Some(top))
            && pattern.parts.matches(&path[1..]);
        match (is_match_inside, self.is_concluded) {
            (false, _) => Match::No,
            (true, false) => Match::Perhaps,
            (true, true) => Match::Yes,
        }
    }

    /// Whether members that were never observed could have been wanted.
    pub(crate) fn may_want_more(&self) -> bool {
        self.seen.is_empty() || self.seen.values().any(|&seen| seen < Seen::All)
    }

    /// The wanted paths that no member has or matches.
    pub(crate) fn missing(&self) -> impl Iterator<Item = &'a [u8]> {
        let wanted = self.selection.only.iter().map(|it| &it.path[..]);
        wanted.filter(|path| self.seen[path] == Seen::Nothing)
    }
}
