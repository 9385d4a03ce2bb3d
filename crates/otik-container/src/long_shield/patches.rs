//! The right bytes for the places where a stripe's data is wrong.
//!
//! They are found band by band, and read shard by shard. So each band's patches are stored sorted by shard, after an
//! index of where each shard's patches start. A patch is its offset in the band, its length, and its bytes.

use std::collections::BTreeMap;
use std::io;
use std::ops::Range;

use byteorder::{ByteOrder, LittleEndian};

use super::columns::Differences;
use super::geometry::Geometry;
use super::storage::{ReadAt, Resources, Scratch};
use crate::Error;

/// More patches than this go to a temporary file.
const MEMORY_LIMIT: usize = 96 << 20;

/// The length of an entry of the index, and of a patch's offset.
const OFFSET_LEN: usize = size_of::<u32>();

/// The length of a patch's offset and length together.
const HEAD_LEN: usize = OFFSET_LEN + size_of::<u16>();

/// The patches of one band, as they are stored.
pub(super) struct BandPatches {
    column: u64,
    bytes: Vec<u8>,
    /// The cells that they change.
    pub(super) cells: Vec<usize>,
}

impl BandPatches {
    /// Adds the differences of each group to the `data` that they were found for. A group is given by where its
    /// columns lie in the `band`.
    pub(super) fn new(
        geometry: &Geometry,
        data: &dyn ReadAt,
        band: Range<u64>,
        mut groups: Vec<(usize, Differences)>,
    ) -> io::Result<Self> {
        for (_, differences) in &mut groups {
            differences.symbols.sort_unstable_by_key(|symbol| symbol.shard);
        }
        let mut symbols: Vec<_> = groups.iter().map(|(_, it)| &it.symbols[..]).collect();
        let mut bytes = vec![0; (geometry.data_shards + 1) * OFFSET_LEN];
        let mut cells = Vec::new();
        let mut row = vec![0; (band.end - band.start) as usize];
        let mut changed = Vec::new();
        for shard in 0..geometry.data_shards {
            let row_start = shard as u64 * geometry.shard_len + band.start;
            let mut add = |offset: usize, difference: &[u8]| {
                if changed.is_empty() {
                    data.read_at(row_start, &mut row)?;
                }
                row[offset..].iter_mut().zip(difference).for_each(|(byte, by)| *byte ^= by);
                changed.push(offset..offset + difference.len());
                Ok::<(), io::Error>(())
            };
            for ((offset, differences), symbols) in groups.iter().zip(&mut symbols) {
                let lost =
                    differences.rows.get(&shard).filter(|it| it.iter().any(|&byte| byte != 0));
                lost.into_iter().try_for_each(|difference| add(*offset, difference))?;
                while let Some(symbol) = symbols.first().filter(|it| usize::from(it.shard) == shard)
                {
                    add(offset + 2 * usize::from(symbol.column), &symbol.difference.to_le_bytes())?;
                    *symbols = &symbols[1..];
                }
            }
            let start = bytes.len() as u32;
            LittleEndian::write_u32(&mut bytes[shard * OFFSET_LEN..], start);
            for part in changed.drain(..) {
                let cell = ((row_start + part.start as u64) / geometry.cell_len) as usize;
                if cells.last() != Some(&cell) && cell < geometry.cells() {
                    cells.push(cell);
                }
                bytes.extend_from_slice(&(part.start as u32).to_le_bytes());
                bytes.extend_from_slice(&(part.len() as u16).to_le_bytes());
                bytes.extend_from_slice(&row[part]);
            }
        }
        let end = bytes.len() as u32;
        LittleEndian::write_u32(&mut bytes[geometry.data_shards * OFFSET_LEN..], end);
        Ok(Self { column: band.start, bytes, cells })
    }
}

/// The patches of a whole stripe.
#[derive(Debug)]
pub(super) struct Patches {
    shard_len: u64,
    width: u64,
    /// For the first column of each band that has patches, where they start in `stored`.
    bands: BTreeMap<u64, u64>,
    stored: Scratch,
}

impl Patches {
    pub(super) fn new(geometry: &Geometry, width: u64, resources: &Resources) -> Self {
        let stored = Scratch::new(MEMORY_LIMIT, resources);
        Self { shard_len: geometry.shard_len, width, bands: BTreeMap::new(), stored }
    }

    pub(super) fn add(&mut self, band: &BandPatches) -> Result<(), Error> {
        if !band.cells.is_empty() {
            self.bands.insert(band.column, self.stored.size());
            self.stored.append(&band.bytes)?;
        }
        Ok(())
    }

    /// Lays the patches over `buffer`, which holds the data from offset `at` on and does not go past its end.
    pub(super) fn apply(&self, at: u64, buffer: &mut [u8]) -> io::Result<()> {
        let end = at + buffer.len() as u64;
        let mut patches = Vec::new();
        for row_start in (at - at % self.width..end).step_by(self.width as usize) {
            let Some(&band) = self.bands.get(&(row_start % self.shard_len)) else { continue };
            let mut entries = [0; 2 * OFFSET_LEN];
            self.stored
                .read_at(band + row_start / self.shard_len * OFFSET_LEN as u64, &mut entries)?;
            let first = LittleEndian::read_u32(&entries);
            let len = LittleEndian::read_u32(&entries[OFFSET_LEN..]).saturating_sub(first);
            if len == 0 {
                continue;
            }
            patches.resize(len as usize, 0);
            self.stored.read_at(band + u64::from(first), &mut patches)?;
            let mut rest = &patches[..];
            while let Some(head) = rest.split_off(..HEAD_LEN) {
                let start = row_start + u64::from(LittleEndian::read_u32(head));
                let len = usize::from(LittleEndian::read_u16(&head[OFFSET_LEN..]));
                let bytes = rest.split_off(..len).ok_or(io::ErrorKind::UnexpectedEof)?;
                let wanted = start.max(at)..end.min(start + len as u64);
                if !wanted.is_empty() {
                    let len = (wanted.end - wanted.start) as usize;
                    let bytes = &bytes[(wanted.start - start) as usize..][..len];
                    buffer[(wanted.start - at) as usize..][..len].copy_from_slice(bytes);
                }
            }
        }
        Ok(())
    }
}
