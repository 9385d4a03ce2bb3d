//! Any codec as a [`Write`](std::io::Write) or a [`Read`](std::io::Read).
//!
//! The bytes are those of [`compress`](crate::compress). A codec's [`Error`](crate::Error) arrives
//! inside the [`std::io::Error`], where `downcast` finds it.

mod lookahead;
mod reader;
mod writer;

pub use lookahead::Lookahead;
pub use reader::Reader;
pub use writer::Writer;
