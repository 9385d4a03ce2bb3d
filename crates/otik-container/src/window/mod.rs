//! The long window: repeats that lie farther apart than a block's codecs can see.
//!
//! Before a block is coded, the [`Finder`] looks for its long repeats in the [`History`] of the data. They are cut out,
//! and only the rest goes through the codecs. So blocks are still coded and decoded on all cores, and only putting the
//! repeats back waits for the blocks before.

mod finder;
mod history;

pub(crate) use finder::Finder;
pub(crate) use history::History;
