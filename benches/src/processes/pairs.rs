//! The commands that race each other.

use super::Recipe;
use crate::damage::{burst, flips};

/// In the title of each row that takes a folder.
pub(crate) const TREE: &str = "DIR";

const fn plain(encode: &'static [&'static str], decode: &'static [&'static str]) -> Recipe {
    Recipe { copies_input: false, encode, damage: None, decode }
}

/// The data stays as it is, gets parity beside it, and is repaired after a burst.
const fn beside(encode: &'static [&'static str], decode: &'static [&'static str]) -> Recipe {
    Recipe { copies_input: true, encode, damage: Some(burst), decode }
}

const REPAIR: &[&str] = &["otik -q -T2 --repair a"];
const PAR2_REPAIR: &[&str] = &["par2 r -q -t2 a.par2"];
const PAR2_BESIDE: Recipe = beside(&[PAR2], PAR2_REPAIR);

const PACK: &[&str] = &["otik -T2 {input} -o a"];
const ZSTD: &str = "zstd -q -3 -T2 {input} -o a";
const PAR2: &str = "par2 c -q -t2 -r5 -n1 a";

const OTIK: Recipe = plain(PACK, &["otik -q -T2 -d a -o back"]);
const OTIK_TREE: Recipe = plain(PACK, &["otik -T2 -d a -C back"]);

/// Decoding is `zstd -d` alone, even with par2: verifying would only slow the peer.
const UNZSTD: &[&str] = &["zstd -q -d a -o back"];

pub(crate) static ALL: &[[(&str, Recipe); 2]] = &[
    [("`otik`", OTIK), ("`zstd -3 -T2`, par2", plain(&[ZSTD, PAR2], UNZSTD))],
    [
        ("`otik --ecc none`", plain(&["otik -T2 --ecc none {input} -o a"], OTIK.decode)),
        ("`zstd -3 -T2`", plain(&[ZSTD], UNZSTD)),
    ],
    [
        (
            "`otik --long --ecc none`",
            plain(&["otik -T2 --long --ecc none {input} -o a"], OTIK.decode),
        ),
        ("`zstd -3 -T2 --long`", plain(&["zstd -q -3 -T2 --long {input} -o a"], UNZSTD)),
    ],
    [
        ("`otik --repair`, 4% burst", Recipe { damage: Some(burst), ..plain(PACK, REPAIR) }),
        ("`par2 r`", Recipe { damage: Some(burst), ..plain(&[ZSTD, PAR2], PAR2_REPAIR) }),
    ],
    [
        (
            "`otik --repair`, 1 bit in 2,000 flipped",
            Recipe { damage: Some(flips::<2000>), ..plain(PACK, REPAIR) },
        ),
        ("`par2 r`, 4% burst", PAR2_BESIDE),
    ],
    [
        (
            "`otik --protect`, 4% burst",
            beside(&["otik -T2 --protect a"], &["otik -q -T2 --repair a.otik-parity"]),
        ),
        ("par2", PAR2_BESIDE),
    ],
    [
        ("`otik`, long shield", OTIK),
        ("`otik --ecc shield`", plain(&["otik -T2 --ecc shield {input} -o a"], OTIK.decode)),
    ],
    [
        ("`otik`, 1 bit in 10,000 flipped", Recipe { damage: Some(flips::<10_000>), ..OTIK }),
        ("itself, undamaged", OTIK),
    ],
    [
        ("`otik DIR`", OTIK_TREE),
        (
            "`tar -I 'zstd -3 -T2'`",
            plain(&["tar -I zstd~-3~-T2 -cf a -C {folder} {name}"], &["tar -I zstd -xf a -C back"]),
        ),
    ],
    [
        (
            "`otik --encrypt DIR`",
            plain(
                &["otik -T2 --password-file key {input} -o a"],
                &["otik -T2 --password-file key -d a -C back"],
            ),
        ),
        ("itself, in the clear", OTIK_TREE),
    ],
];
