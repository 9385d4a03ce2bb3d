#![doc = include_str!("../README.md")]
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
