//! Archives and their records: `docs/format.md`, "Version 1" and "Records".

use crate::checks::{crc, xxh3};
use crate::header::Header;
use crate::input::Input;
use crate::paths::{Path, Paths};
use crate::{block, long_shield, shield};

const SHIELD: u8 = 192;
const LONG_SHIELD: u8 = 196;
const MARKER: &[u8] = b"\xF5RC";
/// The bytes of a record's head before its CRC.
const HEAD_LEN: usize = 16;
const BLOCK: u8 = b'B';
const INDEX: u8 = b'I';
const END: u8 = b'E';
const BLOCKS_PER_INDEX: usize = 4096;

/// Decodes one archive, or several joined. Panics at anything that the documents do not allow.
pub(crate) fn decode(file: &[u8], paths: &mut Paths) -> Vec<u8> {
    let (mut file, mut data) = (Input(file), Vec::new());
    loop {
        let header = Header::read(&mut file);
        let stream = match header.ecc.id {
            LONG_SHIELD => long_shield::read(&mut file, &header, paths),
            SHIELD => shield::read(&mut file, &header, paths),
            id => panic!("error correction with the id {id}"),
        };
        data.extend(read_stream(&stream, &header, paths));
        if file.is_empty() {
            return data;
        }
        paths.note(Path::JoinedArchive);
    }
}

/// What the index and end records must say of a block.
struct Entry {
    position: usize,
    len: usize,
    checksum: u64,
}

fn read_stream(stream: &[u8], header: &Header, paths: &mut Paths) -> Vec<u8> {
    let mut input = Input(stream);
    assert_eq!(input.take(header.bytes.len()), header.bytes, "header of the stream");

    let (mut data, mut blocks) = (Vec::new(), Vec::new());
    let (mut indexed, mut last_index) = (0usize, 0);
    for number in 0.. {
        let position = stream.len() - input.0.len();
        let (kind, mut payload) = read_record(&mut input, header, number);
        match kind {
            BLOCK => {
                assert!(indexed.is_multiple_of(BLOCKS_PER_INDEX), "a block after the last index");
                paths.note_if(!blocks.is_empty(), Path::LaterBlock);
                let (bytes, checksum) = block::decode(payload, header, &data, paths);
                assert!(bytes.len() <= header.block_size, "length of a block");
                blocks.push(Entry { position, len: bytes.len(), checksum });
                data.extend(bytes);
            }
            INDEX => {
                paths.note_if(last_index != 0, Path::LaterIndex);
                check_index(payload, last_index, &blocks[indexed..]);
                (indexed, last_index) = (blocks.len(), position);
            }
            END => {
                assert_eq!(indexed, blocks.len(), "blocks without an index");
                let checksums: Vec<u8> =
                    blocks.iter().flat_map(|block| block.checksum.to_le_bytes()).collect();
                let implied =
                    [data.len() as u64, xxh3(&checksums, 0), last_index as u64, position as u64];
                assert_eq!(implied.map(|_| payload.u64()), implied, "end record");
                assert!(payload.is_empty() && input.is_empty(), "bytes after the end");
                break;
            }
            _ => panic!("a record of kind {kind}"),
        }
    }

    paths.note_if(blocks.is_empty(), Path::NoBlock);
    let first_checksum = blocks.first().map_or(0, |block| block.checksum);
    assert_eq!(header.archive_id, header.writers_id(first_checksum), "archive id");
    data
}

/// Returns the kind and the payload.
fn read_record<'a>(input: &mut Input<'a>, header: &Header, number: u32) -> (u8, Input<'a>) {
    let mut head = Input(input.take(HEAD_LEN));
    let archive_id = header.archive_id.to_le_bytes();
    assert_eq!(input.u32(), crc(&[&archive_id, head.0]), "CRC of a record's head");
    assert_eq!(head.take(MARKER.len()), MARKER);
    let kind = head.u8();
    assert_eq!(head.u32(), number, "record number");
    let payload = input.take(head.u32() as usize);
    assert_eq!(head.u32(), crc(&[payload]), "CRC of a payload");
    (kind, Input(payload))
}

fn check_index(mut index: Input, last_index: usize, blocks: &[Entry]) {
    assert!((1..=BLOCKS_PER_INDEX).contains(&blocks.len()), "blocks in an index");
    assert_eq!(index.varint(), last_index, "position of the index before");
    let mut position_before = 0;
    for block in blocks {
        assert_eq!(index.varint(), 2 * (block.position - position_before), "step to a block");
        assert_eq!(index.varint(), block.len, "length of a block in the index");
        position_before = block.position;
    }
    assert!(index.is_empty(), "bytes after an index");
}
