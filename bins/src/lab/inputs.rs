//! Where the lab's commands get their data.

use std::io::{Cursor, Read};
use std::path::{Path, PathBuf};

use otik_info::source::Weights;
use otik_info::{Charset, Error, Message};

use super::args::{Data, Files, Given, Typed};
use super::refuse;
use crate::common::failure::Failure;
use crate::common::files::{Holds, Input, Source};

/// The most of a file that is held in memory whole.
const MAX_HELD_LEN: usize = 2 << 30;

/// One input, not yet read.
pub(super) struct Opened {
    pub(super) name: String,
    pub(super) bytes: Box<dyn Read>,
    pub(super) charset: Option<Charset>,
}

impl Opened {
    pub(super) fn file(path: &Path, charset: Option<Charset>) -> Result<Self, Failure> {
        let input = Input::open(&Source::from(PathBuf::from(path)), Holds::Data, true)?;
        let file = input.file().try_clone().map_err(|error| Failure::new(&input.name, error))?;
        Ok(Self { name: input.name, bytes: Box::new(file), charset })
    }

    fn text(text: &str, charset: Option<Charset>) -> Result<Self, Failure> {
        let message =
            Message::from_text(text, charset).map_err(|error| Failure::new("--text", error))?;
        Ok(Self {
            name: "text".into(),
            bytes: Box::new(Cursor::new(message.bytes().to_vec())),
            charset: message.charset(),
        })
    }

    /// Runs `work` on the input as a stream. An error is reported with the input's name.
    pub(super) fn with_reader<T>(
        self,
        work: impl FnOnce(Box<dyn Read>) -> Result<T, Error>,
    ) -> Result<T, Failure> {
        work(self.bytes).map_err(|error| Failure::new(self.name, error))
    }

    /// Runs `work` on the input's bytes. Reading stops at `most` + 1 bytes, so `work` must refuse more than
    /// `most`, or it would take a part for the whole.
    pub(super) fn with_bytes<T>(
        self,
        most: usize,
        work: impl FnOnce(Vec<u8>) -> Result<T, Error>,
    ) -> Result<T, Failure> {
        self.with_reader(|source| work(read_up_to(source, most)?))
    }

    pub(super) fn read_all(self) -> Result<Vec<u8>, Failure> {
        let too_large =
            Error::TooLarge { what: "this command", limit: MAX_HELD_LEN as u64, unit: "bytes" };
        self.with_bytes(MAX_HELD_LEN, |bytes| {
            if bytes.len() > MAX_HELD_LEN { Err(too_large) } else { Ok(bytes) }
        })
    }
}

/// Reads `most` + 1 bytes of `source`, or all if it is shorter. The extra byte shows that it is too long.
pub(super) fn read_up_to(source: impl Read, most: usize) -> Result<Vec<u8>, Error> {
    let mut bytes = Vec::new();
    source.take(most as u64 + 1).read_to_end(&mut bytes)?;
    Ok(bytes)
}

impl Data {
    pub(super) fn is_given(&self) -> bool {
        self.file.is_some() || self.typed.text.is_some()
    }

    pub(super) fn open(&self) -> Result<Opened, Failure> {
        match (&self.file, &self.typed) {
            (_, Typed { text: Some(text), encoding }) => Opened::text(text, *encoding),
            (Some(path), typed) => Opened::file(path, typed.encoding),
            _ => refuse("name a file, or - for stdin, or give --text"),
        }
    }
}

impl Files {
    pub(super) fn open(&self) -> Result<Vec<Opened>, Failure> {
        let text = self.typed.text.iter().map(|text| Opened::text(text, self.typed.encoding));
        text.chain(self.files.iter().map(|path| Opened::file(path, None))).collect()
    }
}

impl Given {
    pub(super) fn weights(&self) -> Result<Option<Weights>, Failure> {
        let listed = self.weights.as_ref().map(|list| {
            Weights::from_list(list).unwrap_or_else(|error| refuse(format!("--weights: {error}")))
        });
        let read = |path: &PathBuf| {
            Opened::file(path, None)?
                .with_bytes(otik_info::typed::MAX_LEN, |bytes| Weights::from_table(&bytes))
        };
        Ok(listed.or(self.table.as_ref().map(read).transpose()?))
    }
}
