//! The fields of an `.otik` file, as its format lays them out. Where that stops making sense, the rest
//! is one field.

use std::ops::Range;

use otik_container::registry::{self, Stage};
use otik_container::{ReadOptions, list};
use otik_core::varint;
use otik_ecc::shield::Map;

pub(super) const SIGNATURE: &[u8] = b"\x89OTIK\n";

pub(super) struct Field {
    pub(super) place: Range<usize>,
    pub(super) name: String,
    pub(super) value: String,
}

struct Cursor<'a> {
    bytes: &'a [u8],
    at: usize,
    /// What the names of the next fields start with.
    part: String,
    fields: Vec<Field>,
}

/// What a header says about the rest.
#[derive(Default)]
struct Facts {
    is_encrypted: bool,
    ecc: u8,
}

impl<'a> Cursor<'a> {
    fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, at: 0, part: String::new(), fields: Vec::new() }
    }

    fn field(&mut self, len: usize, name: &str, value: impl Into<String>) -> Option<&'a [u8]> {
        let place = self.at..self.at.checked_add(len)?;
        let bytes = self.bytes.get(place.clone())?;
        self.at = place.end;
        self.fields.extend((len > 0).then(|| Field {
            place,
            name: format!("{}{name}", self.part),
            value: value.into(),
        }));
        Some(bytes)
    }

    fn opaque(&mut self, len: usize, name: &str) -> Option<&'a [u8]> {
        self.field(len, name, "")
    }

    /// A little-endian number.
    fn number(&mut self, len: usize, name: &str) -> Option<u64> {
        let value = self
            .bytes
            .get(self.at..self.at + len)?
            .iter()
            .rev()
            .fold(0, |value, &byte| value << 8 | u64::from(byte));
        self.field(len, name, value.to_string()).map(|_| value)
    }

    fn varint(&mut self, name: &str) -> Option<u64> {
        let mut rest = &self.bytes[self.at..];
        let value = varint::read(&mut rest).ok()?;
        self.field(self.bytes.len() - rest.len() - self.at, name, value.to_string()).map(|_| value)
    }

    fn codec(&mut self, stage: Stage) -> Option<u8> {
        let id = *self.bytes.get(self.at)?;
        let codec = registry::codecs().iter().find(|codec| codec.id() == id);
        let name = codec.map_or(
            if id == 0 {
                "none"
            } else if stage == Stage::Cipher {
                "password"
            } else {
                "unknown"
            },
            |it| it.name(),
        );
        self.field(1, &format!("{stage} codec"), name)?;
        for index in 0..if id == 0 { 0 } else { self.number(1, "number of parameters")? as usize } {
            self.varint(
                codec
                    .and_then(|codec| codec.parameters().get(index))
                    .map_or("parameter", |it| it.key()),
            )?;
        }
        Some(id)
    }

    fn chain(&mut self) -> Option<u64> {
        let count = self.number(1, "number of context codecs")?;
        (0..count).try_for_each(|_| self.codec(Stage::Context).map(drop)).map(|()| count)
    }

    /// `None` for version 0 too, after its data.
    fn header(&mut self, part: &str) -> Option<Facts> {
        self.part = part.into();
        self.opaque(SIGNATURE.len(), "signature")?;
        if self.number(2, "version")? == 0 {
            let len = self.number(8, "length of the data")?;
            self.part.clear();
            return self.opaque(len as usize, "data").and(None);
        }
        let len = self.number(2, "length of the body")? as usize;
        self.opaque(6, "check bytes")?;
        if len > 251 {
            return self
                .opaque(len + len.div_ceil(251) * 4, "body, with check bytes after each 251")
                .map(|_| Facts { ecc: u8::MAX, ..Facts::default() });
        }
        self.opaque(4, "archive id")?;
        self.field(
            1,
            "kind of content",
            *["bytes", "tree", "file"].get(usize::from(*self.bytes.get(self.at)?))?,
        )?;
        self.varint("block size")?;
        self.chain()?;
        let [_, cipher, ecc] =
            [self.codec(Stage::Entropy)?, self.codec(Stage::Cipher)?, self.codec(Stage::Ecc)?];
        if cipher != 0 {
            self.opaque(16, "salt").and(self.opaque(16, "key check"))?;
        }
        self.opaque(4, "CRC").and(self.opaque(4, "check bytes"))?;
        Some(Facts { is_encrypted: cipher != 0, ecc })
    }

    fn block(&mut self, end: usize) -> Option<()> {
        self.varint("offset of its data").and(self.varint("length of its data"))?;
        self.opaque(8, "checksum of its data")?;
        (0..self.chain()?).try_for_each(|_| self.varint("length of a code").map(drop))?;
        let is_coded = self.codec(Stage::Entropy)? != 0;
        while is_coded && self.at < end {
            let len = self.varint("length of a section")?;
            match self.number(4, "its coded length")? {
                0xffff_ffff => self.opaque(len as usize, "the section, stored"),
                coded => self.opaque(coded as usize, "the section, coded"),
            }?;
        }
        self.opaque(end.checked_sub(self.at)?, "body").map(drop)
    }

    fn records(&mut self, facts: &Facts) -> Option<()> {
        for number in 0.. {
            let kinds = [
                (b'N', "name"),
                (b'B', "block"),
                (b'M', "catalog"),
                (b'I', "index"),
                (b'E', "end"),
            ];
            let (flag, kind) = kinds
                .into_iter()
                .find(|(flag, _)| self.bytes[self.at..].starts_with(&[0xf5, b'R', b'C', *flag]))?;
            self.part = format!("record {number}: ");
            self.opaque(3, "marker")
                .and(self.field(1, "kind", kind))
                .and(self.number(4, "number"))?;
            let len = self.number(4, "length of the payload")? as usize;
            self.opaque(4, "CRC of the payload").and(self.opaque(4, "CRC of the head"))?;
            let end = self.at + len;
            match flag {
                _ if facts.is_encrypted => {
                    _ = self
                        .opaque(len.checked_sub(16)?, "payload, encrypted")
                        .and(self.opaque(16, "tag"))?
                }
                b'B' | b'M' => self.block(end)?,
                b'N' => {
                    self.number(4, "mode")
                        .and(self.number(8, "seconds"))
                        .and(self.number(4, "nanoseconds"))?;
                    self.opaque(end.checked_sub(self.at)?, "name")?;
                }
                b'I' => {
                    self.varint("position of the index before")?;
                    while self.at < end {
                        self.varint("twice the step to a block")
                            .and(self.varint("length of its data"))?;
                    }
                }
                _ => {
                    self.number(8, "length of all data")
                        .and(self.opaque(8, "hash of the checksums"))?;
                    self.number(8, "position of the last index")
                        .and(self.number(8, "its own position"))?;
                }
            }
            if flag == b'E' {
                break;
            }
        }
        Some(())
    }

    fn frames(&mut self) -> Option<()> {
        for number in 0.. {
            self.part = format!("frame {number}: ");
            let word = u32::from_le_bytes(*self.bytes[self.at..].first_chunk()?);
            self.field(
                4,
                "length of its data",
                format!("{}{}", word << 1 >> 1, if word >> 31 == 1 { ", the last" } else { "" }),
            )?;
            let len = self.number(4, "length of its code")?;
            self.opaque(24, "check bytes").and(self.opaque(len as usize, "code"))?;
            if word >> 31 == 1 {
                break;
            }
        }
        Some(())
    }

    /// The shield's own fields, and between them those of its data, which it may cut in two.
    fn shield(&mut self, facts: &Facts) -> Option<()> {
        let (lead, code) = (self.at, &self.bytes[self.at..]);
        let map = Map::new(code.first_chunk()?, code.last_chunk()?)
            .filter(|map| map.code_len() == code.len() as u64)?;
        let mut data = Vec::new();
        while let Some(run) = map.locate(data.len() as u64) {
            data.extend(&code[run.start as usize..run.end as usize]);
        }
        let mut inner = Cursor::new(&data);
        let _ = inner.header("header's copy: ").and_then(|_| inner.records(facts));
        inner.rest();
        let (mut fields, mut done) = (inner.fields.into_iter().peekable(), 0);
        for (number, shard) in map.shards().enumerate() {
            self.part = format!("shard {number}: ");
            self.label(lead + shard.place.start as usize);
            let end = lead + shard.place.end as usize;
            while let Some(field) = fields.peek().filter(|_| {
                !shard.is_parity
                    && map
                        .locate(done as u64)
                        .is_some_and(|run| lead + run.start as usize == self.at)
                    && self.at < end
            }) {
                let len = (field.place.end - done).min(end - self.at);
                let name = if done > field.place.start {
                    format!("{}, continued", field.name)
                } else {
                    field.name.clone()
                };
                self.fields.push(Field {
                    place: self.at..self.at + len,
                    name,
                    value: field.value.clone(),
                });
                (self.at, done) = (self.at + len, done + len);
                fields.next_if(|field| field.place.end == done);
            }
            self.opaque(end - self.at, if shard.is_parity { "parity" } else { "padding" })
                .and(self.opaque(4, "CRC"))?;
        }
        self.label(self.bytes.len());
        Some(())
    }

    /// The labels from here to `end`.
    fn label(&mut self, end: usize) {
        while self.at + Map::END_LEN <= end {
            self.opaque(4, "label: marker").and(self.opaque(4, "label: archive id"));
            for (len, name) in [
                (4, "stripe"),
                (4, "its data"),
                (2, "lead"),
                (1, "data shards"),
                (1, "parity shards"),
                (1, "flags"),
                (1, "index"),
            ] {
                self.number(len, &format!("label: {name}"));
            }
            self.opaque(4, "label: CRC");
        }
    }

    fn rest(&mut self) {
        self.part.clear();
        self.opaque(self.bytes.len() - self.at, "not understood: damaged, cut short or too far");
    }
}

/// The fields of `file` in order, which cover it.
pub(super) fn of(file: &[u8]) -> Vec<Field> {
    let lens = list(file, &ReadOptions::new())
        .map_or(vec![file.len()], |all| all.iter().map(|it| it.archive_len as usize).collect());
    let mut cursor = Cursor::new(file);
    for len in lens {
        cursor.bytes = &file[..cursor.at + len];
        let _ = cursor.header("header: ").and_then(|facts| match facts.ecc {
            0 => cursor.records(&facts),
            192 => cursor.shield(&facts),
            _ => cursor.frames(),
        });
        cursor.rest();
    }
    cursor.fields
}
