//! Information, bounds, comparisons and dumps.

mod common;

use common::{json, number, rows};
use otik_container::Options;
use otik_container::registry::Stage;
use otik_info::inspect;
use otik_info::measure::{self, AnalysisOptions, Counts, Method};
use otik_testkit::data;
use proptest::prelude::*;

#[test]
fn information_has_the_classroom_values() {
    for (text, bits) in [("", 0.0), ("a", 0.0), ("ab", 2.0), ("abcd", 8.0)] {
        assert_eq!(Counts::of(text.as_bytes()).order0_bits(), bits);
    }
    for (text, bits) in
        [("a", 8.0), ("ab", 8.0), ("abcd", 8.0), ("abab", 8.0), ("abac", 10.0), ("aabacad", 16.0)]
    {
        let report = json(&measure::analyze(text.as_bytes(), &AnalysisOptions::new()).unwrap());
        assert_eq!((number(&report["order1_bits"]), &report["length"]), (bits, &text.len().into()));
    }
}

#[test]
fn the_width_of_counts_gives_the_sizes_of_the_codec() {
    let data = data::skewed(50_000, 1);
    let report = json(&measure::count_widths([("data".to_owned(), &data[..])]).unwrap());
    let widths = rows(&report, "widths");
    for row in [0, 3, 7, 63].map(|index| &widths[index]) {
        let spec = format!("huffman-classic:table=counts,count-bits={}", row["bits"]);
        let compared = json(
            &measure::compare([Ok((String::new(), data.clone()))], &[spec.parse().unwrap()])
                .unwrap(),
        );
        let coded = rows(&compared, "codecs").iter().find(|it| it["codec"] == spec).unwrap();
        assert_eq!(coded["bytes"], row["total"]);
    }
    let best = widths.iter().min_by_key(|row| row["total"].as_u64()).unwrap();
    assert_eq!(report["best_bits"], best["bits"]);
}

#[test]
fn no_static_memoryless_code_beats_its_bound() {
    let report =
        measure::compare([Ok(("<a&b>".into(), data::text(20_000, 2)))], &Method::all()).unwrap();
    let all = json(&report);
    let bytes = |name: &str| {
        number(&rows(&all, "codecs").iter().find(|it| it["codec"] == name).unwrap()["bytes"])
    };
    assert!(
        ["huffman-classic", "fano", "shannon", "arith", "rans"]
            .iter()
            .all(|name| bytes(name) >= bytes("bound, order 0"))
    );
    assert!(bytes("level=9") < bytes("level=1") && bytes("huffman-classic") <= bytes("fano"));
    assert!(report.plot().unwrap().contains("&#60;a&#38;b&#62;"));
}

#[test]
fn a_sweep_has_a_point_for_each_pair_of_values() {
    let report = json(
        &measure::sweep(&data::text(50_000, 3), "lzw", "size=512,4K", Some("full=clear,freeze"))
            .unwrap(),
    );
    let sizes: Vec<_> = rows(&report, "points").iter().map(|row| number(&row["bytes"])).collect();
    assert!(sizes.len() == 4 && sizes[1] < sizes[0] && sizes[3] < sizes[2], "{sizes:?}");
    assert!(
        measure::sweep(b"a", "lzw", "speed=1", None).unwrap_err().to_string().contains("speed")
    );
}

#[test]
fn the_fields_of_a_dump_cover_the_archive() {
    for (len, ecc) in [(0, "none"), (12, "5%"), (3000, "none"), (60_000, "20%"), (500, "hamming")] {
        let options = Options::new().with_stage(Stage::Ecc, ecc).unwrap();
        let archive = otik_container::compress(&data::mixed(len, 4), &options).unwrap();
        for archive in [&archive[..], &archive[..archive.len() / 2]] {
            let report = json(&inspect::dump(archive, 0, None).unwrap());
            let mut end = 0.0;
            for field in rows(&report, "fields") {
                assert_eq!(number(&field["offset"]), end, "{len} {ecc}: {field}");
                end += number(&field["length"]);
            }
            assert_eq!(end, archive.len() as f64);
        }
    }
}

#[test]
fn numbers_show_their_bits() {
    let shown = inspect::number("-5").unwrap().to_string();
    assert!(
        ["FFFB", "FB FF FF FF", "C0A00000", "1 10001 0100000000"]
            .iter()
            .all(|it| shown.contains(it))
    );
    assert!(inspect::number("0,1").unwrap().to_string().contains("3FB999999999999A"));
    assert!(inspect::number("five").is_err());
}

proptest! {
    #![proptest_config(otik_testkit::seeded(64))]

    #[test]
    fn counts_do_not_depend_on_the_pieces(bytes in data::any_data(12), piece in 1..300usize) {
        let mut counts = Counts::with_pairs();
        bytes.chunks(piece).for_each(|piece| counts.add(piece));
        prop_assert_eq!(counts.pairs(), Counts::of(&bytes).pairs());
        prop_assert!((counts.order0_bits() - 8.0 * data::entropy_len(&bytes)).abs() < 1e-3);
        prop_assert!(counts.order1_bits().unwrap() <= counts.order0_bits() + 8.0 + 1e-6);
    }
}

#[test]
fn lengths_are_those_of_the_codecs_own_words_and_matches() {
    let of = |spec: &str, data: &[u8]| {
        let lengths = measure::Lengths::of(&spec.parse().unwrap(), data).unwrap().unwrap();
        (lengths.longest, lengths.mean, lengths.of.to_string())
    };
    assert_eq!(of("huffman-classic", b"aaaabbcd"), (3, 1.75, "word".into()));
    assert_eq!(of("lz77", b"abababcabab"), (4, 4.0, "match".into()));
    let piece = data::noise(1000, 1);
    assert_eq!(
        of("lz:level=7", &[&b"start"[..], &piece, &piece, &data::noise(100, 2)].concat()),
        (1000, 1000.0, "match".into())
    );
}
