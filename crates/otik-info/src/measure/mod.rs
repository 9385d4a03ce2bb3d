//! How much information data holds, and how near the codecs come to that.
//!
//! | question | typed result | report in one call |
//! |---|---|---|
//! | What are this file's frequencies and entropy? | [`Analysis`]; [`Counts`] for data that comes in pieces | [`analyze`] |
//! | How small could it get? | [`Bounds`] | [`analyze`] |
//! | What does a source with given probabilities cost? | [`entropy`], [`GroupCode`] | [`analyze_weights`] |
//! | Which codec does best on it? | [`Comparison`]; [`Method::measure`] for one | [`compare`] |
//! | Which value of a parameter does best? | [`Sweep`] | [`sweep()`] |
//! | How wide should Huffman's stored counts be? | [`CountWidths`] | [`count_widths`] |
//! | How long are a codec's words or matches? | [`Lengths`] | [`compare`] |

mod analysis;
mod bounds;
mod comparison;
mod counts;
mod groups;
mod lengths;
mod method;
mod sweep;
mod widths;

pub use analysis::{
    Alphabet, Analysis, AnalysisOptions, PairFrequency, Sort, SymbolFrequency, analyze,
    analyze_weights,
};
pub use bounds::Bounds;
pub use comparison::{Comparison, compare};
pub use counts::{Counts, entropy};
pub use groups::{GroupCode, GroupCost, GroupWord};
pub use lengths::{Lengths, Piece};
pub use method::{CodeSize, MAX_COMPARED_LEN, Measurement, Method};
pub use sweep::{Curve, Sweep, sweep};
pub use widths::{CountWidths, WidthSize, count_widths};
