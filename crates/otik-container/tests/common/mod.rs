//! Helpers for the container's tests.
#![allow(dead_code, reason = "each test file uses some of them")]

use std::io::Read;

use otik_container::registry::Stage;
use otik_container::{Error, Options, ReadOptions, Reader, Repairs};

/// The default code and the old one.
pub(crate) const SHIELDS: [&str; 2] = ["long-shield", "shield"];

pub(crate) fn with_ecc(spec: &str) -> Options {
    Options::new().with_stage(Stage::Ecc, spec).unwrap()
}

/// All the data that came out, and how reading ended.
pub(crate) fn read(archive: impl Read) -> (Vec<u8>, Result<Repairs, Error>) {
    let mut data = Vec::new();
    let result = Reader::new(archive, &ReadOptions::new()).and_then(|mut reader| {
        while let Some(block) = reader.next_block()? {
            data.extend_from_slice(block);
        }
        Ok(reader.repairs())
    });
    (data, result)
}

/// Asserts that `archive` gives exactly `data`, and returns what was healed.
#[track_caller]
pub(crate) fn restore(archive: &[u8], data: &[u8]) -> Repairs {
    restore_from(archive, data)
}

#[track_caller]
pub(crate) fn restore_from(archive: impl Read, data: &[u8]) -> Repairs {
    let (back, result) = read(archive);
    let repairs = result.unwrap();
    assert!(back == data, "wrong data passed as good");
    repairs
}

/// Asserts that `archive` is refused, having given nothing but the start of `data`.
#[track_caller]
pub(crate) fn refusal(archive: &[u8], data: &[u8]) -> String {
    let (back, result) = read(archive);
    assert!(data.starts_with(&back), "wrong data came before the error");
    result.unwrap_err().to_string()
}

pub(crate) fn with_crc(bytes: &[u8]) -> Vec<u8> {
    [bytes, &crc32fast::hash(bytes).to_le_bytes()].concat()
}

pub(crate) fn record(id: u32, kind: u8, number: u32, payload: &[u8]) -> Vec<u8> {
    let words = [number, payload.len() as u32, crc32fast::hash(payload)].map(u32::to_le_bytes);
    let head = [&id.to_le_bytes()[..], b"\xf5RC", &[kind], words.as_flattened()].concat();
    [&with_crc(&head)[4..], payload].concat()
}
