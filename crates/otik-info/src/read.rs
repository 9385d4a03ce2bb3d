//! Reading a stream of any length in bounded memory.

use std::io::Read;

use crate::Error;

/// How much of a stream is held at a time.
pub(crate) const PIECE_LEN: usize = 256 << 10;

/// Calls `each` with all that `source` holds, piece by piece, and with whether the piece is the last.
pub(crate) fn for_each_piece(
    mut source: impl Read,
    mut each: impl FnMut(&[u8], bool) -> Result<(), Error>,
) -> Result<(), Error> {
    let mut piece = Vec::with_capacity(PIECE_LEN);
    loop {
        piece.clear();
        let is_last = source.by_ref().take(PIECE_LEN as u64).read_to_end(&mut piece)? < PIECE_LEN;
        each(&piece, is_last)?;
        if is_last {
            return Ok(());
        }
    }
}
