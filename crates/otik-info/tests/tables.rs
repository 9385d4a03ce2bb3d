//! Tables and matrices, as people type and paste them.

mod common;

use otik_info::source::{Form, Source, random_matrix};
use otik_info::typed::{parse_generator, parse_probabilities};
use otik_info::{Charset, Error};
use proptest::prelude::*;

fn drawn(table: &[u8]) -> Result<Vec<u8>, Error> {
    let mut symbols = Vec::new();
    Source::parse(table, None, None)?.generate(400, 1, &mut symbols)?;
    Ok(symbols)
}

/// `clean`, which has a space between its cells, in the ways that editors and spreadsheets save it.
fn spellings(clean: &str) -> Vec<Vec<u8>> {
    let russian = format!("Таблица\r\n\r\n{}", clean.replace('.', ",").replace(' ', ";"));
    let texts = [
        clean.replace(' ', "\t"),
        clean.replace(' ', "   "),
        clean.replace(' ', ","),
        clean.replace(' ', ", "),
        clean.replace('.', ","),
        clean.replace('.', ",").replace(' ', "\t"),
        clean.replace("0.5", "1/2").replace("0.25", "1/4"),
        clean.replace("0.5", "50%").replace("0.25", "2.5e-1"),
        clean.replace('\n', "\r\n"),
        clean.replace('\n', "\r"),
        clean.replace('\n', " \n\n"),
        clean.trim_end().into(),
        format!("\u{feff}{clean}"),
        format!("Lab work 3, the table\n{clean}"),
        format!("```\n{clean}```\n"),
        russian.clone(),
    ];
    let saved = |name: &str, text: &str| name.parse::<Charset>().unwrap().encode(text).unwrap();
    let encoded = [
        saved("windows-1251", &russian),
        saved("utf-16le", &format!("\u{feff}{russian}")),
        saved("utf-16be", &format!("\u{feff}{russian}")),
        saved("utf-16le", clean),
    ];
    texts.map(String::into_bytes).into_iter().chain(encoded).collect()
}

#[test]
fn every_spelling_of_a_table_gives_the_same_symbols() {
    let tables = [
        "а 0.5\nб 0.25\nв 0.25\n",
        "x y z\n0.5 0.25 0.25\n",
        "48\n0.5\n0.25\n0.25\n",
        "0.5 0.25 0.25\n0.25 0.5 0.25\n0.125 0.125 0.75\n",
    ];
    for clean in tables {
        let expected = drawn(clean.as_bytes()).unwrap();
        for table in spellings(clean) {
            let shown = String::from_utf8_lossy(&table);
            assert_eq!(
                drawn(&table).map_err(|it| it.to_string()),
                Ok(expected.clone()),
                "{shown:?}"
            );
        }
    }
    let column = drawn(b"x 0.5\ny 0.25\nz 0.25").unwrap();
    assert_eq!(drawn(tables[1].as_bytes()).unwrap(), column);
    assert_eq!(drawn(b"symbol;p\nx;0,5\ny;0,25\nz;0,25\nTotal;1").unwrap(), column);
    assert_eq!(drawn(b"x 50 %\ny 25 %\nz 25 %").unwrap(), column);
    assert!(drawn(tables[2].as_bytes()).unwrap().iter().all(|it| b"012".contains(it)));
}

#[test]
fn every_spelling_of_a_generator_gives_the_same_code() {
    let clean = "1 0 0 1 1\n0 1 0 1 0\n0 0 1 0 1\n";
    let others = ["10011/01010/00101".into(), clean.replace('1', "1.0").into_bytes()];
    let described = |matrix: &[u8]| {
        otik_info::channel::describe(&parse_generator(matrix).unwrap()).unwrap().to_json()
    };
    for matrix in spellings(clean).into_iter().chain(others) {
        assert_eq!(described(&matrix), described(clean.as_bytes()));
    }
}

#[test]
fn a_fault_is_named_with_its_line() {
    let faults = [
        ("a 0.5\nb 0.3\n\nc 0.1\n", "line 4: the probabilities add up to 0.9, not 1"),
        ("a 0.50\nb 0.3x\nc 0.2\n", "line 2: \"0.3x\" is not a number"),
        ("a 0.5\na 0.5\n", "line 2: the symbol \"a\" comes twice"),
        ("a 1.5\nb -0.5\nc 0\n", "line 1: 1.5 is not a probability from 0 to 1"),
        (
            "0.5 0.25 0.25\n0.5 0.5\n0.5 0.25 0.25\n",
            "line 2: there should be 3 cells, for a matrix of 3 rows, not 2",
        ),
        (
            "a NaN\nb 0.25\nc 0.25\nd 0.25\n",
            "line 4: the probabilities add up to 0.75, not 1 (line 1 is taken for a title)",
        ),
        ("a 1/0\nb 1\n", "line 1: \"1/0\" is not a number"),
        ("a 50\nb 50\n", "line 1: 50 is not a probability from 0 to 1"),
        (" \n", "the table is empty"),
    ];
    for (table, message) in faults {
        assert_eq!(drawn(table.as_bytes()).unwrap_err().to_string(), message);
    }
    let fault = |matrix: &str| parse_generator(matrix.as_bytes()).unwrap_err().to_string();
    assert_eq!(fault("1011\n010\n"), "line 2: this row has 3 digits, and the first has 4");
    assert_eq!(fault("1OO1\n0101\n"), "line 1: 'O' is neither 0 nor 1");
    assert!(fault("1011\n0101\n\n1110\n").starts_with("line 4: "));
}

#[test]
fn rounding_to_the_digits_typed_is_allowed_for() {
    assert!(drawn(b"a 0.33\nb 0.33\nc 0.33").is_ok());
    assert!(drawn(b"a 0.3\nb 0.3\nc 0.3").is_ok());
    assert!(drawn(b"a 0.333\nb 0.333\nc 0.330").is_err());
    assert!(drawn(b"a 1/3\nb 1/3\nc 33/100").is_err());
}

#[test]
fn what_is_ambiguous_needs_its_form() {
    let table = b"0 1\n1 0\n";
    assert!(drawn(table).unwrap_err().to_string().contains("column or rows or matrix"));
    assert_eq!(Source::parse(table, Some(Form::Matrix), None).unwrap().entropy_rate(), 0.0);
    assert_eq!(parse_probabilities("0,1; 0,25").unwrap(), [0.1, 0.25]);
    assert_eq!(parse_probabilities("0.1,1e-2,1/4").unwrap(), [0.1, 0.01, 0.25]);
    assert!(parse_probabilities("0,1,0,2").is_err());
}

#[test]
fn a_markov_source_starts_from_its_stationary_distribution() {
    let source = Source::parse(b"0.9 0.1\n0.4 0.6", None, None).unwrap();
    assert!((source.stationary()[0] - 0.8).abs() < 1e-12);
    assert!((source.entropy_rate() - 0.569_387).abs() < 1e-6);
    let mut firsts = Vec::new();
    (0..2000).for_each(|seed| drop(source.generate(1, seed, &mut firsts).unwrap()));
    assert!((1530..1670).contains(&firsts.iter().filter(|&&it| it == b'a').count()));

    let mut long = Vec::new();
    source.generate(200_000, 1, &mut long).unwrap();
    let rate = otik_info::measure::Counts::of(&long).order1_bits().unwrap() / 200_000.0;
    assert!((rate - source.entropy_rate()).abs() < 0.01, "{rate}");
}

#[test]
fn a_random_matrix_is_a_table() {
    for size in [2, 7, 256] {
        let report = random_matrix(size, 5).unwrap();
        assert_eq!(
            Source::parse(report.to_string().as_bytes(), None, None).unwrap().stationary().len(),
            size
        );
        assert_eq!(
            drawn(report.to_csv().as_bytes()).unwrap(),
            drawn(report.to_string().as_bytes()).unwrap()
        );
    }
}

proptest! {
    #![proptest_config(otik_testkit::seeded(3000))]

    #[test]
    fn a_table_that_is_taken_is_a_distribution(text in "([01abя \t\n,;:./\"'%e-]|0\\.5|0,25|1/4){0,16}") {
        drop(parse_generator(text.as_bytes()));
        if let Ok(source) = Source::parse(text.as_bytes(), None, None) {
            prop_assert!((source.stationary().iter().sum::<f64>() - 1.0).abs() < 1e-9);
        }
    }
}
