//! Zeros after an archive, with which a tape or `dd conv=sync` fills its last block.
//!
//! Zeros could also be a joined archive that was wiped. So they pass for padding only at the end of the
//! input, or where they end on a block's boundary and a header follows.

use std::io::{Read, Seek, SeekFrom};

use otik_core::Source;
use otik_ecc::shield::Identity;

use super::retry::Retrying;
use crate::Error;
use crate::format::header::{self, PREFIX_LEN};

/// The sizes of blocks in common use are multiples of one of these.
const BLOCK_UNITS: [u64; 2] = [512, 1000];

/// A run of zeros that is longer than this is no wiped start that a shield could heal.
const MAX_HELD: usize = 64 << 20;

/// How much is looked at in one step.
const STEP: usize = 64 << 10;

/// Whether `len` bytes are a whole number of blocks.
pub(super) fn fills_blocks(len: u64) -> bool {
    BLOCK_UNITS.into_iter().any(|unit| len.is_multiple_of(unit))
}

fn leading_zeros(bytes: &[u8]) -> usize {
    bytes.iter().take_while(|&&byte| byte == 0).count()
}

/// Passes over any padding after the archive that began at `start`, and returns its length.
pub(super) fn skip(source: &mut Retrying<impl Read>, start: u64) -> Result<u64, Error> {
    let end = source.position;
    // The zeros stay in the lookahead, in case they turn out to be the start of a damaged archive.
    let mut zeros = 0;
    let mut wanted = 1;
    loop {
        zeros += leading_zeros(&source.window(wanted)?[zeros..]);
        if zeros < wanted {
            break;
        }
        if zeros >= MAX_HELD {
            source.consume(std::mem::take(&mut zeros));
        }
        wanted = zeros + STEP;
    }
    let next = source.position + zeros as u64;
    if next == end {
        return Ok(0);
    }
    let is_all_held = source.position == end;
    let following = &source.window(zeros + PREFIX_LEN)?[zeros..];
    let is_padding = following.is_empty()
        || (header::may_start(following)
            && (fills_blocks(next) || fills_blocks(next - start))
            // A header that follows a wiped start is the copy inside that archive's shield.
            && Identity::find_in_place(source.window(zeros + STEP)?).is_none());
    match (is_padding, is_all_held) {
        (true, _) => {
            source.consume(zeros);
            Ok(next - end)
        }
        (false, true) => Ok(0),
        (false, false) => Err(Error::TrailingBytes { offset: end }),
    }
}

/// The length of `source` without the zeros that it ends in. `len` is its length with them.
pub(super) fn len_without_zeros(
    source: &mut (impl Read + Seek),
    mut len: u64,
) -> std::io::Result<u64> {
    let mut buffer = vec![0; 4096];
    while len > 0 {
        let start = len.saturating_sub(buffer.len() as u64);
        let piece = &mut buffer[..(len - start) as usize];
        source.seek(SeekFrom::Start(start))?;
        source.read_exact(piece)?;
        if let Some(last) = piece.iter().rposition(|&byte| byte != 0) {
            return Ok(start + last as u64 + 1);
        }
        len = start;
    }
    Ok(0)
}
