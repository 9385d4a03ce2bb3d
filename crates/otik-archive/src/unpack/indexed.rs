//! Going through a tree by its catalog.

use std::collections::HashMap;
use std::io::{Read, Seek};

use otik_container::{Content, Damage, Index};

use super::Source;
use super::visit::Visit;
use crate::catalog::Entry;
use crate::tar::ENDING;
use crate::{Error, Kind};

/// Calls `each` with every entry. They must cover the stream without a gap.
fn for_each_entry<R: Read + Seek>(
    index: &mut Index<R>,
    mut each: impl FnMut(&mut Index<R>, Entry) -> Result<(), Error>,
) -> Result<(), Error> {
    let mismatch = || otik_container::Error::from(Damage::Ledger);
    let (mut number, mut end) = (0, 0);
    while let Some(piece) = index.catalog_piece(number)? {
        let mut rest = &piece[..];
        while !rest.is_empty() {
            let entry = Entry::read(&mut rest, 0)
                .filter(|entry| entry.headers.start == end && !entry.headers.is_empty());
            let entry = entry
                .filter(|entry| Some(entry.end()) < index.summary().data_len)
                .ok_or_else(mismatch)?;
            end = entry.end();
            each(index, entry)?;
        }
        number += 1;
    }
    Ok((Some(end + ENDING.len() as u64) == index.summary().data_len)
        .then_some(())
        .ok_or_else(mismatch)?)
}

impl<R: Read + Seek> Source for Index<R> {
    fn run(&mut self, visit: &mut Visit) -> Result<(), Error> {
        if self.summary().content != Content::Tree {
            return Err(Error::NotATree);
        }
        // A first pass checks all of the catalog, and finds the originals of hard links that are
        // selected without them. The first such link then takes the contents.
        let mut originals: HashMap<Vec<u8>, Option<Entry>> = HashMap::new();
        for_each_entry(self, |_, Entry { member, .. }| {
            if let Kind::HardLink(original) = member.kind
                && visit.scratch_folder().is_some()
                && visit.selection.takes(&member.path)
                && !visit.selection.takes(&original)
            {
                originals.insert(original, None);
            }
            Ok(())
        })?;

        for_each_entry(self, |index, mut entry| {
            if let Some(original) = originals.get_mut(&entry.member.path) {
                *original = Some(entry.clone());
            }
            if let Kind::HardLink(path) = &entry.member.kind
                && visit.selection.takes(&entry.member.path)
                && let Some(Some(original)) = originals.get_mut(path)
            {
                let path = entry.member.path;
                entry = original.clone();
                original.member.size = 0;
                if original.member.kind == Kind::File {
                    original.member.kind = Kind::HardLink(path.clone());
                }
                entry.member.path = path;
            }
            if visit.begin(&entry.member)? {
                let mut rest = entry.contents();
                while !rest.is_empty() {
                    let piece = index.read_at(rest.start)?;
                    let len = (piece.len() as u64).min(rest.end - rest.start);
                    visit.write(&piece[..len as usize])?;
                    rest.start += len;
                }
                visit.end(&entry.member, 0)?;
            }
            Ok(())
        })
    }
}
