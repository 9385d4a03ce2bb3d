#![doc = include_str!("../README.md")]

pub mod channel;
mod charset;
mod digits;
mod error;
pub mod identify;
pub mod inspect;
pub mod measure;
mod message;
mod random;
mod read;
mod report;
pub mod source;
mod svg;
mod tokens;
pub mod trace;
pub mod typed;

pub use charset::Charset;
pub use error::Error;
pub use message::Message;
pub use otik_container::Spec;
pub use otik_ecc::Linear;
pub use report::{Omission, Report};
