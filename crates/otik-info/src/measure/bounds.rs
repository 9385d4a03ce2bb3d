//! The least that data can be compressed to under a model.

use super::counts::Counts;

/// The fewest bytes that a code can take under each of two models, without a table of the model itself.
///
/// ```
/// use otik_info::measure::Bounds;
///
/// let bounds = Bounds::of(&b"ab".repeat(400));
/// assert_eq!(bounds.order0, 100);
/// assert_eq!(bounds.order1, Some(1));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Bounds {
    /// The bound for a code that takes each symbol by itself.
    pub order0: u64,
    /// The bound for a code that knows the symbol before. It is `None` if pairs were not counted.
    pub order1: Option<u64>,
}

impl Bounds {
    /// Both bounds for the bytes of `data`.
    pub fn of(data: &[u8]) -> Self {
        let summary = Counts::of(data).summarize();
        Self::from_bits(summary.order0_bits(), summary.order1_bits())
    }

    pub(super) fn from_bits(order0: f64, order1: Option<f64>) -> Self {
        let bytes = |bits: f64| (bits / 8.0).ceil() as u64;
        Self { order0: bytes(order0), order1: order1.map(bytes) }
    }

    /// Each bound that is known, with the name that it has among the codecs of a comparison.
    pub fn named(&self) -> impl Iterator<Item = (&'static str, u64)> + use<> {
        let order1 = self.order1.map(|bytes| ("bound, order 1", bytes));
        [("bound, order 0", self.order0)].into_iter().chain(order1)
    }
}
