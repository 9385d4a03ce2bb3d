//! What an arithmetic or range coder is told about the next symbol.
//!
//! A [`Model`] lays the symbols side by side on the numbers `0..total`, each as wide as it is
//! likely. The [`range`](crate::range) and [`arith`](crate::arith) coders take any model, and a
//! different one for each symbol if you like: a context is just a choice among models.
//!
//! ```
//! use core::ops::Range;
//! use otik_entropy::model::Model;
//! use otik_entropy::range::{RangeDecoder, RangeEncoder};
//!
//! /// The sum of two dice, less 2.
//! struct Dice;
//! const STARTS: [u32; 12] = [0, 1, 3, 6, 10, 15, 21, 26, 30, 33, 35, 36];
//!
//! impl Model for Dice {
//!     fn total(&self) -> u32 {
//!         36
//!     }
//!     fn interval(&self, symbol: usize) -> Option<Range<u32>> {
//!         Some(*STARTS.get(symbol)?..*STARTS.get(symbol + 1)?)
//!     }
//!     fn find(&self, point: u32) -> (usize, Range<u32>) {
//!         let symbol = STARTS.partition_point(|&start| start <= point) - 1;
//!         (symbol, STARTS[symbol]..STARTS[symbol + 1])
//!     }
//! }
//!
//! let mut code = Vec::new();
//! let mut encoder = RangeEncoder::new(&mut code);
//! for throw in [5, 5, 0, 7] {
//!     encoder.encode(&mut Dice, throw)?;
//! }
//! encoder.finish();
//! assert_eq!(code.len(), 2);
//! assert_eq!(RangeDecoder::new(&code).decode(&mut Dice)?, 5);
//! # Ok::<(), otik_entropy::Error>(())
//! ```

mod adaptive;
mod binary;
mod fixed;
mod interface;

pub use adaptive::AdaptiveModel;
pub use binary::BinaryModel;
pub use fixed::{ExactModel, StaticModel};

pub use interface::{CELLS, Guess, MAX_TOTAL, Model};
pub(crate) use interface::{find_in, interval_of, total_of};
