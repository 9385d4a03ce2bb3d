//! The payload of a block record: `docs/format.md`, "Block".

use crate::checks::xxh3;
use crate::header::{Codec, read_chain, read_codec};
use crate::input::Input;
use crate::paths::{Path, Paths};
use crate::{filters, huffman, lz, lzp, wavelet};

const LZ: u8 = 1;
const LZP: u8 = 8;
const DELTA: u8 = 51;
const X86: u8 = 52;
const HUFFMAN: u8 = 64;
const HUFFMAN_WAVELET: u8 = 75;
const DEFAULT_STRIDE: usize = 1;
const STORED: u32 = u32::MAX;

/// Returns the data and the checksum of the block that must start at `offset`.
pub(crate) fn decode(mut payload: Input, offset: usize, paths: &mut Paths) -> (Vec<u8>, u64) {
    assert_eq!(payload.varint(), offset, "offset of a block");
    let mut lens = vec![payload.varint()];
    let checksum = payload.u64();
    let chain = read_chain(&mut payload);
    paths.note_if(chain.is_empty(), Path::EmptyChain);
    // Codec i turns `lens[i]` bytes into `lens[i + 1]`.
    lens.extend(chain.iter().map(|_| payload.varint()));

    let mut bytes = match read_codec(&mut payload).map(|entropy| entropy.id) {
        None => {
            paths.note(Path::NoEntropyCodec);
            payload.0.to_vec()
        }
        Some(HUFFMAN) => read_sections(payload, huffman::read_body, paths),
        Some(HUFFMAN_WAVELET) => read_sections(payload, wavelet::read_body, paths),
        Some(id) => panic!("entropy codec {id}"),
    };
    assert_eq!(bytes.len(), lens[chain.len()], "length of the code");
    for (codec, &len) in chain.iter().zip(&lens).rev() {
        bytes = undo(codec, bytes, len, paths);
        assert_eq!(bytes.len(), len, "length from codec {}", codec.id);
    }
    assert_eq!(xxh3(&bytes, 0), checksum, "checksum of a block");
    (bytes, checksum)
}

fn read_sections(mut body: Input, read_body: huffman::ReadBody, paths: &mut Paths) -> Vec<u8> {
    let mut code = Vec::new();
    while !body.is_empty() {
        let (len, coded_len) = (body.varint(), body.u32());
        if coded_len == STORED {
            paths.note(Path::StoredSection);
            code.extend(body.take(len));
        } else {
            paths.note(Path::CodedSection);
            code.extend(huffman::decode(body.take(coded_len as usize), len, read_body, paths));
        }
    }
    code
}

fn undo(codec: &Codec, code: Vec<u8>, len: usize, paths: &mut Paths) -> Vec<u8> {
    match codec.id {
        LZ => lz::decode(&code, len, paths),
        DELTA => {
            paths.note(Path::Delta);
            filters::undo_delta(code, codec.parameters.first().copied().unwrap_or(DEFAULT_STRIDE))
        }
        LZP => lzp::decode(Input(&code), paths),
        X86 => filters::undo_x86(code, paths),
        id => panic!("context codec {id}"),
    }
}
