//! Reading archives. The bytes pass through these modules in order:
//!
//! | module | job |
//! |---|---|
//! | [`tape`] | lets the input be read again |
//! | [`retry`] | goes on after read errors |
//! | [`ecc`] | undoes the error correction, which for the default code is [`long_stream`] |
//! | [`find_header`] | finds where an archive starts, even if that is damaged, with [`find_long_stream`] |
//! | [`records`] | cuts the stream into records that pass their CRCs |
//! | [`decoding`] | decrypts and decodes each record, on any thread |
//! | [`losses`] | checks each record against those before it, and notes what is lost |
//! | [`reader`] | drives all these, and hands out the data |
//!
//! [`seek`] reads single blocks by way of the index instead, [`data`] makes a file of those, and
//! [`repair`] writes the records out again, which [`in_place`] does over the damaged archive itself.

mod data;
mod decoding;
mod ecc;
mod find_header;
mod find_long_stream;
mod in_place;
mod long_stream;
mod losses;
mod options;
mod padding;
mod reader;
mod records;
mod repair;
mod retry;
mod seek;
mod tape;
mod text_mode;
mod window;

pub use data::DataReader;
pub use in_place::{InPlaceError, repair_in_place};
pub use options::{OnLoss, ReadOptions};
pub use reader::{Reader, list, test};
pub use repair::{is_sound, repair, repair_into, repair_with};
pub use retry::BadSectors;
pub use seek::Index;
