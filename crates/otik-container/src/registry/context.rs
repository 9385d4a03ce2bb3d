//! The context codecs, with ids from 1.

use std::any::Any;

use otik_dict::lz78::Full;
use otik_dict::rle::{Form, Order};
use otik_dict::{
    Bwt, BwtFast, Delta, Lz, Lz77, Lz78, Lzp, Lzw, LzwDialect, Mtf, PackBits, RleBits, RleFlag,
    RleNaive, RlePrefix, X86,
};

use super::{Codec, Family, Parameter};

const SYMBOL_BITS: &[Parameter] = &[Parameter::number("k", 8, widened!(Lz77::SYMBOL_BITS))];

const LZ78: &[Parameter] = &[
    Parameter::bytes("size", 4096, widened!(Lz78::SIZES)),
    Parameter::choice("full", &["clear", "freeze", "singles", "evict"]),
];

fn lz78(codec: Lz78, values: &[u64]) -> Result<Lz78, otik_core::Error> {
    let full = [Full::Clear, Full::Freeze, Full::Singles, Full::Evict][values[1] as usize];
    codec.with_full(full).with_size(values[0] as usize)
}

/// The ids of the codecs that do not shrink data themselves, but help those after them.
pub(super) const TRANSFORMS: std::ops::RangeInclusive<u8> = 48..=63;

pub(crate) const MESSAGE: &str = "message";

pub(super) const CODECS: &[Codec] = &[
    Codec {
        name: "lz77",
        id: 2,
        family: Family::Lz77,
        summary: "LZ77 in one of seven classroom layouts",
        parameters: &[Parameter::number("layout", 4, widened!(Lz77::LAYOUTS))],
        build: |values, _| Ok(Box::new(Lz77::numbered(values[0] as u8)?)),
    },
    Codec {
        name: "lz77-a1",
        id: 3,
        family: Family::Lz77,
        summary: "LZ77 with a prefix, on symbols of k bits; the first 2^k-1 are copied",
        parameters: SYMBOL_BITS,
        build: |values, _| Ok(Box::new(Lz77::a1(values[0] as u32)?)),
    },
    Codec {
        name: "lz77-a2",
        id: 4,
        family: Family::Lz77,
        summary: "lz77-a1 with only the first symbol copied",
        parameters: SYMBOL_BITS,
        build: |values, _| Ok(Box::new(Lz77::a2(values[0] as u32)?)),
    },
    Codec {
        name: "lz77-a3",
        id: 5,
        family: Family::Lz77,
        summary: "lz77-a1 searching up to the end",
        parameters: SYMBOL_BITS,
        build: |values, _| Ok(Box::new(Lz77::a3(values[0] as u32)?)),
    },
    Codec {
        name: "lz77-window",
        id: 6,
        family: Family::Lz77,
        summary: "LZ77 as triples of position, length and byte",
        parameters: &[
            Parameter::bytes("dict", 4096, widened!(Lz77::SIZES)),
            Parameter::bytes("buffer", 15, widened!(Lz77::SIZES)),
        ],
        build: |values, _| Ok(Box::new(Lz77::window(values[0] as usize, values[1] as usize)?)),
    },
    Codec {
        name: "lzss",
        id: 7,
        family: Family::Lz77,
        summary: "LZ77 with a flag bit before each match or literal",
        parameters: &[
            Parameter::bytes("dict", 4096, widened!(Lz77::SIZES)),
            Parameter::bytes("buffer", 16, widened!(Lz77::SIZES)),
        ],
        build: |values, _| Ok(Box::new(Lz77::lzss(values[0] as usize, values[1] as usize)?)),
    },
    Codec {
        name: "lz",
        id: 1,
        family: Family::Lz77,
        summary: "fast LZ77, with literals, lengths and distances in separate sections",
        parameters: &[Parameter::number("level", 3, widened!(Lz::LEVELS))],
        build: |values, simd| Ok(Box::new(Lz::new().with_level(values[0] as u8)?.with_simd(simd))),
    },
    Codec {
        name: "lzp",
        id: 8,
        family: Family::Lz77,
        summary: "takes out long repeats, before bwt-fast",
        parameters: &[],
        build: |_, _| Ok(Box::new(Lzp::new())),
    },
    Codec {
        name: MESSAGE,
        id: 9,
        family: Family::Lz77,
        summary: "LZ77 and Huffman codes in one, for small blocks and dictionaries",
        parameters: &[],
        build: |_, simd| Ok(Box::new(otik_message::Message::new().with_simd(simd))),
    },
    Codec {
        name: "lz78",
        id: 16,
        family: Family::Lz78,
        summary: "pairs of a phrase's index and a byte",
        parameters: LZ78,
        build: |values, _| Ok(Box::new(lz78(Lz78::new(), values)?)),
    },
    Codec {
        name: "lz78-bits",
        id: 17,
        family: Family::Lz78,
        summary: "lz78 over the input's bits",
        parameters: LZ78,
        build: |values, _| Ok(Box::new(lz78(Lz78::over_bits(), values)?)),
    },
    Codec {
        name: "lzw",
        id: 18,
        family: Family::Lzw,
        summary: "indexes of one width, with no control codes",
        parameters: &[
            Parameter::bytes("size", 4096, widened!(Lzw::SIZES)),
            Parameter::choice("full", &["clear", "freeze", "evict"]),
            Parameter::bytes("max-len", *Lzw::MAX_LENS.end() as u64, widened!(Lzw::MAX_LENS)),
        ],
        build: |values, _| {
            let codec =
                Lzw::new().with_full([Full::Clear, Full::Freeze, Full::Evict][values[1] as usize]);
            Ok(Box::new(codec.with_size(values[0] as usize)?.with_max_len(values[2] as usize)?))
        },
    },
    Codec {
        name: "lzw-z",
        id: 19,
        family: Family::Lzw,
        summary: "the .Z file of Unix compress",
        parameters: &[Parameter::number("bits", 16, widened!(LzwDialect::Z_BITS))],
        build: |values, _| Ok(Box::new(LzwDialect::z(values[0] as u32)?)),
    },
    Codec {
        name: "lzw-gif",
        id: 20,
        family: Family::Lzw,
        summary: "the LZW stream inside GIF",
        parameters: &[Parameter::number("min-bits", 8, widened!(LzwDialect::GIF_BITS))],
        build: |values, _| Ok(Box::new(LzwDialect::gif(values[0] as u32)?)),
    },
    Codec {
        name: "lzw-tiff",
        id: 21,
        family: Family::Lzw,
        summary: "the LZW stream inside TIFF and PDF",
        parameters: &[],
        build: |_, _| Ok(Box::new(LzwDialect::tiff())),
    },
    Codec {
        name: "rle-naive",
        id: 32,
        family: Family::Rle,
        summary: "every run as its length and its symbol",
        parameters: &[
            Parameter::number("offset", 1, 0..=1),
            Parameter::choice("order", &["lc", "cl"]),
            Parameter::number("k", 8, widened!(RleNaive::SYMBOL_BITS)),
            Parameter::choice("count-bits", &["8", "16"]),
            Parameter::bytes(
                "max-run",
                *RleNaive::MAX_RUNS.end() as u64,
                widened!(RleNaive::MAX_RUNS),
            ),
        ],
        build: |values, _| {
            let order = [Order::LengthFirst, Order::SymbolFirst][values[1] as usize];
            let codec = RleNaive::new().with_offset(values[0] as usize)?.with_order(order);
            let codec =
                codec.with_symbol_bits(values[2] as u32)?.with_wide_counts(values[3] == 1)?;
            Ok(Box::new(codec.with_max_run(values[4] as usize)?))
        },
    },
    Codec {
        name: "rle-flag",
        id: 33,
        family: Family::Rle,
        summary: "a flag bit tells runs from groups of other bytes",
        parameters: &[Parameter::number("min", 3, 2..=3)],
        build: |values, _| Ok(Box::new(RleFlag::new().with_min_run(values[0] as usize)?)),
    },
    Codec {
        name: "rle-prefix",
        id: 34,
        family: Family::Rle,
        summary: "the rarest byte announces a run",
        parameters: &[Parameter::choice("form", &["short", "full", "plain"])],
        build: |values, _| {
            let form = [Form::Short, Form::Full, Form::Plain][values[0] as usize];
            Ok(Box::new(RlePrefix::new().with_form(form)))
        },
    },
    Codec {
        name: "rle-bits",
        id: 35,
        family: Family::Rle,
        summary: "runs of zero bits, in fields of k bits",
        parameters: &[Parameter::number("k", 4, widened!(RleBits::FIELD_BITS))],
        build: |values, _| Ok(Box::new(RleBits::new().with_field_bits(values[0] as u32)?)),
    },
    Codec {
        name: "packbits",
        id: 36,
        family: Family::Rle,
        summary: "the PackBits of TIFF and ILBM",
        parameters: &[],
        build: |_, _| Ok(Box::new(PackBits::new())),
    },
    Codec {
        name: "bwt",
        id: 48,
        family: Family::Bwt,
        summary: "the Burrows-Wheeler transform",
        parameters: &[Parameter::bytes("block", 1 << 20, widened!(Bwt::BLOCK_SIZES))],
        build: |values, _| Ok(Box::new(Bwt::new().with_block_size(values[0] as usize)?)),
    },
    Codec {
        name: "bwt-fast",
        id: 49,
        family: Family::Bwt,
        summary: "bwt in blocks of 16 MiB, with a fast inverse",
        parameters: &[],
        build: |_, _| Ok(Box::new(BwtFast::new())),
    },
    Codec {
        name: "mtf",
        id: 50,
        family: Family::Bwt,
        summary: "move-to-front",
        parameters: &[],
        build: |_, _| Ok(Box::new(Mtf::new())),
    },
    Codec {
        name: "delta",
        id: 51,
        family: Family::Bwt,
        summary: "each byte less the one a stride before, for sound, pictures and numbers",
        parameters: &[Parameter::number("stride", 1, widened!(Delta::STRIDES))],
        build: |values, _| Ok(Box::new(Delta::new().with_stride(values[0] as usize)?)),
    },
    Codec {
        name: "x86",
        id: 52,
        family: Family::Bwt,
        summary: "absolute addresses in place of relative ones, for machine code",
        parameters: &[],
        build: |_, simd| Ok(Box::new(X86::new().with_simd(simd))),
    },
];

/// Turns off what `coder` tolerates for the sake of other programs' files. Our own writer always ends a GIF or
/// TIFF stream exactly, so in an archive anything else is damage.
pub(super) fn make_strict(coder: &mut dyn Any) {
    if let Some(dialect) = coder.downcast_mut::<LzwDialect>() {
        *dialect = dialect.with_strict_end(true);
    }
}
