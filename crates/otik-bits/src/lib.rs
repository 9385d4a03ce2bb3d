//! Bit readers and writers in both bit orders, varints, and the byte histogram.
//!
//! ```
//! use otik_bits::{BitReader, BitWriter, Msb};
//!
//! let mut bytes = Vec::new();
//! let mut writer = BitWriter::<Msb>::new(&mut bytes);
//! writer.write(0b101, 3);
//! writer.write(0x1ff, 9);
//! writer.finish();
//! assert_eq!(bytes, [0b1011_1111, 0b1111_0000]);
//!
//! let mut reader = BitReader::<Msb>::new(&bytes);
//! assert_eq!(reader.read(3)?, 0b101);
//! assert_eq!(reader.read(9)?, 0x1ff);
//! # Ok::<(), otik_bits::Error>(())
//! ```

#![no_std]

extern crate alloc;

mod histogram;
mod order;
mod reader;
mod writer;

pub use histogram::{histogram, histogram_with};
pub use order::{BitOrder, Lsb, MAX_WIDTH, Msb};
pub use otik_core::{Error, varint};
pub use reader::BitReader;
pub use writer::BitWriter;
