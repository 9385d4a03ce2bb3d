//! Protected files and their parity file, under every kind of damage that is promised. `OTIK_CAMPAIGN=N` tries N
//! seeds for each.

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use otik_archive::protect::{
    CheckOptions, Error, Fate, FileSet, ParityFile, Resources, ScanOptions, Verdict, is_parity_file,
};
use otik_testkit::data::{Rng, flip_bits, noise};
use tempfile::TempDir;
use twox_hash::XxHash3_64;

const MB: usize = 1_000_000;
const SECTOR_LEN: usize = 4096;

/// Each of the `cases` with each seed.
fn seeded<T>(cases: &[T]) -> impl Iterator<Item = (Rng, &T)> {
    let count = std::env::var("OTIK_CAMPAIGN").map_or(1, |count| count.parse().unwrap());
    (1..=count).flat_map(|seed| cases.iter().map(move |case| (Rng(seed), case)))
}

/// Changes the contents of the file at `path` as a failing disk does, without moving its time.
fn decay(path: &Path, damage: impl FnOnce(&mut Vec<u8>)) {
    let time = path.metadata().unwrap().modified().unwrap();
    let mut bytes = fs::read(path).unwrap();
    damage(&mut bytes);
    fs::write(path, bytes).unwrap();
    File::options().write(true).open(path).unwrap().set_modified(time).unwrap();
}

/// A folder of files, and its parity file at 5%.
struct Set {
    _desk: TempDir,
    files: Vec<(PathBuf, Vec<u8>)>,
    parity: PathBuf,
    parity_bytes: Vec<u8>,
}

impl Set {
    fn new(sizes: impl IntoIterator<Item = usize>) -> Self {
        let desk = tempfile::tempdir().unwrap();
        let root = desk.path().join("set");
        fs::create_dir(&root).unwrap();
        let make = |(size, number): (usize, u64)| {
            let path = root.join(format!("file-{number:05}.bin"));
            let bytes = noise(size, number);
            fs::write(&path, &bytes).unwrap();
            (path, bytes)
        };
        let files = sizes.into_iter().zip(1..).map(make).collect();
        let parity = desk.path().join("set.otik-parity");
        let set = FileSet::scan(&[&root], &ScanOptions::default()).unwrap();
        set.write_parity(5, &Resources::default(), &|_| {}, &mut File::create(&parity).unwrap())
            .unwrap();
        Self { _desk: desk, files, parity_bytes: fs::read(&parity).unwrap(), parity }
    }

    fn check(&self, repairs: bool) -> Result<Verdict, Error> {
        let options = CheckOptions { repairs, ..CheckOptions::default() };
        ParityFile::open(&self.parity, &[], 0)?.check(&options, &|_| {})
    }

    /// Some damage must be found, and all of it mended.
    #[track_caller]
    fn assert_heals(&self, what: &str) {
        let verdict = self.check(true).unwrap_or_else(|error| panic!("{what}: {error}"));
        let fates: Vec<_> = verdict.fates().collect();
        assert!(!fates.is_empty(), "{what}: no damage was found");
        assert!(fates.iter().all(|fate| matches!(fate, Fate::Mended)), "{what}: {fates:?}");
        assert!(self.files.iter().all(|(path, bytes)| fs::read(path).unwrap() == *bytes), "{what}");
        assert!(fs::read(&self.parity).unwrap() == self.parity_bytes, "{what}");
    }
}

/// Something that can happen to the bytes of a file.
type Accident = fn(&mut Vec<u8>, &mut Rng);

fn overwrite(bytes: &mut [u8], len: usize, rng: &mut Rng) {
    let at = rng.below(bytes.len() - len + 1);
    bytes[at..][..len].copy_from_slice(&noise(len, rng.word()));
}

/// 4.3% of the length of `bytes`.
fn burst_len(bytes: &[u8]) -> usize {
    bytes.len() * 43 / 1000
}

/// What 5% survives from 1 MB up.
const AT_ANY_SIZE: [(&str, Accident); 9] = [
    ("a burst", |bytes, rng| {
        let len = burst_len(bytes);
        overwrite(bytes, len, rng)
    }),
    ("a wiped start", |bytes, _| {
        let len = burst_len(bytes);
        bytes[..len].fill(0)
    }),
    ("a dropped start", |bytes, _| drop(bytes.drain(..burst_len(bytes)))),
    ("a missing piece", |bytes, rng| {
        let at = rng.below(bytes.len() - burst_len(bytes));
        bytes.drain(at..at + burst_len(bytes));
    }),
    ("a cut end", |bytes, _| bytes.truncate(bytes.len() - burst_len(bytes))),
    ("an inserted piece", |bytes, rng| {
        let at = rng.below(bytes.len());
        bytes.splice(at..at, noise(bytes.len() / 10, rng.word()));
    }),
    ("appended bytes", |bytes, rng| bytes.extend(noise(777, rng.word()))),
    ("two slips that keep the length", |bytes, rng| {
        let len = bytes.len();
        bytes[len / 5..len * 4 / 5].rotate_left(1 + rng.below(100))
    }),
    ("1 bit in 2,000", |bytes, rng| flip_bits(bytes, 2000, rng)),
];

/// What it survives from 16 MB up.
const WHEN_LARGE: [(&str, Accident); 3] = [
    ("50 holes", |bytes, rng| {
        let len = bytes.len() * 3 / 100 / 50;
        (0..50).for_each(|_| overwrite(bytes, len, rng))
    }),
    ("1 sector in 64", |bytes, rng| {
        bytes.chunks_mut(SECTOR_LEN).filter(|_| rng.below(64) == 0).for_each(|it| it.fill(0))
    }),
    ("a burst and flips", |bytes, rng| {
        let len = bytes.len() / 50;
        overwrite(bytes, len, rng);
        flip_bits(bytes, 10_000, rng)
    }),
];

#[test]
fn one_file_survives_each_accident() {
    for (size, accidents) in
        [(MB, &AT_ANY_SIZE[..]), (16 * MB, &WHEN_LARGE), (34 * MB, &AT_ANY_SIZE[..5])]
    {
        let set = Set::new([size]);
        for (mut rng, (what, accident)) in seeded(accidents) {
            let what = format!("{what} in {size} bytes, seed {}", rng.0);
            decay(&set.files[0].0, |bytes| accident(bytes, &mut rng));
            set.assert_heals(&what);
        }
    }
}

#[test]
fn files_and_their_parity_survive_the_same_accident_together() {
    let small = Set::new([3, 700_000, 0, 300_001]);
    let large = Set::new([7 * MB + 1, 5000, 9 * MB]);
    for (set, accidents) in [(&small, &AT_ANY_SIZE[..]), (&large, &WHEN_LARGE)] {
        for (mut rng, (what, accident)) in seeded(accidents) {
            let what = format!("{what}, seed {}", rng.0);
            decay(&set.parity, |bytes| accident(bytes, &mut rng));
            for (path, _) in set.files.iter().filter(|(_, bytes)| bytes.len() > 500_000) {
                decay(path, |bytes| accident(bytes, &mut rng));
            }
            set.assert_heals(&what);
        }
    }
}

#[test]
fn the_list_of_many_tiny_files_is_short_and_survives_each_accident() {
    let set = Set::new((0..3000).map(|number| 1 + number * 7 % 200));
    let data_len: usize = set.files.iter().map(|(_, bytes)| bytes.len()).sum();
    assert!(
        set.parity_bytes.len() < data_len * 55 / 1000 + 2000 + 3000 * 40,
        "{}",
        set.parity_bytes.len()
    );
    for (mut rng, (what, accident)) in seeded(&AT_ANY_SIZE).chain(seeded(&WHEN_LARGE)) {
        let what = format!("{what}, seed {}", rng.0);
        decay(&set.parity, |bytes| accident(bytes, &mut rng));
        fs::remove_file(&set.files[rng.below(3000)].0).unwrap();
        set.assert_heals(&what);
    }
}

#[test]
fn a_parity_file_survives_the_loss_of_both_ends() {
    let set = Set::new([MB]);
    decay(&set.parity, |bytes| {
        bytes[..SECTOR_LEN].fill(0xff);
        bytes.truncate(bytes.len() - SECTOR_LEN);
    });
    decay(&set.files[0].0, |bytes| bytes[5000..15_000].fill(1));
    set.assert_heals("both ends");

    // With sound files, one copy of the manifest is enough.
    decay(&set.parity, |bytes| bytes.truncate(200));
    set.assert_heals("nearly all");
    decay(&set.parity, |bytes| bytes.truncate(30));
    assert!(matches!(set.check(false), Err(Error::ManifestLost)));
}

#[test]
fn every_wrong_byte_of_a_parity_file_is_noticed_and_mended() {
    let set = Set::new([300, 20]);
    for at in (0..set.parity_bytes.len()).step_by(7) {
        decay(&set.parity, |bytes| bytes[at] ^= 0x10);
        assert!(is_parity_file(&set.parity));
        set.assert_heals(&format!("byte {at}"));
    }
}

#[test]
fn past_repair_no_file_is_changed_for_the_worse() {
    let set = Set::new([MB, MB]);
    let path = &set.files[0].0;
    for (mut rng, percent) in seeded(&[6, 8, 11, 40]) {
        decay(path, |bytes| overwrite(bytes, 2 * MB * percent / 100, &mut rng));
        let damaged = fs::read(path).unwrap();
        let verdict = set.check(true).unwrap();
        assert!(
            matches!(&verdict.findings[..], [it] if matches!(it.fate, Fate::Lost) && it.path == *path)
        );
        assert!(fs::read(path).unwrap() == damaged);
        assert!(fs::read(&set.files[1].0).unwrap() == set.files[1].1);
        decay(path, |bytes| bytes.clone_from(&set.files[0].1));
    }
}

#[test]
#[cfg(unix)]
fn the_time_that_a_killed_repair_leaves_is_no_edit() {
    let set = Set::new([MB]);
    let path = &set.files[0].0;
    decay(path, |bytes| bytes[..100].fill(0));
    let set_time = |seconds| {
        let time = std::time::UNIX_EPOCH + std::time::Duration::from_secs(seconds);
        File::open(path).unwrap().set_modified(time).unwrap()
    };
    let is_marked = xattr::set(path, "user.otik.mending", &1000_i64.to_le_bytes()).is_ok();
    set_time(1060);
    assert!(matches!(set.check(true).unwrap().findings[0].fate, Fate::Mendable));
    // Not every file system has extended attributes.
    if is_marked {
        set_time(1001);
        set.assert_heals("a marked file");
        assert_eq!(xattr::get(path, "user.otik.mending").unwrap(), None);
    }
}

/// A parity file that is only a manifest, of this `version` and with one file of this `size`.
fn forged(version: u8, name: &[u8], size: u64) -> Vec<u8> {
    let mut bytes = [&b"\x8fotikpar"[..], &[version, 0, 0, 0, 0, 0, 100], &[0; 12]].concat();
    bytes.extend([0, 0, 0, name.len() as u8].iter().chain(name));
    otik_core::varint::write(&mut bytes, size);
    bytes.extend(if size > 0 { &[1; 8][..] } else { &[] });
    bytes[10] = bytes.len() as u8 + 8;
    bytes.extend(XxHash3_64::oneshot(&bytes).to_le_bytes());
    bytes
}

#[test]
fn forged_manifests_are_refused_and_make_nothing() {
    let desk = tempfile::tempdir().unwrap();
    let parity = desk.path().join("inside/forged.otik-parity");
    fs::create_dir(desk.path().join("inside")).unwrap();
    let repair = |bytes: Vec<u8>| {
        fs::write(&parity, bytes).unwrap();
        let options = CheckOptions { repairs: true, undoes_edits: true, ..CheckOptions::default() };
        ParityFile::open(&parity, &[], 1)?.check(&options, &|_| {})
    };
    assert!(matches!(repair(forged(1, b"../out", 0)), Err(Error::Malformed("name"))));
    assert!(matches!(repair(forged(1, b"..", 0)), Err(Error::Malformed("name"))));
    assert!(matches!(repair(forged(1, b"huge", u64::MAX)), Err(Error::Malformed("size"))));
    assert!(matches!(repair(forged(2, b"new", 0)), Err(Error::UnknownVersion(2))));
    assert!(repair(forged(1, b"huge", 1 << 44)).unwrap().found_nothing);
    let verdict = repair(forged(1, b"forged.otik-parity", 0)).unwrap();
    assert!(matches!(verdict.findings[0].fate, Fate::Lost));
    assert!(parity.metadata().unwrap().len() > 0);
    let count = |folder: &Path| fs::read_dir(folder).unwrap().count();
    assert_eq!([count(desk.path()), count(parity.parent().unwrap())], [1, 1]);
}

#[test]
fn a_file_that_changes_or_goes_while_it_is_protected_is_an_error() {
    let set = Set::new([1000, 1000]);
    let root = set.files[0].0.parent().unwrap();
    let protect_after = |change: &dyn Fn()| {
        let files = FileSet::scan(&[root], &ScanOptions::default()).unwrap();
        change();
        files.write_parity(5, &Resources::default(), &|_| {}, &mut std::io::Cursor::new(Vec::new()))
    };
    let path = &set.files[1].0;
    let changed = protect_after(&|| fs::write(path, "shorter").unwrap());
    assert!(matches!(changed, Err(Error::Changed(it)) if it == *path));
    let gone = protect_after(&|| fs::remove_file(path).unwrap());
    assert!(matches!(gone, Err(Error::Read { path: it, .. }) if it == *path));
}
