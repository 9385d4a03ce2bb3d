//! Made-up data of the kinds that codecs treat differently. It is the same on every machine.

use proptest::prelude::*;

/// A small generator (SplitMix64) whose sequence no dependency can change.
#[derive(Clone, Debug)]
pub struct Rng(pub u64);

impl Rng {
    /// The next 64 bits.
    pub fn word(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        mixed ^ mixed >> 31
    }

    /// A number below `bound`.
    pub fn below(&mut self, bound: usize) -> usize {
        (self.word() % bound as u64) as usize
    }

    /// A number below `2^bits`, with each magnitude equally likely.
    pub fn skewed(&mut self, bits: usize) -> usize {
        let magnitude = self.below(bits + 1);
        self.below(1 << magnitude)
    }
}

/// Calls `grow` until there are `len` bytes.
fn generate(len: usize, seed: u64, mut grow: impl FnMut(&mut Rng, &mut Vec<u8>)) -> Vec<u8> {
    let mut rng = Rng(seed);
    let mut bytes = Vec::new();
    while bytes.len() < len {
        grow(&mut rng, &mut bytes);
    }
    bytes.truncate(len);
    bytes
}

/// Bytes that cannot be compressed.
pub fn noise(len: usize, seed: u64) -> Vec<u8> {
    generate(len, seed, |rng, bytes| bytes.extend(rng.word().to_le_bytes()))
}

/// Independent bytes, small values far commoner than large ones.
pub fn skewed(len: usize, seed: u64) -> Vec<u8> {
    generate(len, seed, |rng, bytes| bytes.push(rng.skewed(8) as u8))
}

/// Words from a vocabulary in which a few are common and most are rare.
pub fn text(len: usize, seed: u64) -> Vec<u8> {
    generate(len, seed, |rng, bytes| {
        let mut spelling = Rng(rng.skewed(12) as u64);
        for _ in 0..2 + spelling.below(9) {
            bytes.push(b"etaoinshrdlucmfw"[spelling.skewed(4)]);
        }
        bytes.push(if rng.below(12) == 0 { b'\n' } else { b' ' });
    })
}

/// Rows of a binary table: a counter, fields that rarely change, and a random one.
pub fn records(len: usize, seed: u64) -> Vec<u8> {
    generate(len, seed, |rng, bytes| {
        bytes.extend((bytes.len() as u32 / 24).to_le_bytes());
        bytes.extend(b"ROW\0\0\0\0\0");
        bytes.extend((rng.skewed(3) as u64).to_le_bytes());
        bytes.extend((rng.word() as u16 as u32).to_le_bytes());
    })
}

/// Runs of noise and copies of earlier bytes, of all lengths and from all distances.
pub fn echoes(len: usize, seed: u64) -> Vec<u8> {
    let mut distances = [1; 4];
    generate(len, seed, |rng, bytes| {
        let scale = if rng.below(16) == 0 { 10 } else { 5 };
        for _ in 0..rng.skewed(scale) + usize::from(bytes.is_empty()) {
            bytes.push(rng.word() as u8);
        }
        let slot = rng.below(distances.len());
        if rng.below(3) > 0 {
            distances[slot] = 1 + rng.skewed(22) % bytes.len();
        }
        for _ in 0..rng.skewed(scale + 1) {
            bytes.push(bytes[bytes.len() - distances[slot]]);
        }
    })
}

/// A short pattern, repeated.
pub fn periodic(len: usize, seed: u64) -> Vec<u8> {
    noise(1 + Rng(seed).skewed(6), seed).into_iter().cycle().take(len).collect()
}

/// Every kind of sample.
pub const KINDS: [fn(usize, u64) -> Vec<u8>; 6] = [noise, skewed, text, records, echoes, periodic];

/// One stretch of each kind.
pub fn mixed(len: usize, seed: u64) -> Vec<u8> {
    let mut bytes = KINDS.map(|kind| kind(len.div_ceil(KINDS.len()), seed)).concat();
    bytes.truncate(len);
    bytes
}

/// Up to three stretches of any kinds, each shorter than `2^bits` bytes.
pub fn any_data(bits: usize) -> impl Strategy<Value = Vec<u8>> {
    let stretch = (0..KINDS.len(), any::<u64>())
        .prop_map(move |(kind, seed)| KINDS[kind](Rng(seed).skewed(bits), seed));
    prop::collection::vec(stretch, 0..4).prop_map(|stretches| stretches.concat())
}

/// The first `len` Fibonacci numbers from 1, 1. As counts, they make the deepest Huffman tree.
pub fn fibonacci(len: usize) -> Vec<u64> {
    std::iter::successors(Some((1u64, 1)), |&(a, b)| Some((b, a.wrapping_add(b))))
        .map(|(a, _)| a)
        .take(len)
        .collect()
}

/// Each byte value as often as `counts` says, shuffled.
pub fn with_counts(counts: &[u64], seed: u64) -> Vec<u8> {
    let runs = (0..=u8::MAX).zip(counts).map(|(byte, &count)| vec![byte; count as usize]);
    let mut bytes = runs.collect::<Vec<_>>().concat();
    let mut rng = Rng(seed);
    for last in 1..bytes.len() {
        bytes.swap(last, rng.below(last + 1));
    }
    bytes
}

/// The order-0 entropy of `bytes`, in bytes.
pub fn entropy_len(bytes: &[u8]) -> f64 {
    let mut counts = [0.0; 256];
    bytes.iter().for_each(|&byte| counts[usize::from(byte)] += 1.0);
    let bits = |&count: &f64| count * (bytes.len() as f64 / count).log2();
    counts.iter().filter(|&&count| count > 0.0).map(bits).sum::<f64>() / 8.0
}

/// The first `len` letters of the Fibonacci word, in which everything repeats and nothing is periodic.
pub fn fibonacci_word(len: usize) -> Vec<u8> {
    let mut word = b"ab".to_vec();
    let mut before = 1;
    while word.len() < len {
        let last = word.len();
        word.extend_from_within(..std::mem::replace(&mut before, last));
    }
    word.truncate(len);
    word
}

/// Runs of all lengths up to a few hundred, of few values or of all.
pub fn any_runs() -> impl Strategy<Value = Vec<u8>> {
    (any::<u64>(), 0..3000usize, 0..10usize, prop_oneof![Just(2), Just(256)]).prop_map(
        |(seed, len, bits, values)| {
            generate(len, seed, |rng, bytes| {
                bytes.extend(vec![rng.below(values) as u8; 1 + rng.skewed(bits)])
            })
        },
    )
}

/// Flips one bit in `bits` of `bytes`, each independently of the others.
pub fn flip_bits(bytes: &mut [u8], bits: u64, rng: &mut Rng) {
    let mut gap =
        || ((rng.word() as f64 / u64::MAX as f64).ln() / (-1.0 / bits as f64).ln_1p()) as usize;
    let mut bit = gap();
    while let Some(byte) = bytes.get_mut(bit / 8) {
        *byte ^= 1 << (bit % 8);
        bit = bit.saturating_add(1 + gap());
    }
}
