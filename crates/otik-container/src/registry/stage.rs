//! The stages that codecs serve.

use std::fmt;

/// A step on the way from data to archive, in that order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Stage {
    /// Uses what came before: runs, matches, transforms.
    Context,
    /// Spends fewer bits on commoner bytes.
    Entropy,
    /// Encrypts. A [password](crate::Options::with_password) sets it, not a spec.
    Cipher,
    /// Adds error correction.
    Ecc,
}

impl fmt::Display for Stage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Context => "context",
            Self::Entropy => "entropy",
            Self::Cipher => "cipher",
            Self::Ecc => "ecc",
        })
    }
}
