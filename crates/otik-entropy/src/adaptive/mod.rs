//! Adaptive Huffman coding, in one pass and with no table.
//!
//! Both sides start from a tree that holds only the *escape*, and update it alike after each byte.
//! A byte that has been seen is sent as its word; a new one as the escape's word and its own eight
//! bits. Bits go most significant first.
//!
//! ```
//! use otik_entropy::adaptive::{Rule, Tree};
//!
//! let mut tree = Tree::new(Rule::Fgk);
//! b"aab".iter().for_each(|&byte| tree.update(byte));
//! assert_eq!(tree.word(b'a').unwrap().to_string(), "1");
//! assert_eq!(tree.word(b'b').unwrap().to_string(), "01");
//! assert_eq!(tree.escape().to_string(), "00");
//! ```

mod tree;

use alloc::vec::Vec;

use otik_bits::{BitReader, BitWriter, Msb};
use otik_core::{Encoder, Error};

use crate::output::{Output, impl_decoder};
pub use tree::{Rule, Tree};

/// The `huffman-adaptive` codec: one pass, and no stored table. See [`adaptive`](crate::adaptive) for the
/// method.
///
/// ```
/// use otik_entropy::adaptive::Rule;
/// use otik_entropy::{HuffmanAdaptive, compress, decompress};
///
/// let data = b"abracadabra".repeat(100);
/// let mut codec = HuffmanAdaptive::new().with_rule(Rule::Vitter);
/// let packed = compress(&mut codec, &data)?;
/// assert!(packed.len() < data.len() / 3);
/// assert_eq!(decompress(&mut codec, &packed, data.len())?, data);
/// # Ok::<(), otik_entropy::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct HuffmanAdaptive {
    rule: Rule,
}

impl HuffmanAdaptive {
    /// Creates a codec that follows [`Rule::Fgk`].
    pub fn new() -> Self {
        Self::default()
    }

    /// Updates the tree by `rule`. The decoder must have the same rule.
    #[must_use]
    pub fn with_rule(self, rule: Rule) -> Self {
        Self { rule }
    }
}

impl Encoder for HuffmanAdaptive {
    fn encode(&mut self, input: &[u8], output: &mut Vec<u8>) -> Result<(), Error> {
        let mut tree = Tree::new(self.rule);
        let mut writer = BitWriter::<Msb>::new(output);
        for &byte in input {
            if let Some(word) = tree.word(byte) {
                word.write(&mut writer);
            } else {
                tree.escape().write(&mut writer);
                writer.write(byte.into(), u8::BITS);
            }
            tree.update(byte);
        }
        writer.finish();
        Ok(())
    }
}

impl HuffmanAdaptive {
    fn decode_to(&self, input: &[u8], len: usize, output: &mut Output) -> Result<(), Error> {
        let mut tree = Tree::new(self.rule);
        let mut reader = BitReader::<Msb>::new(input);
        output.extend_with(len, || {
            let byte = match tree.read(&mut reader)? {
                Some(byte) => byte,
                None => match reader.read(u8::BITS)? {
                    value if tree.word(value as u8).is_none() => value as u8,
                    value => return Err(Error::InvalidField { name: "new byte", value }),
                },
            };
            tree.update(byte);
            Ok(byte)
        })?;
        Error::check_end(reader.rest())
    }
}

impl_decoder!(HuffmanAdaptive);
