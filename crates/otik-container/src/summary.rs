//! What an archive is like.

use crate::{Protection, Repairs, Stages};

/// The facts about one archive, as [`list`](crate::list) finds them.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Summary {
    /// The format version.
    pub version: u16,
    /// The codecs that it was written with. Single blocks may have skipped some.
    pub stages: Stages,
    /// How many blocks it has; none in version 0.
    pub blocks: u64,
    /// The length of its data.
    pub data_len: u64,
    /// Its own length.
    pub archive_len: u64,
    /// The damage that it survives when it is intact, if it has a shield.
    pub protection: Option<Protection>,
    /// The damage that it has now, all of which can be healed.
    pub repairs: Repairs,
}
