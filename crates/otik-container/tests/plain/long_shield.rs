//! Takes the stream from between its recovery records, and checks every byte of those: `docs/long-shield.md`.

use crate::checks::crc;
use crate::geometry::{Geometry, Plan};
use crate::header::Header;
use crate::input::Input;
use crate::long_code;
use crate::paths::{Path, Paths};

const MARKER: &[u8] = b"\xF5LS\x8D";
/// The head of one of the stream's own records, and the places in it of the kind and of the payload's length.
const HEAD_LEN: usize = 20;
const KIND_AT: usize = 3;
const PAYLOAD_LEN_AT: usize = 8;
const END: u8 = b'E';

/// What the labels of a stripe say.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Stripe {
    pub(crate) archive_id: u32,
    pub(crate) plan: Plan,
    pub(crate) number: usize,
    pub(crate) is_last: bool,
    pub(crate) data_len: usize,
}

/// Reads the rest of the archive that opens with `header`, and returns its stream.
pub(crate) fn read(file: &mut Input, header: &Header, paths: &mut Paths) -> Vec<u8> {
    let plan = Plan::new(&header.ecc.parameters);
    let mut next = Stripe::full(header.archive_id, plan, 0);
    let mut stream = header.bytes.to_vec();
    let mut extend = |stream: &mut Vec<u8>, len: usize| {
        let end = stream.len() + len;
        while stream.len() < end {
            if stream.len() == (next.number + 2) * plan.span {
                next.check_record(file, stream, paths);
                next.number += 1;
            }
            stream.extend(file.take(end.min((next.number + 2) * plan.span) - stream.len()));
        }
    };
    // Only the stream's end record tells that the last recovery record comes next.
    loop {
        let head = stream.len();
        extend(&mut stream, HEAD_LEN);
        let payload_len = Input(&stream[head + PAYLOAD_LEN_AT..]).u32();
        extend(&mut stream, payload_len as usize);
        if stream[head + KIND_AT] == END {
            break;
        }
    }
    let last = Stripe::last(header.archive_id, plan, stream.len());
    assert_eq!(last.number, next.number, "number of the last stripe");
    last.check_record(file, &stream, paths);
    stream
}

impl Stripe {
    pub(crate) fn full(archive_id: u32, plan: Plan, number: usize) -> Self {
        Self { archive_id, plan, number, is_last: false, data_len: plan.span }
    }

    pub(crate) fn last(archive_id: u32, plan: Plan, stream_len: usize) -> Self {
        let number = stream_len.div_ceil(plan.span).max(2) - 2;
        Self { archive_id, plan, number, is_last: true, data_len: stream_len - number * plan.span }
    }

    pub(crate) fn geometry(&self) -> Geometry {
        Geometry::new(self.plan, self.number, self.data_len, self.is_last)
    }

    /// A label without its CRC.
    fn label_fields(&self, index: usize) -> Vec<u8> {
        let fields: [&[u8]; 8] = [
            MARKER,
            &self.archive_id.to_le_bytes(),
            &[self.plan.percent as u8],
            &(self.plan.span as u64).to_le_bytes(),
            &(self.number as u32).to_le_bytes(),
            &[self.is_last.into()],
            &(self.data_len as u64).to_le_bytes(),
            &(index as u16).to_le_bytes(),
        ];
        fields.concat()
    }

    pub(crate) fn label(&self, index: usize) -> Vec<u8> {
        let fields = self.label_fields(index);
        [&fields[..], &crc(&[&fields]).to_le_bytes()].concat()
    }

    /// Asserts that the recovery record of this stripe of `stream` comes next in `file`.
    fn check_record(&self, file: &mut Input, stream: &[u8], paths: &mut Paths) {
        let geometry = self.geometry();
        self.note_paths(&geometry, paths);
        let data = &stream[self.number * self.plan.span..][..self.data_len];
        let place_of = |shard| (geometry.first_place + shard) % geometry.places;
        let parity = long_code::parity(data, geometry.shard_len, geometry.parity_shards, place_of);
        let pieces = pieces(&geometry, data);

        let mut record = Input(file.take(geometry.record_len));
        let parts =
            pieces.chunks(geometry.piece_len).zip(parity.chunks(geometry.packet_parity_len));
        for (index, (piece, parity)) in parts.enumerate() {
            let label = self.label(index);
            assert_eq!(record.take(label.len()), label, "label {index}");
            assert!(record.take(piece.len()) == piece, "piece of packet {index}");
            assert!(record.take(parity.len()) == parity, "parity of packet {index}");
            let covered = [&self.label_fields(index), piece, parity];
            assert_eq!(record.u32(), crc(&covered), "CRC of packet {index}");
        }
        assert_eq!(record.0, self.label(geometry.packets), "closing label");
    }

    fn note_paths(&self, geometry: &Geometry, paths: &mut Paths) {
        let parity_len = geometry.parity_shards * geometry.shard_len;
        let table_parity = geometry.packets - geometry.table_packets;
        paths.note(if geometry.is_fixed { Path::FixedShards } else { Path::FittedShards });
        paths.note_if(self.number > 0, Path::LaterStripe);
        paths.note_if(!self.data_len.is_multiple_of(geometry.shard_len), Path::PaddedStripe);
        paths.note_if(
            geometry.first_place + geometry.data_shards > geometry.places,
            Path::PlacesWrap,
        );
        paths.note_if(!parity_len.is_multiple_of(geometry.packet_parity_len), Path::ShortPacket);
        paths.note(match table_parity {
            0 => Path::TableWithoutParity,
            1..=4 => Path::TableWithLittleParity,
            _ => Path::TableWithMuchParity,
        });
    }
}

/// The pieces of all packets in order: the table's parity, and then the table.
fn pieces(geometry: &Geometry, data: &[u8]) -> Vec<u8> {
    let crcs = data.chunks(geometry.cell_len).map(|cell| crc(&[cell]));
    let mut table: Vec<u8> = crcs.flat_map(u32::to_le_bytes).collect();
    table.resize(geometry.table_packets * geometry.piece_len, 0);
    let count = geometry.packets - geometry.table_packets;
    [long_code::parity(&table, geometry.piece_len, count, |piece| piece), table].concat()
}
