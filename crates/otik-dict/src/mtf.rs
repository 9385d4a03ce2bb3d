//! Move-to-front: each byte is coded as its place in a list of the bytes, most recently used first.
//!
//! After a Burrows–Wheeler transform the same few bytes keep coming back, so most places are small.

use alloc::vec::Vec;

use otik_core::{Decoder, Encoder, Error, Repairs};

use crate::filter::{undo_in_place, undo_in_slice};
use crate::scan::find_byte;

/// The `mtf` codec: each byte becomes its place in a list, and then moves to the front. The list
/// starts as 0 to 255. The code has one place for each byte, so there is no separate list of
/// tokens.
///
/// ```
/// use otik_dict::{Encoder, Mtf};
///
/// let mut code = Vec::new();
/// Mtf::new().encode(b"aaabab", &mut code)?;
/// assert_eq!(code, [97, 0, 0, 98, 1, 1]);
/// # Ok::<(), otik_dict::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Mtf;

impl Mtf {
    /// An encoder and decoder.
    pub fn new() -> Self {
        Self
    }
}

struct List([u8; 256]);

impl List {
    fn new() -> Self {
        Self(core::array::from_fn(|byte| byte as u8))
    }

    /// Moves the byte at `place` to the front, and returns it.
    #[inline(always)]
    fn promote(&mut self, place: usize) -> u8 {
        let byte = self.0[place];
        if place < size_of::<u64>() {
            // Most places are small, and these move within one word.
            let word = u64::from_le_bytes(core::array::from_fn(|index| self.0[index]));
            let kept = !0xff << (8 * place);
            let moved = word & kept | (word << 8 | u64::from(byte)) & !kept;
            self.0[..8].copy_from_slice(&moved.to_le_bytes());
        } else {
            self.0.copy_within(..place, 1);
            self.0[0] = byte;
        }
        byte
    }
}

impl Encoder for Mtf {
    fn encode(&mut self, input: &[u8], output: &mut Vec<u8>) -> Result<(), Error> {
        let mut list = List::new();
        output.extend(input.iter().map(|&byte| {
            let place = find_byte(&list.0, byte);
            list.promote(place);
            place as u8
        }));
        Ok(())
    }

    fn max_encoded_len(&self, len: usize) -> Option<usize> {
        Some(len)
    }
}

impl Decoder for Mtf {
    fn decode(&mut self, input: &[u8], len: usize, output: &mut Vec<u8>) -> Result<Repairs, Error> {
        undo_in_place(input, len, output, undo)
    }

    fn decode_into(&mut self, input: &[u8], output: &mut [u8]) -> Result<Repairs, Error> {
        undo_in_slice(input, output, undo)
    }
}

/// Replaces each place in the list with the byte that stands there.
fn undo(places: &mut [u8]) {
    let mut list = List::new();
    for place in places {
        *place = list.promote((*place).into());
    }
}
