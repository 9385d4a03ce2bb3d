//! The `lzp` codec: `docs/codecs.md`, "lzp".

use std::collections::HashMap;

use crate::input::Input;
use crate::paths::{Path, Paths};

pub(crate) fn decode(mut code: Input, paths: &mut Paths) -> Vec<u8> {
    let escape = code.take(1)[0];
    let mut table = HashMap::new();
    let mut data = Vec::new();
    while !code.is_empty() {
        let before = |back: usize| data.len().checked_sub(back).map_or(0, |at| data[at]);
        let context = u64::from_le_bytes([8, 7, 6, 5, 4, 3, 2, 1].map(before));
        let slot = context.wrapping_mul(0x9E37_79B1_85EB_CA87) >> 46;
        let source = table.insert(slot, data.len()).unwrap_or(0);
        let byte = code.take(1)[0];
        match if byte == escape { code.varint() } else { 0 } {
            0 => {
                paths.note_if(byte == escape, Path::EscapedByte);
                data.push(byte);
            }
            number => {
                paths.note(Path::PredictedMatch);
                (source..source + number + 127).for_each(|at| data.push(data[at]));
            }
        }
    }
    data
}
