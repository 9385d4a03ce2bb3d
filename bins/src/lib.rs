//! What the programs of this package share. It is not an API: use the `otik-*` libraries.
#![doc(hidden)]

mod codec;
mod common;
mod lab;
mod otik;
mod studio;

pub use codec::main as codec_main;
pub use lab::main as lab_main;
pub use otik::main as otik_main;
pub use otik_container::registry::Family;
pub use studio::main as studio_main;

#[cfg(doctest)]
#[doc = include_str!("../../README.md")]
struct Readme;
