//! The route `api/heal`: it damages an archive that has the long shield, and says what became of each part.
//!
//! The layout is read from the archive's own label. The verdict is the reader's. The reader does not tell which
//! cells it healed, so the same decoder is run once more, and its result is compared with the intact archive.

use otik_container::Protection;
use otik_container::long_shield::{
    LABEL_LEN, Origin, ReadAt, Record, Resources, Stripe, find_label, heal,
};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::archive::{ArchiveCache, Code, Reading, Settings};
use super::harm::{Damaged, Harm};
use crate::studio::files::{FileId, Files};
use crate::studio::refusal::Refusal;

/// A symbol of GF(2^16) takes this many bytes.
const SYMBOL_LEN: usize = 2;

#[derive(Deserialize)]
pub(in crate::studio) struct HealRequest {
    /// The file whose start is packed. Without one, random letters are.
    file: Option<FileId>,
    /// The share of parity, in percent.
    parity: u8,
    #[serde(flatten)]
    harm: Harm,
}

#[derive(Serialize)]
struct Answer {
    #[serde(flatten)]
    reading: Reading,
    geometry: Geometry,
    cells: Vec<Part>,
    packets: Vec<Part>,
    /// How many bytes of the archive are wrong or missing.
    wrong: usize,
    /// The most wrong or missing symbols that any one column has.
    worst_column: usize,
    survives: Survives,
}

#[derive(Serialize)]
struct Geometry {
    data_shards: usize,
    parity_shards: usize,
    shard_size: u64,
    cell_size: u64,
    record_size: u64,
}

/// The fields of [`Protection`].
#[derive(Serialize)]
struct Survives {
    burst: u64,
    cut: u64,
    bytes: u64,
    bits_per_flip: u64,
}

/// A cell of the data, or a packet of the recovery record.
#[derive(Serialize)]
struct Part {
    /// Where it lies in the intact archive.
    start: u64,
    size: u64,
    /// How many of its bytes are wrong or missing.
    wrong: usize,
    state: State,
}

#[derive(Serialize)]
#[serde(rename_all = "lowercase")]
enum State {
    Intact,
    /// A cell that was hit, and that the decoder made right.
    Healed,
    /// A cell that is wrong after decoding. It may not have been hit, but have moved and not been found.
    Lost,
    /// A packet that was hit. Reading an archive does not rebuild its record.
    Damaged,
}

impl HealRequest {
    pub(in crate::studio) fn run(
        &self,
        files: &Files,
        cache: &ArchiveCache,
    ) -> Result<Value, Refusal> {
        let settings = Settings { file: self.file, code: Code::LongShield, parity: self.parity };
        let intact = cache.get(settings, files)?;
        let stripe = only_stripe(&intact.archive)?;
        let damaged = self.harm.apply(&intact.archive)?;
        let Protection { burst, cut, bytes, bits_per_flip, .. } = stripe.protection();
        Ok(serde_json::to_value(Answer {
            reading: intact.read(&damaged.archive),
            geometry: Geometry {
                data_shards: stripe.data_shards(),
                parity_shards: stripe.parity_shards(),
                shard_size: stripe.shard_len(),
                cell_size: stripe.cell_len(),
                record_size: stripe.record_len(),
            },
            cells: cells(stripe, &intact.archive, &damaged)?,
            packets: packets(stripe, &damaged),
            wrong: damaged.count_wrong(0..intact.archive.len() as u64),
            worst_column: worst_column(stripe, &damaged),
            survives: Survives { burst, cut, bytes, bits_per_flip },
        })?)
    }
}

/// The stripe of an archive that has just one, so that all of its data comes before its record.
fn only_stripe(archive: &[u8]) -> Result<Stripe, Refusal> {
    let len = archive.len() as u64;
    // The closing label is taken, since the data may hold labels of another archive.
    let closing = find_label(&archive, len.saturating_sub(LABEL_LEN as u64)..len, |label| {
        label.stripe.number() == 0 && label.archive_start() == 0
    })?;
    closing
        .map(|label| label.stripe)
        .ok_or_else(|| Refusal::unsuitable("the archive has no recovery record"))
}

/// The data of `stripe` as the decoder leaves it, or `None` if no label is left to start from.
fn decode(stripe: Stripe, archive: &[u8]) -> Result<Option<Vec<u8>>, Refusal> {
    let everywhere = 0..archive.len() as u64;
    let Some(first) = find_label(&archive, everywhere, |label| label.stripe == stripe)? else {
        return Ok(None);
    };
    let sources: [&dyn ReadAt; 1] = [&archive];
    let record = Record::survey(&sources, &[(0, first)])?;
    let origin = Origin { source: 0, start: 0, search: 0..record.intact_end() };
    let healed = heal(&record, &sources, &[origin], &Resources::default())?;
    let mut data = vec![0; stripe.data().end as usize];
    healed.view(&sources).read_at(0, &mut data)?;
    Ok(Some(data))
}

fn cells(stripe: Stripe, intact: &[u8], damaged: &Damaged) -> Result<Vec<Part>, Refusal> {
    let decoded = decode(stripe, &damaged.archive)?;
    let cell = |start: u64| {
        let end = stripe.data().end.min(start + stripe.cell_len());
        let wrong = damaged.count_wrong(start..end);
        let place = start as usize..end as usize;
        let is_right =
            decoded.as_ref().map_or(wrong == 0, |data| data[place.clone()] == intact[place]);
        let state = match (is_right, wrong) {
            (true, 0) => State::Intact,
            (true, _) => State::Healed,
            (false, _) => State::Lost,
        };
        Part { start, size: end - start, wrong, state }
    };
    Ok(stripe.data().step_by(stripe.cell_len() as usize).map(cell).collect())
}

/// The packets of the record. The closing label is counted with the last one.
fn packets(stripe: Stripe, damaged: &Damaged) -> Vec<Part> {
    let starts = || stripe.packets().map(|packet| packet.label.start);
    let ends = starts().skip(1).chain([stripe.record_len()]);
    let record = stripe.record_position();
    let packet = |(start, end)| {
        let wrong = damaged.count_wrong(record + start..record + end);
        let state = if wrong == 0 { State::Intact } else { State::Damaged };
        Part { start: record + start, size: end - start, wrong, state }
    };
    starts().zip(ends).map(packet).collect()
}

/// A column is the symbols at one place of every shard. Each column is decoded by itself, so the worst one tells
/// how near the archive is to its limit.
fn worst_column(stripe: Stripe, damaged: &Damaged) -> usize {
    let record = stripe.record_position();
    let mut parity = Vec::new();
    for packet in stripe.packets() {
        parity.extend(damaged.wrong_in(record + packet.parity.start..record + packet.parity.end));
    }
    let shard_len = stripe.shard_len() as usize;
    let mut counts = vec![0; shard_len / SYMBOL_LEN];
    for shard in damaged.wrong_in(stripe.data()).chunks(shard_len).chain(parity.chunks(shard_len)) {
        for (count, symbol) in counts.iter_mut().zip(shard.chunks(SYMBOL_LEN)) {
            *count += usize::from(symbol.contains(&true));
        }
    }
    counts.into_iter().max().unwrap_or(0)
}
