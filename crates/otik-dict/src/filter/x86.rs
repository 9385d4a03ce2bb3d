//! Addresses in x86 machine code.
//!
//! A call or a load names its target by its distance, so each use of one target looks different.
//! Turned into positions, they look alike. An *operand* is the four bytes after `E8` (a call), or
//! after `8B`, `8D` or `FF` and a byte of the form `00xxx101` (relative to the instruction pointer).
//! The scan goes on after each operand, changed or not, so both directions see the same opcodes.

use alloc::vec::Vec;

use otik_core::cpu::Simd;
use otik_core::{Decoder, Encoder, Error, Repairs};

use super::{undo_in_place, undo_in_slice};

const CALL: u8 = 0xe8;

/// An operand is taken for an address only if it fits this many bits, signed. The sum wraps within
/// them.
const REACH_BITS: u32 = 28;

/// How many positions are searched for opcodes at once.
const BLOCK: usize = 64;

/// The length of the longest instruction: two bytes of opcode and an operand.
const LONGEST: usize = 6;

/// The `x86` codec: adds to each relative address in machine code the position after it.
///
/// ```
/// use otik_dict::{Encoder, X86};
///
/// // Two calls to position 100, which end at positions 5 and 10.
/// let mut program = vec![0xe8, 95, 0, 0, 0, 0xe8, 90, 0, 0, 0];
/// program.resize(128, 0x90);
///
/// let mut code = Vec::new();
/// X86::new().encode(&program, &mut code)?;
/// assert_eq!(code[..10], [0xe8, 100, 0, 0, 0, 0xe8, 100, 0, 0, 0]);
/// # Ok::<(), otik_dict::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct X86 {
    simd: Simd,
}

impl X86 {
    /// An encoder and decoder.
    pub fn new() -> Self {
        Self::default()
    }

    /// Uses this SIMD level in place of the detected one.
    #[must_use]
    pub fn with_simd(self, simd: Simd) -> Self {
        Self { simd }
    }

    /// Applies `change(operand, position)` to each operand whose opcode is in a whole block.
    fn convert(&self, bytes: &mut [u8], change: impl Fn(i32, i32) -> i32) {
        self.simd.run(
            #[inline(always)]
            || {
                let mut resume = 0;
                for start in (0..bytes.len()).step_by(BLOCK) {
                    let Some(block) = bytes[start..].first_chunk_mut::<{ BLOCK + LONGEST }>()
                    else {
                        break;
                    };
                    let mut opcodes = find_opcodes(block) & u64::MAX << resume;
                    resume = BLOCK;
                    while opcodes != 0 {
                        let opcode = opcodes.trailing_zeros() as usize;
                        let at = opcode + 1 + usize::from(block[opcode] != CALL);
                        let operand =
                            i32::from_le_bytes(core::array::from_fn(|index| block[at + index]));
                        let wrap = |value: i32| value << (32 - REACH_BITS) >> (32 - REACH_BITS);
                        let changed = wrap(change(operand, (start + at + 4) as i32));
                        let new = core::hint::select_unpredictable(
                            wrap(operand) == operand,
                            changed,
                            operand,
                        );
                        block[at..at + 4].copy_from_slice(&new.to_le_bytes());
                        opcodes &= !0x1f << (at - 1 - opcode) << opcode;
                        resume = resume.max(at + 4);
                    }
                    resume -= BLOCK;
                }
            },
        );
    }
}

/// A bit for each position of the block where an opcode may be.
#[inline(always)]
fn find_opcodes(block: &[u8; BLOCK + LONGEST]) -> u64 {
    let mut flags = [0; BLOCK];
    for (at, flag) in flags.iter_mut().enumerate() {
        let opcode = block[at];
        let next = block[at + 1];
        let is_relative =
            ((opcode == 0x8b) | (opcode == 0x8d) | (opcode == 0xff)) & (next & 0xc7 == 5);
        *flag = u8::from((opcode == CALL) | is_relative);
    }
    crate::scan::gather_flags(&flags)
}

impl Encoder for X86 {
    fn encode(&mut self, input: &[u8], output: &mut Vec<u8>) -> Result<(), Error> {
        let start = output.len();
        output.extend_from_slice(input);
        self.convert(&mut output[start..], i32::wrapping_add);
        Ok(())
    }

    fn max_encoded_len(&self, len: usize) -> Option<usize> {
        Some(len)
    }
}

impl Decoder for X86 {
    fn decode(&mut self, input: &[u8], len: usize, output: &mut Vec<u8>) -> Result<Repairs, Error> {
        undo_in_place(input, len, output, |bytes| self.convert(bytes, i32::wrapping_sub))
    }

    fn decode_into(&mut self, input: &[u8], output: &mut [u8]) -> Result<Repairs, Error> {
        undo_in_slice(input, output, |bytes| self.convert(bytes, i32::wrapping_sub))
    }
}
