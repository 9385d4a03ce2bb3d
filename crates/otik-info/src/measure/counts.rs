//! Counting symbols and pairs of symbols, in a stream of any length.

use std::collections::{BTreeMap, HashMap};
use std::fmt;

/// What the first byte costs under the Markov model, where no byte comes before it.
const FIRST_BYTE_BITS: u32 = 8;
/// What the first letter of Unicode costs under the Markov model.
const FIRST_LETTER_BITS: u32 = 21;

/// How often each symbol occurs in a stream, and each pair of neighbours. Symbols are bytes, or letters of
/// Unicode.
///
/// ```
/// use otik_info::measure::Counts;
///
/// let mut counts = Counts::with_pairs();
/// counts.add(b"ab");
/// counts.add(b"ac");
/// assert_eq!(counts.symbols()[&u32::from(b'a')], 2);
/// assert_eq!(counts.order0_bits(), 6.0);
/// assert_eq!(counts.order1_bits(), Some(10.0));
/// ```
#[derive(Clone)]
pub struct Counts {
    len: u64,
    first: Option<u32>,
    last: u32,
    tally: Tally,
}

impl fmt::Debug for Counts {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Counts")
            .field("len", &self.len)
            .field("has_pairs", &!matches!(self.tally, Tally::Bytes(_)))
            .finish_non_exhaustive()
    }
}

#[derive(Clone)]
enum Tally {
    Bytes(Box<[u64; 256]>),
    /// Counters of 16 bits stay in the cache. A counter that overflows carries into the map.
    BytePairs(Box<[u16; 1 << 16]>, HashMap<u16, u64>),
    LetterPairs(HashMap<(u32, u32), u64>),
}

/// Rounds `bits` if only floating-point error keeps it from being whole. Otherwise a bound of exactly
/// 8 bits could be rounded up to 2 bytes.
fn round_off_error(bits: f64) -> f64 {
    if (bits - bits.round()).abs() <= bits * 4e-15 { bits.round() + 0.0 } else { bits }
}

/// The information in all `count` occurrences of one symbol among `total`, in bits.
fn information(count: u64, total: u64) -> f64 {
    count as f64 * (total as f64 / count as f64).log2()
}

/// The entropy of these probabilities, in bits.
///
/// ```
/// assert_eq!(otik_info::measure::entropy(&[0.5, 0.25, 0.25]), 1.5);
/// ```
pub fn entropy(probabilities: &[f64]) -> f64 {
    // Adding zero turns a negative zero into a plain one.
    probabilities.iter().filter(|&&p| p > 0.0).map(|p| -p * p.log2()).sum::<f64>() + 0.0
}

impl Counts {
    /// Empty counts of bytes alone, which is faster than counting their pairs.
    pub fn without_pairs() -> Self {
        Self::new(Tally::Bytes(Box::new([0; _])))
    }

    /// Empty counts of bytes and their pairs.
    pub fn with_pairs() -> Self {
        Self::new(Tally::BytePairs(Box::new([0; _]), HashMap::new()))
    }

    pub(super) fn for_letters() -> Self {
        Self::new(Tally::LetterPairs(HashMap::new()))
    }

    fn new(tally: Tally) -> Self {
        Self { len: 0, first: None, last: 0, tally }
    }

    /// Counts `bytes` and their pairs.
    pub fn of(bytes: &[u8]) -> Self {
        let mut counts = Self::with_pairs();
        counts.add(bytes);
        counts
    }

    /// Counts the next `bytes`.
    pub fn add(&mut self, bytes: &[u8]) {
        let (Some(&first), Some(&last)) = (bytes.first(), bytes.last()) else { return };
        match &mut self.tally {
            Tally::Bytes(counts) => counts
                .iter_mut()
                .zip(otik_entropy::bits::histogram(bytes))
                .for_each(|(sum, count)| *sum += count),
            Tally::BytePairs(counts, carries) => {
                let mut count = |pair: &[u8; 2]| {
                    let key = u16::from_le_bytes(*pair);
                    let (sum, has_carry) = counts[usize::from(key)].overflowing_add(1);
                    counts[usize::from(key)] = sum;
                    if has_carry {
                        carry(carries, key);
                    }
                };
                if self.first.is_some() {
                    count(&[self.last as u8, first]);
                }
                bytes.array_windows().for_each(count);
            }
            Tally::LetterPairs(_) => {
                return self.add_letters(bytes.iter().map(|&byte| byte.into()));
            }
        }
        self.first = self.first.or(Some(first.into()));
        self.last = last.into();
        self.len += bytes.len() as u64;
    }

    pub(super) fn add_letters(&mut self, letters: impl Iterator<Item = u32>) {
        for letter in letters {
            if let (Some(_), Tally::LetterPairs(pairs)) = (self.first, &mut self.tally) {
                *pairs.entry((self.last, letter)).or_default() += 1;
            }
            self.first = self.first.or(Some(letter));
            self.last = letter;
            self.len += 1;
        }
    }

    /// How many symbols there were.
    pub fn len(&self) -> u64 {
        self.len
    }

    /// Whether there were none.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// Each pair that occurs, in order, with its count; `None` if pairs were not counted.
    pub fn pairs(&self) -> Option<BTreeMap<(u32, u32), u64>> {
        Some(match &self.tally {
            Tally::Bytes(_) => return None,
            Tally::LetterPairs(pairs) => {
                pairs.iter().map(|(&pair, &count)| (pair, count)).collect()
            }
            Tally::BytePairs(counts, carries) => {
                let whole = |key: u16| {
                    (carries.get(&key).unwrap_or(&0) << u16::BITS)
                        + u64::from(counts[usize::from(key)])
                };
                let pairs = (0..=u16::MAX)
                    .map(|key| ((u32::from(key % 256), u32::from(key / 256)), whole(key)));
                pairs.filter(|&(_, count)| count > 0).collect()
            }
        })
    }

    /// Each symbol that occurs, in order, with its count.
    pub fn symbols(&self) -> BTreeMap<u32, u64> {
        if let Tally::Bytes(counts) = &self.tally {
            return (0..).zip(**counts).filter(|&(_, count)| count > 0).collect();
        }
        self.symbols_in(&self.pairs().unwrap_or_default())
    }

    /// The counts of the symbols, from those of the `pairs`: each symbol but the first ends one pair.
    fn symbols_in(&self, pairs: &BTreeMap<(u32, u32), u64>) -> BTreeMap<u32, u64> {
        let mut counts = BTreeMap::from_iter(self.first.map(|first| (first, 1)));
        for (&(_, symbol), count) in pairs {
            *counts.entry(symbol).or_default() += count;
        }
        counts
    }

    /// Collects the counters once, for a caller that wants several figures from them.
    pub(crate) fn summarize(&self) -> Summary {
        let pairs = self.pairs();
        let symbols = pairs.as_ref().map_or_else(|| self.symbols(), |it| self.symbols_in(it));
        let mut contexts = symbols.clone();
        contexts.entry(self.last).and_modify(|count| *count -= 1);
        let first_bits = match self.tally {
            Tally::LetterPairs(_) => FIRST_LETTER_BITS,
            _ => FIRST_BYTE_BITS,
        };
        Summary { len: self.len, first_bits, symbols, pairs, contexts }
    }

    /// The information under the memoryless model, in bits.
    pub fn order0_bits(&self) -> f64 {
        self.summarize().order0_bits()
    }

    /// The information under the Markov model of the first order, in bits. The first symbol costs 8
    /// bits if it is a byte, and 21 if it is a letter. `None` if pairs were not counted.
    pub fn order1_bits(&self) -> Option<f64> {
        self.summarize().order1_bits()
    }
}

/// The symbols and the pairs that occur, in order.
pub(crate) struct Summary {
    pub(crate) len: u64,
    /// What the first symbol costs under the Markov model.
    pub(crate) first_bits: u32,
    pub(crate) symbols: BTreeMap<u32, u64>,
    pub(crate) pairs: Option<BTreeMap<(u32, u32), u64>>,
    /// How often each symbol has another after it.
    pub(crate) contexts: BTreeMap<u32, u64>,
}

impl Summary {
    pub(crate) fn order0_bits(&self) -> f64 {
        round_off_error(self.symbols.values().map(|&count| information(count, self.len)).sum())
    }

    pub(crate) fn order1_bits(&self) -> Option<f64> {
        let pairs = self.pairs.as_ref()?.iter();
        let rest: f64 =
            pairs.map(|((before, _), &count)| information(count, self.contexts[before])).sum();
        let first = if self.len == 0 { 0.0 } else { f64::from(self.first_bits) };
        Some(round_off_error(first + rest))
    }

    /// The mean information in a symbol once the symbol before it is known.
    pub(crate) fn conditional_entropy(&self) -> Option<f64> {
        let bits = self.order1_bits().filter(|_| self.len > 1)?;
        Some((bits - f64::from(self.first_bits)) / (self.len as f64 - 1.0))
    }
}

#[cold]
#[inline(never)]
fn carry(carries: &mut HashMap<u16, u64>, key: u16) {
    *carries.entry(key).or_default() += 1;
}
