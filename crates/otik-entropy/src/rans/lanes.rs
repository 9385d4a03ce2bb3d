//! The encoder and decoder of one section's lanes, with the rANS arithmetic in plain Rust.
//!
//! Both pass whole rows to a SIMD kernel where there is one.

use alloc::vec::Vec;
use core::hint::select_unpredictable;

use byteorder::{ByteOrder, LittleEndian};
use otik_core::Error;
use otik_core::cpu::Simd;

use super::kernel;
use super::rows::{LOW, MAX_LANES, QUAD, ROW_ROOM, Rows, lane_count};
use super::table::MAX_BITS;
use crate::float::round;

/// Encodes rows from last to first.
pub(super) struct Writer<'a> {
    simd: Simd,
    bits: u32,
    lanes: usize,
    states: [u32; MAX_LANES],
    /// The words so far are `words[start..]`.
    words: &'a mut [u8],
    start: usize,
}

impl<'a> Writer<'a> {
    pub(super) fn new(simd: Simd, bits: u32, section_len: usize, words: &'a mut Vec<u8>) -> Self {
        // Each symbol writes at most one word of two bytes.
        let room = 2 * section_len + ROW_ROOM;
        if words.len() < room {
            *words = alloc::vec![0; room];
        }
        let lanes = lane_count(section_len);
        let start = words.len();
        Self { simd, bits, lanes, states: [LOW; MAX_LANES], words, start }
    }

    /// Encodes the symbols with these entries, row after row. The last row may be short.
    pub(super) fn put_rows(&mut self, entries: &[u32]) {
        let (rows, short) = entries.split_at(entries.len() / self.lanes * self.lanes);
        self.put_row(0, short);
        let states = &mut self.states[..self.lanes];
        let room = &mut self.words[..self.start];
        match kernel::encode(self.simd, self.bits, rows, states, room) {
            Some(start) => self.start = start,
            None => rows.rchunks(self.lanes).for_each(|row| self.put_row(0, row)),
        }
    }

    /// Encodes one symbol for each lane from `first` on.
    #[inline]
    pub(super) fn put_row(&mut self, first: usize, entries: &[u32]) {
        let states = &mut self.states[first..][..entries.len()];
        let bits = self.bits;
        if states.len() < 16 {
            for (state, &entry) in states.iter_mut().zip(entries).rev() {
                let word = push(state, bits, entry, |state, frequency| state / frequency);
                self.words[self.start - 2..self.start]
                    .copy_from_slice(&(word as u16).to_le_bytes());
                self.start -= (word >> 16) as usize;
            }
            return;
        }
        // The arithmetic has a loop of its own, so that it vectorises.
        let mut words = [0; MAX_LANES];
        for ((state, word), &entry) in states.iter_mut().zip(&mut words).zip(entries) {
            *word = push(state, bits, entry, divide);
        }
        let room = &mut self.words[..self.start];
        let mut start = room.len();
        for &word in words[..entries.len()].iter().rev() {
            room[start - 2..start].copy_from_slice(&(word as u16).to_le_bytes());
            start -= (word >> 16) as usize;
        }
        self.start = start;
    }

    pub(super) fn finish(self, output: &mut Vec<u8>) {
        let start = output.len();
        output.resize(start + self.lanes * size_of::<u32>(), 0);
        LittleEndian::write_u32_into(&self.states[..self.lanes], &mut output[start..]);
        output.extend_from_slice(&self.words[self.start..]);
    }
}

/// Puts the symbol of `entry` on `state`. It returns the word that may go out first, and above that how many bytes do.
#[inline(always)]
fn push(state: &mut u32, bits: u32, entry: u32, divide: impl Fn(u32, u32) -> u32) -> u32 {
    let frequency = entry >> 16;
    let is_full = (*state >> (31 - bits)) as i32 >= frequency as i32;
    let word = *state & 0xffff | u32::from(is_full) << 17;
    let rest = select_unpredictable(is_full, *state >> 16, *state);
    *state = rest + divide(rest, frequency) * ((1 << bits) - frequency) + (entry & 0xffff);
    word
}

/// Divides for a quotient below 2²¹. Floats vectorise, and their result is the quotient or one more.
#[inline(always)]
fn divide(state: u32, frequency: u32) -> u32 {
    let nearest = round(state as i32 as f32 / frequency as i32 as f32) as u32;
    nearest - (state.wrapping_sub(nearest.wrapping_mul(frequency)) >> 31)
}

/// Decodes rows from first to last.
pub(super) struct Reader<'a> {
    simd: Simd,
    bits: u32,
    lanes: usize,
    states: [u32; MAX_LANES],
    words: &'a [u8],
}

impl<'a> Reader<'a> {
    pub(super) fn new(
        simd: Simd,
        bits: u32,
        section_len: usize,
        mut input: &'a [u8],
    ) -> Result<Self, Error> {
        let lanes = lane_count(section_len);
        let stored = input.split_off(..lanes * size_of::<u32>()).ok_or(Error::Truncated)?;
        let mut states = [LOW; MAX_LANES];
        LittleEndian::read_u32_into(stored, &mut states[..lanes]);
        if let Some(&state) = states[..lanes].iter().find(|state| !(LOW..LOW << 16).contains(state))
        {
            return Err(Error::InvalidField { name: "lane state", value: state.into() });
        }
        Ok(Self { simd, bits, lanes, states, words: input })
    }

    /// Fills whole `rows` under `slots`, which has 2^bits entries for each context.
    pub(super) fn take_rows(&mut self, slots: &[u32], mut rows: Rows) -> Result<(), Error> {
        let states = &mut self.states[..self.lanes];
        let mut run = |words: &[u8], rows: &mut Rows| {
            kernel::decode(self.simd, self.bits, slots, states, words, rows)
                .unwrap_or_else(|| decode(self.bits, slots, states, words, rows))
        };
        self.words = &self.words[run(self.words, &mut rows)..];
        if !rows.is_empty() {
            // The input is too near its end to load a whole row of words, so decode from a padded copy.
            let mut padded = [0; 2 * QUAD * ROW_ROOM];
            padded[..self.words.len()].copy_from_slice(self.words);
            self.words = self.words.get(run(&padded, &mut rows)..).ok_or(Error::Truncated)?;
        }
        Ok(())
    }

    /// Decodes one symbol of `lane`, under the `slots` of its context.
    pub(super) fn take(&mut self, lane: usize, slots: &[u32]) -> Result<u8, Error> {
        let state = &mut self.states[lane];
        let byte = pop(state, self.bits, slots[(*state % (1 << self.bits)) as usize]);
        if *state < LOW {
            let word = self.words.split_off(..size_of::<u16>()).ok_or(Error::Truncated)?;
            *state = *state << 16 | u32::from(LittleEndian::read_u16(word));
        }
        Ok(byte)
    }

    /// Checks that every lane is back at its first state, and returns the input after the section.
    pub(super) fn finish(self) -> Result<&'a [u8], Error> {
        if self.states == [LOW; MAX_LANES] { Ok(self.words) } else { Err(Error::WrongEnding) }
    }
}

/// Takes a symbol off `state`. With M slots, the state x becomes f·⌊x/M⌋ + x mod M − start, which equals
/// x − (M − f)·⌊x/M⌋ − start. The second form lets all the slots of a symbol have the same entry.
#[inline(always)]
fn pop(state: &mut u32, bits: u32, entry: u32) -> u8 {
    let others = entry >> (8 + MAX_BITS);
    let start = (entry >> 8) % (1 << MAX_BITS);
    *state -= others * (*state >> bits) + start;
    entry as u8
}

/// Decodes one row of order 0, and returns how many bytes of `words` it took. Each step is a loop of its own, so that
/// the arithmetic vectorises.
#[inline(always)]
fn decode_row(
    slots: &[u32; 1 << MAX_BITS],
    states: &mut [u32],
    words: &[u8; ROW_ROOM],
    row: &mut [u8],
) -> usize {
    let mut entries = [0; MAX_LANES];
    for (entry, &state) in entries.iter_mut().zip(&*states) {
        *entry = slots[state as usize % slots.len()];
    }
    for ((byte, state), &entry) in row.iter_mut().zip(&mut *states).zip(&entries) {
        *byte = pop(state, MAX_BITS, entry);
    }
    let mut low_lanes = [0; 256];
    let mut count = 0_u8;
    for (lane, &state) in states.iter().enumerate() {
        low_lanes[usize::from(count)] = lane as u8;
        count += u8::from(state < LOW);
    }
    for (&lane, &word) in low_lanes[..count.into()].iter().zip(words.as_chunks().0) {
        let state = &mut states[usize::from(lane)];
        *state = *state << 16 | u32::from(u16::from_le_bytes(word));
    }
    2 * usize::from(count)
}

/// Decodes rows from the front of `rows` for as long as `words` is sure to have enough for another. It
/// returns how many bytes of `words` it took.
fn decode(bits: u32, slots: &[u32], states: &mut [u32], words: &[u8], rows: &mut Rows) -> usize {
    let lanes = states.len();
    let mut taken = 0;
    let step = |state: &mut u32, context: u32, taken: &mut usize| {
        let byte = pop(state, bits, slots[((context << bits) + *state % (1 << bits)) as usize]);
        let word = u16::from_le_bytes([words[*taken], words[*taken + 1]]);
        let is_low = *state < LOW;
        *state = select_unpredictable(is_low, *state << 16 | u32::from(word), *state);
        *taken += 2 * usize::from(is_low);
        byte
    };
    match rows {
        Rows::Bytes(bytes) => {
            let slots = slots.first_chunk().expect("order 0 has the most slots");
            while let Some(words) = words[taken..].first_chunk()
                && let Some(row) = bytes.split_off_mut(..lanes)
            {
                taken += decode_row(slots, states, words, row);
            }
        }
        Rows::Quads { quads, last } => {
            while words.len() - taken >= QUAD * ROW_ROOM
                && let Some(row) = quads.split_off_mut(..lanes)
            {
                for _ in 0..QUAD {
                    for (quad, state) in last.iter_mut().zip(&mut *states) {
                        *quad = *quad >> 8 | u32::from(step(state, *quad >> 24, &mut taken)) << 24;
                    }
                }
                row.copy_from_slice(last);
            }
        }
    }
    taken
}
