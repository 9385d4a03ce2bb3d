//! One code word.

use core::fmt;

use otik_bits::{BitOrder, BitWriter};

/// A string of bits. It displays as its binary digits.
///
/// ```
/// use otik_entropy::prefix::PrefixCode;
///
/// let word = PrefixCode::from_lengths(&[2, 2, 2, 2])?.word(1).unwrap();
/// assert_eq!((word.bits(), word.len()), (1, 2));
/// assert_eq!(word.to_string(), "01");
/// # Ok::<(), otik_entropy::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Word {
    bits: u128,
    len: u32,
}

impl Word {
    /// The most bits in a word. Huffman's code never needs more for counts that fit a `u64`.
    pub const MAX_LEN: u32 = 127;

    /// The whole code space, in units of the longest word's share.
    pub(crate) const SPACE: u128 = 1 << Self::MAX_LEN;

    pub(crate) const EMPTY: Self = Self::new(0, 0);

    pub(crate) const fn new(bits: u128, len: u32) -> Self {
        Self { bits, len }
    }

    /// The word as a number, its first bit the most significant.
    pub fn bits(self) -> u128 {
        self.bits
    }

    /// How many bits it has.
    pub fn len(self) -> u32 {
        self.len
    }

    /// Whether it has no bits, as the very first escape of adaptive Huffman coding does.
    pub fn is_empty(self) -> bool {
        self.len == 0
    }

    /// This word with one more bit at its end.
    pub(crate) fn then(self, bit: bool) -> Self {
        Self::new(self.bits << 1 | u128::from(bit), self.len + 1)
    }

    /// Where the word's share of the code space starts.
    pub(crate) fn start(self) -> u128 {
        self.bits << (Self::MAX_LEN - self.len)
    }

    /// Writes the word. In either bit order its first bit goes first.
    #[inline]
    pub fn write<O: BitOrder>(self, writer: &mut BitWriter<O>) {
        let mut left = self.len;
        while left > 0 {
            let width = left.min(otik_bits::MAX_WIDTH);
            left -= width;
            writer.write(in_order::<O>((self.bits >> left) as u64, width), width);
        }
    }

    /// Writes the word to a `bitstream-io` writer of either endianness, its first bit first. This needs the
    /// feature `bitstream-io`.
    ///
    /// # Errors
    ///
    /// It fails if the writer does.
    #[cfg(feature = "bitstream-io")]
    pub fn write_to(
        self,
        writer: &mut (impl bitstream_io::BitWrite + ?Sized),
    ) -> std::io::Result<()> {
        // The trait does not tell its endianness, and only single bits have the same order in both.
        (0..self.len).rev().try_for_each(|place| writer.write_bit(self.bits >> place & 1 == 1))
    }
}

/// Converts between `width` bits of a word and the field that has them in the same order in a stream of
/// bit order `O`. The conversion is its own inverse.
#[inline(always)]
pub(super) fn in_order<O: BitOrder>(bits: u64, width: u32) -> u64 {
    if O::MSB_FIRST { bits } else { bits.reverse_bits() >> (u64::BITS - width) }
}

impl fmt::Display for Word {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let digit = |place: u32| if self.bits >> place & 1 == 1 { '1' } else { '0' };
        f.pad(&(0..self.len).rev().map(digit).collect::<alloc::string::String>())
    }
}
