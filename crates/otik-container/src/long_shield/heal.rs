//! Healing the data of one stripe from its recovery record.
//!
//! The parity is computed again from the data as it was found. Where it differs from the parity that was received,
//! the difference depends on the damage alone, and the decoder works the damage out from it.

use std::io;
use std::ops::Range;
use std::sync::Mutex;

use otik_core::cpu::Simd;
use otik_ecc::long_code::Corrector;

use super::bands::{self, Bands, Encoder};
use super::cells::{Cells, Origin};
use super::columns::Evidence;
use super::geometry::Geometry;
use super::patches::{BandPatches, Patches};
use super::record::{Record, State};
use super::runs::Runs;
use super::storage::{ReadAt, Resources};
use super::threads;
use crate::{CodecError, Error, Repairs};

/// The memory for the threads' buffers.
const WORK_MEMORY: u64 = 128 << 20;

/// Each thread's sums, residuals, corrections and patches come to this many times its band of the parity.
const COPIES_OF_PARITY: usize = 5;

/// The most bytes of each shard that are decoded together.
const MAX_GROUP_WIDTH: u64 = 16 << 10;

/// The data of a stripe, as far as it could be healed. It holds only what differs from the sources.
#[derive(Debug)]
pub struct Healed {
    geometry: Geometry,
    runs: Runs,
    patches: Patches,
    is_changed: Vec<bool>,
    repairs: Repairs,
    failure: Option<CodecError>,
    end_shift: i64,
}

/// What the threads have found so far.
struct Findings {
    patches: Patches,
    is_patched: Vec<bool>,
    /// The first column that failed, and why.
    failure: Option<(u64, CodecError)>,
}

/// Finds the data that `record` protects, and corrects it. Past repair, it still corrects each column that it can.
///
/// Each cell comes from any of the `origins` that has it intact. Since CRCs can be fooled, the caller must check the
/// result by a hash of its own.
///
/// # Errors
///
/// It fails if a source does, or if the corrections are too many for memory and no temporary file can be made.
pub fn heal(
    record: &Record,
    sources: &[&dyn ReadAt],
    origins: &[Origin],
    resources: &Resources,
) -> Result<Healed, Error> {
    let stripe = record.stripe();
    let geometry = &stripe.geometry;
    let threads = threads::count(resources, geometry.data_len);
    let cells =
        Cells::find(&stripe, &record.table, sources, origins, threads).map_err(Error::Read)?;
    let bands = Bands::new(geometry, COPIES_OF_PARITY, WORK_MEMORY, resources);
    let findings = Mutex::new(Findings {
        patches: Patches::new(geometry, bands.width, resources),
        is_patched: vec![false; geometry.cells()],
        failure: None,
    });
    let evidence = Evidence::new(geometry, &cells.states, &record.packets);
    if is_mostly_absent(geometry, &cells.states, &record.packets) {
        threads::lock(&findings).failure = Some((0, evidence.group(0..2).failure()));
    } else if cells.states.iter().any(|&state| state != State::Intact) {
        let data = cells.runs.over(sources, geometry.data_len);
        let loaded = bands::load(geometry, &data).map_err(Error::Read)?;
        let work = Work {
            geometry,
            evidence: &evidence,
            data: loaded.as_ref().map_or(&data, |bytes| bytes),
            parity: &record.parity.over(sources, geometry.parity_len()),
            bands,
            findings: &findings,
        };
        let columns = (0..geometry.shard_len).step_by(bands.width as usize);
        let new_corrector =
            || Corrector::new(Simd::detect(), geometry.used_points(), geometry.parity_shards);
        let prepare = || (Encoder::new(geometry, bands), new_corrector());
        threads::for_each(bands.threads, columns, prepare, |(encoder, corrector), column| {
            work.heal_band(column, encoder, corrector)
        })?;
    }

    let findings = findings.into_inner().unwrap_or_else(std::sync::PoisonError::into_inner);
    let end_shift = cells.end_shift();
    let mut repairs = cells.slips;
    let mut is_changed = findings.is_patched;
    for (cell, is_changed) in is_changed.iter_mut().enumerate() {
        if *is_changed || cells.states[cell] >= State::Damaged {
            let part = geometry.cell(cell);
            repairs += Repairs::new(1, part.end - part.start);
        }
        *is_changed |= !cells.is_at_home[cell];
    }
    Ok(Healed {
        geometry: *geometry,
        runs: cells.runs,
        patches: findings.patches,
        is_changed,
        repairs,
        failure: findings.failure.map(|(_, cause)| cause),
        end_shift,
    })
}

/// Finds the cells of the data that `record` protects in one `origin`, and corrects nothing.
pub(crate) fn find_cells(
    record: &Record,
    sources: &[&dyn ReadAt],
    origin: Origin,
    resources: &Resources,
) -> io::Result<Cells> {
    let stripe = record.stripe();
    let threads = threads::count(resources, stripe.geometry.data_len);
    Cells::find(&stripe, &record.table, sources, &[origin], threads)
}

/// Whether so much is missing that no column is worth a look. That bounds the work for a forged length.
fn is_mostly_absent(geometry: &Geometry, cells: &[State], packets: &[State]) -> bool {
    let present =
        |states: &[State]| states.iter().filter(|&&it| it != State::Absent).count() as u64;
    let len = present(cells) * geometry.cell_len + present(packets) * geometry.packet_parity_len;
    len < geometry.data_len / 2
}

/// What the threads share.
struct Work<'a> {
    geometry: &'a Geometry,
    evidence: &'a Evidence<'a>,
    data: &'a dyn ReadAt,
    parity: &'a dyn ReadAt,
    bands: Bands,
    findings: &'a Mutex<Findings>,
}

impl Work<'_> {
    /// Heals the band that starts `column` bytes into each shard.
    fn heal_band(
        &self,
        column: u64,
        encoder: &mut Encoder,
        corrector: &mut Corrector,
    ) -> Result<(), Error> {
        let band = column..column + self.bands.width;
        let width = self.bands.width.min(self.geometry.cell_len).min(MAX_GROUP_WIDTH);
        let mut has_residuals = false;
        let mut corrected = Vec::new();
        let mut failure = None;
        for start in band.clone().step_by(width as usize) {
            let group = self.evidence.group(start..start + width);
            if group.is_sound {
                continue;
            }
            if group.is_hopeless() {
                failure.get_or_insert((start, group.failure()));
                continue;
            }
            if !std::mem::replace(&mut has_residuals, true) {
                self.find_residuals(column, encoder).map_err(Error::Read)?;
            }
            let offset = (start - column) as usize;
            let rows = encoder.parity.chunks(self.bands.width as usize);
            let residuals: Vec<_> = rows.map(|row| &row[offset..][..width as usize]).collect();
            let (differences, is_whole) = group.correct(corrector, &residuals);
            corrected.push((offset, differences));
            if !is_whole {
                failure.get_or_insert((start, group.failure()));
            }
        }

        let patches =
            has_residuals.then(|| BandPatches::new(self.geometry, self.data, band, corrected));
        let patches = patches.transpose().map_err(Error::Read)?;
        let mut findings = threads::lock(self.findings);
        // The earliest failure is kept, so that the message does not depend on which thread came first.
        findings.failure = findings.failure.take().into_iter().chain(failure).min_by_key(|it| it.0);
        if let Some(patches) = patches {
            patches.cells.iter().for_each(|&cell| findings.is_patched[cell] = true);
            findings.patches.add(&patches)?;
        }
        Ok(())
    }

    /// Leaves the received parity of a band, less the computed one, in the encoder.
    fn find_residuals(&self, column: u64, encoder: &mut Encoder) -> io::Result<()> {
        encoder.encode(self.data, column, |_, _| {})?;
        let mut received = vec![0; self.bands.width as usize];
        for (shard, row) in encoder.parity.chunks_mut(received.len()).enumerate() {
            self.parity.read_at(shard as u64 * self.geometry.shard_len + column, &mut received)?;
            row.iter_mut().zip(&received).for_each(|(computed, received)| *computed ^= received);
        }
        Ok(())
    }
}

impl Healed {
    /// Why some columns could not be corrected, if that is so.
    pub fn failure(&self) -> Option<&CodecError> {
        self.failure.as_ref()
    }

    /// The damage that the data had, in its cells and between them.
    pub fn repairs(&self) -> Repairs {
        self.repairs
    }

    /// How far the end of the data lies from where the first origin should have it.
    pub fn end_shift(&self) -> i64 {
        self.end_shift
    }

    /// The parts of the data, in whole cells, that were corrected or that do not lie where the first origin should
    /// have them.
    pub fn changed(&self) -> Vec<Range<u64>> {
        let mut parts = Vec::new();
        let mut first = 0;
        for run in self.is_changed.chunk_by(bool::eq) {
            let last = first + run.len() - 1;
            if run[0] {
                parts.push(self.geometry.cell(first).start..self.geometry.cell(last).end);
            }
            first = last + 1;
        }
        parts
    }

    /// The healed data. `sources` must be those that it was healed from; writing right bytes over wrong ones in them
    /// does no harm.
    pub fn view<'a>(&'a self, sources: &'a [&'a dyn ReadAt]) -> impl ReadAt + 'a {
        View { healed: self, sources }
    }
}

struct View<'a> {
    healed: &'a Healed,
    sources: &'a [&'a dyn ReadAt],
}

impl ReadAt for View<'_> {
    fn size(&self) -> u64 {
        self.healed.geometry.data_len
    }

    fn read_at(&self, at: u64, buffer: &mut [u8]) -> io::Result<()> {
        self.healed.runs.over(self.sources, self.size()).read_at(at, buffer)?;
        let len = self.size().saturating_sub(at).min(buffer.len() as u64) as usize;
        if len == 0 { Ok(()) } else { self.healed.patches.apply(at, &mut buffer[..len]) }
    }
}
