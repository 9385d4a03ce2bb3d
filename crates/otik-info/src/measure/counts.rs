//! Counting symbols and pairs of symbols, in a stream of any length.

use std::collections::{BTreeMap, HashMap};

/// What the first byte costs under the Markov model, and the first letter of Unicode.
pub(super) const FIRST_BYTE_BITS: u32 = 8;
pub(super) const FIRST_LETTER_BITS: u32 = 21;

/// How often each symbol has come, and each after each. Symbols are bytes, or letters of Unicode.
#[derive(Clone, Debug)]
pub struct Counts {
    len: u64,
    first: Option<u32>,
    last: u32,
    tally: Tally,
}

#[derive(Clone, Debug)]
enum Tally {
    Bytes(Box<[u64; 256]>),
    /// Small counters stay in the cache. Each that overflows carries into the map.
    BytePairs(Box<[u16; 1 << 16]>, HashMap<u16, u64>),
    LetterPairs(HashMap<(u32, u32), u64>),
}

/// A sum of logarithms that is whole must not be rounded up for the error in its last digit.
fn settled(bits: f64) -> f64 {
    if (bits - bits.round()).abs() <= bits * 4e-15 { bits.round() + 0.0 } else { bits }
}

/// The information in `count` symbols, where so many of `total` are like them.
pub(super) fn information(count: u64, total: u64) -> f64 {
    count as f64 * (total as f64 / count as f64).log2()
}

impl Counts {
    /// For bytes, without their pairs, which is faster.
    pub fn without_pairs() -> Self {
        Self::new(Tally::Bytes(Box::new([0; _])))
    }

    /// For bytes and their pairs.
    pub fn with_pairs() -> Self {
        Self::new(Tally::BytePairs(Box::new([0; _]), HashMap::new()))
    }

    pub(super) fn for_letters() -> Self {
        Self::new(Tally::LetterPairs(HashMap::new()))
    }

    fn new(tally: Tally) -> Self {
        Self { len: 0, first: None, last: 0, tally }
    }

    /// Those of `bytes` and their pairs.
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
                    let (key, has_carry);
                    key = u16::from_le_bytes(*pair);
                    (counts[usize::from(key)], has_carry) =
                        counts[usize::from(key)].overflowing_add(1);
                    if has_carry {
                        carry(carries, key);
                    }
                };
                self.first.iter().for_each(|_| count(&[self.last as u8, first]));
                bytes.array_windows().for_each(count);
            }
            Tally::LetterPairs(_) => {
                return self.add_letters(bytes.iter().map(|&byte| byte.into()));
            }
        }
        (self.first, self.last) = (self.first.or(Some(first.into())), last.into());
        self.len += bytes.len() as u64;
    }

    pub(super) fn add_letters(&mut self, letters: impl Iterator<Item = u32>) {
        for letter in letters {
            if let (Some(_), Tally::LetterPairs(pairs)) = (self.first, &mut self.tally) {
                *pairs.entry((self.last, letter)).or_default() += 1;
            }
            (self.first, self.last, self.len) = (self.first.or(Some(letter)), letter, self.len + 1);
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
        let mut counts = BTreeMap::from_iter(self.first.map(|first| (first, 1)));
        self.pairs()
            .into_iter()
            .flatten()
            .for_each(|((_, symbol), count)| *counts.entry(symbol).or_default() += count);
        counts
    }

    /// How often each symbol has another after it.
    pub(super) fn contexts(&self) -> BTreeMap<u32, u64> {
        let mut counts = self.symbols();
        counts.entry(self.last).and_modify(|count| *count -= 1);
        counts
    }

    /// The information under the memoryless model, in bits.
    pub fn order0_bits(&self) -> f64 {
        settled(self.symbols().into_values().map(|count| information(count, self.len)).sum())
    }

    /// The information under the Markov model of the first order, in bits. The first symbol costs 8
    /// bits if it is a byte, and 21 if it is a letter. `None` if pairs were not counted.
    pub fn order1_bits(&self) -> Option<f64> {
        let first = if let Tally::LetterPairs(_) = self.tally {
            FIRST_LETTER_BITS
        } else {
            FIRST_BYTE_BITS
        };
        let contexts = self.contexts();
        let rest: f64 = self
            .pairs()?
            .into_iter()
            .map(|((before, _), count)| information(count, contexts[&before]))
            .sum();
        Some(settled(self.first.map_or(0.0, |_| f64::from(first)) + rest))
    }
}

#[cold]
#[inline(never)]
fn carry(carries: &mut HashMap<u16, u64>, key: u16) {
    *carries.entry(key).or_default() += 1;
}
