//! The POSIX pax format, as far as trees need it.
//!
//! A member is a header block and its contents, padded to whole blocks. Before it goes an *extended*
//! header, whose contents are records of the form `LENGTH KEY=VALUE\n` for what the fields cannot hold.
//! We name each extended header after its own offset in the stream. After a loss, that tells the next true member
//! from the members of a tar file that is merely stored in the tree.

mod read;
mod write;

use std::ops::Range;

pub(crate) use read::{Extension, Header, read_headers};
pub(crate) use write::write_headers;

pub(crate) const BLOCK_LEN: usize = 512;

/// What ends a stream, and enough zeros for any padding.
pub(crate) const ENDING: [u8; 2 * BLOCK_LEN] = [0; _];

pub(crate) type Block = [u8; BLOCK_LEN];

const NAME: Range<usize> = 0..100;
const MODE: Range<usize> = 100..108;
const USER: Range<usize> = 108..116;
const GROUP: Range<usize> = 116..124;
const SIZE: Range<usize> = 124..136;
const TIME: Range<usize> = 136..148;
const CHECKSUM: Range<usize> = 148..156;
const FLAG: usize = 156;
const LINK: Range<usize> = 157..257;
const MAGIC: Range<usize> = 257..265;
const USER_NAME: Range<usize> = 265..297;
const GROUP_NAME: Range<usize> = 297..329;
const MAJOR: Range<usize> = 329..337;
const MINOR: Range<usize> = 337..345;
const PREFIX: Range<usize> = 345..500;

const USTAR: &[u8; 8] = b"ustar\x0000";
const EXTENDED: u8 = b'x';

/// The longest extended header that is read.
pub(crate) const MAX_EXTENSION_LEN: u64 = 16 << 20;

/// The keys that GNU tar and bsdtar use. An attribute's name follows the first.
const XATTR_KEY: &[u8] = b"SCHILY.xattr.";
const ACCESS_ACL_KEY: &[u8] = b"SCHILY.acl.access";
const DEFAULT_ACL_KEY: &[u8] = b"SCHILY.acl.default";

/// The bytes of an attribute's name that a key cannot hold as they are, and what stands for them.
const ESCAPES: [(u8, &[u8]); 2] = [(b'%', b"%25"), (b'=', b"%3D")];

/// A `comment` that starts like this holds the number of a file's names. Every tar passes over a comment in
/// silence, where it would warn of a key of our own.
const NAME_COUNT: &str = "otik names=";

/// How many zeros follow contents of this length.
pub(crate) fn padding(len: u64) -> usize {
    len.wrapping_neg() as usize % BLOCK_LEN
}

/// The name of the extended header at this offset.
fn anchor(offset: u64) -> String {
    format!("PaxHeaders/{}", offset / BLOCK_LEN as u64)
}

/// The sum of a block's bytes, with spaces in place of the checksum.
fn checksum(block: &Block) -> u64 {
    let sum = |bytes: &[u8]| bytes.iter().map(|&byte| u32::from(byte)).sum::<u32>();
    (sum(block) - sum(&block[CHECKSUM]) + sum(&[b' '; 8])).into()
}
