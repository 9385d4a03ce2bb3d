//! The compact form of a message: LZ77 under three prefix codes, which are mostly built in or from a dictionary.
//!
//! The data becomes literals and *sequences*. Each sequence takes some literals and then copies a match. The body is two
//! strings of bits, highest first. One runs forwards from its start, and the other backwards from its end:
//!
//! ```text
//! number of literals, three codes, sizes of lanes, literals, tokens ->     <- distances
//! ```
//!
//! So a decoder reads tokens and distances side by side, and needs no size to find either.
//!
//! | file | job |
//! |---|---|
//! | `symbols` | the three alphabets, and the numbers that their symbols stand for |
//! | `bits`, `code` | strings of bits, and prefix codes |
//! | `built_in`, `primer` | the codes that both sides know, and what a dictionary adds |
//! | `choice` | which code a message uses, and how it stores one of its own |
//! | `parse`, `encode`, `decode` | from data to sequences, from those to bits, and back |

mod bits;
mod built_in;
mod choice;
pub(crate) mod code;
mod decode;
mod encode;
mod parse;
pub(crate) mod primer;
pub(crate) mod symbols;

pub(crate) use decode::Decoder;
pub(crate) use encode::Encoder;
pub(crate) use primer::hash;
