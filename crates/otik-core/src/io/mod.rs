//! Any codec as a [`Write`](std::io::Write) or a [`Read`](std::io::Read).
//!
//! The bytes are those of [`compress`](crate::compress). A codec's [`Error`](crate::Error) arrives
//! inside the [`std::io::Error`], where `downcast` finds it.
//!
//! The few bytes between the frames have neither a checksum nor error correction, whatever the codec. Damage there
//! can even end a stream early without an error. For data that is stored, use the `otik-container` crate.
//!
//! ```
//! use std::io::{Write, read_to_string};
//! use otik_core::io::{Reader, Writer};
//! # use otik_core::{Decoder, Encoder, Error, Repairs};
//! # struct Store;
//! # impl Encoder for Store {
//! #     fn encode(&mut self, input: &[u8], output: &mut Vec<u8>) -> Result<(), Error> {
//! #         Ok(output.extend(input))
//! #     }
//! # }
//! # impl Decoder for Store {
//! #     fn decode(&mut self, input: &[u8], _: usize, output: &mut Vec<u8>) -> Result<Repairs, Error> {
//! #         output.extend(input);
//! #         Ok(Repairs::NONE)
//! #     }
//! # }
//!
//! // `Store` stands for any codec, such as `otik_entropy::Huffman::new()`.
//! let mut writer = Writer::new(Store, Vec::new());
//! writer.write_all(b"a stream")?;
//! let code = writer.finish()?;
//! assert_eq!(read_to_string(Reader::new(Store, &code[..]))?, "a stream");
//! # Ok::<(), std::io::Error>(())
//! ```

mod lookahead;
mod reader;
mod writer;

pub use lookahead::Lookahead;
pub use reader::Reader;
pub use writer::Writer;
