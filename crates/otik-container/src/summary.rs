//! What an archive is like.

use crate::format::extensions::Extensions;
use crate::format::header::{Header, VERSION};
use crate::{Content, Protection, Repairs, Stages};

/// The facts about one archive.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Summary {
    /// The format version.
    pub version: u16,
    /// What its data is.
    pub content: Content,
    /// The codecs that it was written with. Single blocks may have others.
    pub stages: Stages,
    /// Whether it takes a password.
    pub is_encrypted: bool,
    /// The [id](crate::Dictionary::id) of the dictionary that decoding it takes.
    pub dictionary: Option<u32>,
    /// The size of its long window, which decoding it takes in memory.
    pub window: Option<u64>,
    /// How many blocks it has, which is 0 in version 0. `None` without its password.
    pub blocks: Option<u64>,
    /// The length of its data. `None` without its password.
    pub data_len: Option<u64>,
    /// Its own length.
    pub archive_len: u64,
    /// How many zeros follow it, such as a tape adds to fill its last block.
    pub padding_len: u64,
    /// Whether those zeros end the input and fill no block of 512 or 1000 bytes. They are accepted, but could
    /// as well be a joined archive that was wiped.
    pub has_odd_padding: bool,
    /// The damage that it survives when it is intact, if it has a shield.
    pub protection: Option<Protection>,
    /// The damage that it has now, all of which can be healed.
    pub repairs: Repairs,
}

impl Summary {
    pub(crate) fn of(header: &Header) -> Self {
        let content = header.content.content();
        let stages = header.stages.clone();
        let is_encrypted = header.lock.is_some();
        let Extensions { dictionary, window } = header.extensions;
        Self {
            version: VERSION,
            content,
            stages,
            is_encrypted,
            dictionary,
            window,
            ..Self::default()
        }
    }
}
