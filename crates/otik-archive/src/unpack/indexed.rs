//! Going through a tree by its catalog.

use std::collections::{HashMap, HashSet};
use std::io::{Read, Seek};
use std::ops::Range;

use otik_container::{Content, Index};

use super::Source;
use super::spool::Sink;
use super::targets::Needs;
use super::visit::Visit;
use crate::catalog::{Entry, for_each_entry, mismatch};
use crate::member::{Record, prefixes, shortest};
use crate::select::Verdict;
use crate::tar::{BLOCK_LEN, MAX_EXTENSION_LEN, read_headers};
use crate::{Error, Kind};

/// Hands the data in `range` to `sink`. None of it is ever lost, since damage is an error here.
fn pour(
    index: &mut Index<impl Read + Seek>,
    mut range: Range<u64>,
    sink: Sink,
) -> Result<u64, Error> {
    while !range.is_empty() {
        let piece = index.read_at(range.start)?;
        let len = (piece.len() as u64).min(range.end - range.start);
        sink(&piece[..len as usize])?;
        range.start += len;
    }
    Ok(0)
}

/// The member of `entry`, with what only its headers say.
fn full_record(index: &mut Index<impl Read + Seek>, entry: &Entry) -> Result<Record, Error> {
    if entry.headers.end - entry.headers.start > MAX_EXTENSION_LEN + 2 * BLOCK_LEN as u64 {
        return Err(mismatch());
    }
    let mut headers = Vec::new();
    pour(index, entry.headers.clone(), &mut |piece| {
        headers.extend_from_slice(piece);
        Ok(())
    })?;
    let extended = read_headers(&headers).ok_or_else(mismatch)?.extended;
    Ok(Record { extended, ..entry.member.clone().into() })
}

impl<R: Read + Seek> Source for Index<R> {
    fn run(&mut self, visit: &mut Visit) -> Result<(), Error> {
        if self.summary().content != Content::Tree {
            return Err(Error::NotATree);
        }
        // The first pass checks all of the catalog, and settles what the selection means.
        for_each_entry(self, |_, Entry { member, .. }| {
            visit.chooser.observe(&shortest(&member.path), member.kind == Kind::Folder);
            Ok(())
        })?;
        visit.chooser.conclude();
        visit.holds = false;
        if visit.needs() == Needs::Names {
            return for_each_entry(self, |_, entry| {
                visit.offer(entry.member.into(), &mut |_| Ok(0))
            });
        }

        // The second finds what the selected members need besides: their folders and their originals.
        let mut folders = HashSet::new();
        let mut originals: HashMap<Vec<u8>, Option<Entry>> = HashMap::new();
        for_each_entry(self, |_, Entry { member, .. }| {
            if visit.chooser.verdict(&member.path) == Verdict::Take {
                for above in
                    prefixes(&shortest(&member.path)).filter(|it| it.len() < member.path.len())
                {
                    if !folders.contains(above) {
                        folders.insert(above.to_vec());
                    }
                }
                if let Kind::HardLink(original) = member.kind {
                    originals.insert(shortest(&original), None);
                }
            }
            Ok(())
        })?;

        for_each_entry(self, |index, entry| {
            let member = &entry.member;
            let path = shortest(&entry.member.path);
            let is_taken = visit.chooser.verdict(&path) == Verdict::Take;
            if let Kind::HardLink(original) = &member.kind {
                if let Some(Some(found)) = originals.get(&shortest(original))
                    && is_taken
                    && !visit.has_placed(original)
                {
                    let record = full_record(index, found)?;
                    let mut contents = |sink: Sink| pour(index, found.contents(), sink);
                    return visit.offer_in_place_of(member, record, &mut contents);
                }
            } else if let Some(slot) =
                originals.get_mut(&path).filter(|_| member.kind != Kind::Folder)
            {
                *slot = Some(entry.clone());
            }
            if is_taken || (member.kind == Kind::Folder && folders.contains(&path)) {
                let mut record = full_record(index, &entry)?;
                record.name_count = (!originals.contains_key(&path)).then_some(1);
                visit.offer(record, &mut |sink| pour(index, entry.contents(), sink))?;
            }
            Ok(())
        })
    }
}
