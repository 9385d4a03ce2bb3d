//! Telling whether a file's time has changed.
//!
//! Writing to a file moves its time, and a repair that is killed cannot set that back. So a repair marks the file with
//! the time of its writes, in an extended attribute, and the next one does not take that time for an edit.

use std::fs::File;
use std::path::Path;
use std::time::SystemTime;

use otik_container::Timestamp;

use crate::system::Node;

const MARK: &[u8] = b"user.otik.mending";

const SECOND: i128 = 1_000_000_000;

fn nanoseconds(time: Timestamp) -> i128 {
    i128::from(time.seconds) * SECOND + i128::from(time.nanoseconds)
}

/// Whether the time that is `found` is the `recorded` one, as nearly as a file system or a copying tool keeps it.
pub(super) fn is_same(found: Timestamp, recorded: Timestamp) -> bool {
    /// The steps of FAT, of tar and ISO 9660, of exFAT, and of many tools.
    const STEPS: [i128; 4] = [2 * SECOND, SECOND, SECOND / 100, SECOND / 1000];
    /// This much is lost in microseconds, or in floating point.
    const ROUNDING: i128 = 2000;
    let found = nanoseconds(found);
    let distance = (found - nanoseconds(recorded)).abs();
    distance < ROUNDING || STEPS.iter().any(|&step| found % step == 0 && distance < step)
}

/// Whether the time that is `found` on the file at `path` comes from a repair that did not finish.
pub(super) fn is_from_a_repair(path: &Path, found: Timestamp) -> bool {
    let Ok(Some(mark)) = Node::At(path).xattr(MARK) else { return false };
    // The file system's clock is coarser than ours, and a write comes a moment after its mark.
    mark.try_into().is_ok_and(|mark| found.seconds.abs_diff(i64::from_le_bytes(mark)) <= 2)
}

/// The mark on a file that is being mended. Where there are no extended attributes, the file goes without.
pub(super) struct Mark<'a> {
    file: &'a File,
    seconds: Option<i64>,
}

impl<'a> Mark<'a> {
    pub(super) fn new(file: &'a File) -> Self {
        Self { file, seconds: None }
    }

    /// Says that the file is about to be written to.
    pub(super) fn renew(&mut self) {
        let now = Timestamp::from(SystemTime::now()).seconds;
        if self.seconds.replace(now) != Some(now) {
            let _ = Node::Open(self.file).set_xattr(MARK, &now.to_le_bytes());
        }
    }

    /// Takes the mark off, and that of any earlier repair with it.
    pub(super) fn remove(self) {
        let _ = Node::Open(self.file).remove_xattr(MARK);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_coarser_clock_is_no_change() {
        let time = |seconds, nanoseconds| Timestamp { seconds, nanoseconds };
        let recorded = time(1001, 123_456_789);
        let kept = [recorded, time(1001, 123_456_700), time(1001, 120_000_000), time(1001, 0)];
        assert!(kept.into_iter().chain([time(1002, 0)]).all(|found| is_same(found, recorded)));
        let moved = [time(1001, 127_456_789), time(1002, 123_456_789), time(1003, 0), time(0, 0)];
        assert!(!moved.into_iter().any(|found| is_same(found, recorded)));
    }
}
