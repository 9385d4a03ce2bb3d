//! Archives with either shield, after any series of accidents.

use otik_container::registry::Stage;
use otik_container::{Error, OnLoss, Options, ReadOptions, Reader};
use otik_testkit::data;

use crate::{Choices, labels};

/// No archive here holds this much, even if it is repeated.
const LIMIT: usize = 16 << 20;

/// The length of the data and the spec of its shield. Several stripes are slow, so they are rare.
fn choose_archive(choices: &mut Choices) -> (usize, String) {
    let len = choices.below(1 << 16) >> choices.below(8);
    let percent = 1 + choices.below(100);
    match choices.below(64) {
        0..32 => (len, format!("long-shield:parity={percent}")),
        32..40 => (len, format!("long-shield:parity={percent},span=all")),
        40..63 => (len, format!("shield:parity={percent}")),
        _ => ((2 << 20) + 24 * len, format!("long-shield:parity={},span=1M", percent % 8 + 1)),
    }
}

fn have_accident(archive: &mut Vec<u8>, choices: &mut Choices) {
    let start = choices.below(1 << 24) % (archive.len() + 1);
    let place = start..archive.len().min(start + (choices.below(1 << 13) >> choices.below(13)));
    match choices.below(10) {
        0 => archive[place].fill(choices.byte()),
        1 => drop(archive.drain(place)),
        2 => drop(archive.splice(start..start, data::noise(place.len(), 2))),
        3 => drop(archive.splice(start..start, archive[place].to_vec())),
        4 => archive.truncate(archive.len() - place.len()),
        5 => data::flip_bits(archive, 50 + place.len() as u64, &mut data::Rng(start as u64)),
        6 => _ = labels::change_byte(&mut archive[start..], choices),
        7 => _ = labels::change_geometry(&mut archive[start..], choices),
        8 => _ = labels::change_packet(&mut archive[start..], choices),
        _ => archive.iter_mut().skip(start).take(1).for_each(|byte| *byte ^= 1),
    }
}

/// A whole archive that is repeated is two that are joined.
fn is_copies_of(original: &[u8], bytes: &[u8]) -> bool {
    bytes == original.repeat((bytes.len() / original.len().max(1)).max(1))
}

fn check_salvage(archive: &[u8], plain: &[u8]) {
    let options =
        ReadOptions::new().with_threads(1).with_limit(LIMIT as u64).with_on_loss(OnLoss::Salvage);
    let mut back = Vec::new();
    match Reader::new(archive, &options).and_then(|mut reader| reader.append_to(&mut back)) {
        Ok(()) => assert!(is_copies_of(plain, &back)),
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
        Err(_) => assert!(back.iter().zip(plain).all(|(back, plain)| back == plain || *back == 0)),
    }
}

/// No byte may come out wrong unless it is said to be lost, and a repair gives back the very archive.
pub fn damage(input: &[u8]) {
    let mut choices = Choices(input);
    let (len, ecc) = choose_archive(&mut choices);
    let plain = data::noise(len, 1);
    let options = Options::new().with_threads(1).with_block_size(4096).unwrap();
    let intact =
        otik_container::compress(&plain, &options.with_stage(Stage::Ecc, &ecc).unwrap()).unwrap();
    let mut archive = intact.clone();
    for _ in 0..choices.below(12) {
        have_accident(&mut archive, &mut choices);
    }

    // A `Reader` takes the archive as a stream and keeps what it has passed. `decompress` reads the slice again.
    check_salvage(&archive, &plain);
    if let Ok(back) = otik_container::decompress(&archive, LIMIT) {
        assert!(is_copies_of(&plain, &back));
    }
    let mut repaired = Vec::new();
    if otik_container::repair(&archive[..], &mut repaired).is_ok() {
        assert!(is_copies_of(&intact, &repaired));
    }
}
