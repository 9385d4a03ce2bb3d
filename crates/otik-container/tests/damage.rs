//! What is healed, what is detected, and that wrong data never passes as good.

mod common;

use common::{SHIELDS, read, refusal, restore, with_ecc};
use otik_container::{Options, ReadOptions, compress, list, write_version_0};
use otik_testkit::data::{self, Rng};

const CUT: &str = "the archive is cut short";

fn header_len(archive: &[u8]) -> usize {
    16 + usize::from(archive[8]) + 4
}

fn changed(archive: &[u8], change: impl FnOnce(&mut Vec<u8>)) -> Vec<u8> {
    let mut archive = archive.to_vec();
    change(&mut archive);
    archive
}

#[test]
fn what_is_no_archive_is_called_that() {
    let tar_like = [&[0; 512][..], &compress(b"inside", &Options::new()).unwrap()].concat();
    for bytes in [&b""[..], b"x", b"plain text of some length", &[0; 5000], &tar_like] {
        assert_eq!(refusal(bytes, b""), "not an otik archive");
    }
}

#[test]
fn without_ecc_a_header_byte_is_corrected_and_all_else_detected() {
    let plain = data::text(2500, 1);
    let archive = compress(&plain, &with_ecc("none").with_block_size(1024).unwrap()).unwrap();
    for at in 0..archive.len() {
        if at < header_len(&archive) {
            for error in 1..=255 {
                assert_eq!(restore(&changed(&archive, |it| it[at] ^= error), &plain).bytes, 1);
            }
        } else {
            let message = refusal(&changed(&archive, |it| it[at] ^= 1 << (at % 8)), &plain);
            assert!(message.ends_with("fails its checksum"), "{message}");
        }
        if at > 0 {
            assert_eq!(refusal(&archive[..at], &plain), CUT);
        }
    }
    let message = refusal(&changed(&archive, |it| it[20..24].fill(0xff)), &plain);
    assert!(message.ends_with("its header is unreadable"), "{message}");
}

#[test]
fn lost_swapped_and_foreign_blocks_are_noticed() {
    let options = with_ecc("none").with_block_size(1024).unwrap();
    let plain = data::noise(4096, 1);
    let archive = compress(&plain, &options).unwrap();
    let other = compress(&data::noise(4096, 2), &options).unwrap();
    let heads = archive.windows(4).enumerate().filter(|(_, it)| it == b"\xf5RCB");
    let at: Vec<_> = heads.map(|(at, _)| at).collect();
    let lost = changed(&archive, |it| drop(it.drain(at[1]..at[2])));
    let swapped = changed(&archive, |it| it[at[1]..at[3]].rotate_left(at[2] - at[1]));
    assert!(refusal(&lost, &plain).ends_with("record 1 is missing or out of order"));
    assert!(refusal(&swapped, &plain).ends_with("record 1 is missing or out of order"));
    let spliced = [&archive[..at[2]], &other[at[2]..]].concat();
    assert!(refusal(&spliced, &plain).ends_with("record 2 fails its checksum"));
    assert_eq!(read(&spliced[..]).0.len(), 2048);
}

#[test]
fn a_small_archive_survives_any_flipped_bit_and_any_short_wipe() {
    for ecc in SHIELDS {
        let plain = data::noise(100, 1);
        let archive = compress(&plain, &with_ecc(ecc)).unwrap();
        let burst =
            list(&archive[..], &ReadOptions::new()).unwrap()[0].protection.unwrap().burst as usize;
        for at in 0..archive.len() {
            for bit in 0..8 {
                assert!(!restore(&changed(&archive, |it| it[at] ^= 1 << bit), &plain).is_none());
            }
            for end in at..=archive.len().min(at + burst) {
                restore(&changed(&archive, |it| it[at..end].fill(0)), &plain);
            }
        }
    }
}

#[test]
fn bursts_cuts_and_shifts_are_healed_across_stripes() {
    for ecc in SHIELDS {
        let plain = data::mixed(12 << 20, 1);
        let options = with_ecc(&format!("{ecc}:span=1M")).with_block_size(256 << 10).unwrap();
        let archive = compress(&plain, &options).unwrap();
        let (burst, mut rng) = ((1 << 20) / 25, Rng(1));
        let last = archive.len() - burst;
        assert!(last > 3 << 20);
        for at in [0, 6, 20, last].into_iter().chain((0..12).map(|_| rng.below(last))) {
            let wiped = changed(&archive, |it| it[at..at + burst].fill(0));
            assert!(restore(&wiped, &plain).bytes >= burst as u64);
            restore(&changed(&archive, |it| drop(it.drain(at..at + 4096))), &plain);
            let at = at.max(header_len(&archive));
            restore(&changed(&archive, |it| drop(it.splice(at..at, [7; 4096]))), &plain);
        }
        restore(&archive[..last], &plain);
        assert_eq!(refusal(&archive[..last - 2 * burst], &plain), CUT);

        let wrecked = changed(&archive, |it| it[2_300_000..2_500_000].fill(0));
        assert!(refusal(&wrecked, &plain).contains("shards are damaged or missing, and parity"));
        assert!(read(&wrecked[..]).0.len() > 2_000_000);
    }
}

#[test]
fn an_archive_inside_an_archive_fools_nobody() {
    for ecc in SHIELDS {
        let inner = compress(&data::noise(300_000, 1), &with_ecc(ecc)).unwrap();
        let shielded = compress(&inner, &with_ecc(ecc)).unwrap();
        for wiped in [8, 100, 5000] {
            restore(&changed(&shielded, |it| it[..wiped].fill(0)), &inner);
        }
        let bare = compress(&inner, &with_ecc("none")).unwrap();
        assert_eq!(refusal(&changed(&bare, |it| it[..60].fill(0)), &inner), "not an otik archive");
        let mut stored = Vec::new();
        write_version_0(&inner[..], inner.len() as u64, &mut stored).unwrap();
        assert!(restore(&stored, &inner).is_none());
    }
}

#[test]
fn joined_archives_heal_across_their_joins() {
    for ecc in SHIELDS {
        let parts = [data::noise(200_000, 1), data::noise(200_000, 2)];
        let [first, second] = parts.each_ref().map(|it| compress(it, &with_ecc(ecc)).unwrap());
        for (next, plain) in [(&second, parts.concat()), (&first, parts[0].repeat(2))] {
            let (joined, join) = ([&first[..], next].concat(), first.len());
            restore(&changed(&joined, |it| it[join - 3000..join + 3000].fill(0)), &plain);
            restore(&changed(&joined, |it| it[join..join + 3000].fill(0)), &plain);
            restore(&changed(&joined, |it| drop(it.drain(join - 3000..join))), &plain);
        }
    }
}

#[test]
fn a_small_archive_is_not_taken_for_the_damaged_end_of_the_one_before() {
    for ecc in SHIELDS {
        let parts = [data::noise(500_000, 1), data::noise(8000, 2)];
        let first = compress(&parts[0], &with_ecc(ecc)).unwrap();
        let cut = &first[..first.len() - 20_000];
        let [shielded, bare] = [ecc, "none"].map(|it| compress(&parts[1], &with_ecc(it)).unwrap());
        restore(&[cut, &shielded[100..]].concat(), &parts.concat());
        restore(&[cut, &changed(&bare, |it| it[2] ^= 1)].concat(), &parts.concat());
        let refused = |remains: &[u8]| refusal(&[cut, remains].concat(), &parts[0]);
        assert!(refused(&shielded[3000..]).contains("shards are damaged or missing"));
        assert!(refused(&bare[100..]).ends_with("what follows is not an otik archive"));
    }
}

#[test]
fn a_damaged_header_is_not_taken_for_version_0() {
    for ecc in SHIELDS {
        let plain = data::text(100_000, 1);
        for zeros in [10..16, 12..16, 10..40] {
            let damage = |it: &mut Vec<u8>| {
                it[6] = 0;
                it[zeros.clone()].fill(0);
            };
            restore(&changed(&compress(&plain, &with_ecc(ecc)).unwrap(), damage), &plain);
            if zeros.end == 16 {
                let bare = changed(&compress(&plain, &with_ecc("none")).unwrap(), damage);
                assert!(refusal(&bare, b"").ends_with("its header is unreadable"));
            }
        }
    }
}

#[test]
fn a_start_that_is_dropped_heals_as_a_burst_does() {
    for ecc in SHIELDS {
        let plain = data::noise(8 << 20, 1);
        restore(
            &compress(&plain, &with_ecc(&format!("{ecc}:parity=20"))).unwrap()[1_400_000..],
            &plain,
        );
    }
}

#[test]
fn trailing_bytes_and_lost_archives_are_reported() {
    for options in [Options::new(), with_ecc("shield"), with_ecc("none")] {
        let archive = compress(b"kept", &options).unwrap();
        let (len, next) = (archive.len(), compress(b"next", &Options::new()).unwrap());
        let message =
            format!("the archive ends at byte {len}, and what follows is not an otik archive");
        for tail in [vec![0, 1], b"junk".to_vec(), [vec![0; next.len()], next].concat()] {
            let joined = [archive.clone(), tail].concat();
            assert_eq!(refusal(&joined, b"kept"), message);
            assert_eq!(read(&joined[..]).0, b"kept");
        }
    }
}
