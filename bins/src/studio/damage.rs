//! The view that breaks an archive, and has the real reader heal it.

use std::ops::Range;
use std::sync::{Arc, Mutex};

use otik_container::registry::Stage;
use otik_container::{Error, OnLoss, Options, ReadOptions, Reader};
use otik_ecc::shield::{Identity, Map};
use otik_info::channel::Noise;
use otik_info::source::Source;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::files::{FileId, Files, lock};
use super::refusal::Refusal;
use crate::common::words::with_sources;

/// How much data is packed. It fills a stripe of full width, yet is healed while the pointer still moves.
const DATA_LEN: u64 = 1280 << 10;

/// Small blocks show that salvage loses only those that are hit.
const BLOCK_LEN: usize = 32 << 10;

#[derive(Deserialize)]
pub(super) struct DamageRequest {
    /// The file whose start is packed. Without one, random letters are.
    file: Option<FileId>,
    /// The share of parity, in percent.
    parity: u8,
    /// The numbers of the shards that are destroyed.
    wiped: Vec<usize>,
    /// The probability that a bit is flipped.
    noise: f64,
    seed: u64,
}

#[derive(Serialize)]
#[serde(rename_all = "lowercase")]
enum Verdict {
    Intact,
    Healed,
    Lost,
}

struct Shard {
    /// Where the shard lies in its archive.
    place: Range<usize>,
    is_parity: bool,
}

/// An archive before any damage, with what it was made from.
struct Intact {
    file: Option<FileId>,
    parity: u8,
    data: Arc<[u8]>,
    archive: Vec<u8>,
    map: Map,
    shards: Vec<Shard>,
}

/// The intact archive of the last request. The page asks again whenever a shard is clicked, and only the
/// damage differs then.
#[derive(Default)]
pub(super) struct ArchiveCache(Mutex<Option<Arc<Intact>>>);

impl ArchiveCache {
    fn get(&self, file: Option<FileId>, parity: u8, files: &Files) -> Result<Arc<Intact>, Refusal> {
        let options = Options::new()
            .with_block_size(BLOCK_LEN)?
            .with_stage(Stage::Ecc, &format!("{parity}%"))?;
        // The file is looked up first, so that one that is gone is refused even if its archive is here.
        let stored = file.map(|id| files.get(id)).transpose()?;
        let last = lock(&self.0).clone().filter(|last| last.file == file);
        let data = match (last, stored) {
            (Some(last), _) if last.parity == parity => return Ok(last),
            (Some(last), _) => last.data.clone(),
            (None, Some(stored)) => stored.first_bytes(DATA_LEN)?.into(),
            (None, None) => random_letters()?.into(),
        };
        let archive = otik_container::compress(&data, &options)?;
        let (map, shards) = find_shards(&archive)
            .ok_or_else(|| Refusal::unsuitable("the archive has no shards"))?;
        let intact = Arc::new(Intact { file, parity, data, archive, map, shards });
        *lock(&self.0) = Some(intact.clone());
        Ok(intact)
    }

    /// Drops the archive if it was made from `file`.
    pub(super) fn forget(&self, file: FileId) {
        lock(&self.0).take_if(|last| last.file == Some(file));
    }
}

fn random_letters() -> Result<Vec<u8>, otik_info::Error> {
    let mut letters = Vec::new();
    Source::parse("1/128 ".repeat(128).as_bytes(), None, None)?.draw(DATA_LEN, 1, &mut letters)?;
    Ok(letters)
}

fn find_shards(archive: &[u8]) -> Option<(Map, Vec<Shard>)> {
    let lead = usize::from(Identity::find_in_place(archive)?.lead());
    let map = Map::new(archive[lead..].first_chunk()?, archive.last_chunk()?)?;
    let shards = map.shards().map(|shard| Shard {
        place: lead + shard.place.start as usize..lead + shard.place.end as usize,
        is_parity: shard.is_parity,
    });
    Some((map, shards.collect()))
}

impl DamageRequest {
    fn damage(&self, intact: &Intact) -> Result<Vec<u8>, Refusal> {
        let mut archive = intact.archive.clone();
        let mut noise = Noise::new();
        noise.bit_error_rate = self.noise;
        noise.seed = self.seed;
        noise.damage(&mut archive)?;
        for index in (0..intact.shards.len()).filter(|index| self.wiped.contains(index)) {
            // As in a real burst, the CRC and any label after the shard are destroyed with it.
            let start = intact.shards[index].place.start;
            let end = intact.shards.get(index + 1).map_or(archive.len(), |next| next.place.start);
            let mut burst = Noise::new();
            burst.burst = Some((end - start) as u64);
            burst.seed = start as u64;
            burst.damage(&mut archive[start..end])?;
        }
        Ok(archive)
    }

    pub(super) fn run(&self, files: &Files, cache: &ArchiveCache) -> Result<Value, Refusal> {
        let intact = cache.get(self.file, self.parity, files)?;
        let damaged = self.damage(&intact)?;

        let mut recovered = Vec::new();
        let read = Reader::new(&damaged[..], &ReadOptions::new().with_on_loss(OnLoss::Salvage))
            .and_then(|mut reader| reader.append_to(&mut recovered).map(|()| reader.repairs()));
        let (verdict, cause) = match read {
            Ok(repairs) if repairs.is_none() => (Verdict::Intact, None),
            Ok(_) => (Verdict::Healed, None),
            Err(Error::Lost { cause, .. }) => (Verdict::Lost, Some(with_sources(&*cause))),
            Err(error) => (Verdict::Lost, Some(with_sources(&error))),
        };
        let wrong_bytes = |place: &Range<usize>| {
            let pairs = intact.archive[place.clone()].iter().zip(&damaged[place.clone()]);
            pairs.filter(|(a, b)| a != b).count()
        };
        let shards = intact.shards.iter().map(|Shard { place, is_parity }| {
            json!({ "size": place.len(), "parity": is_parity, "wrong": wrong_bytes(place) })
        });
        let is_recovered = |(index, block): (usize, &[u8])| {
            recovered.get(index * BLOCK_LEN..).is_some_and(|rest| rest.starts_with(block))
        };
        Ok(json!({
            "verdict": verdict,
            "cause": cause,
            "shards": Vec::from_iter(shards),
            "blocks": Vec::from_iter(intact.data.chunks(BLOCK_LEN).enumerate().map(is_recovered)),
            "block_size": BLOCK_LEN,
            "data_size": intact.data.len(),
            "archive_size": damaged.len(),
            "wrong": wrong_bytes(&(0..damaged.len())),
            "survives": super::packing::survives(intact.map.protection()),
        }))
    }
}
