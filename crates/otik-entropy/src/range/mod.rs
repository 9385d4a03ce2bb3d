//! A range coder that takes symbols one at a time, each under any [`Model`](crate::model::Model).
//!
//! ```
//! use otik_entropy::model::{AdaptiveModel, BinaryModel};
//! use otik_entropy::range::{RangeDecoder, RangeEncoder};
//!
//! let models = || Ok((AdaptiveModel::new(1000)?, BinaryModel::new()));
//!
//! let (mut numbers, mut flags) = models()?;
//! let mut code = Vec::new();
//! let mut encoder = RangeEncoder::new(&mut code);
//! encoder.encode(&mut numbers, 742)?;
//! encoder.encode_bit(&mut flags, true);
//! encoder.encode_raw(0xbeef, 16);
//! encoder.finish();
//! code.extend(b"the next field");
//!
//! let (mut numbers, mut flags) = models()?;
//! let mut decoder = RangeDecoder::new(&code);
//! assert_eq!(decoder.decode(&mut numbers)?, 742);
//! assert!(decoder.decode_bit(&mut flags)?);
//! assert_eq!(decoder.decode_raw(16)?, 0xbeef);
//! assert_eq!(decoder.finish()?, b"the next field");
//! # Ok::<(), otik_entropy::Error>(())
//! ```

mod batched;
mod codec;
mod coder;
mod sparse;

pub use codec::RangeCoder;
pub use coder::{RangeDecoder, RangeEncoder};
