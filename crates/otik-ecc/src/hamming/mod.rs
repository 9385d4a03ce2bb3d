//! Hamming codes with one more parity bit, which correct one flipped bit in a block and detect two.
//!
//! Number the data bits of a block, most significant first, with the numbers that are no powers of
//! two: 3, 5, 6, 7, 9 and so on. The check byte is the exclusive or of the numbers of the bits that
//! are set, under a top bit that makes the parity of the whole block even. Seven bytes need only six
//! bits for the numbers, and the seventh repeats the top bit. So a flipped bit changes the check byte
//! by its own *column*, and no two columns add up to a third.

#[cfg(target_arch = "x86_64")]
mod gfni;

use alloc::vec::Vec;
use core::ops::RangeInclusive;

use otik_core::cpu::Simd;
use otik_core::{Decoder, Encoder, Error, Repairs, append_or_restore};

use crate::blocks::BlockCode;
use crate::output::Output;

/// The number of blocks that are encoded or checked at once. A run with damage is then decoded
/// block by block.
const RUN: usize = 56;

/// The code for blocks of one size.
struct Tables {
    /// For each byte of a block and each of its values, what it adds to the check byte.
    shares: [[u8; 256]; 8],
    /// For each syndrome, the data bit whose column it is, or else `u8::MAX`.
    flipped_bits: [u8; 256],
    #[cfg(target_arch = "x86_64")]
    kernel: gfni::Kernel,
}

static TABLES: [Tables; 2] = [Tables::new(7), Tables::new(8)];

impl Tables {
    const fn new(block_len: usize) -> Self {
        let parity_bits = if block_len == 7 { 0xc0 } else { 0x80 };
        let mut shares = [[0; 256]; 8];
        let mut flipped_bits = [u8::MAX; 256];
        let mut bit = 0;
        let mut number = 3u8;
        while bit < 8 * block_len {
            let column =
                number | if number.count_ones().is_multiple_of(2) { parity_bits } else { 0 };
            flipped_bits[column as usize] = bit as u8;
            let mut value = 0;
            while value < 256 {
                shares[bit / 8][value] ^= column * (value as u8 >> (7 - bit % 8) & 1);
                value += 1;
            }
            number += 1 + (number + 1).is_power_of_two() as u8;
            bit += 1;
        }
        Self {
            #[cfg(target_arch = "x86_64")]
            kernel: gfni::Kernel::new(block_len, &shares),
            shares,
            flipped_bits,
        }
    }

    #[inline(always)]
    fn check_byte(&self, data: &[u8]) -> u8 {
        data.iter()
            .zip(&self.shares)
            .fold(0, |check, (&byte, shares)| check ^ shares[usize::from(byte)])
    }

    fn encode_run<const LEN: usize>(&self, data: &[u8], output: &mut Vec<u8>) {
        let mut code = [0; RUN * 9];
        for (block, data) in code.chunks_exact_mut(LEN + 1).zip(data.as_chunks::<LEN>().0) {
            block[..LEN].copy_from_slice(data);
            block[LEN] = self.check_byte(data);
        }
        output.extend_from_slice(&code[..data.len() / LEN * (LEN + 1)]);
    }

    /// Appends the data of the whole blocks in `code` if all are intact, and returns whether they are.
    fn decode_run<const LEN: usize>(&self, code: &[u8], output: &mut impl Output) -> bool {
        let mut data = [[0; LEN]; RUN];
        let mut syndromes = 0;
        for (data, block) in data.iter_mut().zip(code.chunks_exact(LEN + 1)) {
            data.copy_from_slice(&block[..LEN]);
            syndromes |= self.check_byte(&block[..LEN]) ^ block[LEN];
        }
        if syndromes == 0 {
            output.put(data.as_flattened());
        }
        syndromes == 0
    }
}

/// The `hamming` codec: each block of 8 or 7 bytes is followed by a check byte. The last block may be
/// shorter.
///
/// ```
/// use otik_ecc::{Decoder, Encoder, Hamming};
///
/// let (mut code, mut back) = (Vec::new(), Vec::new());
/// Hamming::new().encode(b"worth keeping", &mut code)?;
/// code[3] ^= 0x10;
/// assert_eq!(Hamming::new().decode(&code, 13, &mut back)?.units, 1);
/// assert_eq!(back, b"worth keeping");
/// # Ok::<(), otik_ecc::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Hamming {
    block_len: usize,
    simd: Simd,
}

impl Hamming {
    /// How many bytes of data a block can have.
    pub const BLOCK_SIZES: RangeInclusive<usize> = 7..=8;

    /// Blocks of 8 bytes: the (72, 64) code of computer memory.
    pub fn new() -> Self {
        Self { block_len: 8, simd: Simd::detect() }
    }

    /// Gives each block `block_len` bytes of data.
    ///
    /// # Errors
    ///
    /// [`Error::Parameter`] if `block_len` is outside [`BLOCK_SIZES`](Self::BLOCK_SIZES).
    pub fn with_block_size(self, block_len: usize) -> Result<Self, Error> {
        Error::check_parameter("block", block_len, Self::BLOCK_SIZES)?;
        Ok(Self { block_len, ..self })
    }

    /// Uses this SIMD level in place of the detected one.
    #[must_use]
    pub fn with_simd(self, simd: Simd) -> Self {
        Self { simd, ..self }
    }

    /// How many bytes of data a block has.
    pub fn block_size(&self) -> usize {
        self.block_len
    }

    fn tables(&self) -> &'static Tables {
        &TABLES[self.block_len - 7]
    }

    /// Appends the data of `block`, corrected if it can be. Returns how many bits were wrong, or
    /// `None` if the block is past repair.
    #[inline(always)]
    fn decode_block(&self, block: &[u8], output: &mut impl Output) -> Option<u64> {
        let (&check, data) = block.split_last()?;
        let syndrome = self.tables().check_byte(data) ^ check;
        let data = output.put(data);
        // A syndrome of one bit means that the flip is in the check byte.
        if syndrome.count_ones() > 1 {
            let bit = usize::from(self.tables().flipped_bits[usize::from(syndrome)]);
            *data.get_mut(bit / 8)? ^= 0x80 >> (bit % 8);
        }
        Some((syndrome != 0).into())
    }
}

impl Default for Hamming {
    fn default() -> Self {
        Self::new()
    }
}

impl Encoder for Hamming {
    fn encode(&mut self, mut input: &[u8], output: &mut Vec<u8>) -> Result<(), Error> {
        let tables = self.tables();
        let block_len = self.block_len;
        append_or_restore(output, input.len() + input.len().div_ceil(block_len), |output| {
            #[cfg(target_arch = "x86_64")]
            tables.kernel.encode(self.simd, &mut input, output);
            let whole = input.split_off(..input.len() / block_len * block_len).unwrap_or_default();
            for run in whole.chunks(RUN * block_len) {
                match block_len {
                    7 => tables.encode_run::<7>(run, output),
                    _ => tables.encode_run::<8>(run, output),
                }
            }
            output.extend_from_slice(input);
            output.extend((!input.is_empty()).then(|| tables.check_byte(input)));
            Ok(())
        })
    }

    fn max_encoded_len(&self, len: usize) -> Option<usize> {
        self.code_len(len)
    }
}

impl Decoder for Hamming {
    fn decode(&mut self, input: &[u8], len: usize, output: &mut Vec<u8>) -> Result<Repairs, Error> {
        self.read_to_vec(input, len, output)
    }

    fn decode_into(&mut self, input: &[u8], output: &mut [u8]) -> Result<Repairs, Error> {
        self.read_to_slice(input, output)
    }

    fn decode_partly(
        &mut self,
        input: &[u8],
        len: usize,
        output: &mut Vec<u8>,
        erased: &mut Vec<usize>,
    ) -> Result<Repairs, Error> {
        self.read_partly(input, len, output, erased)
    }
}

impl BlockCode for Hamming {
    fn code_len(&self, len: usize) -> Option<usize> {
        len.checked_add(len.div_ceil(self.block_len))
    }

    fn decode_blocks(
        &mut self,
        input: &[u8],
        _len: usize,
        output: &mut impl Output,
        erased: &mut Vec<usize>,
    ) -> Result<Repairs, Error> {
        let tables = self.tables();
        let stride = self.block_len + 1;
        let mut repairs = Repairs::NONE;
        let mut rest = input;
        while !rest.is_empty() {
            #[cfg(target_arch = "x86_64")]
            tables.kernel.decode_intact(self.simd, &mut rest, output);
            let first = (input.len() - rest.len()) / stride;
            let run = rest.split_off(..rest.len().min(RUN * stride)).unwrap_or_default();
            let is_done = run.len() == RUN * stride
                && match self.block_len {
                    7 => tables.decode_run::<7>(run, output),
                    _ => tables.decode_run::<8>(run, output),
                };
            if is_done {
                continue;
            }
            for (number, block) in (first..).zip(run.chunks(stride)) {
                match self.decode_block(block, output) {
                    Some(wrong) => repairs += Repairs::new(wrong, wrong * block.len() as u64),
                    None => erased.push(number),
                }
            }
        }
        Ok(repairs)
    }
}
