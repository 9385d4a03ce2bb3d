//! Error-correcting codes: they add redundancy so that damaged data can be restored.
//!
//! ```
//! use otik_ecc::{Decoder, Encoder, Shield};
//!
//! let data = b"worth keeping ".repeat(100_000);
//! let mut code = Vec::new();
//! Shield::new().encode(&data, &mut code)?;
//! code[..50_000].fill(0);
//!
//! let mut back = Vec::new();
//! let repairs = Shield::new().decode(&code, data.len(), &mut back)?;
//! assert_eq!(back, data);
//! assert!(repairs.bytes >= 50_000);
//! # Ok::<(), otik_ecc::Error>(())
//! ```
//!
//! The [`shield`] module also works on streams of any length.

#![no_std]

extern crate alloc;
#[cfg(feature = "std")]
extern crate std;

mod erasure;
mod gf256;
pub mod shield;
pub mod word;

#[cfg(feature = "std")]
pub use otik_core::io;
pub use otik_core::{Decoder, Encoder, Error, Repairs, Source, compress, cpu, decompress};
pub use shield::Shield;
