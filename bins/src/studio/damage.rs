//! The view that breaks an archive, and has the real reader heal it.

use std::ops::Range;

use otik_container::registry::Stage;
use otik_container::{Error, OnLoss, Options, ReadOptions, Reader};
use otik_ecc::shield::{Identity, Map};
use otik_info::channel::Noise;
use otik_info::source::Source;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::files::{FileId, Files};
use super::refusal::Refusal;

/// Enough for a stripe of full width, and little enough to answer while the pointer moves.
const DATA_LEN: u64 = 1280 << 10;

/// Small blocks show that salvage loses only those that are hit.
const BLOCK_LEN: usize = 32 << 10;

#[derive(Deserialize)]
pub(super) struct DamageRequest {
    /// Or else random letters.
    file: Option<FileId>,
    parity: u8,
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

/// Where a shard lies in its archive, and whether it holds parity.
type Shard = (Range<usize>, bool);

fn shards(archive: &[u8]) -> Option<(Map, Vec<Shard>)> {
    let lead = usize::from(Identity::find_in_place(archive)?.lead());
    let map = Map::new(archive[lead..].first_chunk()?, archive.last_chunk()?)?;
    let place = |range: Range<u64>| lead + range.start as usize..lead + range.end as usize;
    Some((map, map.shards().map(|shard| (place(shard.place), shard.is_parity)).collect()))
}

impl DamageRequest {
    fn data(&self, files: &Files) -> Result<Vec<u8>, Refusal> {
        let Some(file) = self.file else {
            let mut letters = Vec::new();
            Source::parse("1/128 ".repeat(128).as_bytes(), None, None)?.generate(
                DATA_LEN,
                1,
                &mut letters,
            )?;
            return Ok(letters);
        };
        Ok(files.get(file)?.start(DATA_LEN)?)
    }

    fn damage(&self, intact: &[u8], shards: &[Shard]) -> Result<Vec<u8>, Refusal> {
        let (mut archive, mut noise) = (intact.to_vec(), Noise::new());
        (noise.bit_error_rate, noise.seed) = (self.noise, self.seed);
        noise.apply(&mut archive)?;
        for index in (0..shards.len()).filter(|index| self.wiped.contains(index)) {
            // As in a real burst, the CRC and any label after the shard go with it.
            let place = shards[index].0.start
                ..shards.get(index + 1).map_or(intact.len(), |next| next.0.start);
            (noise.bit_error_rate, noise.burst, noise.seed) =
                (0.0, Some(place.len() as u64), place.start as u64);
            noise.apply(&mut archive[place])?;
        }
        Ok(archive)
    }

    pub(super) fn run(&self, files: &Files) -> Result<Value, Refusal> {
        let options = Options::new()
            .with_block_size(BLOCK_LEN)?
            .with_stage(Stage::Ecc, &format!("{}%", self.parity))?;
        let data = self.data(files)?;
        let intact = otik_container::compress(&data, &options)?;
        let (map, shards) =
            shards(&intact).ok_or_else(|| Refusal::unsuitable("the archive has no shards"))?;
        let archive = self.damage(&intact, &shards)?;

        let mut back = Vec::new();
        let read = Reader::new(&archive[..], &ReadOptions::new().with_on_loss(OnLoss::Salvage))
            .and_then(|mut reader| reader.append_to(&mut back).map(|()| reader.repairs()));
        let (verdict, cause) = match read {
            Ok(repairs) => {
                (if repairs.is_none() { Verdict::Intact } else { Verdict::Healed }, None)
            }
            Err(Error::Lost { cause, .. }) => (Verdict::Lost, Some(cause.to_string())),
            Err(error) => (Verdict::Lost, Some(error.to_string())),
        };
        let wrong = |place: Range<usize>| {
            intact[place.clone()].iter().zip(&archive[place]).filter(|(a, b)| a != b).count()
        };
        let shard = |(place, is_parity): &Shard| json!({ "size": place.len(), "parity": is_parity, "wrong": wrong(place.clone()) });
        let is_back = |(index, block): (usize, &[u8])| {
            back.get(index * BLOCK_LEN..).is_some_and(|rest| rest.starts_with(block))
        };
        Ok(json!({
            "verdict": verdict,
            "cause": cause,
            "shards": Vec::from_iter(shards.iter().map(shard)),
            "blocks": Vec::from_iter(data.chunks(BLOCK_LEN).enumerate().map(is_back)),
            "block_size": BLOCK_LEN,
            "data_size": data.len(),
            "archive_size": intact.len(),
            "wrong": wrong(0..intact.len()),
            "survives": super::packing::survives(map.protection()),
        }))
    }
}
