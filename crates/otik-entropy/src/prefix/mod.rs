//! Prefix codes as parts for your own formats: built from counts or from lengths, over alphabets of
//! up to 65,536 symbols. Words are written and read with the types of [`bits`](crate::bits). With the
//! feature `bitstream-io`, `write_to` and `read_from` take that crate's streams as well.
//!
//! ```
//! use otik_entropy::bits::{BitReader, BitWriter, Msb};
//! use otik_entropy::prefix::PrefixCode;
//!
//! let code = PrefixCode::optimal(&[40, 13, 12, 11, 11, 8, 3, 2])?;
//! assert_eq!(code.lengths(), [1, 3, 3, 4, 4, 4, 5, 5]);
//!
//! let mut bytes = Vec::new();
//! let mut writer = BitWriter::<Msb>::new(&mut bytes);
//! for symbol in [0, 7, 1] {
//!     code.write(symbol, &mut writer)?;
//! }
//! writer.finish();
//!
//! // The lengths are all that a decoder needs.
//! let code = PrefixCode::from_lengths(code.lengths())?;
//! let mut reader = BitReader::<Msb>::new(&bytes);
//! assert_eq!([code.read(&mut reader)?, code.read(&mut reader)?], [0, 7]);
//! # Ok::<(), otik_entropy::Error>(())
//! ```

pub(crate) mod body;
mod code;
mod lengths;
mod lookup;
mod shannon_fano;
mod speculative;
mod word;

pub use code::PrefixCode;
pub use word::Word;
