//! A Reed-Solomon code over GF(2^16), across up to 65,535 shards.
//!
//! A symbol is two bytes, and the symbols at one offset of all shards form a *column*, which is a
//! code word. Every shard has a point in the field. A parity symbol at `x` is the sum of
//! `symbol / (x + y)` over the data symbols at `y`. This is a Cauchy code, and it does not depend on
//! how many shards there are. `docs/codecs.md` defines it in full.
//!
//! Decoding starts from the *residuals*: the received parity plus the parity of the received data.
//! They depend only on the damage. Work goes through the shards in *strips* that fit the cache.
//!
//! Only [`LongCode`] is public API. The rest is for the archive's healer, which streams.

mod basis;
mod code;
mod corrections;
mod corrector;
mod erasures;
mod fft;
mod key_equation;
mod rows;
mod search;
mod shape;
mod sums;
mod weights;

pub use code::LongCode;
pub use corrections::{Corrections, WrongSymbol};
pub use corrector::Corrector;
pub use sums::Sums;
