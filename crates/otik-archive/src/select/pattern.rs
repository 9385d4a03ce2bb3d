//! One pattern, matched against a path part by part.

use std::fs;
use std::path::Path;

use crate::member::parts;
use crate::system::{bytes_of, path_of};

/// Bytes that are not UTF-8 stand as characters from here on, which no text uses.
const RAW_BYTES: u32 = 0x10_ff00;

#[derive(Clone, Debug)]
enum Part {
    /// `**`: any number of parts.
    Many,
    /// This very name, or what the glob matches.
    One { name: Option<Vec<u8>>, glob: Option<glob::Pattern> },
}

/// The parts of a pattern. They must match a whole path.
#[derive(Clone, Debug)]
pub(super) struct Parts(Vec<Part>);

#[derive(Clone, Debug)]
pub(super) struct Pattern {
    /// As it was given.
    pub(super) text: Vec<u8>,
    /// Whether it starts with `/`, `./` or `../`. Any other pattern applies at every depth.
    pub(super) is_anchored: bool,
    pub(super) parts: Parts,
}

fn as_text(bytes: &[u8]) -> String {
    let mut text = String::new();
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        text.extend(chunk.invalid().iter().filter_map(|&it| char::from_u32(RAW_BYTES + it as u32)));
    }
    text
}

fn has_wildcard(part: &[u8]) -> bool {
    part.iter().any(|byte| b"*?[".contains(byte))
}

impl Part {
    /// A part of a path that `may_be_literal` also matches itself, so that `/home/[old] photos` works.
    fn new(text: &[u8], may_be_literal: bool) -> Result<Self, &'static str> {
        if text == b"**" {
            return Ok(Self::Many);
        }
        let glob = match has_wildcard(text).then(|| glob::Pattern::new(&as_text(text))) {
            Some(Err(error)) if !may_be_literal => return Err(error.msg),
            glob => glob.and_then(Result::ok),
        };
        Ok(Self::One { name: (may_be_literal || glob.is_none()).then(|| text.into()), glob })
    }

    fn literal(name: &[u8]) -> Self {
        Self::One { name: Some(name.into()), glob: None }
    }

    /// The only name that it matches, if it has no wildcard.
    fn plain_name(&self) -> Option<&[u8]> {
        if let Self::One { name, glob: None } = self { name.as_deref() } else { None }
    }

    fn matches(&self, part: &[u8]) -> bool {
        let Self::One { name, glob } = self else { return true };
        name.as_deref() == Some(part) || glob.as_ref().is_some_and(|it| it.matches(&as_text(part)))
    }
}

impl Parts {
    pub(super) fn matches(&self, path: &[&[u8]]) -> bool {
        // Most paths already fail on their last part.
        match (self.0.last(), path.last()) {
            (Some(last), Some(name)) if last.matches(name) => {}
            _ => return false,
        }
        // After a mismatch, the latest `**` takes one part more.
        let mut next = 0;
        let mut at = 0;
        let mut retry = None;
        while at < path.len() {
            match self.0.get(next) {
                Some(Part::Many) => {
                    next += 1;
                    retry = Some((next, at));
                }
                Some(part) if part.matches(path[at]) => {
                    next += 1;
                    at += 1;
                }
                _ => {
                    let Some((after_many, taken)) = retry else { return false };
                    retry = Some((after_many, taken + 1));
                    next = after_many;
                    at = taken + 1;
                }
            }
        }
        // A `**` that is left over matches nothing: `a/**` is what lies in `a`, and not `a` itself.
        next == self.0.len()
    }

    /// Whether they could match something that lies in `folder`.
    pub(super) fn reach_into(&self, folder: &[&[u8]]) -> bool {
        let fixed = self.0.iter().take_while(|part| !matches!(part, Part::Many)).count();
        (fixed < self.0.len() || fixed > folder.len())
            && self.0[..fixed].iter().zip(folder).all(|(part, name)| part.matches(name))
    }

    /// The name that the first part spells out, if it does.
    pub(super) fn first_name(&self) -> Option<&[u8]> {
        self.0.first()?.plain_name()
    }

    /// The names without wildcards that they end in.
    pub(super) fn plain_end(&self) -> Vec<&[u8]> {
        let mut names: Vec<_> = self.0.iter().rev().map_while(Part::plain_name).collect();
        names.reverse();
        names
    }

    /// What is left of them inside `folder`, if they start with it.
    pub(super) fn inside(&self, folder: &[&[u8]]) -> Option<Self> {
        let (start, rest) = self.0.split_at_checked(folder.len())?;
        let is_spelt_out = |(part, wanted): (&Part, &&[u8])| matches!(part, Part::One { name: Some(name), .. } if name == wanted);
        start.iter().zip(folder).all(is_spelt_out).then(|| Self(rest.to_vec()))
    }
}

impl Pattern {
    pub(super) fn new(text: &[u8]) -> Result<Self, &'static str> {
        let is_anchored = [&b"/"[..], b"./", b"../"].iter().any(|start| text.starts_with(start));
        let mut all =
            parts(text).map(|it| Part::new(it, is_anchored)).collect::<Result<Vec<_>, _>>()?;
        if !is_anchored && !all.is_empty() {
            all.insert(0, Part::Many);
        }
        Ok(Self { text: text.into(), is_anchored, parts: Parts(all) })
    }

    /// The pattern read as a path on the disk, from its root. The folders that it starts with are resolved,
    /// so it matches whichever links the user has come through.
    pub(super) fn on_disk(&self) -> Option<Parts> {
        let all: Vec<_> = parts(&self.text).collect();
        if !self.is_anchored && all.len() < 2 {
            return None;
        }
        let start = Path::new(if self.text.starts_with(b"/") { "/" } else { "." });
        let (folder, rest) = (0..all.len()).rev().find_map(|count| {
            let folder = fs::canonicalize(start.join(path_of(&all[..count].join(&b'/')))).ok()?;
            Some((folder, &all[count..]))
        })?;
        let rest = rest.iter().map(|text| Part::new(text, self.is_anchored).ok());
        let resolved = parts(bytes_of(&folder)).map(|name| Some(Part::literal(name)));
        resolved.chain(rest).collect::<Option<_>>().map(Parts)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn parts_match_as_in_a_shell() {
        let cases: [(&[u8], &[u8], bool); 14] = [
            (b"*.o", b"a/b/c.o", true),
            (b"*.o", b"a/c.o/b", false),
            (b"b/*.o", b"a/b/c.o", true),
            (b"a/*.o", b"a/b/c.o", false),
            (b"a/**/c.o", b"a/c.o", true),
            (b"a/**/b/c", b"x/a/b/b/b/c", true),
            (b"a/**", b"a", false),
            (b"a/**", b"a/b/c", true),
            (b"./b", b"a/b", false),
            (b"/a/?", b"a/b", true),
            (b"./[x] y", b"[x] y", true),
            (b"\xe9*", b"a/\xe9t\xe9", true),
            (b"\xe8*", b"a/\xe9t\xe9", false),
            (b"", b"a", false),
        ];
        for (pattern, path, expected) in cases {
            let found = Pattern::new(pattern).unwrap().parts.matches(&Vec::from_iter(parts(path)));
            assert_eq!(found, expected, "{} on {}", as_text(pattern), as_text(path));
        }
    }
}
