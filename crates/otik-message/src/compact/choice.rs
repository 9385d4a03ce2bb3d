//! Which code a message uses for an alphabet, and how it stores one of its own.
//!
//! It names a *base*: the dictionary's code or a built-in one. One bit then tells whether it uses that as it is, or has
//! its own. An own code is a step for each symbol in turn, until the code is complete:
//!
//! | bits | the symbol's length |
//! |---|---|
//! | `00`, `01`, `100`, `1110` | that of the base, less 0, 1, 2 or 3 |
//! | `101`, `11110` | that of the base, plus 1 or 2 |
//! | `11111` and 4 bits | those bits |
//! | `110` and a number in the gamma code | so many symbols have no word |

use alloc::boxed::Box;

use otik_core::Error;

use super::bits::{Sink, Source};
use super::built_in::{CODES, COUNT, LENGTHS_BY_SYMBOL};
use super::code::{CODE_SPACE, Code, Groups, Lengths, Lookup, MAX_WORD_LEN, Words};
use super::primer::Primer;
use super::symbols::Alphabet;

/// Each difference from the base that has a step of its own, with the bits of that step and their number.
const STEPS: [(i8, u8, u8); 6] =
    [(0, 0b00, 2), (-1, 0b01, 2), (-2, 0b100, 3), (-3, 0b1110, 4), (1, 0b101, 3), (2, 0b11110, 5)];
const GAP: u64 = 0b110;
const GAP_WIDTH: u32 = 3;
const ESCAPE: u64 = 0b11111;
const MAX_STEP_WIDTH: u32 = 5;
const LENGTH_WIDTH: u32 = 4;

/// The most bytes that the three choices take.
pub(super) const MAX_LEN: usize = 3 * (256 * (MAX_STEP_WIDTH + LENGTH_WIDTH) as usize / 8 + 1);

/// The step that each pattern of [`MAX_STEP_WIDTH`] bits starts with: its difference and its width. The width is 0 for a
/// gap or an escape.
static STEP_BY_PATTERN: [(i8, u8); 1 << MAX_STEP_WIDTH] = {
    let mut steps = [(0, 0); _];
    let mut index = 0;
    while index < STEPS.len() << MAX_STEP_WIDTH {
        let (difference, bits, width) = STEPS[index >> MAX_STEP_WIDTH];
        let pattern = index % steps.len();
        if pattern >> (MAX_STEP_WIDTH - width as u32) == bits as usize {
            steps[pattern] = (difference, width);
        }
        index += 1;
    }
    steps
};

/// The bits and the width of the step for each difference, modulo 32. The width is 0 if there is none.
static STEP_BY_DIFFERENCE: [(u8, u8); 32] = {
    let mut steps = [(0, 0); _];
    let mut index = 0;
    while index < STEPS.len() {
        let (difference, bits, width) = STEPS[index];
        steps[difference as usize % 32] = (bits, width);
        index += 1;
    }
    steps
};

/// Under so many symbols of each alphabet, a code of their own seldom pays for its steps.
const LEAST_FOR_OWN: [usize; 3] = [128, 256, 96];

/// An own code must also make up for the time that both sides take to build it, by saving so many bits.
const OWN_CODE_TOLL: u32 = 48;

/// A dictionary's code is taken without a look at the others if it takes at most so many bits for a symbol.
const GOOD_ENOUGH: u32 = 7;

/// With a dictionary, it takes so many times more symbols for a code of their own to be tried.
const PRIMED_FACTOR: usize = 8;

/// Chooses the code for `symbols`, and writes that choice. It returns its words, for which `own` is room, and how many
/// bits they take at most.
#[inline(always)]
pub(super) fn write<'a>(
    alphabet: Alphabet,
    symbols: &[u8],
    primer: Option<&'a Primer>,
    own: &'a mut Option<Words>,
    sink: &mut Sink,
) -> (&'a Words, u32) {
    let least_for_own = LEAST_FOR_OWN[alphabet as usize];
    let primed = primer.map(|primer| {
        let code = &primer.codes[alphabet as usize];
        (
            code,
            symbols.iter().map(|&symbol| u32::from(code.lengths[usize::from(symbol)])).sum::<u32>(),
        )
    });
    if let Some((code, cost)) = primed
        && cost <= GOOD_ENOUGH * symbols.len() as u32
        && symbols.len() < PRIMED_FACTOR * least_for_own
    {
        sink.put(0b10, 2);
        return (&code.words, cost);
    }

    let counts = (symbols.len() >= least_for_own).then(|| count(symbols));
    let (number, built_in_cost) = best_built_in(alphabet, symbols, counts.as_ref());
    let (base, cost) = match primed {
        Some((code, cost)) if cost <= built_in_cost + COUNT.ilog2() => {
            sink.put(1, 1);
            (code, cost)
        }
        _ => {
            sink.put(number as u64, COUNT.ilog2() + u32::from(primed.is_some()));
            (&CODES[alphabet as usize][number], built_in_cost)
        }
    };
    let own_code = match &counts {
        Some(counts) => own_lengths(alphabet, counts, base, cost),
        None => None,
    };
    sink.put(own_code.is_some().into(), 1);
    let Some((lengths, cost)) = &own_code else { return (&base.words, cost) };
    for_steps(alphabet, lengths, base, |bits, width| sink.put(bits, width));
    (own.insert(Words::new(alphabet, lengths)), *cost)
}

/// The number of the built-in code that suits the `symbols` best, and how many bits they take under it.
#[inline(always)]
fn best_built_in(alphabet: Alphabet, symbols: &[u8], counts: Option<&[u32; 256]>) -> (usize, u32) {
    let mut costs = [0; COUNT];
    match counts {
        Some(counts) => {
            for (cost, code) in costs.iter_mut().zip(&CODES[alphabet as usize]) {
                *cost = bits_under(&code.lengths, &counts[..alphabet.len().next_multiple_of(64)]);
            }
        }
        None => {
            for &symbol in symbols {
                let lengths = &LENGTHS_BY_SYMBOL[alphabet as usize][usize::from(symbol)];
                costs.iter_mut().zip(lengths).for_each(|(cost, len)| *cost += len);
            }
        }
    }
    let mut best = u32::MAX;
    for (number, cost) in (0..).zip(costs) {
        best = best.min(cost * COUNT as u32 + number);
    }
    (best as usize % COUNT, best / COUNT as u32)
}

#[inline(always)]
fn bits_under(lengths: &Lengths, counts: &[u32]) -> u32 {
    let mut bits = 0;
    for (&count, &len) in counts.iter().zip(lengths) {
        bits += count * u32::from(len);
    }
    bits
}

/// How often each of the `symbols` occurs.
#[inline(always)]
pub(super) fn count(symbols: &[u8]) -> [u32; 256] {
    // With one table, each symbol of a run would wait for the increment before it.
    let mut banks = [[0; 256]; 2];
    let (pairs, rest) = symbols.as_chunks();
    for &[even, odd] in pairs {
        banks[0][usize::from(even)] += 1;
        banks[1][usize::from(odd)] += 1;
    }
    rest.iter().for_each(|&symbol| banks[0][usize::from(symbol)] += 1);
    let [mut counts, more] = banks;
    counts.iter_mut().zip(more).for_each(|(count, more)| *count += more);
    counts
}

/// The best lengths for `counts`, and the bits that they and their steps take, if that is less than the `base_cost`.
#[inline(always)]
fn own_lengths(
    alphabet: Alphabet,
    counts: &[u32; 256],
    base: &Code,
    base_cost: u32,
) -> Option<(Lengths, u32)> {
    // The entropy shows quickly whether building the code is worth the time. A step takes about three bits.
    let mut used = 0;
    for &count in counts {
        used += u32::from(count > 0);
    }
    if otik_entropy::short_code_cost(counts) + 3 * used + OWN_CODE_TOLL >= base_cost {
        return None;
    }
    let mut counts = *counts;
    if used == 1 {
        // A complete code has two words.
        counts[usize::from(counts[0] > 0)] = 1;
    }
    let lengths = otik_entropy::short_code_lengths(&counts);
    let mut cost = bits_under(&lengths, &counts);
    for_steps(alphabet, &lengths, base, |_, width| cost += width);
    (cost + OWN_CODE_TOLL / 2 < base_cost).then_some((lengths, cost))
}

/// Calls `put` with the bits and the width of each step.
#[inline(always)]
fn for_steps(alphabet: Alphabet, lengths: &Lengths, base: &Code, mut put: impl FnMut(u64, u32)) {
    let mut used = [0; 256];
    let mut count = 0;
    for (symbol, &len) in (0..=u8::MAX).zip(&lengths[..alphabet.len()]) {
        used[count % 256] = symbol;
        count += usize::from(len > 0);
    }
    let mut next = 0;
    for symbol in used[..count].iter().map(|&symbol| usize::from(symbol)) {
        let gap = (symbol - next) as u64;
        let number_width = 2 * (gap | 1).ilog2() + 1;
        let (gap_bits, gap_width) =
            if gap > 0 { (GAP << number_width | gap, GAP_WIDTH + number_width) } else { (0, 0) };
        let len = lengths[symbol];
        let (bits, width) =
            match STEP_BY_DIFFERENCE[usize::from(len.wrapping_sub(base.lengths[symbol]) % 32)] {
                (_, 0) => (ESCAPE << LENGTH_WIDTH | u64::from(len), MAX_STEP_WIDTH + LENGTH_WIDTH),
                (bits, width) => (bits.into(), width.into()),
            };
        put(gap_bits << width | bits, gap_width + width);
        next = symbol + 1;
    }
}

/// Reads a choice, and returns the table of that code. `own` and `groups` are room for it.
#[inline(always)]
pub(super) fn read<'a>(
    alphabet: Alphabet,
    primer: Option<&'a Primer>,
    own: &'a mut Option<Box<Lookup>>,
    groups: &mut Option<Box<Groups>>,
    source: &mut Source,
) -> Result<&'a Lookup, Error> {
    let base = match primer {
        Some(primer) if source.take(1)? == 1 => &primer.codes[alphabet as usize],
        _ => &CODES[alphabet as usize][source.take(COUNT.ilog2())? % COUNT],
    };
    if source.take(1)? == 0 {
        return Ok(&base.lookup);
    }
    let lookup = own.get_or_insert_with(|| Box::new(Lookup::EMPTY));
    let groups = groups.get_or_insert_with(|| Box::new(Groups::EMPTY));
    read_steps(alphabet, base, source, groups)?;
    lookup.fill(alphabet, groups);
    Ok(lookup)
}

#[inline(always)]
fn read_steps(
    alphabet: Alphabet,
    base: &Code,
    source: &mut Source,
    groups: &mut Groups,
) -> Result<(), Error> {
    groups.clear();
    let mut space = CODE_SPACE as isize;
    let mut symbol = 0;
    while space > 0 {
        // Each load serves several steps, of which none is longer than 20 bits.
        let word = source.peek()?;
        let mut used = 0;
        while used <= 57 - 20 && space > 0 {
            if symbol >= alphabet.len() {
                return Err(Error::IncompleteTable);
            }
            let bits = word << used;
            let (difference, width) =
                STEP_BY_PATTERN[(bits >> (u64::BITS - MAX_STEP_WIDTH)) as usize];
            let len = if width > 0 {
                used += u32::from(width);
                base.lengths[symbol].wrapping_add_signed(difference)
            } else if bits >> (u64::BITS - GAP_WIDTH) == GAP {
                let width = 2 * (bits << GAP_WIDTH).leading_zeros().min(8) + 1;
                // A number with more zeros comes out as 0, or as more than any alphabet has.
                let gap = (bits << GAP_WIDTH >> (u64::BITS - width)) as usize;
                symbol += if gap < 1 << (width / 2) { alphabet.len() } else { gap };
                used += GAP_WIDTH + width;
                continue;
            } else {
                used += MAX_STEP_WIDTH + LENGTH_WIDTH;
                (bits << MAX_STEP_WIDTH >> (u64::BITS - LENGTH_WIDTH)) as u8
            };
            if !(1..=MAX_WORD_LEN).contains(&len.into()) {
                return Err(Error::InvalidField { name: "code length", value: len.into() });
            }
            groups.add(symbol as u8, len.into());
            space -= CODE_SPACE as isize >> len;
            symbol += 1;
        }
        source.position += used as usize;
    }
    if space == 0 { Ok(()) } else { Err(Error::OversubscribedTable) }
}
