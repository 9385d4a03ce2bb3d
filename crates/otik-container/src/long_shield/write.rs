//! Writing the recovery record of one stripe.

use std::io::{self, Write};
use std::sync::Mutex;

use super::bands::{self, Bands, Encoder};
use super::geometry::Geometry;
use super::storage::{ReadAt, Resources, Scratch};
use super::stripe::{LABEL_LEN, Stripe};
use super::{table, threads};
use crate::Error;

/// The memory for the threads' buffers.
const WORK_MEMORY: u64 = 96 << 20;

/// More parity than this waits in a temporary file until all its bands are done.
const MAX_HELD_PARITY: u64 = 100 << 20;

/// How much is handed to the sink at a time.
pub(super) const WRITE_LEN: usize = 256 << 10;

/// How many cells a thread takes at a time.
const CELLS_PER_JOB: usize = 256;

/// The parity of a stripe, stored band after band, as it is computed.
struct Parity {
    geometry: Geometry,
    width: u64,
    bands: Mutex<Scratch>,
}

impl Parity {
    fn new(geometry: &Geometry, width: u64, resources: &Resources) -> Self {
        let len = geometry.parity_len();
        let limit = if len <= MAX_HELD_PARITY { len as usize } else { 0 };
        Self { geometry: *geometry, width, bands: Mutex::new(Scratch::new(limit, resources)) }
    }

    /// Stores the band that starts `column` bytes into each shard.
    fn put(&self, column: u64, band: &[u8]) -> Result<(), Error> {
        threads::lock(&self.bands).write_at(column * self.geometry.parity_shards as u64, band)
    }

    /// Reads the parity as the record has it, shard after shard.
    fn read_at(&self, mut at: u64, mut buffer: &mut [u8]) -> io::Result<()> {
        let bands = threads::lock(&self.bands);
        while !buffer.is_empty() {
            let shard = at / self.geometry.shard_len;
            let within = at % self.width;
            let column = at % self.geometry.shard_len - within;
            let (part, rest) =
                buffer.split_at_mut(buffer.len().min((self.width - within) as usize));
            let band = column * self.geometry.parity_shards as u64;
            bands.read_at(band + shard * self.width + within, part)?;
            at += part.len() as u64;
            buffer = rest;
        }
        Ok(())
    }
}

/// Appends the CRCs of the cells that `bytes` fill.
pub(super) fn add_crcs(bytes: &[u8], cell_len: usize, threads: usize, crcs: &mut Vec<u32>) {
    let known = crcs.len();
    crcs.resize(known + bytes.len().div_ceil(cell_len), 0);
    let jobs = crcs[known..].chunks_mut(CELLS_PER_JOB).zip(bytes.chunks(CELLS_PER_JOB * cell_len));
    let Ok(()) = threads::for_each(
        threads,
        jobs,
        || (),
        |(), (crcs, bytes)| {
            for (crc, cell) in crcs.iter_mut().zip(bytes.chunks(cell_len)) {
                *crc = crc32fast::hash(cell);
            }
            Ok::<(), std::convert::Infallible>(())
        },
    );
}

/// Writes the recovery record of `stripe`, whose bytes are `data`. It reads them once, on all threads.
///
/// # Errors
///
/// It fails if `data` or `sink` does, or if the parity is too large for memory and no temporary file can be made.
pub fn write_record(
    stripe: &Stripe,
    data: &dyn ReadAt,
    resources: &Resources,
    sink: &mut dyn Write,
) -> Result<(), Error> {
    let geometry = &stripe.geometry;
    let loaded = bands::load(geometry, data).map_err(Error::Read)?;
    let data = loaded.as_ref().map_or(data, |bytes| bytes);
    let bands = Bands::new(geometry, 2, WORK_MEMORY, resources);
    let parity = Parity::new(geometry, bands.width, resources);
    let crcs = match data.as_slice().and_then(|bytes| bytes.get(..geometry.data_len as usize)) {
        Some(bytes) => {
            let columns = (0..geometry.shard_len).step_by(bands.width as usize);
            let prepare = || Encoder::new(geometry, bands);
            threads::for_each(bands.threads, columns, prepare, |encoder, column| {
                encoder.encode(data, column, |_, _| {}).map_err(Error::Read)?;
                parity.put(column, &encoder.parity)
            })?;
            let mut crcs = Vec::new();
            add_crcs(bytes, geometry.cell_len as usize, bands.threads, &mut crcs);
            crcs
        }
        None => encode_with_crcs(geometry, data, bands, &parity)?,
    };
    write_packets(stripe, &crcs, |at, buffer| parity.read_at(at, buffer), sink)
}

/// Computes the parity, and returns the cells' CRCs, from one reading of `data`. That is too long to be loaded, so
/// its shards are longer than its cells.
fn encode_with_crcs(
    geometry: &Geometry,
    data: &dyn ReadAt,
    bands: Bands,
    parity: &Parity,
) -> Result<Vec<u32>, Error> {
    // A thread takes whole cells. If they are wider than a band, their CRCs run on from one band to the next.
    let job_width = bands.width.max(geometry.cell_len);
    let cells_per_row = (job_width / geometry.cell_len) as usize;
    let all_crcs = Mutex::new(vec![0; geometry.cells()]);
    let starts = (0..geometry.shard_len).step_by(job_width as usize);
    let prepare = || Encoder::new(geometry, bands);
    threads::for_each(bands.threads, starts, prepare, |encoder, start| {
        let mut crcs = vec![0; geometry.data_shards * cells_per_row];
        for column in (start..start + job_width).step_by(bands.width as usize) {
            let add_to_crcs = |shard: usize, row: &[u8]| {
                let parts = row.chunks(geometry.cell_len as usize);
                for (crc, part) in crcs[shard * cells_per_row..].iter_mut().zip(parts) {
                    let mut hasher = crc32fast::Hasher::new_with_initial(*crc);
                    hasher.update(part);
                    *crc = hasher.finalize();
                }
            };
            encoder.encode(data, column, add_to_crcs).map_err(Error::Read)?;
            parity.put(column, &encoder.parity)?;
        }
        let mut all_crcs = threads::lock(&all_crcs);
        for (shard, row) in crcs.chunks(cells_per_row).enumerate() {
            let first = (shard as u64 * geometry.shard_len + start) / geometry.cell_len;
            all_crcs.iter_mut().skip(first as usize).zip(row).for_each(|(to, from)| *to = *from);
        }
        Ok::<(), Error>(())
    })?;
    Ok(std::mem::take(&mut threads::lock(&all_crcs)))
}

/// Writes the record that holds these CRCs and the parity that `read_parity` gives from each offset.
pub(super) fn write_packets(
    stripe: &Stripe,
    crcs: &[u32],
    mut read_parity: impl FnMut(u64, &mut [u8]) -> io::Result<()>,
    sink: &mut dyn Write,
) -> Result<(), Error> {
    let geometry = &stripe.geometry;
    let mut buffer = Vec::new();
    for (index, piece) in table::encode(geometry, crcs).chunks(geometry.piece_len).enumerate() {
        if buffer.len() >= WRITE_LEN {
            sink.write_all(&buffer).map_err(Error::Write)?;
            buffer.clear();
        }
        let contents = buffer.len() + LABEL_LEN;
        buffer.extend_from_slice(&stripe.label(index));
        buffer.extend_from_slice(piece);
        let part = geometry.parity_in(index);
        buffer.resize(buffer.len() + (part.end - part.start) as usize, 0);
        read_parity(part.start, &mut buffer[contents + piece.len()..]).map_err(Error::Read)?;
        let crc = stripe.packet_crc(index, &buffer[contents..]);
        buffer.extend_from_slice(&crc);
    }
    buffer.extend_from_slice(&stripe.label(geometry.packets));
    sink.write_all(&buffer).map_err(Error::Write)
}
