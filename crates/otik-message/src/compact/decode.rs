//! From bits to data.

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::hint::{cold_path, select_unpredictable};

use otik_core::Error;
use otik_core::cpu::Simd;
use otik_dict::copy::{STEP, copy_long_match, copy_step};

use super::bits::{MARGIN, Source, backwards, forwards, room};
use super::choice;
use super::code::{Groups, Lookup, MAX_WORD_LEN};
use super::primer::Primer;
use super::symbols::{
    Alphabet, DISTANCES, FIRST_RECENT, MAX_LEN, RECENT_SYMBOLS, SLACK, TOKENS, lane_count,
    width_for,
};

/// How many literals of a lane one load always holds.
const ROUND: usize = 5;

/// Reads the compact form. It must get the same primer in each call.
#[derive(Clone, Default)]
pub(crate) struct Decoder {
    /// The body, with a margin on both sides.
    body: Vec<u8>,
    literals: Vec<u8>,
    /// The content of the dictionary, and then the data.
    window: Vec<u8>,
    own: [Option<Box<Lookup>>; 3],
    groups: Option<Box<Groups>>,
}

impl Decoder {
    /// The `len` bytes that `body` stands for. It uses the `primer` only if it `is_primed`.
    pub(crate) fn decode(
        &mut self,
        simd: Simd,
        primer: Option<&Primer>,
        is_primed: bool,
        body: &[u8],
        len: usize,
    ) -> Result<&[u8], Error> {
        if len > MAX_LEN {
            return Err(Error::InvalidField {
                name: "length of a compact message",
                value: len as u64,
            });
        } else if body.len() >= len {
            return Err(Error::TrailingBytes { count: body.len() + 1 - len });
        }
        let content = primer.map_or(&[][..], |primer| &primer.content);
        if self.window.is_empty() {
            self.window.extend_from_slice(content);
        }
        let start = content.len();
        let primer = primer.filter(|_| is_primed);
        simd.run(
            #[inline(always)]
            || self.fill_window(primer, if is_primed { 0 } else { start }, body, len),
        )?;
        Ok(&self.window[start..][..len])
    }

    /// Decodes into the window from `origin` on, after the content of any `primer`.
    #[inline(always)]
    fn fill_window(
        &mut self,
        primer: Option<&Primer>,
        origin: usize,
        body: &[u8],
        len: usize,
    ) -> Result<(), Error> {
        let padded = room(&mut self.body, len + 2 * MARGIN);
        padded[MARGIN..][..body.len()].copy_from_slice(body);
        padded[MARGIN + body.len()..][..MARGIN].fill(0);
        let padded = &padded[..body.len() + 2 * MARGIN];
        let mut source = Source { bytes: &padded[MARGIN..], position: 0 };
        let literal_count = source.take(width_for(len))?;
        if literal_count > len {
            return Err(Error::WrongLength { expected: len, found: literal_count });
        }
        let [own_literals, own_tokens, own_distances] = &mut self.own;
        let literal_code =
            choice::read(Alphabet::Literals, primer, own_literals, &mut self.groups, &mut source)?;
        let tokens =
            choice::read(Alphabet::Tokens, primer, own_tokens, &mut self.groups, &mut source)?;
        let distances = choice::read(
            Alphabet::Distances,
            primer,
            own_distances,
            &mut self.groups,
            &mut source,
        )?;

        let literals = &mut room(&mut self.literals, len + STEP)[..literal_count + STEP];
        match lane_count(literal_count) {
            1 => read_literals::<1>(literal_code, &mut source, &mut literals[..literal_count]),
            2 => read_literals::<2>(literal_code, &mut source, &mut literals[..literal_count]),
            _ => read_literals::<4>(literal_code, &mut source, &mut literals[..literal_count]),
        }?;

        let start = primer.map_or(0, |primer| primer.content.len());
        let mut sequences = Sequences {
            tokens,
            distances,
            front: source,
            back: &padded[..MARGIN + body.len()],
            back_position: 0,
            recent: primer.map_or(FIRST_RECENT, |primer| primer.recent),
        };
        let window = &mut room(&mut self.window, origin + start + len + SLACK)[origin..];
        sequences.copy_all(literals, window, start)?;
        match (
            sequences.front.position.div_ceil(8) + sequences.back_position.div_ceil(8),
            body.len(),
        ) {
            (used, all) if used > all => Err(Error::Truncated),
            (used, all) if used < all => Err(Error::TrailingBytes { count: all - used }),
            _ => Ok(()),
        }
    }
}

/// Reads the sizes of the lanes, and then the `literals` from all lanes side by side.
#[inline(always)]
fn read_literals<const LANES: usize>(
    code: &Lookup,
    source: &mut Source,
    literals: &mut [u8],
) -> Result<(), Error> {
    let lane_len = literals.len() / LANES;
    let mut starts = [0; LANES];
    for lane in 1..LANES {
        starts[lane] = starts[lane - 1] + source.take(width_for(lane_len * MAX_WORD_LEN))?;
    }
    let starts = starts.map(|start| source.position + start);
    let mut positions = starts;
    let bytes = source.bytes;
    let done = lane_len - lane_len % ROUND;
    for first in (0..done).step_by(ROUND) {
        for (lane, position) in positions.iter_mut().enumerate() {
            // The lowest bit is a marker. It moves up with each shift, and so counts the bits that were used.
            let mut bits = forwards(bytes, *position).ok_or(Error::Truncated)? | 1;
            for literal in &mut literals[lane * lane_len + first..][..ROUND] {
                let entry = code.find(bits);
                *literal = entry.symbol;
                bits = bits.wrapping_shl(entry.width.into());
            }
            *position += bits.trailing_zeros() as usize;
        }
    }
    for (lane, position) in positions.iter_mut().enumerate() {
        let end = if lane + 1 < LANES { (lane + 1) * lane_len } else { literals.len() };
        for literal in &mut literals[lane * lane_len + done..end] {
            let entry = code.find(forwards(bytes, *position).ok_or(Error::Truncated)?);
            *literal = entry.symbol;
            *position += usize::from(entry.width);
        }
    }
    source.position = positions[LANES - 1];
    if positions[..LANES - 1] == starts[1..] { Ok(()) } else { Err(Error::WrongEnding) }
}

/// The tokens and the distances that are not read yet.
struct Sequences<'a> {
    tokens: &'a Lookup,
    distances: &'a Lookup,
    front: Source<'a>,
    back: &'a [u8],
    back_position: usize,
    recent: [u32; 2],
}

impl Sequences<'_> {
    /// The literal count, the match length and the distance of the next sequence.
    #[inline(always)]
    fn next(&mut self) -> Option<[usize; 3]> {
        let bits = forwards(self.front.bytes, self.front.position)?;
        let entry = self.tokens.find(bits);
        self.front.position += usize::from(entry.width);
        let field = bits.wrapping_shr(entry.width.wrapping_neg().into());
        let token = &TOKENS[usize::from(entry.symbol)];
        let length = token.length.start + (field as u32 & token.length.mask);
        let count_extra = field.wrapping_shr(token.length_width.into()) as u32 & token.literal_mask;

        let bits = backwards(self.back, self.back_position)?;
        let entry = self.distances.find(bits);
        self.back_position += usize::from(entry.width);
        let range = &DISTANCES[usize::from(entry.symbol)];
        let far = range.start
            + (bits.wrapping_shr(entry.width.wrapping_neg().into()) as u32 & range.mask);
        let [last, before] = self.recent;
        let is_last = entry.symbol == 0;
        let other = select_unpredictable(entry.symbol < RECENT_SYMBOLS, before, far);
        self.recent = [
            select_unpredictable(is_last, last, other),
            select_unpredictable(is_last, before, last),
        ];
        Some(
            [u32::from(token.literal_start) + count_extra, length, self.recent[0]]
                .map(|it| it as usize),
        )
    }

    /// Fills `window` from `start` on, but for its slack. The `literals` have [`STEP`] bytes after them.
    #[inline(always)]
    fn copy_all(
        &mut self,
        mut literals: &[u8],
        window: &mut [u8],
        start: usize,
    ) -> Result<(), Error> {
        let len = window.len() - SLACK - start;
        let mut position = start;
        // The bytes that matches are yet to give.
        let mut missing = len - (literals.len() - STEP);
        while missing > 0 {
            let [count, length, distance] = self.next().ok_or(Error::Truncated)?;
            let (Some(after), Some(still_missing)) =
                (literals.get(count..).filter(|it| it.len() >= STEP), missing.checked_sub(length))
            else {
                return Err(Error::WrongLength {
                    expected: len,
                    found: len + length.saturating_sub(missing).max(1),
                });
            };
            window[position..][..STEP].copy_from_slice(&literals[..STEP]);
            if count > STEP {
                cold_path();
                window[position..][..count].copy_from_slice(&literals[..count]);
            }
            literals = after;
            missing = still_missing;
            position += count;
            let Some(from) = position.checked_sub(distance) else {
                return Err(Error::DistanceTooFar { distance, position });
            };
            // The window has room for all the literals and the matches, so neither copy fails.
            copy_step(window, from, position);
            if length > distance.min(STEP) {
                copy_long_match(window, position, distance, length);
            }
            position += length;
        }
        let rest = &literals[..literals.len() - STEP];
        window[position..][..rest.len()].copy_from_slice(rest);
        Ok(())
    }
}
