//! The one-call functions and the stream adapters, over a codec that only inverts bits.
#![cfg(feature = "std")]

use std::io::{self, ErrorKind, Read, Write};

use otik_core::io::{Lookahead, Reader, Writer};
use otik_core::{Decoder, Encoder, Error, Repairs, Source, compress, decompress};

struct Invert;

impl Encoder for Invert {
    fn encode(&mut self, input: &[u8], output: &mut Vec<u8>) -> Result<(), Error> {
        output.extend(input.iter().map(|byte| !byte));
        Ok(())
    }
}

impl Decoder for Invert {
    fn decode(&mut self, input: &[u8], _: usize, output: &mut Vec<u8>) -> Result<Repairs, Error> {
        self.encode(input, output).map(|()| Repairs::new(1, 2))
    }
}

#[test]
fn a_frame_is_two_lengths_and_the_code() {
    assert_eq!(compress(&mut Invert, &[1, 2, 3]).unwrap(), [7, 3, 0xfe, 0xfd, 0xfc]);
    assert_eq!(compress(&mut Invert, &[]).unwrap(), [1, 0]);
}

#[test]
fn adapters_and_one_call_functions_share_their_bytes() {
    for (len, frames) in [(0, 1), (1, 1), (4 << 20, 1), ((8 << 20) + 1, 3)] {
        let plain: Vec<u8> = (0..len).map(|index| (index % 251) as u8).collect();
        let packed = compress(&mut Invert, &plain).unwrap();
        assert!(decompress(&mut Invert, &packed, len).unwrap() == plain);

        let mut writer = Writer::new(Invert, Vec::new());
        plain.chunks(99_991).for_each(|piece| writer.write_all(piece).unwrap());
        assert!(writer.finish().unwrap() == packed);

        let decoder: Box<dyn Decoder> = Box::new(Invert);
        let mut reader = Reader::new(decoder, packed.chain(&b"next"[..]));
        let mut back = Vec::new();
        reader.read_to_end(&mut back).unwrap();
        assert!(back == plain);
        assert_eq!(reader.repairs(), Repairs::new(frames, 2 * frames));
        assert_eq!(io::read_to_string(reader.into_inner()).unwrap(), "next");
    }
}

#[test]
fn bad_frames_name_their_fault() {
    let packed = compress(&mut Invert, b"abcdef").unwrap();
    assert_eq!(decompress(&mut Invert, &packed, 5), Err(Error::LimitExceeded { limit: 5 }));
    for cut in 0..packed.len() {
        assert_eq!(decompress(&mut Invert, &packed[..cut], 6), Err(Error::Truncated));
    }
    let longer = [&packed[..], b"xy"].concat();
    assert_eq!(decompress(&mut Invert, &longer, 6), Err(Error::TrailingBytes { count: 2 }));
    let huge = decompress(&mut Invert, &[0x80, 0x80, 0x80, 0x80, 0x01, 0], usize::MAX);
    assert_eq!(huge, Err(Error::InvalidField { name: "frame length", value: 1 << 28 }));

    let limited = io::read_to_string(Reader::new(Invert, &packed[..]).with_limit(5)).unwrap_err();
    assert_eq!(limited.downcast::<Error>().unwrap(), Error::LimitExceeded { limit: 5 });
}

#[test]
fn an_unfinished_stream_reads_as_cut_short() {
    let mut sink = Vec::new();
    let mut writer = Writer::new(Invert, &mut sink);
    writer.write_all(b"flushed").unwrap();
    writer.flush().unwrap();
    writer.write_all(b"dropped").unwrap();
    drop(writer);

    let (mut reader, mut back) = (Reader::new(Invert, &sink[..]), Vec::new());
    assert_eq!(reader.read_to_end(&mut back).unwrap_err().kind(), ErrorKind::UnexpectedEof);
    assert_eq!(back, b"flushed");
    assert!(reader.read(&mut [0]).is_err());
}

#[test]
fn a_writer_stays_failed() {
    let mut room = [0; 4];
    let mut writer = Writer::new(Invert, &mut room[..]);
    writer.write_all(b"too long").unwrap();
    assert_eq!(writer.flush().unwrap_err().kind(), ErrorKind::WriteZero);
    assert_eq!(writer.finish().unwrap_err().kind(), ErrorKind::Other);
}

#[test]
fn lookahead_keeps_what_was_not_consumed() {
    let mut source = Lookahead::new(&b"0123456789"[..]);
    assert_eq!(source.peek(4).unwrap(), b"0123");
    source.consume(3);
    assert_eq!(source.peek(2).unwrap(), b"34");
    assert_eq!(source.peek(usize::MAX).unwrap(), b"3456789");
    source.consume(usize::MAX);
    assert_eq!(source.peek(1).unwrap(), b"");
}
