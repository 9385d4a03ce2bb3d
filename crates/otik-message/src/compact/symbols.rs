//! The three alphabets, and the numbers that their symbols stand for.
//!
//! A *token* is the class of a sequence's literal count, times 16, plus the class of its match length. A class or a
//! distance symbol covers a range of numbers, and extra bits after its word tell which.

/// The most data in the compact form.
pub(super) const MAX_LEN: usize = 1 << 20;

pub(super) const MIN_MATCH: u32 = 3;

/// How many bytes past the end of the literals or the data may be read or written.
pub(super) const SLACK: usize = 64;

/// The distance symbols below this stand for the last distance and the one before it.
pub(super) const RECENT_SYMBOLS: u8 = 2;

/// The distances that count as recent at the start, unless a dictionary has others.
pub(super) const FIRST_RECENT: [u32; 2] = [1, 4];

/// How often each literal, token and distance symbol occurs.
pub(crate) type Counts = [[u32; 256]; 3];

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Alphabet {
    Literals,
    Tokens,
    Distances,
}

impl Alphabet {
    pub(crate) const ALL: [Self; 3] = [Self::Literals, Self::Tokens, Self::Distances];
    pub(crate) const ALL_SYMBOLS: usize =
        Self::Literals.len() + Self::Tokens.len() + Self::Distances.len();

    #[inline(always)]
    pub(crate) const fn len(self) -> usize {
        match self {
            Self::Literals | Self::Tokens => 256,
            Self::Distances => 50,
        }
    }

    /// How many extra bits follow the word of `symbol`.
    #[inline(always)]
    pub(crate) const fn extra_width(self, symbol: u8) -> u8 {
        match self {
            Self::Literals => 0,
            Self::Tokens => {
                CLASS_WIDTHS[symbol as usize / CLASSES] + CLASS_WIDTHS[symbol as usize % CLASSES]
            }
            Self::Distances => symbol.saturating_sub(RECENT_SYMBOLS) / 2,
        }
    }
}

/// Into how many lanes so many literals are cut. The decoder reads them side by side, and each costs a byte or so.
#[inline(always)]
pub(super) fn lane_count(literal_count: usize) -> usize {
    match literal_count {
        ..64 => 1,
        64..256 => 2,
        _ => 4,
    }
}

/// The width of a field that holds numbers up to `most`.
#[inline(always)]
pub(super) fn width_for(most: usize) -> u32 {
    usize::BITS - most.leading_zeros()
}

pub(super) const CLASSES: usize = 16;
pub(super) const CLASS_WIDTHS: [u8; CLASSES] = [0, 0, 0, 0, 0, 0, 1, 1, 2, 2, 3, 4, 5, 7, 10, 20];

/// The least number of each class.
pub(super) const CLASS_STARTS: [u32; CLASSES] = {
    let mut starts = [0; _];
    let mut class = 1;
    while class < CLASSES {
        starts[class] = starts[class - 1] + (1 << CLASS_WIDTHS[class - 1]);
        class += 1;
    }
    starts
};

static SMALL_CLASSES: [u8; 256] = {
    let mut classes = [0; _];
    let mut number = 1;
    while number < classes.len() {
        let before = classes[number - 1];
        classes[number] = before + (number as u32 == CLASS_STARTS[before as usize + 1]) as u8;
        number += 1;
    }
    classes
};

#[inline(always)]
pub(super) fn class_of(number: u32) -> usize {
    const { assert!(CLASS_STARTS[CLASSES - 2] <= 255) };
    let small = usize::from(SMALL_CLASSES[number.min(255) as usize]);
    (small + usize::from(number >= CLASS_STARTS[CLASSES - 1])) % CLASSES
}

/// The symbol of a `distance` that is not recent, and its extra bits. In binary, the distance plus 1 is a one, a bit that
/// the symbol holds, and the extra bits.
#[inline(always)]
pub(super) fn split_distance(distance: u32) -> (u8, u32) {
    let number = distance + 1;
    let width = (number | 2).ilog2() - 1;
    ((2 * width + (number >> width)) as u8, number % (1 << width))
}

/// What a token or a distance symbol says, given the word and the extra bits as one number.
#[derive(Clone, Copy)]
pub(super) struct Field {
    pub(super) start: u32,
    pub(super) mask: u32,
}

#[derive(Clone, Copy)]
#[repr(align(16))]
pub(super) struct Token {
    pub(super) length: Field,
    /// Its extra bits lie above those of the length.
    pub(super) literal_mask: u32,
    pub(super) literal_start: u16,
    pub(super) length_width: u8,
}

pub(super) static TOKENS: [Token; 256] = {
    let length = Field { start: 0, mask: 0 };
    let mut tokens = [Token { length, literal_mask: 0, literal_start: 0, length_width: 0 }; _];
    let mut token = 0;
    while token < tokens.len() {
        let length_width = CLASS_WIDTHS[token % CLASSES];
        tokens[token] = Token {
            length: Field {
                start: CLASS_STARTS[token % CLASSES] + MIN_MATCH,
                mask: (1 << length_width) - 1,
            },
            literal_mask: (1 << CLASS_WIDTHS[token / CLASSES]) - 1,
            literal_start: CLASS_STARTS[token / CLASSES] as u16,
            length_width,
        };
        token += 1;
    }
    tokens
};

/// The distances of each symbol. It has an entry for any byte, so that no index needs a check.
pub(super) static DISTANCES: [Field; 256] = {
    let mut fields = [Field { start: 0, mask: 0 }; _];
    let mut symbol = RECENT_SYMBOLS;
    while (symbol as usize) < Alphabet::Distances.len() {
        let width = Alphabet::Distances.extra_width(symbol);
        let start = ((2 + symbol as u32 % 2) << width) - 1;
        fields[symbol as usize] = Field { start, mask: (1 << width) - 1 };
        symbol += 1;
    }
    fields
};
