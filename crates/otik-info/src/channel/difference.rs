//! Counting the errors between what was sent and what arrived.

use super::bits::{BitFile, ERASED, Unit};
use crate::Report;
use crate::report::Cell;

/// How received data differs from what was sent, over the length of the shorter.
///
/// Lengths and places count bytes, or for [bit files](Self::of_bits) bits.
///
/// ```
/// use otik_info::channel::Difference;
///
/// let difference = Difference::of(&[0, 0, 0, 0], &[0, 0b11, 0b1, 0]);
/// assert_eq!(difference.wrong_bits, 3);
/// assert_eq!(difference.first_error, Some(1));
/// assert_eq!(difference.longest_burst, 2);
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Difference {
    /// The length of what was sent.
    pub sent_len: u64,
    /// The length of what arrived.
    pub received_len: u64,
    /// How many bits were compared.
    pub bits: u64,
    /// How many of them differ. An erased bit is not a wrong one.
    pub wrong_bits: u64,
    /// How many of them are erased on either side.
    pub erased_bits: u64,
    /// How many bytes differ. It is `None` for bit files.
    pub wrong_bytes: Option<u64>,
    /// The place of the first error.
    pub first_error: Option<u64>,
    /// The length of the longest run of errors.
    pub longest_burst: u64,
    unit: Unit,
}

impl Difference {
    /// Compares bytes.
    pub fn of(sent: &[u8], received: &[u8]) -> Self {
        Self::of_units(sent, received, Unit::Byte)
    }

    /// Compares bit files.
    pub fn of_bits(sent: &BitFile, received: &BitFile) -> Self {
        Self::of_units(&sent.bits, &received.bits, Unit::Bit)
    }

    fn of_units(sent: &[u8], received: &[u8], unit: Unit) -> Self {
        let mut found = Self {
            sent_len: sent.len() as u64,
            received_len: received.len() as u64,
            bits: unit.bits() * sent.len().min(received.len()) as u64,
            wrong_bits: 0,
            erased_bits: 0,
            wrong_bytes: None,
            first_error: None,
            longest_burst: 0,
            unit,
        };
        let mut wrong_units = 0;
        let mut burst = 0;
        for (at, (&a, &b)) in sent.iter().zip(received).enumerate() {
            let is_erased = unit == Unit::Bit && a.max(b) == ERASED;
            found.erased_bits += u64::from(is_erased);
            if is_erased || a == b {
                burst = 0;
                continue;
            }
            burst += 1;
            wrong_units += 1;
            found.wrong_bits += u64::from((a ^ b).count_ones());
            found.first_error.get_or_insert(at as u64);
            found.longest_burst = found.longest_burst.max(burst);
        }
        found.wrong_bytes = (unit == Unit::Byte).then_some(wrong_units);
        found
    }

    /// The counts, with their shares of all bits.
    pub fn report(&self) -> Report {
        let unit = self.unit.plural();
        let share = |count: u64| Cell::scientific(count as f64 / self.bits as f64, 3);
        let mut report = Report::default();
        report.fact(
            "lengths",
            "lengths",
            Cell::from_iter([self.sent_len, self.received_len]).with_unit(unit),
        );
        if self.sent_len != self.received_len {
            report.note("The lengths differ, so only the shorter is compared.");
        }
        report.fact("bits", "bits compared", self.bits);
        report.fact("errors", "wrong bits", self.wrong_bits);
        report.fact("error_rate", "their share", share(self.wrong_bits));
        report.fact("erasures", "erased bits", self.erased_bits);
        report.fact("erasure_rate", "their share", share(self.erased_bits));
        report.fact("first_error", "first error at", self.first_error);
        report.fact(
            "longest_burst",
            "longest run of errors",
            Cell::from(self.longest_burst).with_unit(unit),
        );
        if let Some(count) = self.wrong_bytes {
            report.fact("wrong_bytes", "wrong bytes", count);
        }
        report
    }
}

/// The report of the [`Difference`] between the bytes that were `sent` and those `received`.
pub fn diff(sent: &[u8], received: &[u8]) -> Report {
    Difference::of(sent, received).report()
}

/// The report of the [`Difference`] between the bits that were `sent` and those `received`.
pub fn diff_bits(sent: &BitFile, received: &BitFile) -> Report {
    Difference::of_bits(sent, received).report()
}
