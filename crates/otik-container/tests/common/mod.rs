//! Helpers for the container's tests.
#![allow(dead_code, reason = "each test file uses some of them")]

use otik_container::registry::Stage;
use otik_container::{Error, Options, Reader, Repairs};

pub(crate) fn with_ecc(spec: &str) -> Options {
    Options::new().with_stage(Stage::Ecc, spec).unwrap()
}

/// All the data that came out, and how reading ended.
pub(crate) fn read(archive: &[u8]) -> (Vec<u8>, Result<Repairs, Error>) {
    let mut data = Vec::new();
    let result = Reader::new(archive).and_then(|mut reader| {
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
