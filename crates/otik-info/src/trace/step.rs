//! One step of a trace.

use std::fmt;
use std::ops::Range;

use otik_ecc::linear::Verdict;

use crate::report::Cell;
use crate::svg::{Node, draw_code_trees};

/// One row of a trace: what the codec does, to which symbols, and which bits come of it.
///
/// ```
/// use otik_info::Message;
/// use otik_info::trace::{Action, Trace, TraceOptions};
///
/// let message = Message::from_text("abcabcab", None)?;
/// let trace = Trace::new(&"lzss".parse()?, &message, &TraceOptions::new())?;
/// let step = &trace.steps()[3];
/// assert!(matches!(step.action, Action::Match { distance: 3, .. }));
/// assert_eq!(step.span.start, 3);
/// # Ok::<(), otik_info::Error>(())
/// ```
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct Step {
    /// What the codec does.
    pub action: Action,
    /// The [symbols](super::Trace::symbols) that the step codes.
    pub span: Range<usize>,
    /// The earlier symbols that it may refer to.
    pub window: Option<Range<usize>>,
    /// The earlier symbols that it repeats.
    pub source: Option<Range<usize>>,
    /// What it does to the dictionary.
    pub entry: Option<Entry>,
    /// The part of the current interval that the step keeps, on a scale from 0 to 1.
    pub interval: Option<Range<f64>>,
    /// The bits that it adds to the code.
    pub bits: String,
    pub(super) table: usize,
    pub(super) cells: Vec<Cell>,
    pub(super) forest: Vec<Node>,
}

/// What a codec does in one [`Step`]. Names of symbols are as in the [code table](super::CodeTable).
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Action {
    /// Nothing. Only a default step has this.
    #[default]
    Nothing,
    /// Huffman's algorithm joins the two lightest trees.
    #[non_exhaustive]
    Merge {
        /// The lightest tree.
        first: Subtree,
        /// The next lightest.
        second: Subtree,
    },
    /// Fano's algorithm splits the symbols whose words start alike.
    #[non_exhaustive]
    Split {
        /// The symbols whose next bit is 0.
        zeros: Subtree,
        /// The symbols whose next bit is 1.
        ones: Subtree,
    },
    /// Shannon's algorithm gives a symbol its word.
    #[non_exhaustive]
    Assign {
        /// The name of the symbol.
        symbol: String,
        /// Its word, in binary digits.
        word: String,
    },
    /// A prefix code writes the word of one symbol.
    Word,
    /// Adaptive Huffman coding writes the escape's word, and then a symbol that is not yet in its tree.
    Escape,
    /// Arithmetic coding narrows its interval for one symbol, and writes the bits that are settled.
    #[non_exhaustive]
    Narrow {
        /// The lower end of the coder's interval, after the settled bits are shifted out.
        low: u64,
        /// The upper end, which is part of the interval.
        high: u64,
        /// How many bits are held back until it is known on which side of the middle the interval ends.
        pending: u64,
    },
    /// Arithmetic coding writes its last bits.
    Finish,
    /// The codec names the byte with which its runs or matches will start.
    #[non_exhaustive]
    Prefix {
        /// That byte.
        byte: u8,
    },
    /// The symbols of the span are written as they are.
    Literals,
    /// An LZ77 code repeats earlier symbols.
    #[non_exhaustive]
    Match {
        /// How far back they start.
        distance: usize,
        /// How many there are. It is 0 in a triple that found no match.
        length: usize,
        /// The symbol after them, in a code of triples.
        next: Option<u8>,
    },
    /// LZ78 or LZW writes an index into its dictionary.
    #[non_exhaustive]
    Phrase {
        /// The index.
        index: u32,
        /// The symbol that LZ78 writes after it.
        next: Option<u8>,
    },
    /// A run-length code writes a run. For `rle-bits` it is a run of zero bits.
    #[non_exhaustive]
    Run {
        /// The symbol that repeats.
        symbol: u8,
        /// How many times it occurs.
        length: usize,
    },
    /// The Burrows–Wheeler transform says which of the sorted rotations is the block itself.
    #[non_exhaustive]
    OwnRow {
        /// Its number, from 0.
        row: usize,
    },
    /// That transform writes the last symbol of the next sorted rotation.
    #[non_exhaustive]
    Rotation {
        /// Where in the block the rotation starts.
        start: usize,
    },
    /// Move-to-front writes the place of a symbol in its list.
    #[non_exhaustive]
    MoveToFront {
        /// The place, from 0.
        place: u8,
    },
    /// An error-correcting code writes the word for one block of data.
    Encode,
    /// An error-correcting code decodes one received word. Its digits are binary for a linear code. For the
    /// others they are hexadecimal, but for the binary syndrome of `hamming`.
    #[non_exhaustive]
    Decode {
        /// The word as it arrived.
        received: String,
        /// Its syndrome.
        syndrome: String,
        /// What the decoder made of it.
        verdict: Verdict,
        /// The data, unless the word is erased.
        data: Option<String>,
    },
}

/// Some symbols that share a branch of a code tree.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Subtree {
    /// The names of the symbols.
    pub symbols: Vec<String>,
    /// The sum of the weights that the code is built from.
    pub weight: u64,
}

/// A change of the dictionary.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Entry {
    /// This index now stands for this phrase.
    Set(u32, String),
    /// The dictionary starts again. Of the entries that were added, it keeps these.
    Clear(Vec<(u32, String)>),
}

impl fmt::Debug for Step {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Step")
            .field("action", &self.action)
            .field("span", &self.span)
            .field("bits", &self.bits)
            .finish_non_exhaustive()
    }
}

impl Step {
    pub(super) fn new(
        action: Action,
        span: Range<usize>,
        cells: Vec<Cell>,
        bits: impl Into<String>,
    ) -> Self {
        Self { action, span, cells, bits: bits.into(), ..Self::default() }
    }

    /// The number of the table that the step is a row of; see [`Trace::headings`](super::Trace::headings).
    pub fn table(&self) -> usize {
        self.table
    }

    /// The text of the step's row, without its bits.
    pub fn cells(&self) -> impl Iterator<Item = &str> {
        self.cells.iter().map(|cell| &cell.text[..])
    }

    /// The tree or the trees after the step, as SVG, if it changes or uses any.
    pub fn picture(&self) -> Option<String> {
        (!self.forest.is_empty()).then(|| draw_code_trees(&self.forest))
    }
}
