//! Copying matches in steps of a fixed size, within a slice that has room after them. `otik-message` does so too.

/// Runs and matches up to this long are moved with one copy.
pub const STEP: usize = 32;

/// Copies [`STEP`] bytes to a later place, or returns `None` if they do not fit there.
#[inline(always)]
pub fn copy_step(data: &mut [u8], from: usize, to: usize) -> Option<()> {
    let data = data.get_mut(..to + STEP)?;
    let bytes = *data.get(from..)?.first_chunk::<STEP>()?;
    *data.last_chunk_mut()? = bytes;
    Some(())
}

/// Goes on with a match that one copy did not complete. It writes up to [`STEP`] bytes past its end.
#[inline(always)]
pub fn copy_long_match(
    data: &mut [u8],
    start: usize,
    mut distance: usize,
    length: usize,
) -> Option<()> {
    let mut done = distance.min(STEP);
    // A match that overlaps itself repeats a pattern, so each copy doubles what can be copied at once.
    while distance < STEP && done < length {
        distance *= 2;
        copy_step(data, start + done - distance, start + done)?;
        done += distance.min(STEP);
    }
    while done < length {
        copy_step(data, start + done - distance, start + done)?;
        done += STEP;
    }
    Some(())
}
