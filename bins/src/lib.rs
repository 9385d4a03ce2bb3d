//! What the programs of this package share. It is not an API: use the `otik-*` libraries.
#![doc(hidden)]

mod actions;
mod cleanup;
mod codec;
mod console;
mod failure;
mod lab;
mod otik;
mod pending;
#[cfg(unix)]
mod signals;
mod streams;
mod studio;

pub use codec::main as codec_main;
pub use lab::main as lab_main;
pub use otik::main as otik_main;
pub use otik_container::registry::Family;
pub use studio::main as studio_main;

#[cfg(doctest)]
#[doc = include_str!("../../README.md")]
struct Readme;
