//! The payload of a block record: `docs/format.md`, "Block".

use crate::checks::xxh3;
use crate::header::{Codec, Header, read_chain, read_codec};
use crate::input::Input;
use crate::message::Dictionary;
use crate::paths::{Path, Paths};
use crate::{filters, huffman, lz, lzp, message, wavelet};

const LZ: u8 = 1;
const LZP: u8 = 8;
const MESSAGE: u8 = 9;
const REPEATS: u8 = 0xFF;
const DELTA: u8 = 51;
const X86: u8 = 52;
const HUFFMAN: u8 = 64;
const HUFFMAN_WAVELET: u8 = 75;
const DEFAULT_STRIDE: usize = 1;
const STORED: u32 = u32::MAX;

/// The dictionary of the tests, which is also a golden file.
pub(crate) const DICTIONARY: &[u8] =
    include_bytes!("../../../../bins/tests/golden/plain.dictionary");

/// Returns the data and the checksum of the block that follows the `earlier` data.
pub(crate) fn decode(
    mut payload: Input,
    header: &Header,
    earlier: &[u8],
    paths: &mut Paths,
) -> (Vec<u8>, u64) {
    assert_eq!(payload.varint(), earlier.len(), "offset of a block");
    let len = payload.varint();
    let checksum = payload.u64();
    let dictionary = header.dictionary.map(|_| Dictionary::read(DICTIONARY));
    assert_eq!(dictionary.as_ref().map(|it| it.id), header.dictionary);
    let bytes = if payload.0[0] == REPEATS {
        payload.u8();
        let lists = [(); 3].map(|()| {
            let len = payload.varint();
            let size = payload.varint();
            read_part(Input(payload.take(size)), len, None, paths)
        });
        let rest_len = payload.varint();
        let rest = read_part(payload, rest_len, dictionary.as_ref(), paths);
        put_back(
            lists.each_ref().map(|list| Input(list)),
            Input(&rest),
            header.window,
            earlier,
            paths,
        )
    } else {
        read_part(payload, len, dictionary.as_ref(), paths)
    };
    assert_eq!((bytes.len(), xxh3(&bytes, 0)), (len, checksum), "length and checksum of a block");
    (bytes, checksum)
}

fn put_back(
    [mut gaps, mut lengths, mut distances]: [Input; 3],
    mut rest: Input,
    window: usize,
    earlier: &[u8],
    paths: &mut Paths,
) -> Vec<u8> {
    let mut data = earlier.to_vec();
    let mut distance = 0;
    while !gaps.is_empty() {
        data.extend(rest.take(gaps.varint()));
        let new = distances.varint();
        paths.note(if new == 0 { Path::SameFarDistance } else { Path::FarRepeat });
        distance = if new == 0 { distance } else { new };
        assert!(distance <= window, "distance of a repeat");
        (0..lengths.varint() + 8).for_each(|_| data.push(data[data.len() - distance]));
    }
    data.extend(rest.0);
    data.split_off(earlier.len())
}

/// Decodes codecs and a body to `len` bytes.
fn read_part(
    mut payload: Input,
    len: usize,
    dictionary: Option<&Dictionary>,
    paths: &mut Paths,
) -> Vec<u8> {
    let mut lens = vec![len];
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
        bytes = match codec.id {
            MESSAGE => message::decode(Input(&bytes), dictionary, paths),
            _ => undo(codec, bytes, len, paths),
        };
        assert_eq!(bytes.len(), len, "length from codec {}", codec.id);
    }
    bytes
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
