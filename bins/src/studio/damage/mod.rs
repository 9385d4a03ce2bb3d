//! The view that breaks an archive, and has the real reader heal it.
//!
//! | module | job |
//! |---|---|
//! | `archive` | making the intact archive, and reading a damaged copy of it |
//! | `harm` | the kinds of damage that fall on a range of bytes |
//! | `long_shield` | the route `api/heal`, which maps the cells and packets of the long shield |
//! | `shield` | the route `api/drill`, which maps the shards of the shield |

mod archive;
mod harm;
mod long_shield;
mod shield;

pub(super) use archive::ArchiveCache;
pub(super) use long_shield::HealRequest;
pub(super) use shield::DrillRequest;
