#![doc = include_str!("../README.md")]
#![no_std]

extern crate alloc;

mod codec;
mod compact;
mod compressor;
mod decompressor;
mod dictionary;
mod head;
mod train;

pub use codec::Message;
pub use compressor::{Compressor, compress, max_compressed_len};
pub use decompressor::{Decompressor, decompress, decompressed_len};
pub use dictionary::{Dictionary, DictionaryError};
pub use otik_core::{Decoder, Encoder, Error, cpu};
