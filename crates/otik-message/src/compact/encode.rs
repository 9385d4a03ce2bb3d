//! From literals and sequences to bits.

use alloc::vec::Vec;
use core::hint::select_unpredictable;

use otik_core::cpu::Simd;
use otik_dict::wide::{Portable, Wide};

use super::bits::{MARGIN, Sink, fill_in, room};
use super::choice;
use super::code::{MAX_WORD_LEN, Words};
use super::parse::{Parser, Sequence};
use super::primer::Primer;
use super::symbols::{
    Alphabet, CLASS_STARTS, CLASS_WIDTHS, CLASSES, Counts, FIRST_RECENT, MIN_MATCH, RECENT_SYMBOLS,
    class_of, lane_count, split_distance, width_for,
};

/// The most bytes of a token or of a distance, with its extra bits.
const MAX_FIELD_LEN: usize = 7;

/// The most bytes that the number of literals and the sizes of the lanes take.
const MAX_SIZES_LEN: usize = 12;

/// Writes the compact form. It must get the same primer in each call.
#[derive(Clone, Default)]
pub(crate) struct Encoder {
    parser: Parser,
    tokens: Vec<u8>,
    distances: Vec<u8>,
    extras: Vec<Extras>,
    bits: Vec<u8>,
}

/// The extra bits of one sequence.
#[derive(Clone, Copy, Default)]
struct Extras {
    token: u64,
    distance: u32,
    token_width: u8,
    distance_width: u8,
}

fn parse<'a>(
    parser: &'a mut Parser,
    simd: Simd,
    primer: Option<&Primer>,
    data: &[u8],
) -> (&'a [u8], &'a [Sequence]) {
    fn with<'a, const IS_PRIMED: bool>(
        parser: &'a mut Parser,
        simd: Simd,
        wide: impl Wide,
        primer: Option<&Primer>,
        data: &[u8],
    ) -> (&'a [u8], &'a [Sequence]) {
        simd.run(
            #[inline(always)]
            || parser.parse::<IS_PRIMED>(wide, primer, data),
        )
    }
    match primer {
        #[cfg(target_arch = "x86_64")]
        _ if let Some(wide) = otik_dict::wide::Avx2::new(simd) => match primer {
            Some(_) => with::<true>(parser, simd, wide, primer, data),
            None => with::<false>(parser, simd, wide, primer, data),
        },
        Some(_) => with::<true>(parser, simd, Portable, primer, data),
        None => with::<false>(parser, simd, Portable, primer, data),
    }
}

/// The symbols of some sequences, and their extra bits.
struct Symbols<'a> {
    tokens: &'a mut [u8],
    distances: &'a mut [u8],
    extras: &'a mut [Extras],
}

impl Symbols<'_> {
    #[inline(always)]
    fn fill(&mut self, sequences: &[Sequence], primer: Option<&Primer>) {
        let mut recent = primer.map_or(FIRST_RECENT, |primer| primer.recent);
        let symbols = self.tokens.iter_mut().zip(&mut *self.distances).zip(&mut *self.extras);
        for (&Sequence { literal_count, length, distance }, ((token, symbol), extras)) in
            sequences.iter().zip(symbols)
        {
            let count_class = class_of(literal_count);
            let length_class = class_of(length - MIN_MATCH);
            *token = (count_class * CLASSES + length_class) as u8;
            let count_extra = u64::from(literal_count - CLASS_STARTS[count_class]);
            let length_extra = u64::from(length - MIN_MATCH - CLASS_STARTS[length_class]);

            let is_last = distance == recent[0];
            let is_recent = is_last | (distance == recent[1]);
            let (far_symbol, far_extra) = split_distance(distance);
            *symbol = select_unpredictable(is_recent, u8::from(!is_last), far_symbol);
            recent = [distance, select_unpredictable(is_last, recent[1], recent[0])];
            *extras = Extras {
                token: count_extra << CLASS_WIDTHS[length_class] | length_extra,
                distance: select_unpredictable(is_recent, 0, far_extra),
                token_width: CLASS_WIDTHS[count_class] + CLASS_WIDTHS[length_class],
                distance_width: symbol.saturating_sub(RECENT_SYMBOLS) / 2,
            };
        }
    }
}

impl Encoder {
    /// Parses `data`, and returns its literals and its symbols, and the buffer for bits.
    #[inline(always)]
    fn prepare(
        &mut self,
        simd: Simd,
        primer: Option<&Primer>,
        data: &[u8],
    ) -> (&[u8], Symbols<'_>, &mut Vec<u8>) {
        let (literals, sequences) = parse(&mut self.parser, simd, primer, data);
        // Room for the most that data of this length can have spares allocations for later data.
        let most = data.len() / MIN_MATCH as usize;
        let mut symbols = Symbols {
            tokens: &mut room(&mut self.tokens, most)[..sequences.len()],
            distances: &mut room(&mut self.distances, most)[..sequences.len()],
            extras: &mut room(&mut self.extras, most)[..sequences.len()],
        };
        symbols.fill(sequences, primer);
        (literals, symbols, &mut self.bits)
    }

    pub(crate) fn count(&mut self, simd: Simd, primer: Option<&Primer>, data: &[u8]) -> Counts {
        let (literals, symbols, _) = self.prepare(simd, primer, data);
        [literals, symbols.tokens, symbols.distances].map(choice::count)
    }

    /// The distance of the first match in `data`.
    pub(crate) fn first_distance(
        &mut self,
        simd: Simd,
        primer: &Primer,
        data: &[u8],
    ) -> Option<u32> {
        let start = &data[..data.len().min(256)];
        parse(&mut self.parser, simd, Some(primer), start).1.first().map(|it| it.distance)
    }

    /// Appends the body for `data` and returns `true`, if that is shorter than the data.
    pub(crate) fn encode(
        &mut self,
        simd: Simd,
        primer: Option<&Primer>,
        data: &[u8],
        output: &mut Vec<u8>,
    ) -> bool {
        simd.run(
            #[inline(always)]
            || {
                let (literals, symbols, bits) = self.prepare(simd, primer, data);
                // A sequence takes the place of three literals at least, and it has a field in each direction.
                let most = (data.len() / MIN_MATCH as usize + 1) * MAX_FIELD_LEN + MARGIN;
                let (front, back) = room(bits, MAX_SIZES_LEN + choice::MAX_LEN + 2 * most)
                    .split_at_mut(MAX_SIZES_LEN + choice::MAX_LEN + most);
                let sinks = [Sink::new(front), Sink::new(back)];
                let Some([front, back]) = write(literals, &symbols, primer, data.len(), sinks)
                else {
                    return false;
                };
                let is_shorter = front.len() + back.len() <= longest_body(data.len());
                if is_shorter {
                    back.reverse();
                    output.extend_from_slice(front);
                    output.extend_from_slice(back);
                }
                is_shorter
            },
        )
    }
}

/// A body must save a little of its `len` bytes, which is not 0, because stored data decodes far faster.
fn longest_body(len: usize) -> usize {
    len - 1 - len / 128
}

/// Writes both strings of bits for data of `len` bytes, unless it is soon plain that they are too long.
#[inline(always)]
fn write<'a>(
    literals: &[u8],
    symbols: &Symbols,
    primer: Option<&Primer>,
    len: usize,
    [mut front, mut back]: [Sink<'a>; 2],
) -> Option<[&'a mut [u8]; 2]> {
    front.put(literals.len() as u64, width_for(len));
    let mut own = [None; 3];
    let [own_literals, own_tokens, own_distances] = &mut own;
    let (literal_words, literal_bits) =
        choice::write(Alphabet::Literals, literals, primer, own_literals, &mut front);
    if literal_bits as usize / 8 >= longest_body(len) {
        return None;
    }
    let (token_words, _) =
        choice::write(Alphabet::Tokens, symbols.tokens, primer, own_tokens, &mut front);
    let (distance_words, _) =
        choice::write(Alphabet::Distances, symbols.distances, primer, own_distances, &mut front);

    let lanes = lane_count(literals.len());
    let lane_len = literals.len() >> lanes.ilog2();
    let size_width = width_for(lane_len * MAX_WORD_LEN);
    let sizes_at = front.position;
    (1..lanes).for_each(|_| front.put(0, size_width));
    let mut sizes = [0; 4];
    for (lane, size) in sizes[..lanes].iter_mut().enumerate() {
        let start = front.position;
        let rest = &literals[lane * lane_len..];
        put_literals(
            if lane + 1 < lanes { &rest[..lane_len] } else { rest },
            literal_words,
            &mut front,
        );
        *size = front.position - start;
    }

    for ((&token, &symbol), extras) in
        symbols.tokens.iter().zip(&*symbols.distances).zip(&*symbols.extras)
    {
        let (word, width) = token_words.of(token);
        front.put(
            word.wrapping_shl(extras.token_width.into()) | extras.token,
            width + u32::from(extras.token_width),
        );
        let (word, width) = distance_words.of(symbol);
        let field = word.wrapping_shl(extras.distance_width.into()) | u64::from(extras.distance);
        back.put(field, width + u32::from(extras.distance_width));
    }
    let front = front.finish();
    for (lane, &size) in sizes[..lanes - 1].iter().enumerate() {
        fill_in(front, sizes_at + lane * size_width as usize, size, size_width);
    }
    Some([front, back.finish()])
}

#[inline(always)]
fn put_literals(literals: &[u8], words: &Words, sink: &mut Sink) {
    let mut put = |group: &[u8]| {
        let (joined, width) = group.iter().fold((0_u64, 0), |(joined, sum), &literal| {
            let (word, width) = words.of(literal);
            (joined.wrapping_shl(width) | word, sum + width)
        });
        sink.put(joined, width);
    };
    let (groups, rest) = literals.as_chunks::<5>();
    groups.iter().for_each(|group| put(group));
    put(rest);
}
