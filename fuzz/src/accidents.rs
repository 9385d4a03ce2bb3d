//! Small archives, and what may happen to their bytes.

use otik_container::Options;
use otik_container::registry::Stage;
use otik_testkit::data;

use crate::{Choices, labels};

/// No archive here holds this much, even if it is repeated.
pub(crate) const LIMIT: usize = 16 << 20;

/// The length of the data and the spec of its shield. Several stripes are slow, so they are rare.
pub(crate) fn choose_archive(choices: &mut Choices) -> (usize, String) {
    let len = choices.below(1 << 16) >> choices.below(8);
    let percent = 1 + choices.below(100);
    match choices.below(64) {
        0..32 => (len, format!("long-shield:parity={percent}")),
        32..40 => (len, format!("long-shield:parity={percent},span=all")),
        40..63 => (len, format!("shield:parity={percent}")),
        _ => ((2 << 20) + 24 * len, format!("long-shield:parity={},span=1M", percent % 8 + 1)),
    }
}

/// An archive of `plain` with many blocks, and with the error correction `ecc`.
pub(crate) fn archive_of(plain: &[u8], ecc: &str) -> Vec<u8> {
    let options = Options::new().with_threads(1).with_block_size(4096).unwrap();
    otik_container::compress(plain, &options.with_stage(Stage::Ecc, ecc).unwrap()).unwrap()
}

/// `intact` after a series of accidents, which may be none.
pub(crate) fn damaged(intact: &[u8], choices: &mut Choices) -> Vec<u8> {
    let mut archive = intact.to_vec();
    for _ in 0..choices.below(12) {
        have_accident(&mut archive, choices);
    }
    archive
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
pub(crate) fn is_copies_of(original: &[u8], bytes: &[u8]) -> bool {
    bytes == original.repeat((bytes.len() / original.len().max(1)).max(1))
}

/// Whether `bytes` are the archive `intact`, once or more, and nothing else but zeros, which are padding.
pub(crate) fn is_restored(intact: &[u8], mut bytes: &[u8]) -> bool {
    while let Some(rest) = bytes.strip_prefix(intact) {
        let Some(next) = rest.iter().position(|&byte| byte != 0) else { return true };
        bytes = &rest[next..];
    }
    false
}
