//! The bytes of a parity file: its [`manifest`], the [`layout`] of its parts, and how to [`read`] a damaged one.

pub(super) mod layout;
pub(super) mod manifest;
pub(super) mod read;
