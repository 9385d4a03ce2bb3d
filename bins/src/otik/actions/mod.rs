//! What is done with one input.

mod compress;
mod decompress;
mod pack;
mod range;
mod removal;
mod unpack;

pub(crate) use compress::compress;
pub(crate) use decompress::Decompressor;
pub(crate) use pack::pack;
