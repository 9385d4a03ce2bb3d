//! Listing the fields of a file, by running the format's parsers over it as it stands.

use std::iter::Peekable;

use otik_ecc::shield::{LABEL_FIELDS, Map};

use super::block::{Codecs, Facts, Part, Section};
use super::fields::{Field, Fields, Unreadable};
use super::frames::FrameHead;
use super::header::{self, Header, Start};
use super::index::{End, read_index};
use super::limits::TAG_LEN;
use super::record::{Kind, StoredHead};
use crate::chain::stages::Ecc;
use crate::long_shield::{self, Stripe};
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
    let bytes = fields.remaining();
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
        Ecc::LongShield(_) => long_shield(fields, &header, bytes),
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
            match Part::are_next(fields) {
                true => Part::read_all(fields, facts.len, codecs_and_body)?,
                false => codecs_and_body(fields, facts.len)?,
            }
        }
    }
    Ok(())
}

fn codecs_and_body(fields: &mut Fields, len: usize) -> Parsed {
    let is_in_sections = Codecs::read(fields, len)?.entropy.is_some();
    while is_in_sections && !fields.is_empty() {
        Section::read(fields, usize::MAX)?;
    }
    fields.rest("body");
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

    let mut inner = InnerFields::new(inner);
    for (number, shard) in map.shards().enumerate() {
        let prefix = format!("shard {number}: ");
        fields.set_prefix(&prefix);
        labels(fields, lead + shard.place.start as usize)?;
        let data_end = match map.locate(inner.done as u64) {
            Some(run) if run.start == shard.place.start => lead + run.end as usize,
            _ => fields.position(),
        };
        inner.place(fields, data_end)?;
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
        label(fields, &LABEL_FIELDS)?;
    }
    Ok(())
}

fn label(fields: &mut Fields, layout: &[(&str, usize)]) -> Parsed {
    for &(name, len) in layout {
        let full_name = format_args!("label: {name}");
        match name {
            "marker" | "archive id" | "CRC" => _ = fields.bytes(len, full_name)?,
            _ => _ = fields.number(len, full_name)?,
        }
    }
    Ok(())
}

/// The fields of the stream inside a shield, on their way to their places in the file.
struct InnerFields {
    fields: Peekable<std::vec::IntoIter<Field>>,
    /// How much of the stream has been placed.
    done: usize,
}

impl InnerFields {
    fn new(stream: Fields) -> Self {
        Self { fields: stream.into_noted().into_iter().peekable(), done: 0 }
    }

    /// Notes the next fields up to position `end` of the file, which may cut one in two.
    fn place(&mut self, file: &mut Fields, end: usize) -> Parsed {
        file.set_prefix("");
        while let Some(field) = self.fields.peek().filter(|_| file.position() < end) {
            let len = (field.place.end - self.done).min(end - file.position());
            let suffix = if self.done > field.place.start { ", continued" } else { "" };
            file.bytes(len, format_args!("{}{suffix}", field.name))?;
            file.explain(&field.value);
            self.done += len;
            self.fields.next_if(|field| field.place.end == self.done);
        }
        Ok(())
    }
}

/// The records of an `archive` whose header has been read, and the recovery records between and after them.
fn long_shield(fields: &mut Fields, header: &Header, archive: &[u8]) -> Parsed {
    let header_len = archive.len() - fields.remaining().len();
    let start = fields.position() - header_len;
    let closing = archive.last_chunk::<{ long_shield::LABEL_LEN }>();
    let last = closing.and_then(|label| Stripe::from_label(label)).map(|(stripe, _)| stripe);
    let Some(last) =
        last.filter(|it| it.record_position() + it.record_len() == archive.len() as u64)
    else {
        return records(fields, header);
    };
    let earlier =
        (0..last.number()).map(|number| Stripe::full(last.id(), last.plan, number.into()));
    let stripes: Vec<_> = earlier.chain([last]).collect();
    let mut stream = Vec::new();
    let mut from = header_len;
    for stripe in &stripes {
        let run = archive.get(from..stripe.record_position() as usize);
        stream.extend(run.ok_or(otik_core::Error::Truncated)?);
        from = (stripe.record_position() + stripe.record_len()) as usize;
    }
    let mut inner = Fields::noting(&stream);
    or_the_rest(&mut inner, |inner| records(inner, header));
    let mut inner = InnerFields::new(inner);
    for stripe in stripes {
        inner.place(fields, start + stripe.record_position() as usize)?;
        for (index, packet) in stripe.packets().enumerate() {
            fields
                .set_prefix(format_args!("recovery record {}, packet {index}: ", stripe.number()));
            label(fields, &long_shield::LABEL_FIELDS)?;
            fields.bytes(
                (packet.piece.end - packet.piece.start) as usize,
                "piece of the table of CRCs",
            )?;
            fields.bytes((packet.parity.end - packet.parity.start) as usize, "parity")?;
            fields.hash32("CRC")?;
        }
        fields.set_prefix(format_args!("recovery record {}: ", stripe.number()));
        label(fields, &long_shield::LABEL_FIELDS)?;
    }
    Ok(())
}
