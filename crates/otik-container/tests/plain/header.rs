//! The header, and how it and the blocks name codecs: `docs/format.md`, "Header".

use crate::checks::{crc, data_of_word, xxh3};
use crate::input::Input;

const SIGNATURE: &[u8] = b"\x89OTIK\n";
const VERSION: u16 = 1;
const OPENING_LEN: usize = 10;
const OPENING_CHECK_LEN: usize = 6;
const BODY_PIECE_LEN: usize = 251;
const BODY_CHECK_LEN: usize = 4;
const ID_LEN: usize = 4;
const CRC_LEN: usize = 4;
const STREAM_OF_BYTES: u8 = 0;
const BLOCK_SIZES: std::ops::RangeInclusive<usize> = 1 << 10..=64 << 20;
const MAX_CHAIN_LEN: u8 = 8;
const NO_CODEC: u8 = 0;
const DICTIONARY_TAG: u8 = 1;
const WINDOW_TAG: u8 = 2;

pub(crate) struct Codec {
    pub(crate) id: u8,
    pub(crate) parameters: Vec<usize>,
}

pub(crate) fn read_codec(input: &mut Input) -> Option<Codec> {
    let id = input.u8();
    (id != NO_CODEC)
        .then(|| Codec { id, parameters: (0..input.u8()).map(|_| input.varint()).collect() })
}

pub(crate) fn read_chain(input: &mut Input) -> Vec<Codec> {
    let count = input.u8();
    assert!(count <= MAX_CHAIN_LEN, "length of a chain");
    (0..count).map(|_| read_codec(input).expect("no codec in a chain")).collect()
}

pub(crate) struct Header<'a> {
    /// All of it, as it stands in the file.
    pub(crate) bytes: &'a [u8],
    pub(crate) archive_id: u32,
    pub(crate) block_size: usize,
    pub(crate) ecc: Codec,
    pub(crate) dictionary: Option<u32>,
    pub(crate) window: usize,
    /// The body without its CRC.
    fields: Vec<u8>,
}

impl<'a> Header<'a> {
    pub(crate) fn read(file: &mut Input<'a>) -> Self {
        let start = file.0;
        let word = file.take(OPENING_LEN + OPENING_CHECK_LEN);
        let mut opening = Input(data_of_word(word, OPENING_CHECK_LEN));
        assert_eq!(opening.take(SIGNATURE.len()), SIGNATURE);
        assert_eq!(opening.u16(), VERSION);
        let body_len = usize::from(opening.u16());

        let mut body = Vec::new();
        while body.len() < body_len {
            let piece_len = BODY_PIECE_LEN.min(body_len - body.len());
            body.extend(data_of_word(file.take(piece_len + BODY_CHECK_LEN), BODY_CHECK_LEN));
        }
        let (fields, stored_crc) = body.split_at(body_len - CRC_LEN);
        assert_eq!(Input(stored_crc).u32(), crc(&[fields]), "CRC of the header");

        let mut input = Input(fields);
        let archive_id = input.u32();
        assert_eq!(input.u8(), STREAM_OF_BYTES, "kind of content");
        let block_size = input.varint();
        assert!(BLOCK_SIZES.contains(&block_size), "block size");
        // Each block names its own context and entropy codecs.
        read_chain(&mut input);
        read_codec(&mut input);
        assert!(read_codec(&mut input).is_none(), "a cipher");
        let ecc = read_codec(&mut input).expect("no error correction");
        let has_tag = |input: &mut Input, tag| input.0.first() == Some(&tag) && input.u8() == tag;
        let dictionary = has_tag(&mut input, DICTIONARY_TAG).then(|| input.u32());
        let window = if has_tag(&mut input, WINDOW_TAG) { input.varint() } else { 0 };
        assert!(input.is_empty(), "another extension");

        let bytes = &start[..start.len() - file.0.len()];
        Self { bytes, archive_id, block_size, ecc, dictionary, window, fields: fields.to_vec() }
    }

    /// The id that the writer gives an archive with this header and first block.
    pub(crate) fn writers_id(&self, first_checksum: u64) -> u32 {
        let mut body = [&[0; ID_LEN], &self.fields[ID_LEN..]].concat();
        body.extend(crc(&[&body]).to_le_bytes());
        xxh3(&body, first_checksum) as u32
    }
}
