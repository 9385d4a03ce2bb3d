//! The `delta` and `x86` transforms: `docs/codecs.md`, "Transforms".

use crate::paths::{Path, Paths};

const CALL: u8 = 0xE8;
const OPCODES_WITH_MODE: [u8; 3] = [0x8B, 0x8D, 0xFF];
const MODE_MASK: u8 = 0b1100_0111;
const MODE_RELATIVE: u8 = 0b0000_0101;
const OPERAND_LEN: usize = 4;
const OPERAND_BITS: u32 = 28;
const STRETCH_LEN: usize = 64;
const BYTES_AFTER_STRETCH: usize = 6;

pub(crate) fn undo_delta(mut bytes: Vec<u8>, stride: usize) -> Vec<u8> {
    for at in stride..bytes.len() {
        bytes[at] = bytes[at].wrapping_add(bytes[at - stride]);
    }
    bytes
}

pub(crate) fn undo_x86(mut bytes: Vec<u8>, paths: &mut Paths) -> Vec<u8> {
    let scan_end = bytes.len().saturating_sub(BYTES_AFTER_STRETCH) / STRETCH_LEN * STRETCH_LEN;
    let mut at = 0;
    while at < scan_end {
        let opcode = bytes[at];
        at += 1;
        if opcode == CALL {
            paths.note(Path::X86Call);
        } else if OPCODES_WITH_MODE.contains(&opcode) && bytes[at] & MODE_MASK == MODE_RELATIVE {
            paths.note(Path::X86Relative);
            at += 1;
        } else {
            continue;
        }
        let field: &mut [u8; OPERAND_LEN] = bytes[at..].first_chunk_mut().unwrap();
        at += OPERAND_LEN;
        let operand = i32::from_le_bytes(*field);
        if wrap(operand) == operand {
            *field = wrap(operand.wrapping_sub(at as i32)).to_le_bytes();
        } else {
            paths.note(Path::X86FarOperand);
        }
    }
    bytes
}

/// The low bits of `operand`, with their sign extended.
fn wrap(operand: i32) -> i32 {
    let spare = i32::BITS - OPERAND_BITS;
    operand << spare >> spare
}
