//! Who races whom.

use anyhow::Result;
use otik_container::cpu::Simd;

use crate::ours::{Archive, Codec, LongShards, OneCall, Shards};
use crate::peers::{Erasure, Huff0, Lz4, Lzss, ReedSolomonSimd, Secded, Shape, Weezl, Zstd};
use crate::processes::{Programs, pairs};
use crate::race::{Contestant, Pair, in_memory};
use crate::{records, symbols};

const WHOLE: usize = usize::MAX;
const BLOCK: usize = 4 << 20;

/// Fails if the peer is not installed.
type MakePair = Box<dyn Fn(&Programs) -> Result<Pair>>;

pub(crate) struct Row {
    pub(crate) ours: String,
    pub(crate) peer: String,
    pub(crate) pair: MakePair,
}

#[derive(Default)]
struct Rows(Vec<Row>);

impl Rows {
    fn add(&mut self, ours: &str, peer: &str, pair: impl Fn(&Programs) -> Result<Pair> + 'static) {
        self.0.push(Row { ours: ours.into(), peer: peer.into(), pair: Box::new(pair) });
    }

    /// A codec of the registry, in blocks of `block_len`, against a peer in memory.
    fn codec(
        &mut self,
        spec: &str,
        block_len: usize,
        peer: &str,
        make: impl Fn() -> Result<Box<dyn Contestant>> + 'static,
    ) {
        let owned = spec.to_owned();
        self.add(spec, peer, move |_| {
            Ok([in_memory(Codec::new(&owned, Simd::detect())?, block_len), make()?])
        });
    }
}

pub(crate) fn all() -> Vec<Row> {
    let mut rows = Rows::default();
    for add in [programs, dictionary, small, entropy, correction] {
        add(&mut rows);
    }
    rows.0
}

fn programs(rows: &mut Rows) {
    for [(ours, first), (peer, second)] in pairs::ALL {
        rows.add(ours, peer, |programs| {
            Ok([programs.pipeline(first)?, programs.pipeline(second)?])
        });
    }
}

fn dictionary(rows: &mut Rows) {
    for (ours, theirs) in [(1, 1), (3, 3), (5, 9), (7, 19)] {
        rows.add(&format!("level {ours}"), &format!("libzstd {theirs}"), move |_| {
            Ok([
                in_memory(Archive::at_level(ours)?, WHOLE),
                in_memory(Zstd::at_level(theirs)?, WHOLE),
            ])
        });
    }
    #[cfg(feature = "frontier")]
    for (ours, openzl, zxc) in
        [(1, 1, zxc::Level::Fastest), (3, 3, zxc::Level::Default), (5, 7, zxc::Level::Density)]
    {
        use crate::peers::{OpenZl, Zxc};
        let archive = move || anyhow::Ok(in_memory(Archive::at_level(ours)?, WHOLE));
        rows.add(&format!("level {ours}"), &format!("OpenZL {openzl}"), move |_| {
            Ok([archive()?, in_memory(OpenZl::at_level(openzl)?, WHOLE)])
        });
        rows.add(&format!("level {ours}"), &format!("zxc {}", zxc as u8), move |_| {
            Ok([archive()?, in_memory(Zxc(zxc), WHOLE)])
        });
    }
    #[cfg(feature = "system-peers")]
    rows.add("level 9", "libbzip3", |_| {
        use crate::peers::Bzip3;
        Ok([in_memory(Archive::at_level(9)?, WHOLE), in_memory(Bzip3::new()?, Bzip3::BLOCK_LEN)])
    });
    rows.codec("lzw-gif", BLOCK, "weezl", || Ok(in_memory(Weezl, BLOCK)));
    rows.codec("lzss", BLOCK, "the lzss crate", || Ok(in_memory(Lzss, BLOCK)));
    for spec in ["lz:level=1", "rle-naive", "rle-flag", "rle-prefix", "packbits"] {
        rows.codec(spec, BLOCK, "lz4_flex", || Ok(in_memory(Lz4, BLOCK)));
    }
}

fn small(rows: &mut Rows) {
    for (name, len) in
        [("256 B", 256), ("1 KiB", 1 << 10), ("4 KiB", 4 << 10), ("64 KiB", 64 << 10)]
    {
        let zstd = move || Ok(in_memory(Zstd::at_level(3)?, len));
        rows.codec("message", len, &format!("libzstd 3, pieces of {name}"), zstd);
        rows.codec("huffman", len, &format!("huff0, pieces of {name}"), move || {
            Ok(in_memory(Huff0::new(), len))
        });
    }
    rows.add("`compress`", "libzstd 3, pieces of 4 KiB", |_| {
        Ok([in_memory(OneCall, 4 << 10), in_memory(Zstd::at_level(3)?, 4 << 10)])
    });
    rows.add("message with a dictionary", "libzstd 3 with its own", |_| {
        Ok([records::ours(), records::zstd()])
    });
}

fn entropy(rows: &mut Rows) {
    let huff0 = || Ok(in_memory(Huff0::new(), Huff0::BLOCK_LEN));
    for spec in ["huffman-wavelet", "huffman", "huffman-classic", "shannon", "fano", "fixed"] {
        rows.codec(spec, BLOCK, "huff0", huff0);
    }
    #[cfg(feature = "system-peers")]
    for order in 0..2 {
        use crate::peers::{Htscodecs, Kernels};
        // Order 0 counts a block and then codes it, which is faster within the cache.
        let block_len = if order == 0 { 1 << 20 } else { BLOCK };
        for (name, kernels) in [("AVX2", Kernels::UpToAvx2), ("AVX-512", Kernels::All)] {
            rows.codec(
                &format!("rans:order={order}"),
                BLOCK,
                &format!("htscodecs 32x16, {name}"),
                move || Ok(in_memory(Htscodecs::rans(order, kernels), block_len)),
            );
        }
        rows.codec(&format!("range:order={order}"), BLOCK, "htscodecs adaptive", move || {
            Ok(in_memory(Htscodecs::adaptive(order), BLOCK))
        });
    }
    rows.add("`RangeEncoder`", "constriction, 24 bits", |_| {
        Ok([symbols::ours(), symbols::constriction_24()])
    });
    rows.add("`RangeEncoder`", "constriction, 12 bits", |_| {
        Ok([symbols::ours(), symbols::constriction_12()])
    });
}

fn correction(rows: &mut Rows) {
    rows.add("`ErasureCode` 243+12", "reed-solomon-simd", |_| {
        Ok([
            Erasure::boxed(Shards, Shape::SHORT),
            Erasure::boxed(ReedSolomonSimd::new()?, Shape::SHORT),
        ])
    });
    for shape in [Shape::long(1000), Shape::long(30_000)] {
        rows.add(
            &format!("`LongCode` {}+{}", shape.data, shape.parity),
            "reed-solomon-simd",
            move |_| {
                Ok([
                    Erasure::boxed(LongShards, shape),
                    Erasure::boxed(ReedSolomonSimd::new()?, shape),
                ])
            },
        );
    }
    #[cfg(feature = "system-peers")]
    rows.add("`ErasureCode` 243+12", "ISA-L", |_| {
        Ok([
            Erasure::boxed(Shards, Shape::SHORT),
            Erasure::boxed(crate::peers::Isal::new()?, Shape::SHORT),
        ])
    });
    #[cfg(feature = "system-peers")]
    for errors in [0, 16] {
        use crate::damage::WrongBytes;
        rows.add(&format!("rs:ccsds, {errors} errors a word"), "libfec", move |_| {
            let ours = WrongBytes(Codec::new("rs:ccsds", Simd::detect())?, errors);
            Ok([in_memory(ours, BLOCK), in_memory(WrongBytes(crate::peers::Libfec, errors), BLOCK)])
        });
    }
    rows.codec("hamming:block=7", BLOCK, "secded (64, 57)", || {
        Ok(in_memory(Secded::short(), BLOCK))
    });
    rows.codec("hamming:block=8", BLOCK, "secded (72, 64)", || {
        Ok(in_memory(Secded::long(), BLOCK))
    });
}
