//! Reading, hashing and replacing many files at once.

pub(super) mod hash;
pub(super) mod joined;
pub(super) mod new_file;
pub(super) mod parallel;
