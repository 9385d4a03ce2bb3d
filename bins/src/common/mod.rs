//! What all the programs share: files, the console, failures and cleaning up.

pub(crate) mod cleanup;
pub(crate) mod console;
pub(crate) mod failure;
pub(crate) mod files;
pub(crate) mod job;
#[cfg(unix)]
mod signals;
pub(crate) mod words;
