//! Reading one long string of code words at several places at once.
//!
//! A word can be read only once the length of the word before it is known, which leaves most of a CPU
//! idle. But a reader that starts at a wrong bit soon reaches a true boundary between words, and is right
//! from there on. So several *lanes* start at guessed positions. The true reader then decodes the start of
//! each lane only until the two agree on a boundary, and copies the rest of the lane's bytes.

use core::array::from_fn;

use otik_bits::{BitReader, Msb};
use otik_core::Error;

use super::code::PrefixCode;
use super::word::Word;
use crate::output::Output;

/// The shortest message for which building the table is worth the time.
pub(super) const LEAST_LEN: usize = 16 << 10;

const LANES: usize = 4;

/// About how many bits lie between the starts of two lanes.
const SPAN: u64 = 8192;

/// How many bits index the table.
const WIDTH: u32 = 13;
/// How many lookups one load of 64 bits serves.
const ROUND: usize = 4;

/// The most words in an entry of the table.
const MAX_WORDS: usize = 3;

/// The most bytes that a lane decodes at a time.
const ROOM: usize = 8192;

/// For each pattern, the whole words that it starts with. An entry has their total length in its low byte,
/// and their bytes above that.
struct Table {
    entries: [u32; 1 << WIDTH],
    counts: [u8; 1 << WIDTH],
}

impl Table {
    fn new(code: &PrefixCode) -> Self {
        let mut table = Self { entries: [0; _], counts: [0; _] };
        let mut words: [_; 256] =
            from_fn(|byte| (byte as u32, code.word(byte).unwrap_or(Word::EMPTY)));
        words.sort_unstable_by_key(|(_, word)| word.len());
        table.fill(&words[words.partition_point(|(_, word)| word.is_empty())..], 0, 0, 0);
        table
    }

    /// Extends `entry`, which holds `count` words and covers the patterns from `start` on, by each word that
    /// still fits.
    fn fill(&mut self, words: &[(u32, Word)], start: usize, entry: u32, count: usize) {
        let left = WIDTH - (entry & 0xff);
        for &(byte, word) in words.iter().take_while(|(_, word)| word.len() <= left) {
            let spare = left - word.len();
            let start = start + ((word.bits() as usize) << spare);
            let entry = entry + word.len() + (byte << (8 * (count + 1)));
            self.entries[start..][..1 << spare].fill(entry);
            self.counts[start..][..1 << spare].fill(count as u8 + 1);
            if count + 1 < MAX_WORDS {
                self.fill(words, start, entry, count + 1);
            }
        }
    }
}

/// What was read from one guessed start: `bytes[first..len]` are the words between the bit
/// positions `start` and `end`.
struct Lane {
    bytes: [u8; ROOM + size_of::<u32>()],
    first: usize,
    len: usize,
    start: u64,
    end: u64,
}

/// Decodes onto `output` until `body` nearly ends or `output` nearly has `limit` bytes. `reader` is at the
/// start of `body`, and `code` is for 256 symbols.
pub(super) fn read_most(
    code: &PrefixCode,
    body: &[u8],
    reader: &mut BitReader<Msb>,
    output: &mut Output,
    limit: usize,
) -> Result<(), Error> {
    let table = Table::new(code);
    // If all lengths share a factor, a lane finds a true boundary only if it starts at a multiple of it.
    let factor = code.lengths.iter().fold(0, |factor, &len| gcd(factor, len.into())).max(1);
    let span = SPAN.next_multiple_of(factor);
    let mut lanes = [const { Lane { bytes: [0; _], first: 0, len: 0, start: 0, end: 0 } }; LANES];
    loop {
        let start = reader.position();
        for (index, lane) in (0..).zip(&mut lanes) {
            lane.first = 0;
            lane.len = 0;
            lane.start = start + index * span;
            lane.end = lane.start;
        }
        if guess(code, &table, body, span, &mut lanes).is_some() {
            lanes.iter().try_for_each(|lane| lane.join(code, reader, output, limit))?;
        }
        if reader.position() == start {
            return Ok(());
        }
    }
}

fn gcd(a: u64, b: u64) -> u64 {
    if b == 0 { a } else { gcd(b, a % b) }
}

/// Runs the lanes until each has covered `span` bits. It returns `None` if one gets too near the end.
#[inline(never)]
fn guess(
    code: &PrefixCode,
    table: &Table,
    body: &[u8],
    span: u64,
    lanes: &mut [Lane; LANES],
) -> Option<()> {
    let goals: [u64; LANES] = from_fn(|lane| lanes[lane].start + span);
    for _ in 0..ROOM / (ROUND * MAX_WORDS) {
        for lane in &mut *lanes {
            let bytes = body.get((lane.end / 8) as usize..)?.first_chunk()?;
            // The lowest bit is a marker. It moves up with every shift, so its place tells at the end
            // how many bits were used.
            let mut window = u64::from_be_bytes(*bytes) << (lane.end % 8) | 1;
            let mut len = lane.len;
            let mut entry = 0;
            for _ in 0..ROUND {
                let pattern = (window >> (u64::BITS - WIDTH)) as usize;
                entry = table.entries[pattern];
                window = window.wrapping_shl(entry);
                lane.bytes[len % ROOM..][..4].copy_from_slice(&(entry >> 8).to_le_bytes());
                len += usize::from(table.counts[pattern]);
            }
            lane.len = len;
            lane.end += u64::from(window.trailing_zeros());
            // An empty entry does not move on, so it is still there at the end of the round.
            if entry == 0 {
                lane.read_long_word(code, body);
            }
        }
        if lanes.iter().zip(goals).all(|(lane, goal)| lane.end >= goal) {
            break;
        }
    }
    Some(())
}

impl Lane {
    #[cold]
    fn read_long_word(&mut self, code: &PrefixCode, body: &[u8]) {
        let mut reader = BitReader::<Msb>::new(body);
        if let Ok(symbol) = reader.skip(self.end).and_then(|()| code.read(&mut reader)) {
            self.bytes[self.len] = symbol as u8;
            self.len += 1;
            self.end = reader.position();
        } else {
            // No word starts here, so the guess was wrong: guess again from the next bit.
            self.end += 1;
            self.first = self.len;
            self.start = self.end;
        }
    }

    /// Reads true words until `reader` stands where one of the lane's starts, and takes the rest of
    /// the lane's from there. `output` does not grow past `limit`.
    fn join(
        &self,
        code: &PrefixCode,
        reader: &mut BitReader<Msb>,
        output: &mut Output,
        limit: usize,
    ) -> Result<(), Error> {
        let mut guessed = &self.bytes[self.first..self.len];
        let mut position = self.start;
        let mut room = limit - output.len();
        while let [first, rest @ ..] = guessed
            && guessed.len() <= room
        {
            if position < reader.position() {
                position += u64::from(code.lengths[usize::from(*first)]);
                guessed = rest;
            } else if position > reader.position() {
                output.extend_from_slice(&[code.read(reader)? as u8]);
                room -= 1;
            } else {
                output.extend_from_slice(guessed);
                return reader.skip(self.end - position);
            }
        }
        Ok(())
    }
}
