//! The table of the cells' CRCs, and the code that spreads it over the packets.
//!
//! The last packets hold the table as it is, and the others hold parity for it, so it survives the loss of any half
//! of them. A burst that takes more than that, and data too, runs from the end of the data into the record. It leaves
//! the end of the table, which describes the end of the data.

use byteorder::{ByteOrder, LittleEndian};
use otik_ecc::LongCode;

use super::geometry::{CRC_LEN, Geometry};

/// The code whose data shards are the table's pieces, if the record has packets to spare for its parity.
fn code(geometry: &Geometry) -> Option<LongCode> {
    LongCode::new(geometry.table_packets, geometry.packets - geometry.table_packets).ok()
}

/// The length of the pieces before the table itself.
fn parity_len(geometry: &Geometry) -> usize {
    (geometry.packets - geometry.table_packets) * geometry.piece_len
}

/// The pieces of all packets, one after another.
pub(super) fn encode(geometry: &Geometry, crcs: &[u32]) -> Vec<u8> {
    let mut pieces = vec![0; geometry.packets * geometry.piece_len];
    let (parity, table) = pieces.split_at_mut(parity_len(geometry));
    LittleEndian::write_u32_into(crcs, &mut table[..crcs.len() * CRC_LEN]);
    if let Some(code) = code(geometry) {
        let data: Vec<_> = table.chunks(geometry.piece_len).collect();
        let mut parity: Vec<_> = parity.chunks_mut(geometry.piece_len).collect();
        code.encode(&data, &mut parity).expect("the pieces have one even length");
    }
    pieces
}

/// What a damaged record still says of the cells.
#[derive(Debug)]
pub(super) struct Table {
    /// A cell that has its CRC here is intact, whether or not the entry is sure.
    pub(super) crcs: Vec<u32>,
    /// For each piece of the table, whether it is known to be right.
    is_sure: Vec<bool>,
    entries_per_piece: usize,
}

impl Table {
    /// Reads the table from the `pieces` of all packets, of which those marked in `is_intact` are right.
    pub(super) fn decode(geometry: &Geometry, mut pieces: Vec<u8>, is_intact: &[bool]) -> Self {
        let (parity, table) = pieces.split_at_mut(parity_len(geometry));
        let (is_parity_intact, is_table_intact) =
            is_intact.split_at(geometry.packets - geometry.table_packets);
        let mut is_sure = is_table_intact.to_vec();
        if let Some(code) = code(geometry).filter(|_| is_sure.contains(&false)) {
            let shards = is_table_intact.iter().chain(is_parity_intact).enumerate();
            let lost: Vec<_> =
                shards.filter(|(_, is_intact)| !**is_intact).map(|it| it.0).collect();
            let len = geometry.piece_len;
            let mut shards: Vec<_> = table.chunks_mut(len).chain(parity.chunks_mut(len)).collect();
            if lost.len() <= is_parity_intact.len() && code.rebuild(&mut shards, &lost).is_ok() {
                is_sure.fill(true);
            }
        }
        let crcs = table.chunks(CRC_LEN).take(geometry.cells()).map(LittleEndian::read_u32);
        Self { crcs: crcs.collect(), is_sure, entries_per_piece: geometry.piece_len / CRC_LEN }
    }

    /// Whether a cell that lacks its CRC is surely damaged.
    pub(super) fn is_sure(&self, cell: usize) -> bool {
        self.is_sure[cell / self.entries_per_piece]
    }

    /// Whether `cell` is like one next to it, as in a run of zeros. It then matches at many positions.
    pub(super) fn is_repeated(&self, cell: usize) -> bool {
        let neighbours = [cell.wrapping_sub(1), cell + 1].map(|other| self.crcs.get(other));
        neighbours.contains(&Some(&self.crcs[cell]))
    }
}
