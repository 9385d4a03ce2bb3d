//! The layouts of the `.otik` file. Each is written and parsed in one file.

pub(crate) mod block;
pub(crate) mod cipher;
pub(crate) mod codecs;
pub(crate) mod content;
pub(crate) mod describe;
pub(crate) mod extensions;
pub(crate) mod fields;
pub(crate) mod frames;
pub(crate) mod header;
pub(crate) mod index;
pub(crate) mod limits;
pub(crate) mod record;
pub(crate) mod repeats;
