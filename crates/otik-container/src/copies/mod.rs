//! Merging damaged copies of an archive into one that is less damaged.
//!
//! Every layout has *units* with a check of their own: cells and packets, shards, frames or records. Each unit comes
//! from a copy that has it intact, wherever it has moved there. If no copy has, the copies vote on its bytes. The
//! result is read like any other archive, so its parity heals what is still wrong, and its checksums have the last word.
//!
//! | module | job |
//! |---|---|
//! | `sightings` | finds the labels and the heads of records in each copy |
//! | `layouts` | goes through the units of one archive |
//! | `assembly` | notes where each part of the result comes from |
//! | `vote` | makes one unit of several damaged versions |
//!
//! The workspace's programs use these items. They are no part of the public API.

mod assembly;
mod layouts;
mod sightings;
mod vote;

use std::io;
use std::sync::Arc;

use crate::chain::stages::Ecc;
use crate::format::header::{Header, PREFIX_LEN};
use crate::long_shield::{ReadAt, Resources, Runs, Scratch};
use crate::{Error, ReadOptions, Repairs};
use assembly::Assembly;
use sightings::{Sightings, Traces};

/// Why copies could not be merged.
#[derive(Debug, thiserror::Error)]
pub enum MergeError {
    /// The copy with this index, from 1, belongs to another archive than the first does.
    #[error("the two are not copies of one archive")]
    OtherArchive(usize),
    /// A copy could not be read, or a temporary file could not be written.
    #[error(transparent)]
    Failed(#[from] Error),
}

/// The best of several copies. It holds only the bytes that no copy has as they are.
pub struct Merged {
    copies: Vec<Arc<dyn ReadAt>>,
    made: Scratch,
    runs: Runs,
    len: u64,
    repairs: Repairs,
}

impl Merged {
    /// Merges `copies`, of which the first is the one that the others are to help.
    ///
    /// # Errors
    ///
    /// It fails if a copy cannot be read, or if it belongs to another archive.
    pub fn new(copies: Vec<Arc<dyn ReadAt>>, options: &ReadOptions) -> Result<Self, MergeError> {
        let resources = options.resources();
        let sources: Vec<&dyn ReadAt> = copies.iter().map(|copy| &**copy).collect();
        let sightings: io::Result<Vec<_>> = sources.iter().copied().map(Sightings::of).collect();
        let sightings = sightings.map_err(Error::Read)?;
        let mut assembly = Assembly::new(&sources, &resources);
        let mut last_end = None;
        loop {
            let next = match assembly.may_go_on() {
                true => add_archive(&mut assembly, &sightings, &resources)?,
                false => Found::Nothing,
            };
            match (next, last_end) {
                (Found::Whole, _) => {
                    last_end = Some(assembly.position());
                    assembly.add_padding()?;
                }
                (Found::Nothing, Some(end)) => break assembly.end_as_first(end),
                (Found::Nothing | Found::Part, _) => break assembly.add_rest()?,
            }
        }
        let (runs, made) = assembly.finish();
        let mut repairs = Repairs::NONE;
        let mut len = 0;
        let mut shift = 0;
        for (part, place) in runs.parts() {
            len = part.end;
            let own_shift = place.at as i64 - part.start as i64;
            if place.source != 0 {
                repairs += Repairs::new(1, part.end - part.start);
            } else if std::mem::replace(&mut shift, own_shift) != own_shift {
                repairs += Repairs::new(1, 0);
            }
        }
        if repairs.is_none() && len < sources[0].size() {
            repairs = Repairs::new(1, sources[0].size() - len);
        }
        Ok(Self { copies, made, runs, len, repairs })
    }

    /// The damage of the first copy that the others have made up for.
    pub fn repairs(&self) -> Repairs {
        self.repairs
    }
}

impl ReadAt for Merged {
    fn size(&self) -> u64 {
        self.len
    }

    fn read_at(&self, at: u64, buffer: &mut [u8]) -> io::Result<()> {
        let mut sources: Vec<&dyn ReadAt> = self.copies.iter().map(|copy| &**copy).collect();
        sources.push(&self.made);
        self.runs.over(&sources, self.len).read_at(at, buffer)
    }
}

/// The header at position `at` of `copy`, if it can be read.
fn header_at(copy: &dyn ReadAt, at: u64) -> Result<Option<Header>, Error> {
    let mut bytes = vec![0; PREFIX_LEN];
    copy.read_at(at, &mut bytes).map_err(Error::Read)?;
    let Ok(Some((len, _))) = Header::measure(&bytes) else { return Ok(None) };
    bytes.resize(len, 0);
    copy.read_at(at, &mut bytes).map_err(Error::Read)?;
    Ok(Header::from_bytes(&bytes).ok().map(|(header, _)| header))
}

/// How much of an archive the copies have.
enum Found {
    Nothing,
    /// Its end is missing.
    Part,
    Whole,
}

/// Adds the archive that comes next.
fn add_archive(
    assembly: &mut Assembly,
    sightings: &[Sightings],
    resources: &Resources,
) -> Result<Found, MergeError> {
    let copies = 0..sightings.len();
    let starts: Vec<_> = copies.clone().map(|copy| assembly.cursor(copy).max(0) as u64).collect();
    let headers = copies.clone().map(|copy| header_at(assembly.copies[copy], starts[copy]));
    let headers = headers.collect::<Result<Vec<_>, _>>()?;
    let id_in = |copy: usize| {
        let by_header = headers[copy].as_ref().map(|header| header.id);
        by_header.or_else(|| sightings[copy].id_starting_at(starts[copy]))
    };
    // Only a copy that had the archives before this one can tell what was joined to them.
    let witnesses =
        copies.clone().filter(|&copy| assembly.is_proven[copy] || assembly.position() == 0);
    let any_id = || witnesses.clone().find_map(|copy| sightings[copy].first_id(starts[copy]));
    let Some(id) = witnesses.clone().find_map(id_in).or_else(any_id) else {
        return Ok(Found::Nothing);
    };
    let traces: Vec<_> = copies.clone().map(|it| sightings[it].traces(id, starts[it])).collect();

    // Mixing two archives could put one in the place of the other. Archives whose data starts alike have one id, so
    // their records are compared too.
    let is_known = |copy: usize| id_in(copy) == Some(id) || !traces[copy].is_empty();
    let is_other = |&copy: &usize| match is_known(copy) {
        true => traces[copy].contradict(&traces[0]),
        false => id_in(copy).is_some() && assembly.position() == 0,
    };
    if let Some(copy) = copies.clone().skip(1).find(is_other) {
        return Err(MergeError::OtherArchive(copy));
    }
    copies.clone().for_each(|copy| assembly.is_proven[copy] |= is_known(copy));
    let lacks_first = assembly.position() == 0 && !is_known(0);

    let header = headers.iter().flatten().find(|header| header.id == id);
    let has = |kind: fn(&Traces) -> bool| traces.iter().any(kind);
    let has_ended = match header.map(|header| (header, header.stages.ecc())) {
        Some((header, Ok(Ecc::Frames(spec)))) => layouts::add_frames(assembly, header, spec)?,
        _ if has(|it| !it.shield.is_empty()) => layouts::add_shield(assembly, header, &traces)?,
        _ if has(|it| !it.long_shield.is_empty()) => {
            layouts::add_long_shield(assembly, &traces, resources)?
        }
        Some((_, Ok(Ecc::Shield(_)))) => false,
        _ => layouts::add_records(assembly, id, header, &traces)?,
    };
    if lacks_first && !assembly.has_intact_unit_of_first() {
        return Err(MergeError::OtherArchive(copies.clone().find(|&it| is_known(it)).unwrap_or(1)));
    }
    Ok(if has_ended { Found::Whole } else { Found::Part })
}
