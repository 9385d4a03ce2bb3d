//! Who races whom.

use anyhow::Result;

use crate::ours::{Archive, Codec};
use crate::peers::{Erasure, Huff0, Lz4, ReedSolomonSimd, Zstd};
use crate::processes::{Programs, Shielded};
use crate::race::{Contestant, Pair, in_memory};

const WHOLE: usize = usize::MAX;
const BLOCK: usize = 4 << 20;
/// What a shield keeps in one stripe.
const STRIPE: usize = 32 << 20;

pub(crate) struct Row {
    pub(crate) ours: &'static str,
    pub(crate) peer: &'static str,
    /// Fails if the peer is not installed.
    pub(crate) pair: fn(&Programs) -> Result<Pair>,
}

pub(crate) fn all() -> Vec<Row> {
    vec![
        Row {
            ours: "`otik`",
            peer: "`zstd -3 -T2`, par2",
            pair: |run| Ok([run.otik(Shielded::Yes)?, run.zstd(Shielded::Yes)?]),
        },
        Row {
            ours: "`otik --ecc none`",
            peer: "`zstd -3 -T2`",
            pair: |run| Ok([run.otik(Shielded::No)?, run.zstd(Shielded::No)?]),
        },
        Row { ours: "level 1", peer: "libzstd 1", pair: |_| levels(1) },
        Row { ours: "level 2", peer: "libzstd 2", pair: |_| levels(2) },
        Row { ours: "level 3", peer: "libzstd 3", pair: |_| levels(3) },
        Row {
            ours: "lz:level=1",
            peer: "lz4_flex",
            pair: |_| Ok([codec("lz:level=1", BLOCK)?, in_memory(Lz4, BLOCK)]),
        },
        Row {
            ours: "huffman",
            peer: "huff0",
            pair: |_| Ok([codec("huffman", BLOCK)?, in_memory(Huff0::new(), Huff0::BLOCK_LEN)]),
        },
        Row {
            ours: "shield",
            peer: "reed-solomon-simd",
            pair: |_| {
                Ok([codec("shield", STRIPE)?, Erasure::boxed(ReedSolomonSimd::new()?, STRIPE)])
            },
        },
        #[cfg(feature = "system-peers")]
        Row {
            ours: "shield",
            peer: "ISA-L",
            pair: |_| {
                Ok([codec("shield", STRIPE)?, Erasure::boxed(crate::peers::Isal::new()?, STRIPE)])
            },
        },
    ]
}

fn codec(spec: &str, block_len: usize) -> Result<Box<dyn Contestant>> {
    Ok(in_memory(Codec::new(spec)?, block_len))
}

fn levels(level: u8) -> Result<Pair> {
    Ok([in_memory(Archive::at_level(level)?, WHOLE), in_memory(Zstd::at_level(level)?, WHOLE)])
}
