//! Searching for intact labels.

use std::io;
use std::ops::Range;

use memchr::memmem;

use super::storage::ReadAt;
use super::stripe::{LABEL_LEN, MARKER, Stripe};

/// How much is read at a time.
const STEP: u64 = 256 << 10;

/// An intact label, and where it was found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FoundLabel {
    /// Its position in the source.
    pub at: u64,
    /// The stripe that it describes.
    pub stripe: Stripe,
    /// The index of the packet that follows it.
    pub index: usize,
}

impl FoundLabel {
    /// Where its recovery record starts in the source, if nothing has moved between there and the label.
    pub fn record_start(&self) -> i64 {
        self.at as i64 - self.stripe.geometry.label_offset(self.index) as i64
    }

    /// Where its archive starts in the source, if nothing has moved between there and the label.
    pub fn archive_start(&self) -> i64 {
        self.record_start() - self.stripe.record_position() as i64
    }
}

/// The first label that starts `within` these positions of `source` and is `wanted`.
///
/// # Errors
///
/// It fails if `source` does.
pub fn find_label(
    source: &dyn ReadAt,
    within: Range<u64>,
    mut wanted: impl FnMut(&FoundLabel) -> bool,
) -> io::Result<Option<FoundLabel>> {
    let finder = memmem::Finder::new(&MARKER);
    let end = within.end.min(source.size());
    let mut buffer = Vec::new();
    for start in (within.start..end).step_by(STEP as usize) {
        let len = STEP.min(end - start) as usize;
        buffer.resize((source.size() - start).min((len + LABEL_LEN - 1) as u64) as usize, 0);
        source.read_at(start, &mut buffer)?;
        let offsets = finder.find_iter(&buffer).take_while(|&offset| offset < len);
        let mut labels = offsets.filter_map(|offset| {
            let (stripe, index) = Stripe::from_label(&buffer[offset..])?;
            Some(FoundLabel { at: start + offset as u64, stripe, index })
        });
        if let Some(label) = labels.find(&mut wanted) {
            return Ok(Some(label));
        }
    }
    Ok(None)
}
