//! Helpers that several codecs share: searching and comparing bytes a word at a time, and sizes of
//! fields.

use otik_bits::histogram;
use otik_core::Error;

/// A word with 1 in every byte. A byte times this fills the word with that byte.
pub(crate) const ONES: u64 = 0x0101_0101_0101_0101;

/// The multiplier of the hash tables: an odd number near 2⁶⁴ divided by the golden ratio.
pub(crate) const GOLDEN: u64 = 0x9e37_79b1_85eb_ca87;

/// The bytes in one wide comparison, which is one AVX2 vector.
pub(crate) const SPAN: usize = 32;

/// The width of a field that can hold `count` different values.
pub(crate) fn bits_for(count: usize) -> u32 {
    count.next_power_of_two().ilog2()
}

/// The bytes that `count` fields of `width` bits take, if that fits a `usize`.
pub(crate) fn packed_len(count: usize, width: u32) -> Option<usize> {
    (count as u128 * u128::from(width)).div_ceil(8).try_into().ok()
}

/// The eight bytes at `at`, little-endian, with zeros past the end.
#[inline(always)]
pub(crate) fn word_at(bytes: &[u8], at: usize) -> u64 {
    // No slice is so long that the mask changes anything; it spares a check for overflow.
    let at = at & isize::MAX as usize;
    match bytes.get(at..at + 8) {
        Some(word) => u64::from_le_bytes(core::array::from_fn(|index| word[index])),
        None => padded(bytes, at),
    }
}

#[cold]
fn padded(bytes: &[u8], at: usize) -> u64 {
    bytes.iter().skip(at).rev().fold(0, |word, &byte| word << 8 | u64::from(byte))
}

/// Marks the first zero byte of `word` by setting its top bit. The bytes before it are 0, and those
/// after it may be anything.
#[inline(always)]
pub(crate) fn zero_bytes(word: u64) -> u64 {
    word.wrapping_sub(ONES) & !word & ONES << 7
}

/// The index where `byte` first occurs, or the length of `bytes` if it does not.
#[inline(always)]
pub(crate) fn find_byte(bytes: &[u8], byte: u8) -> usize {
    let (words, tail) = bytes.as_chunks::<8>();
    for (index, &word) in words.iter().enumerate() {
        if let found @ 1.. = zero_bytes(u64::from_le_bytes(word) ^ (u64::from(byte) * ONES)) {
            return 8 * index + found.trailing_zeros() as usize / 8;
        }
    }
    8 * words.len() + tail.iter().take_while(|&&other| other != byte).count()
}

/// The places at which parsers probe data that does not compress: pairs of equal bytes that have none of these bits.
///
/// With even steps, a second copy of such data would be probed at other places than the first, and never be found.
/// Landmarks are the same in both.
#[derive(Clone, Copy)]
pub(crate) struct Landmarks(pub(crate) u8);

impl Landmarks {
    /// The landmarks after a `run` of so many literals. Those of a long run are fewer, and are among those of a short one.
    #[inline(always)]
    pub(crate) fn after(run: usize) -> Self {
        Self(if run < 16 << 10 { 0 } else { 3 })
    }
}

/// The index of the first of the `landmarks` in `bytes`, or `most` if that is less. Near the end it may be any index up
/// to `most`.
#[inline(always)]
pub(crate) fn before_landmark(bytes: &[u8], most: usize, landmarks: Landmarks) -> usize {
    let unwanted = u64::from(landmarks.0) * ONES;
    for at in (0..most).step_by(8) {
        let word = word_at(bytes, at);
        if let found @ 1.. = zero_bytes(word ^ word_at(bytes, at + 1) | word & unwanted) {
            return most.min(at + found.trailing_zeros() as usize / 8);
        }
    }
    most
}

/// The length of the common prefix of `bytes[earlier..]` and `bytes[later..]`, up to `most`. At
/// least `most` bytes must follow `later`.
#[inline(always)]
pub(crate) fn common_len(bytes: &[u8], earlier: usize, later: usize, most: usize) -> usize {
    const STEP: usize = size_of::<u128>();
    let mut a = &bytes[earlier..];
    let mut b = &bytes[later..];
    let mut len = 0;
    while let (Some((&x, more_a)), Some((&y, more_b))) =
        (a.split_first_chunk(), b.split_first_chunk())
    {
        let same = (u128::from_le_bytes(x) ^ u128::from_le_bytes(y)).trailing_zeros() as usize / 8;
        len += same;
        if same < STEP || len >= most {
            return len.min(most);
        }
        a = more_a;
        b = more_b;
    }
    most.min(len + a.iter().zip(b).take_while(|(x, y)| x == y).count())
}

/// Checks that every byte is a symbol of `bits` bits.
pub(crate) fn check_width(symbols: &[u8], bits: u32) -> Result<(), Error> {
    let too_wide = |byte: u8| u32::from(byte) >> bits != 0;
    match symbols.iter().take(if bits < 8 { usize::MAX } else { 0 }).position(|&it| too_wide(it)) {
        Some(position) => Err(Error::SymbolTooWide { position, value: symbols[position], bits }),
        None => Ok(()),
    }
}

/// The symbol of `bits` bits that occurs least often. On a tie it is the smallest.
pub(crate) fn rarest(symbols: &[u8], bits: u32) -> u8 {
    let counts = histogram(symbols);
    (0..=u8::MAX >> (8 - bits)).min_by_key(|&symbol| counts[usize::from(symbol)]).unwrap_or(0)
}

/// Packs bytes that are 0 or 1 into bits, the first byte into bit 0. `N` is a multiple of 8, up to
/// 64.
#[inline(always)]
pub(crate) fn gather_flags<const N: usize>(flags: &[u8; N]) -> u64 {
    // The product gathers the low bit of each byte in its top byte.
    let gather =
        |eight: &[u8; 8]| u64::from_le_bytes(*eight).wrapping_mul(0x0102_0408_1020_4080) >> 56;
    flags.as_chunks().0.iter().rev().fold(0, |bits, eight| bits << 8 | gather(eight))
}
