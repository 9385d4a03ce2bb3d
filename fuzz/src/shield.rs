//! Archives with either shield, after any series of accidents.

use otik_container::{Error, OnLoss, ReadOptions, Reader};
use otik_testkit::data;

use crate::Choices;
use crate::accidents::{LIMIT, archive_of, choose_archive, damaged, is_copies_of, is_restored};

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
    let intact = archive_of(&plain, &ecc);
    let archive = damaged(&intact, &mut choices);

    // A `Reader` takes the archive as a stream and keeps what it has passed. `decompress` reads the slice again.
    check_salvage(&archive, &plain);
    if let Ok(back) = otik_container::decompress(&archive, LIMIT) {
        assert!(is_copies_of(&plain, &back));
    }
    let mut repaired = Vec::new();
    if otik_container::repair(&archive[..], &mut repaired).is_ok() {
        assert!(is_restored(&intact, &repaired));
    }
}
