//! What the levels choose, and that it pays.

mod common;

use common::{restore, with_ecc};
use otik_container::registry::Stage;
use otik_container::{Options, ReadOptions, Reader, Spec, compress};
use otik_testkit::data::{self, Rng};

fn size(plain: &[u8], options: &Options) -> usize {
    let archive = compress(plain, options).unwrap();
    restore(&archive, plain);
    archive.len()
}

fn at(level: u8) -> Options {
    with_ecc("none").with_level(level).unwrap()
}

/// The level's own codecs, with no choice for single blocks.
fn plainly_at(level: u8) -> Options {
    let chain = Vec::from_iter(at(level).stages().of(Stage::Context).iter().map(Spec::to_string));
    at(level).with_stage(Stage::Context, &chain.join("+")).unwrap()
}

#[test]
fn higher_levels_are_smaller() {
    let text = data::text(600_000, 1);
    let sizes = [3, 5, 7, 9].map(|level| size(&text, &at(level)));
    assert!(sizes.is_sorted_by(|a, b| a > b), "{sizes:?}");
}

#[test]
fn samples_and_machine_code_get_their_filters() {
    let mut rng = Rng(1);
    let wander = |level: &mut [u8; 4], index: usize| {
        level[index % 4] = level[index % 4].wrapping_add(rng.below(5) as u8).wrapping_sub(2);
        Some(level[index % 4])
    };
    let samples: Vec<u8> = (0..200_000).scan([0, 60, 120, 180], wander).collect();
    let mut code = Vec::new();
    while code.len() < 200_000 {
        code.extend([0x48, 0x89, 0xc0 + rng.below(8) as u8, 0x48, 0x8b, 0x07, 0xe8]);
        let distance = 4096 * rng.below(20) as i32 - (code.len() as i32 + 4);
        code.extend(distance.to_le_bytes());
    }
    for (plain, level) in [(&samples, 4), (&samples, 9), (&code, 4), (&code, 9)] {
        assert!(size(plain, &at(level)) < size(plain, &plainly_at(level)) * 9 / 10, "{level}");
    }
    // The filter would hide that the copies are alike.
    for level in [4, 9] {
        assert!(
            size(&code.repeat(5), &at(level)) < size(&code, &plainly_at(level)) * 11 / 10,
            "{level}"
        );
    }
    let text = data::text(200_000, 1);
    assert_eq!(size(&text, &at(4)), size(&text, &plainly_at(4)));
}

#[test]
fn the_top_level_falls_back_on_matches() {
    let plain = data::noise(50_000, 1).repeat(8);
    assert!(size(&plain, &at(9)) < 50_300);
    assert!(size(&plain, &at(9)) < size(&plain, &plainly_at(9)));
}

#[test]
fn a_transform_stays_only_if_the_block_shrinks() {
    let chained = |chain| with_ecc("none").with_stage(Stage::Context, chain).unwrap();
    let (text, noise) = (data::text(100_000, 1), data::noise(100_000, 1));
    assert!(size(&text, &chained("bwt+mtf")) < size(&text, &chained("none")) * 4 / 5);
    assert!(size(&noise, &chained("bwt:block=16+mtf")) < 100_200);
}

#[test]
fn appending_keeps_what_was_there_and_what_was_good() {
    let plain = data::noise(10_000, 1);
    let archive = compress(&plain, &with_ecc("none").with_block_size(1024).unwrap()).unwrap();
    for threads in [1, 2] {
        for (keep, good) in [(archive.len(), 10_000), (3500, 3072)] {
            let mut output = b"earlier".to_vec();
            let mut reader =
                Reader::new(&archive[..keep], &ReadOptions::new().with_threads(threads)).unwrap();
            assert_eq!(reader.append_to(&mut output).is_ok(), good == plain.len());
            assert!(output == [b"earlier", &plain[..good]].concat());
        }
    }
}
