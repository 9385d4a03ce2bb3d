//! Damaged copies of an archive, merged into one or used to mend the first where it lies.

use std::fs::{self, File};
use std::sync::Arc;

use otik_container::copies::Merged;
use otik_container::long_shield::ReadAt;
use otik_container::{ReadOptions, decompress, repair, repair_in_place};
use otik_testkit::data::noise;

use crate::Choices;
use crate::accidents::{LIMIT, archive_of, choose_archive, damaged, is_copies_of, is_restored};

/// An archive and what is left of it.
struct Case {
    plain: Vec<u8>,
    intact: Vec<u8>,
    /// The copy that is to be helped.
    first: Vec<u8>,
    /// Up to three more copies. Some may be of another archive, with the same options and other data.
    others: Vec<Arc<dyn ReadAt>>,
}

impl Case {
    fn choose(choices: &mut Choices) -> Self {
        let (len, shield) = choose_archive(choices);
        let ecc = *choices.one_of(&[&shield, &shield, &shield, "none", "hamming", "rs"]);
        let plain = noise(len, 1);
        let intact = archive_of(&plain, ecc);
        let first = damaged(&intact, choices);
        let mut others: Vec<Arc<dyn ReadAt>> = Vec::new();
        for _ in 0..choices.below(4) {
            let copy = match choices.below(16) {
                0..15 => damaged(&intact, choices),
                _ => damaged(&archive_of(&noise(len + 1, 3), ecc), choices),
            };
            others.push(Arc::new(copy));
        }
        Self { plain, intact, first, others }
    }
}

fn one_thread() -> ReadOptions {
    ReadOptions::new().with_threads(1)
}

/// Whatever is read or repaired from the merged copies is what the first one once held.
pub fn merge(input: &[u8]) {
    let Case { plain, intact, first, others } = Case::choose(&mut Choices(input));
    let was_intact = first == intact;
    let mut copies = others;
    copies.insert(0, Arc::new(first));
    let Ok(merged) = Merged::new(copies, &one_thread()) else { return };
    assert!(merged.size() <= 4 * LIMIT as u64, "{} bytes", merged.size());
    let mut archive = vec![0xAA; merged.size() as usize];
    merged.read_at(0, &mut archive).unwrap();

    // Another copy may go on after the end of a sound one, as if that had lost a joined archive.
    assert!(!was_intact || archive.starts_with(&intact), "a sound copy was spoiled");
    if let Ok(back) = decompress(&archive, LIMIT) {
        assert!(is_copies_of(&plain, &back));
    }
    let mut repaired = Vec::new();
    if repair(&archive[..], &mut repaired).is_ok() {
        assert!(is_restored(&intact, &repaired));
    }
}

/// The file gets its very bytes back, or else it stays as it was: it is sound, or the repair fails.
pub fn mend_in_place(input: &[u8]) {
    let Case { plain, intact, first, others } = Case::choose(&mut Choices(input));
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, &first).unwrap();
    let open_to_write = || File::options().write(true).open(&file);
    let result =
        repair_in_place(file.as_file(), &others, &one_thread(), |pass| pass, open_to_write);

    let after = fs::read(&file).unwrap();
    match result {
        // A reader computes no parity for a sound stream, so a forged packet with a valid CRC may stay.
        Ok(repairs) if repairs.is_none() => {
            assert!(after == first);
            assert!(is_copies_of(&plain, &decompress(&after, LIMIT).unwrap()));
        }
        Ok(repairs) => assert!(is_restored(&intact, &after), "{repairs:?}"),
        Err(error) => assert!(after == first, "{error}"),
    }
}
