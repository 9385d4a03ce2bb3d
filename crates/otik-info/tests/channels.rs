//! Channels, and the error rates of codes on them.

mod common;

use common::{json, number, rows};
use otik_info::channel::{self, BitFile, Experiment, Noise};
use otik_info::typed::parse_generator;

#[test]
fn noise_flips_the_share_of_bits_that_was_asked_for() {
    let sent = vec![0x55; 500_000];
    let mut noise = Noise::new();
    let mut received = sent.clone();
    noise.bit_error_rate = 0.01;
    noise.apply(&mut received).unwrap();
    let wrong = number(&json(&channel::diff(&sent, &received))["errors"]);
    assert!((39_200.0..40_800.0).contains(&wrong), "{wrong}");

    let mut received = sent.clone();
    noise.bit_error_rate = 0.0;
    noise.burst = Some(100);
    noise.burst_start = Some(7);
    noise.apply(&mut received).unwrap();
    assert!(
        received.iter().enumerate().all(|(at, &byte)| (byte != 0x55) == (7..107).contains(&at))
    );
}

#[test]
fn bit_files_keep_their_notation_and_mark_erasures() {
    let code = parse_generator(b"10000111/01001011/00101101/00011110").unwrap();
    let encoded = |bits: &[u8]| BitFile::parse(bits).unwrap().encode(&code).unwrap().to_bytes();
    assert_eq!(encoded(b"11011011"), b"1101001010110100");
    assert_eq!(encoded(&[1, 1, 0, 1]), [1, 1, 0, 1, 0, 0, 1, 0]);

    let (data, erased) = BitFile::parse(b"1001001010100110").unwrap().decode(&code).unwrap();
    assert_eq!((&data.to_bytes()[..], &erased[..]), (&b"11012222"[..], &[1][..]));
    let report = json(&channel::diff_bits(&BitFile::parse(b"01011011").unwrap(), &data));
    assert_eq!((number(&report["errors"]), number(&report["erasures"])), (1.0, 4.0));
    assert!(BitFile::parse(b"0131").is_err());
}

#[test]
fn codes_have_the_known_polynomials() {
    for row in otik_testkit::vectors::linear() {
        let report =
            json(&channel::describe(&parse_generator(row[0].as_bytes()).unwrap()).unwrap());
        assert_eq!(report["dmin"].to_string(), row[1]);
        for (key, expected) in
            ["correct_ber", "correct_erased", "detect_ber", "detect_erased"].iter().zip(&row[2..])
        {
            let coefficients: Vec<_> = rows(&report, key)
                .iter()
                .map(|it| it.as_str().map_or(it.to_string(), Into::into))
                .collect();
            assert_eq!(coefficients.join(" "), *expected, "{} {key}", row[0]);
        }
    }
}

#[test]
fn the_intervals_of_a_simulation_hold_the_exact_rate() {
    let mut held = 0;
    let mut all = 0;
    for (spec, seed) in ["hamming74", "hamming84", "hamming", "rs:n=15,k=11"]
        .into_iter()
        .flat_map(|spec| (0..10).map(move |seed| (spec, seed)))
    {
        let mut experiment = Experiment::new();
        experiment.bit_error_rates = vec![0.02, 0.05, 0.1];
        experiment.words = Some(3000);
        experiment.retransmits = seed % 2 == 0;
        experiment.seed = seed;
        let report = json(&channel::simulate(&spec.parse().unwrap(), &experiment).unwrap());
        for row in rows(&report, "bit_errors").iter().chain(rows(&report, "erasures")) {
            if let Some(exact) = row["exact"].as_f64() {
                held += usize::from(
                    (number(&row["low"]) - 1e-12..=number(&row["high"]) + 1e-12).contains(&exact),
                );
                all += 1;
            }
        }
    }
    assert!(all >= 250 && 100 * held >= 91 * all, "{held} of {all}");
}
