//! Computing a stripe's parity one band of columns at a time.
//!
//! Columns are independent words of the code. So each thread takes a band of its own, and the width of the bands
//! bounds the memory, however long the stripe is.

use std::io;
use std::ops::Range;

use otik_core::cpu::Simd;
use otik_ecc::long_code::Sums;

use super::geometry::Geometry;
use super::storage::{ReadAt, Resources};
use super::threads;

/// A stripe up to this length has shards too short to be read one by one, so it is read into memory.
const MAX_LOADED_LEN: u64 = 32 << 20;

/// Bands of this width are read about as fast as wider ones, and keep more of the work in the cache.
const GOOD_WIDTH: u64 = 16 << 10;

/// More threads get narrower bands, down to this width.
const MIN_WIDTH: u64 = 512;

/// The most data shards that are added to the parity at once.
const MAX_BATCH: usize = 1024;

/// The data of a short stripe, in memory, unless it lies there already.
pub(super) fn load(geometry: &Geometry, data: &dyn ReadAt) -> io::Result<Option<Vec<u8>>> {
    if geometry.data_len > MAX_LOADED_LEN || data.as_slice().is_some() {
        return Ok(None);
    }
    let mut bytes = vec![0; geometry.data_len as usize];
    data.read_at(0, &mut bytes).map(|()| Some(bytes))
}

fn batch(geometry: &Geometry) -> usize {
    geometry.parity_shards.next_power_of_two().min(MAX_BATCH)
}

/// How the columns are shared out.
#[derive(Clone, Copy, Debug)]
pub(super) struct Bands {
    /// The width of each band in bytes, a power of two.
    pub(super) width: u64,
    pub(super) threads: usize,
}

impl Bands {
    /// Bands for threads that each keep `copies` of their band's parity, and that together stay within `memory`.
    pub(super) fn new(
        geometry: &Geometry,
        copies: usize,
        memory: u64,
        resources: &Resources,
    ) -> Self {
        let per_byte = (copies * geometry.parity_shards + batch(geometry)) as u64;
        let affordable = (memory / (per_byte * MIN_WIDTH)).max(1) as usize;
        let threads = threads::count(resources, geometry.data_len).min(affordable);
        // A long stripe may not fit the system's cache, and then each band is one more pass over the disk.
        let wanted = GOOD_WIDTH.max(geometry.shard_len / 16);
        let most = (memory / per_byte).min(geometry.shard_len) / threads as u64;
        let width = 1 << wanted.min(most).max(MIN_WIDTH).ilog2();
        Self { width: geometry.shard_len.min(width), threads }
    }
}

/// One thread's buffers for computing parity.
pub(super) struct Encoder {
    geometry: Geometry,
    width: usize,
    sums: Sums,
    rows: Vec<u8>,
    /// The parity of the latest band, shard after shard.
    pub(super) parity: Vec<u8>,
}

impl Encoder {
    pub(super) fn new(geometry: &Geometry, bands: Bands) -> Self {
        let width = bands.width as usize;
        Self {
            geometry: *geometry,
            width,
            sums: Sums::new(Simd::detect(), geometry.parity_shards, width, batch(geometry)),
            rows: Vec::new(),
            parity: vec![0; geometry.parity_shards * width],
        }
    }

    /// Computes the parity of the band that starts `column` bytes into each shard. `inspect` is shown each data
    /// shard's index and its bytes in the band.
    pub(super) fn encode(
        &mut self,
        data: &dyn ReadAt,
        column: u64,
        mut inspect: impl FnMut(usize, &[u8]),
    ) -> io::Result<()> {
        let Self { geometry, width, sums, rows, parity } = self;
        let part_of = |shard: usize| -> Range<u64> {
            let start = geometry.data_len.min(shard as u64 * geometry.shard_len + column);
            start..geometry.data_len.min(start + *width as u64)
        };
        sums.clear();
        let mut first = 0;
        while first < geometry.data_shards {
            let shards = first..first + geometry.batch_len(first, batch(geometry));
            let mut parts = Vec::with_capacity(shards.len());
            if let Some(bytes) = data.as_slice().filter(|it| it.len() as u64 >= geometry.data_len) {
                for (shard, part) in shards.clone().zip(shards.clone().map(part_of)) {
                    parts.push(&bytes[part.start as usize..part.end as usize]);
                    inspect(shard, parts[shard - first]);
                }
            } else {
                rows.resize(rows.len().max(shards.len() * *width), 0);
                for (shard, row) in shards.clone().zip(rows.chunks_mut(*width)) {
                    let part = part_of(shard);
                    let row = &mut row[..(part.end - part.start) as usize];
                    data.read_at(part.start, row)?;
                    inspect(shard, row);
                    parts.push(row);
                }
            }
            sums.add(geometry.point_of(first), &parts);
            first = shards.end;
        }
        sums.write(&mut parity.chunks_mut(*width).collect::<Vec<_>>());
        Ok(())
    }
}
