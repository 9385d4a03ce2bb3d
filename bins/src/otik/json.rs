//! `--json`: one object, on one line, for each input.

use std::path::Path;

use otik_archive::protect::{Fate, Fault, Finding, ParityFile};
use otik_archive::{Kind, Member, escape};
use otik_container::{Content, Error, Protection, Repairs, Spec, Summary};
use serde_json::{Value, json};

use crate::common::failure::{Failure, Outcome};
use crate::common::files::Source;
use crate::common::words::with_sources;

/// How an input was found.
#[derive(Clone, Copy)]
pub(super) enum Status {
    Ok,
    Repairable,
    Repaired,
    Damaged,
}

pub(super) fn repairs(Repairs { units, bytes, .. }: Repairs) -> Value {
    json!({ "pieces": units, "bytes": bytes })
}

fn survives(Protection { burst, cut, bytes, bits_per_flip, .. }: Protection) -> Value {
    json!({ "burst_bytes": burst, "cut_bytes": cut, "wrong_bytes": bytes, "bits_per_flip": bits_per_flip })
}

/// A parity file, with the keys of an archive's [`summary`].
pub(super) fn parity_summary(parity: &ParityFile) -> Value {
    json!({
        "version": parity.version(),
        "content": "parity",
        "name": null,
        "codecs": [format!("long-shield:parity={},span=all", parity.percent())],
        "encrypted": false,
        "dictionary": null,
        "window_bytes": null,
        "data_bytes": parity.data_len(),
        "blocks": null,
        "archive_bytes": parity.parity_len(),
        "survives": parity.protection().map(survives),
    })
}

/// What is wrong with one protected file, and what has become of it.
pub(super) fn finding(Finding { path, fault, found_as, fate }: &Finding) -> Value {
    let (fault, cause) = match fault {
        Fault::Missing if found_as.is_some() => ("renamed", None),
        Fault::Missing => ("missing", None),
        Fault::Damaged => ("damaged", None),
        Fault::Resized { .. } => ("resized", None),
        Fault::Edited => ("edited", None),
        Fault::InTheWay => ("blocked", None),
        Fault::Unreadable(cause) => ("unreadable", Some(cause)),
    };
    let cause = if let Fate::Failed(cause) = fate { Some(cause) } else { cause };
    json!({
        "path": path.to_string_lossy(),
        "fault": fault,
        "status": self::fate(Some(fate)),
        "found_as": found_as.as_deref().map(Path::to_string_lossy),
        "error": cause.map(|cause| with_sources(cause)),
    })
}

/// The status of something that has met this `fate`, or that is sound and has met none.
pub(super) fn fate(fate: Option<&Fate>) -> &'static str {
    match fate {
        None => "ok",
        Some(Fate::Mendable | Fate::NeedsRoom | Fate::BehindLink) => "repairable",
        Some(Fate::Mended) => "repaired",
        Some(Fate::Lost) => "damaged",
        Some(Fate::Failed(_)) => "error",
    }
}

pub(super) fn summary(summary: &Summary) -> Value {
    json!({
        "version": summary.version,
        "content": if summary.content == Content::Tree { "tree" } else { "file" },
        "name": if let Content::File(file) = &summary.content { Some(escape(&file.name)) } else { None },
        "codecs": summary.stages.iter().map(Spec::to_string).collect::<Vec<_>>(),
        "encrypted": summary.is_encrypted,
        "dictionary": summary.dictionary.map(|id| format!("{id:08x}")),
        "window_bytes": summary.window,
        "data_bytes": summary.data_len,
        "blocks": summary.blocks,
        "archive_bytes": summary.archive_len,
        "survives": summary.protection.map(survives),
    })
}

pub(super) fn member(member: &Member) -> Value {
    let (kind, link) = match &member.kind {
        Kind::File => ("file", None),
        Kind::Folder => ("folder", None),
        Kind::Symlink(link) => ("symlink", Some(link)),
        Kind::HardLink(link) => ("hardlink", Some(link)),
        Kind::Pipe => ("pipe", None),
        Kind::CharacterDevice(_) => ("character-device", None),
        Kind::BlockDevice(_) => ("block-device", None),
        _ => ("other", None),
    };
    let mut object = json!({
        "path": String::from_utf8_lossy(&member.path),
        "kind": kind,
        "size": member.size,
        "mode": member.mode,
        "mtime": member.modified.seconds,
        "mtime_ns": member.modified.nanoseconds,
        "link": link.map(|link| String::from_utf8_lossy(link)),
    });
    if str::from_utf8(&member.path).is_err() {
        object["path_bytes"] = json!(member.path);
    }
    object
}

/// Prints `fields` after the input's path and status.
pub(super) fn print(source: &Source, status: Status, fields: Value) -> Result<(), Failure> {
    let status = match status {
        Status::Ok => "ok",
        Status::Repairable => "repairable",
        Status::Repaired => "repaired",
        Status::Damaged => "damaged",
    };
    print_line(source, status, fields)
}

pub(super) fn print_failure(source: &Source, failure: &Failure) -> Result<(), Failure> {
    let error = failure.archive_error();
    let is_damaged =
        error.is_some_and(|it| it.is_damage() || matches!(it, Error::TrailingBytes { .. }));
    let lost = if let Some(Error::Lost { ranges, .. }) = error { Some(ranges) } else { None };
    let range = |lost: &std::ops::Range<u64>| json!({ "start": lost.start, "end": (lost.end < u64::MAX).then_some(lost.end) });
    let fields = json!({ "error": failure.cause_text(), "lost": lost.map(|ranges| ranges.iter().map(range).collect::<Vec<_>>()) });
    print_line(source, if is_damaged { "damaged" } else { "error" }, fields)
}

fn print_line(source: &Source, status: &str, fields: Value) -> Result<(), Failure> {
    let path = if let Source::Path(path) = source { path.to_string_lossy() } else { "-".into() };
    let mut object = json!({ "path": path, "status": status });
    if let (Some(object), Value::Object(fields)) = (object.as_object_mut(), fields) {
        object.extend(fields);
    }
    crate::common::console::print(|out| writeln!(out, "{object}")).map(|_: Outcome| ())
}
