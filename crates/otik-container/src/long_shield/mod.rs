//! The long shield: one long Reed-Solomon code over plain bytes.
//!
//! The data stays as it is. It is cut into *stripes*, and each stripe gets a *recovery record* with its parity and
//! a table of the CRCs of its *cells*. So reading sound data costs nothing, and the same record protects an
//! archive or a file that is left in place.
//!
//! ```text
//! stream = stripe 0, stripe 1, record 0, stripe 2, record 1, ..., last stripe, its record
//! record = label, piece of the table, parity, CRC, label, piece of the table, parity, CRC, ..., label
//! ```
//!
//! | modules | job |
//! |---|---|
//! | `plan`, `geometry`, `stripe`, `table` | the layout, all of which follows from the parity, the span and the length |
//! | `bands`, `write`, `running`, `sender` | computing parity, and writing it for one stripe or for a stream |
//! | `find`, `record`, `rolling`, `cells` | finding what is left of the record and of the data |
//! | `columns`, `patches`, `heal` | correcting the data |
//! | `storage`, `runs`, `threads` | files, memory and cores |
//!
//! The workspace's crates share these items. They are no part of the public API.

mod bands;
mod cells;
mod codec;
mod columns;
mod find;
mod geometry;
mod heal;
mod patches;
mod plan;
mod protection;
mod record;
mod rolling;
mod running;
mod runs;
mod sender;
mod storage;
mod stripe;
mod table;
mod threads;
mod write;

pub use cells::Origin;
pub(crate) use codec::LongShield;
pub use find::{FoundLabel, find_label};
pub(crate) use heal::find_cells;
pub use heal::{Healed, heal};
pub(crate) use plan::Plan;
pub use record::Record;
pub(crate) use record::find_packets;
pub(crate) use runs::{Place, Runs};
pub(crate) use sender::{ParitySource, Sender, Written};
pub use storage::{FileAt, InOrder, ReadAt, Resources, Scratch};
pub use stripe::{CRC_LEN, LABEL_FIELDS, LABEL_LEN, Packet, Stripe};
pub use write::write_record;
