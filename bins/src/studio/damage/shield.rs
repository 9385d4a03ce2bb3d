//! The route `api/drill`: it destroys shards of an archive that has the shield, and says what comes back.

use std::ops::Range;

use otik_container::Protection;
use otik_ecc::shield::{Identity, Map};
use otik_info::channel::Noise;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::archive::{ArchiveCache, Code, Reading, Settings};
use crate::studio::files::{FileId, Files};
use crate::studio::refusal::Refusal;

#[derive(Deserialize)]
pub(in crate::studio) struct DrillRequest {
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
struct Answer {
    #[serde(flatten)]
    reading: Reading,
    shards: Vec<ShardReport>,
    /// How many bytes of the archive are wrong.
    wrong: usize,
    survives: Survives,
}

/// The fields of [`Protection`] that this route gives.
#[derive(Serialize)]
struct Survives {
    burst: u64,
    bits_per_flip: u64,
}

#[derive(Serialize)]
struct ShardReport {
    size: usize,
    #[serde(rename = "parity")]
    is_parity: bool,
    wrong: usize,
}

struct Shard {
    /// Where the shard lies in its archive.
    place: Range<usize>,
    is_parity: bool,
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

impl DrillRequest {
    fn damage(&self, intact: &[u8], shards: &[Shard]) -> Result<Vec<u8>, Refusal> {
        let mut archive = intact.to_vec();
        let mut noise = Noise::new();
        noise.bit_error_rate = self.noise;
        noise.seed = self.seed;
        noise.damage(&mut archive)?;
        for index in (0..shards.len()).filter(|index| self.wiped.contains(index)) {
            // As in a real burst, the CRC and any label after the shard are destroyed with it.
            let start = shards[index].place.start;
            let end = shards.get(index + 1).map_or(archive.len(), |next| next.place.start);
            let mut burst = Noise::new();
            burst.burst = Some((end - start) as u64);
            burst.seed = start as u64;
            burst.damage(&mut archive[start..end])?;
        }
        Ok(archive)
    }

    pub(in crate::studio) fn run(
        &self,
        files: &Files,
        cache: &ArchiveCache,
    ) -> Result<Value, Refusal> {
        let settings = Settings { file: self.file, code: Code::Shield, parity: self.parity };
        let intact = cache.get(settings, files)?;
        let (map, shards) = find_shards(&intact.archive)
            .ok_or_else(|| Refusal::unsuitable("the archive has no shards"))?;
        let damaged = self.damage(&intact.archive, &shards)?;
        let wrong_bytes = |place: Range<usize>| {
            let pairs = intact.archive[place.clone()].iter().zip(&damaged[place]);
            pairs.filter(|(a, b)| a != b).count()
        };
        let report = |Shard { place, is_parity }| ShardReport {
            size: place.len(),
            is_parity,
            wrong: wrong_bytes(place),
        };
        let Protection { burst, bits_per_flip, .. } = map.protection();
        Ok(serde_json::to_value(Answer {
            reading: intact.read(&damaged),
            shards: shards.into_iter().map(report).collect(),
            wrong: wrong_bytes(0..damaged.len()),
            survives: Survives { burst, bits_per_flip },
        })?)
    }
}
