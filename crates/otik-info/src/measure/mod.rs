//! How much information data holds, and how near the codecs come to that.

mod analysis;
mod comparison;
mod counts;
mod groups;
mod lengths;
mod widths;

pub use analysis::{Alphabet, AnalysisOptions, Sort, analyze, analyze_weights};
pub use comparison::{MAX_COMPARED_LEN, Method, compare, sweep};
pub use counts::Counts;
pub use lengths::{Lengths, Piece};
pub use widths::count_widths;

/// The entropy of these probabilities, in bits.
pub fn entropy(probabilities: &[f64]) -> f64 {
    probabilities.iter().filter(|&&p| p > 0.0).map(|p| -p * p.log2()).sum::<f64>() + 0.0
}
