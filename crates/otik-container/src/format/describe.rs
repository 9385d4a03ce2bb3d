//! Listing the fields of a file, by running the format's parsers over it as it stands.

use otik_ecc::shield::{LABEL_FIELDS, Map};

use super::block::{Codecs, Facts, Section};
use super::fields::{Field, Fields, Unreadable};
use super::frames::FrameHead;
use super::header::{self, Header, Start};
use super::index::{End, read_index};
use super::limits::TAG_LEN;
use super::record::{Kind, StoredHead};
use crate::chain::stages::Ecc;
use crate::{FileInfo, ReadOptions};

type Parsed = Result<(), Unreadable>;

/// The fields of the `.otik` file in `bytes`, in order. Together they cover it.
///
/// It shows the bytes as they stand, and corrects nothing. Where they stop making sense, the rest of that
/// archive is one field.
///
/// ```
/// let archive = otik_container::compress(b"worth a look", &otik_container::Options::new())?;
/// let fields = otik_container::describe(&archive);
/// assert_eq!((&fields[1].name[..], &fields[1].value[..]), ("header: version", "1"));
/// assert_eq!(fields.last().unwrap().place.end, archive.len());
/// # Ok::<(), otik_container::Error>(())
/// ```
pub fn describe(bytes: &[u8]) -> Vec<Field> {
    let lens = match crate::list(bytes, &ReadOptions::new()) {
        Ok(archives) => archives.iter().map(|it| (it.archive_len, it.padding_len)).collect(),
        Err(_) => vec![(bytes.len() as u64, 0)],
    };
    let mut fields = Fields::noting(bytes);
    for (len, padding_len) in lens {
        fields.within(len as usize, |fields| or_the_rest(fields, archive));
        fields.within(padding_len as usize, |fields| fields.rest("padding"));
    }
    fields.into_noted()
}

/// Runs `parse`, and makes one field of what that leaves.
fn or_the_rest(fields: &mut Fields, parse: impl FnOnce(&mut Fields) -> Parsed) {
    let _ = parse(fields);
    fields.set_prefix("");
    fields.rest("not understood: damaged, cut short or too far");
}

fn archive(fields: &mut Fields) -> Parsed {
    fields.set_prefix("header: ");
    let header = match header::read_as_stored(fields)? {
        Start::Version0 { data_len } => {
            fields.set_prefix("");
            fields.bytes(data_len.try_into().unwrap_or(usize::MAX), "data")?;
            return Ok(());
        }
        Start::Version1(header) => header,
    };
    match header.stages.ecc()? {
        Ecc::None => records(fields, &header),
        Ecc::Shield(_) => shield(fields),
        Ecc::Frames(_) => frames(fields),
    }
}

fn records(fields: &mut Fields, header: &Header) -> Parsed {
    for number in 0u64.. {
        fields.set_prefix(format_args!("record {number}: "));
        let head = StoredHead::read(fields)?;
        let kind = head.kind()?;
        fields.within(head.len, |fields| payload(fields, header, kind, head.len))?;
        if kind == Kind::End {
            break;
        }
    }
    Ok(())
}

fn payload(fields: &mut Fields, header: &Header, kind: Kind, len: usize) -> Parsed {
    match kind {
        _ if header.lock.is_some() => {
            fields.bytes(len.saturating_sub(TAG_LEN), "payload, encrypted")?;
            fields.bytes(TAG_LEN, "tag")?;
        }
        Kind::Name => _ = FileInfo::read(fields)?,
        Kind::Index => _ = read_index(fields).ok_or(otik_core::Error::Truncated)?,
        Kind::End => _ = End::read(fields).ok_or(otik_core::Error::Truncated)?,
        Kind::Block | Kind::Catalog => {
            let facts = Facts::read(fields, kind.capacity(header.block_size))?;
            let is_in_sections = Codecs::read(fields, facts.len)?.entropy.is_some();
            while is_in_sections && !fields.is_empty() {
                Section::read(fields, usize::MAX)?;
            }
            fields.rest("body");
        }
    }
    Ok(())
}

fn frames(fields: &mut Fields) -> Parsed {
    for number in 0u64.. {
        fields.set_prefix(format_args!("frame {number}: "));
        let head = FrameHead::read(fields)?;
        fields.bytes(head.code_len, "code")?;
        if head.is_last {
            break;
        }
    }
    Ok(())
}

/// The shield's own fields, and between them those of its data, which a shard's end may cut in two.
fn shield(fields: &mut Fields) -> Parsed {
    let lead = fields.position();
    let code = fields.remaining();
    let map =
        code.first_chunk().zip(code.last_chunk()).and_then(|(first, last)| Map::new(first, last));
    let map =
        map.filter(|map| map.code_len() == code.len() as u64).ok_or(otik_core::Error::Truncated)?;
    let mut data = Vec::new();
    while let Some(run) = map.locate(data.len() as u64) {
        data.extend(&code[run.start as usize..run.end as usize]);
    }
    let mut inner = Fields::noting(&data);
    or_the_rest(&mut inner, |inner| {
        inner.set_prefix("header's copy: ");
        match header::read_as_stored(inner)? {
            Start::Version1(header) => records(inner, &header),
            Start::Version0 { .. } => Ok(()),
        }
    });

    let mut inner = inner.into_noted().into_iter().peekable();
    // How much of the data has been placed in its shards.
    let mut done = 0;
    for (number, shard) in map.shards().enumerate() {
        let prefix = format!("shard {number}: ");
        fields.set_prefix(&prefix);
        labels(fields, lead + shard.place.start as usize)?;
        let data_end = match map.locate(done as u64) {
            Some(run) if run.start == shard.place.start => lead + run.end as usize,
            _ => fields.position(),
        };
        fields.set_prefix("");
        while let Some(field) = inner.peek().filter(|_| fields.position() < data_end) {
            let len = (field.place.end - done).min(data_end - fields.position());
            let suffix = if done > field.place.start { ", continued" } else { "" };
            fields.bytes(len, format_args!("{}{suffix}", field.name))?;
            fields.explain(&field.value);
            done += len;
            inner.next_if(|field| field.place.end == done);
        }
        fields.set_prefix(&prefix);
        let rest = lead + shard.place.end as usize - fields.position();
        fields.bytes(rest, if shard.is_parity { "parity" } else { "padding" })?;
        fields.hash32("CRC")?;
    }
    labels(fields, lead + code.len())
}

/// The shield's labels, up to the position `end`.
fn labels(fields: &mut Fields, end: usize) -> Parsed {
    while fields.position() + Map::END_LEN <= end {
        for (name, len) in LABEL_FIELDS {
            let full_name = format_args!("label: {name}");
            match name {
                "marker" | "archive id" | "CRC" => _ = fields.bytes(len, full_name)?,
                _ => _ = fields.number(len, full_name)?,
            }
        }
    }
    Ok(())
}
