//! Reading a stream of any length in bounded memory.

use std::io::Read;

use crate::Error;

/// Calls `each` with all that `source` holds, piece by piece, and whether that is the last.
pub(crate) fn for_each_piece(
    mut source: impl Read,
    mut each: impl FnMut(&[u8], bool) -> Result<(), Error>,
) -> Result<(), Error> {
    const PIECE_LEN: usize = 256 << 10;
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
