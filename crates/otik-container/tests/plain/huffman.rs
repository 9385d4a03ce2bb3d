//! The `huffman` codec: `docs/entropy.md`, "huffman".

use crate::input::{Bits, First, Input};
use crate::paths::{Path, Paths};

const MAX_CHUNK_LEN: usize = 256_000;
const KINDS: usize = 4;
const RAW: usize = 0;
const RUN: usize = 1;
const WITH_TABLE: usize = 2;
pub(crate) const MAX_WORD_LEN: usize = 11;
const NO_WORD: usize = 12;
const MAX_SIZE_WIDTH: usize = 17;

/// Takes the body of a chunk of so many bytes.
pub(crate) type ReadBody = fn(&mut Input, usize, &Table, &mut Paths) -> Vec<u8>;

pub(crate) fn decode(code: &[u8], len: usize, read_body: ReadBody, paths: &mut Paths) -> Vec<u8> {
    let (mut code, mut data, mut table) = (Input(code), Vec::new(), None);
    while data.len() < len {
        let head = code.varint();
        let count = head / KINDS + 1;
        assert!(count <= MAX_CHUNK_LEN.min(len - data.len()), "length of a chunk");
        match head % KINDS {
            RAW => {
                paths.note(Path::RawChunk);
                data.extend(code.take(count));
            }
            RUN => {
                paths.note(Path::RunChunk);
                data.extend(code.take(1).repeat(count));
            }
            kind => {
                if kind == WITH_TABLE {
                    paths.note(Path::ChunkWithTable);
                    table = Some(Table::read(&mut code, table.as_ref(), paths));
                } else {
                    paths.note(Path::ChunkUnderLastTable);
                }
                data.extend(read_body(&mut code, count, table.as_ref().expect("no table"), paths));
            }
        }
    }
    assert!(code.is_empty(), "bytes after the last chunk");
    data
}

pub(crate) struct Table {
    pub(crate) ranks: [usize; 256],
    /// The byte of each word, by the word's length and then its value.
    bytes: [[Option<u8>; 256]; MAX_WORD_LEN + 1],
}

impl Table {
    fn read(code: &mut Input, last: Option<&Table>, paths: &mut Paths) -> Self {
        let mut bits = Bits::new(code, First::Highest);
        let predictor = (bits.bit() == 1).then(|| last.expect("no table to predict from"));
        paths.note_if(predictor.is_some(), Path::RanksFromLastTable);
        paths.note_if(predictor.is_none(), Path::RanksFromByteBefore);

        let mut ranks = [NO_WORD; 256];
        let (mut byte, mut rank_before) = (0, NO_WORD);
        // How many strings of the greatest length do not start with a word yet.
        let mut room: usize = 1 << MAX_WORD_LEN;
        while room > 0 {
            let prediction = predictor.map_or(rank_before, |table| table.ranks[byte]);
            let rank = prediction.wrapping_add_signed(read_step(&mut bits));
            assert!((1..=NO_WORD).contains(&rank), "rank {rank}");
            if rank != NO_WORD {
                room = room.checked_sub(1 << (MAX_WORD_LEN - rank)).expect("too many words");
            }
            ranks[byte] = rank;
            (byte, rank_before) = (byte + 1, rank);
        }
        bits.finish();
        Self::from_ranks(ranks)
    }

    fn from_ranks(ranks: [usize; 256]) -> Self {
        let mut bytes = [[None; 256]; MAX_WORD_LEN + 1];
        let mut word = 0;
        for len in (1..=MAX_WORD_LEN).rev() {
            for byte in (0..=u8::MAX).filter(|&byte| ranks[usize::from(byte)] == len) {
                bytes[len][word] = Some(byte);
                word += 1;
            }
            word /= 2;
        }
        Self { ranks, bytes }
    }

    fn read_word(&self, bits: &mut Bits) -> u8 {
        let mut word = 0;
        for len in 1..=MAX_WORD_LEN {
            word = word << 1 | bits.bit();
            if let Some(byte) = self.bytes[len][word] {
                return byte;
            }
        }
        unreachable!("the code is complete")
    }
}

fn read_step(bits: &mut Bits) -> isize {
    let mut zeros = 0;
    while bits.bit() == 0 {
        zeros += 1;
    }
    let gamma = (1 << zeros | bits.field(zeros)) as isize;
    if gamma % 2 == 1 { gamma / 2 } else { -gamma / 2 }
}

pub(crate) fn read_body(
    code: &mut Input,
    count: usize,
    table: &Table,
    paths: &mut Paths,
) -> Vec<u8> {
    let (parts, path) = match count {
        ..512 => (1, Path::OnePart),
        512..8192 => (4, Path::FourParts),
        8192..49_152 => (32, Path::ThirtyTwoParts),
        _ => (64, Path::SixtyFourParts),
    };
    paths.note(path);

    let mut sizes = vec![code.varint(); parts];
    if parts > 1 {
        let width = usize::from(code.u8());
        assert!(width <= MAX_SIZE_WIDTH, "width of the sizes");
        let mut bits = Bits::new(code, First::Highest);
        sizes.iter_mut().for_each(|size| *size += bits.field(width));
        bits.finish();
    }

    let (mut bits, mut chunk) = (Bits::new(code, First::Highest), Vec::new());
    for (part, size) in sizes.into_iter().enumerate() {
        let part_len = if part + 1 < parts { count / parts } else { count - chunk.len() };
        let start = bits.position;
        chunk.extend((0..part_len).map(|_| table.read_word(&mut bits)));
        assert_eq!(bits.position - start, size, "size of a part");
    }
    bits.finish();
    chunk
}
