//! Making the intact archive, and reading a damaged copy of it.

use std::sync::{Arc, Mutex};

use otik_container::registry::Stage;
use otik_container::{Error, OnLoss, Options, ReadOptions, Reader};
use otik_info::source::Source;
use serde::Serialize;

use crate::common::words::with_sources;
use crate::studio::files::{FileId, Files, lock};
use crate::studio::refusal::Refusal;

/// How much data is packed. It fills all 255 shards of the shield and thousands of the long shield, yet is healed
/// while the pointer still moves.
const DATA_LEN: u64 = 1280 << 10;

/// Small blocks show that salvage loses only those that are hit.
const BLOCK_LEN: usize = 32 << 10;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Code {
    Shield,
    LongShield,
}

/// What an archive is made from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Settings {
    /// The file whose start is packed. Without one, random letters are.
    pub(super) file: Option<FileId>,
    pub(super) code: Code,
    /// The share of parity, in percent.
    pub(super) parity: u8,
}

/// An archive before any damage, with what it was made from.
pub(super) struct Intact {
    settings: Settings,
    data: Arc<[u8]>,
    pub(super) archive: Vec<u8>,
}

#[derive(Serialize)]
#[serde(rename_all = "lowercase")]
enum Verdict {
    Intact,
    Healed,
    Lost,
}

/// What the reader made of a damaged archive. Both routes answer with these keys.
#[derive(Serialize)]
pub(super) struct Reading {
    verdict: Verdict,
    /// Why data was lost.
    cause: Option<String>,
    /// Whether each block of the data came back.
    blocks: Vec<bool>,
    block_size: usize,
    data_size: usize,
    /// The length of the archive before the damage.
    archive_size: usize,
}

impl Intact {
    /// Reads `damaged`, a copy of this archive, and keeps what is whole if it is past repair.
    pub(super) fn read(&self, damaged: &[u8]) -> Reading {
        let mut recovered = Vec::new();
        let read = Reader::new(damaged, &ReadOptions::new().with_on_loss(OnLoss::Salvage))
            .and_then(|mut reader| reader.append_to(&mut recovered).map(|()| reader.repairs()));
        let (verdict, cause) = match read {
            Ok(repairs) if repairs.is_none() => (Verdict::Intact, None),
            Ok(_) => (Verdict::Healed, None),
            Err(Error::Lost { cause, .. }) => (Verdict::Lost, Some(with_sources(&*cause))),
            Err(error) => (Verdict::Lost, Some(with_sources(&error))),
        };
        let is_recovered = |(index, block): (usize, &[u8])| {
            recovered.get(index * BLOCK_LEN..).is_some_and(|rest| rest.starts_with(block))
        };
        Reading {
            verdict,
            cause,
            blocks: self.data.chunks(BLOCK_LEN).enumerate().map(is_recovered).collect(),
            block_size: BLOCK_LEN,
            data_size: self.data.len(),
            archive_size: self.archive.len(),
        }
    }
}

/// The intact archive of the last request. The page asks again whenever its map is clicked, and only the
/// damage differs then.
#[derive(Default)]
pub(in crate::studio) struct ArchiveCache(Mutex<Option<Arc<Intact>>>);

impl ArchiveCache {
    pub(super) fn get(&self, settings: Settings, files: &Files) -> Result<Arc<Intact>, Refusal> {
        let codec = match settings.code {
            Code::Shield => "shield",
            Code::LongShield => "long-shield",
        };
        let options = Options::new()
            .with_block_size(BLOCK_LEN)?
            .with_stage(Stage::Ecc, &format!("{codec}:parity={}", settings.parity))?;
        // The file is looked up first, so that one that is gone is refused even if its archive is here.
        let stored = settings.file.map(|id| files.get(id)).transpose()?;
        let last = lock(&self.0).clone().filter(|last| last.settings.file == settings.file);
        let data = match (last, stored) {
            (Some(last), _) if last.settings == settings => return Ok(last),
            (Some(last), _) => last.data.clone(),
            (None, Some(stored)) => stored.first_bytes(DATA_LEN)?.into(),
            (None, None) => random_letters()?.into(),
        };
        let archive = otik_container::compress(&data, &options)?;
        let intact = Arc::new(Intact { settings, data, archive });
        *lock(&self.0) = Some(intact.clone());
        Ok(intact)
    }

    /// Drops the archive if it was made from `file`.
    pub(in crate::studio) fn forget(&self, file: FileId) {
        lock(&self.0).take_if(|last| last.settings.file == Some(file));
    }
}

fn random_letters() -> Result<Vec<u8>, otik_info::Error> {
    let mut letters = Vec::new();
    Source::parse("1/128 ".repeat(128).as_bytes(), None, None)?.draw(DATA_LEN, 1, &mut letters)?;
    Ok(letters)
}
