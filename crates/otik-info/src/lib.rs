//! Information theory at work: measures, traces of every taught code, sources and channels.
//!
//! Each job gives a [`Report`], which shows as a readable table, as JSON or as CSV, and may hold a plot.
//!
//! ```
//! use otik_info::Message;
//! use otik_info::measure::Counts;
//! use otik_info::trace::{Trace, TraceOptions};
//!
//! let counts = Counts::of(b"abac");
//! assert_eq!((counts.order0_bits(), counts.order1_bits()), (6.0, Some(10.0)));
//!
//! let message = Message::from_text("мама мила раму", None)?;
//! let trace = Trace::new(&"huffman-classic".parse()?, &message, &TraceOptions::new())?;
//! assert_eq!(trace.code().len(), 36);
//! println!("{}", trace.report());
//! # Ok::<(), otik_info::Error>(())
//! ```

pub mod channel;
mod charset;
mod error;
pub mod identify;
pub mod inspect;
pub mod measure;
mod message;
mod random;
mod report;
pub mod source;
mod svg;
pub mod trace;
pub mod typed;

pub use charset::Charset;
pub use error::Error;
pub use message::Message;
pub use report::Report;
