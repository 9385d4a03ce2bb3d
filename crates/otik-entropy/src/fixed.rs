//! The fixed-length code, in which every byte gets a word of the same length.
//!
//! The code is N, the number of distinct bytes (256 as 0); those bytes in order of first
//! appearance; and each input byte's index among them in ⌈log₂ N⌉ bits, least significant first.

use alloc::vec::Vec;

use otik_bits::{BitReader, BitWriter, Lsb};
use otik_core::{Encoder, Error};

use crate::counts::bytes_for;
use crate::output::{Output, impl_decoder};

/// How many indexes go into one field of the bit stream. Seven of 8 bits fill the widest field.
const GROUP: usize = 7;

/// The `fixed` codec: as many bits for every byte as it takes to number the bytes in use.
///
/// ```
/// use otik_entropy::{Encoder, Fixed};
///
/// let mut code = Vec::new();
/// Fixed::new().encode(b"ACGTTGCA", &mut code)?;
/// // The alphabet has 4 bytes, so each of the 8 takes 2 bits.
/// assert_eq!(code, [4, b'A', b'C', b'G', b'T', 0b11_10_01_00, 0b00_01_10_11]);
/// # Ok::<(), otik_entropy::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Fixed;

impl Fixed {
    /// Creates a codec that both encodes and decodes.
    pub fn new() -> Self {
        Self
    }

    /// The distinct bytes of `input` in order of first appearance. A byte's word is its index here.
    pub fn alphabet(&self, input: &[u8]) -> Vec<u8> {
        let mut is_seen = [false; 256];
        let mut alphabet = Vec::new();
        for stretch in input.chunks(64) {
            // Nearly every stretch has nothing new, and that shows without a branch for each byte.
            if stretch.iter().fold(true, |all, &byte| all & is_seen[usize::from(byte)]) {
                continue;
            }
            for &byte in stretch {
                if !is_seen[usize::from(byte)] {
                    is_seen[usize::from(byte)] = true;
                    alphabet.push(byte);
                }
            }
            if alphabet.len() == is_seen.len() {
                break;
            }
        }
        alphabet
    }
}

fn index_width(alphabet: &[u8]) -> u32 {
    alphabet.len().next_power_of_two().ilog2()
}

impl Encoder for Fixed {
    fn encode(&mut self, input: &[u8], output: &mut Vec<u8>) -> Result<(), Error> {
        if input.is_empty() {
            return Ok(());
        }
        let alphabet = self.alphabet(input);
        let width = index_width(&alphabet);
        let mut indexes = [0; 256];
        (0..).zip(&alphabet).for_each(|(index, &byte)| indexes[usize::from(byte)] = index);
        output.push(alphabet.len() as u8);
        output.extend(&alphabet);

        let field = |group: &[u8]| {
            let add = |field, &byte: &u8| field << width | indexes[usize::from(byte)];
            (group.iter().rev().fold(0, add), width * group.len() as u32)
        };
        let (groups, tail) = input.as_chunks::<GROUP>();
        let mut writer = BitWriter::<Lsb>::new(output);
        writer.write_all(groups.iter().map(|group| field(group)).chain([field(tail)]));
        writer.finish();
        Ok(())
    }

    /// The bound is exact for data with as many distinct bytes as its length allows.
    fn max_encoded_len(&self, len: usize) -> Option<usize> {
        if len == 0 {
            return Some(0);
        }
        let distinct = len.min(256);
        bytes_for(len, distinct.next_power_of_two().ilog2())?.checked_add(1 + distinct)
    }
}

impl Fixed {
    fn decode_to(&self, mut input: &[u8], len: usize, output: &mut Output) -> Result<(), Error> {
        let count = input.split_off_first().ok_or(Error::Truncated)?.wrapping_sub(1);
        let alphabet = input.split_off(..=usize::from(count)).ok_or(Error::Truncated)?;
        let width = index_width(alphabet);
        if (input.len() as u128 * 8) < len as u128 * u128::from(width) {
            return Err(Error::Truncated);
        }
        let mut reader = BitReader::<Lsb>::new(input);
        for group in output.grow(len).chunks_mut(GROUP) {
            let mut field = reader.read(width * group.len() as u32)?;
            for byte in group {
                let value = field & ((1 << width) - 1);
                let unknown = Error::InvalidField { name: "index of a byte", value };
                *byte = *alphabet.get(value as usize).ok_or(unknown)?;
                field >>= width;
            }
        }
        Error::check_end(reader.rest())
    }
}

impl_decoder!(Fixed);
