//! Canonical prefix codes: words count up from all zeros, the shortest first and then by symbol.

use super::symbols::Alphabet;

pub(super) const MAX_WORD_LEN: usize = 11;

/// The Kraft sum of a complete code, in units of the longest word's share.
pub(super) const CODE_SPACE: usize = 1 << MAX_WORD_LEN;

/// The length of each symbol's word, or 0 if it has none.
pub(crate) type Lengths = [u8; 256];

/// The symbols that have words, by their lengths.
#[derive(Clone)]
pub(super) struct Groups {
    symbols: [[u8; 256]; MAX_WORD_LEN + 1],
    counts: [u16; MAX_WORD_LEN + 1],
}

impl Groups {
    pub(super) const EMPTY: Self = Self { symbols: [[0; _]; _], counts: [0; _] };

    #[inline(always)]
    pub(super) const fn clear(&mut self) {
        self.counts = [0; _];
    }

    /// Adds a `symbol` that is greater than any before it.
    #[inline(always)]
    pub(super) const fn add(&mut self, symbol: u8, len: usize) {
        self.symbols[len][self.counts[len] as usize % 256] = symbol;
        self.counts[len] += 1;
    }
}

/// For each symbol, its word times 256 plus the length of that.
#[derive(Clone, Copy)]
pub(super) struct Words(pub(super) [u32; 256]);

impl Words {
    #[inline(always)]
    pub(super) const fn new(alphabet: Alphabet, lengths: &Lengths) -> Self {
        let mut next = [0_u32; 17];
        let mut symbol = 0;
        while symbol < alphabet.len() {
            next[lengths[symbol] as usize % 16 + 1] += 1;
            symbol += 1;
        }
        next[1] = 0;
        let mut len = 2;
        while len <= MAX_WORD_LEN {
            next[len] = 2 * (next[len - 1] + next[len]);
            len += 1;
        }
        let mut words = [0; 256];
        while symbol > 0 {
            let index = alphabet.len() - symbol;
            let len = lengths[index] as usize % 16;
            words[index] = next[len] << 8 | len as u32;
            next[len] += 1;
            symbol -= 1;
        }
        Self(words)
    }

    /// The word of `symbol`, and its length.
    #[inline(always)]
    pub(super) fn of(&self, symbol: u8) -> (u64, u32) {
        let entry = self.0[usize::from(symbol)];
        (u64::from(entry >> 8), entry & 0xff)
    }
}

/// What a pattern of bits starts with.
#[derive(Clone, Copy)]
#[repr(C, align(2))]
pub(super) struct Entry {
    /// The length of the word and its extra bits.
    pub(super) width: u8,
    pub(super) symbol: u8,
}

/// Entries are stored this many at a time.
const GROUP: usize = 16;

/// The entry for each pattern that is as long as the longest word.
#[derive(Clone, Copy)]
pub(super) struct Lookup {
    entries: [Entry; CODE_SPACE + GROUP],
    shift: u32,
}

impl Lookup {
    pub(super) const EMPTY: Self = Self { entries: [Entry { width: 0, symbol: 0 }; _], shift: 0 };

    /// Makes this the table of a complete code.
    #[inline(always)]
    pub(super) const fn fill(&mut self, alphabet: Alphabet, groups: &Groups) {
        let mut longest = MAX_WORD_LEN;
        while groups.counts[longest] == 0 {
            longest -= 1;
        }
        self.shift = u64::BITS - longest as u32;
        let mut filled = 0;
        let mut len = 1;
        while len <= longest {
            let mut index = 0;
            while index < groups.counts[len] as usize {
                let symbol = groups.symbols[len][index % 256];
                let entry = Entry { width: len as u8 + alphabet.extra_width(symbol), symbol };
                let end = filled + (1 << (longest - len));
                // The next symbol overwrites what this one has too many.
                while filled < end {
                    if let Some(group) =
                        self.entries.split_at_mut(filled % CODE_SPACE).1.first_chunk_mut()
                    {
                        *group = [entry; GROUP];
                    }
                    filled += GROUP;
                }
                filled = end;
                index += 1;
            }
            len += 1;
        }
    }

    /// The entry for the top of `bits`.
    #[inline(always)]
    pub(super) fn find(&self, bits: u64) -> Entry {
        self.entries[bits.wrapping_shr(self.shift) as usize % CODE_SPACE]
    }
}

/// A code that has a word for every symbol, ready for both directions.
#[derive(Clone, Copy)]
pub(crate) struct Code {
    pub(crate) lengths: Lengths,
    pub(super) words: Words,
    pub(super) lookup: Lookup,
}

impl Code {
    pub(crate) const EMPTY: Self =
        Self { lengths: [0; _], words: Words([0; _]), lookup: Lookup::EMPTY };

    /// The code with these `lengths`, if it is complete and has every symbol of the `alphabet`.
    pub(crate) const fn for_all_symbols(alphabet: Alphabet, lengths: &Lengths) -> Option<Self> {
        let mut groups = Groups::EMPTY;
        let mut space = 0;
        let mut symbol = 0;
        while symbol < alphabet.len() {
            let len = lengths[symbol] as usize;
            if len == 0 || len > MAX_WORD_LEN {
                return None;
            }
            groups.add(symbol as u8, len);
            space += CODE_SPACE >> len;
            symbol += 1;
        }
        if space != CODE_SPACE {
            return None;
        }
        let mut lookup = Lookup::EMPTY;
        lookup.fill(alphabet, &groups);
        Some(Self { lengths: *lengths, words: Words::new(alphabet, lengths), lookup })
    }

    /// The best code for these `counts` that has every symbol of the `alphabet`.
    pub(crate) fn fitted_to_all_symbols(alphabet: Alphabet, counts: &[u32; 256]) -> Self {
        let shift = (counts.iter().sum::<u32>() >> 20).checked_ilog2().map_or(0, |log| log + 1);
        let scaled =
            |symbol| if symbol < alphabet.len() { (counts[symbol] >> shift) + 1 } else { 0 };
        let lengths = otik_entropy::short_code_lengths(&core::array::from_fn(scaled));
        Self::for_all_symbols(alphabet, &lengths).expect("Huffman's codes are complete")
    }
}
