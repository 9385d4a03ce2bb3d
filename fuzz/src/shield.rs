//! Archives with a shield, after any series of accidents.

use otik_container::registry::Stage;
use otik_container::{Error, OnLoss, Options, ReadOptions, Reader};
use otik_testkit::data;

use crate::Choices;

const LABEL_MARKER: &[u8] = b"\xf5SH\x8d";
const LABEL_FIELDS_LEN: usize = 22;

/// Changes a field of the next label, and gives it the CRC to match.
fn forge_label(bytes: &mut [u8], choices: &mut Choices) -> Option<()> {
    let start = bytes.windows(LABEL_MARKER.len()).position(|it| it == LABEL_MARKER)?;
    let (fields, crc) =
        bytes[start..].get_mut(..LABEL_FIELDS_LEN + 4)?.split_at_mut(LABEL_FIELDS_LEN);
    fields[choices.below(LABEL_FIELDS_LEN)] = choices.byte();
    crc.copy_from_slice(&crc32fast::hash(fields).to_le_bytes());
    Some(())
}

/// No byte may come out wrong unless it is said to be lost, and a repair gives back the very archive.
pub fn damage(input: &[u8]) {
    let mut choices = Choices(input);
    let plain = data::noise(choices.below(1 << 16) >> choices.below(8), 1);
    let ecc = format!("{}%", 1 + choices.below(100));
    let options = Options::new().with_threads(1).with_block_size(4096).unwrap();
    let intact =
        otik_container::compress(&plain, &options.with_stage(Stage::Ecc, &ecc).unwrap()).unwrap();

    let mut archive = intact.clone();
    for _ in 0..choices.below(12) {
        let start = choices.below(1 << 24) % (archive.len() + 1);
        let place = start..archive.len().min(start + (choices.below(1 << 13) >> choices.below(13)));
        match choices.below(8) {
            0 => archive[place].fill(choices.byte()),
            1 => drop(archive.drain(place)),
            2 => drop(archive.splice(start..start, data::noise(place.len(), 2))),
            3 => drop(archive.splice(start..start, archive[place].to_vec())),
            4 => archive.truncate(archive.len() - place.len()),
            5 => {
                data::flip_bits(&mut archive, 50 + place.len() as u64, &mut data::Rng(start as u64))
            }
            6 => _ = forge_label(&mut archive[start..], &mut choices),
            _ => archive.iter_mut().skip(start).take(1).for_each(|byte| *byte ^= 1),
        }
    }

    let options =
        ReadOptions::new().with_threads(1).with_limit(1 << 20).with_on_loss(OnLoss::Salvage);
    let mut back = Vec::new();
    match Reader::new(&archive[..], &options).and_then(|mut reader| reader.append_to(&mut back)) {
        // A whole archive that is repeated is two that are joined.
        Ok(()) => assert!(back == plain.repeat((back.len() / plain.len().max(1)).max(1))),
        Err(Error::Lost { ranges, cause }) => {
            let is_lost = |at: usize| ranges.iter().any(|range| range.contains(&(at as u64)));
            let is_right = |at| back.get(at) == Some(&plain[at]) || is_lost(at);
            assert!(
                (0..plain.len()).all(is_right),
                "{cause}: {ranges:?} of {} in {}",
                plain.len(),
                back.len()
            );
        }
        Err(_) => assert!(back.iter().zip(&plain).all(|(back, plain)| back == plain || *back == 0)),
    }
    let mut repaired = Vec::new();
    if otik_container::repair(&archive[..], &mut repaired).is_ok() {
        assert!(repaired == intact.repeat((repaired.len() / intact.len()).max(1)));
    }
}
