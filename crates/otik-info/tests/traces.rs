//! A trace must agree with its codec, and with the classroom.

mod common;

use common::json;
use otik_container::Spec;
use otik_container::cpu::Simd;
use otik_info::source::Weights;
use otik_info::trace::{self, Trace, TraceOptions};
use otik_info::{Error, Message};
use proptest::prelude::*;

fn traced(spec: &str, message: &Message) -> Trace {
    Trace::new(&spec.parse().unwrap(), message, &TraceOptions::new()).unwrap()
}

fn text(text: &str) -> Message {
    Message::from_text(text, None).unwrap()
}

fn given(spec: &str, weights: &str, message: &str) -> serde_json::Value {
    let mut options = TraceOptions::new();
    options.weights = Some(Weights::from_list(weights).unwrap());
    json(&Trace::new(&spec.parse().unwrap(), &text(message), &options).unwrap().report())
}

#[test]
fn prefix_codes_have_the_classroom_lengths() {
    let counts = "40 13 12 11 11 8 3 2";
    let huffman = given("huffman-classic", counts, "");
    let fano = given("fano", counts, "");
    assert_eq!(format!("{} {}", huffman["bits"], huffman["lengths"]), "260 [1,3,3,4,4,4,5,5]");
    assert_eq!(format!("{} {}", fano["bits"], fano["lengths"]), "265 [2,2,3,3,3,4,5,5]");
    assert_eq!(given("huffman", "10 20 30 5 25 10", "")["bits"], 240);
    for spec in ["huffman-classic", "fano"] {
        assert_eq!(traced(spec, &text("АБРАКАДАБРА")).code().len(), 23);
    }
}

#[test]
fn the_bits_of_a_trace_are_the_known_answers() {
    let mut checked = 0;
    for vector in otik_testkit::vectors::exact().filter(|it| it.input.len() <= trace::MAX_SHORT_LEN)
    {
        let spec: Spec = vector.spec.parse().unwrap();
        let Ok(trace) =
            Trace::new(&spec, &Message::from_bytes(vector.input, None), &TraceOptions::new())
        else {
            continue;
        };
        if is_all_body(&spec) {
            assert_eq!(packed(&spec, &trace.code()), vector.code, "{spec}");
            checked += 1;
        }
    }
    assert!(checked >= 10, "{checked}");
}

/// Whether a code is just its body, most significant bit first.
fn is_all_body(spec: &Spec) -> bool {
    let others = ["huffman-classic", "fano", "shannon", "fixed", "arith", "lzw-z", "lzw-gif"];
    !others.contains(&spec.codec().name())
}

/// Codes over symbols of k bits keep each in a byte.
fn packed(spec: &Spec, digits: &str) -> Vec<u8> {
    let has_symbols =
        spec.codec().name().starts_with("lz77-a") || spec.codec().name() == "rle-naive";
    let width = spec.value("k").filter(|_| has_symbols).unwrap_or(8) as usize;
    let unit = |digits: &[u8]| {
        u8::from_str_radix(&format!("{:0<width$}", str::from_utf8(digits).unwrap()), 2).unwrap()
    };
    digits.as_bytes().chunks(width).map(unit).collect()
}

#[test]
fn what_is_too_long_or_not_taught_is_refused() {
    let run = |spec: &str, len| {
        Trace::new(
            &spec.parse().unwrap(),
            &Message::from_bytes(vec![7; len], None),
            &TraceOptions::new(),
        )
    };
    assert!(run("lzw", trace::MAX_LEN).is_ok());
    assert!(matches!(run("lzw", trace::MAX_LEN + 1), Err(Error::TooLarge { limit: 2048, .. })));
    assert!(matches!(
        run("bwt", trace::MAX_SHORT_LEN + 1),
        Err(Error::TooLarge { limit: 256, .. })
    ));
    assert!(run("rans", 1).unwrap_err().to_string().contains("not a taught codec"));
}

#[test]
fn typed_text_stays_text() {
    let report = traced("huffman-classic", &text("=<a>&'\"\u{1b}")).report();
    let svg = report.plot().unwrap();
    assert!(svg.contains(">&#60;<") && svg.contains(">&#38;<") && !svg.contains('\u{1b}'));
    assert!(report.to_csv().contains(",\"'=\"") && report.to_csv().contains("\"\"\"\""));
    assert!(!report.to_string().contains('\u{1b}'));
}

proptest! {
    #![proptest_config(otik_testkit::seeded(12))]

    #[test]
    fn a_trace_spells_out_the_code_of_its_codec(bytes in prop::collection::vec(prop_oneof![4 => 97..100u8, 1 => any::<u8>()], 0..120)) {
        let variants = ["lz78:size=5,full=evict", "lz78:size=6,full=singles", "lzw:size=260", "lzw:size=260,full=evict", "lzss:dict=8,buffer=5", "lz77:layout=1", "lz77:layout=7", "huffman-adaptive:rule=vitter", "bwt:block=16", "rle-prefix:form=full"];
        for name in trace::codecs().map(|codec| codec.name()).chain(variants) {
let spec = name.parse::<Spec>().unwrap();
let trace = traced(name, &Message::from_bytes(bytes.clone(), None));
            let mut code = Vec::new();
            spec.build(Simd::detect()).unwrap().encode(&bytes, &mut code).unwrap();
            if is_all_body(&spec) {
                prop_assert_eq!(packed(&spec, &trace.code()), code, "{}", name);
            } else {
                prop_assert!(trace.code().len() <= 8 * code.len(), "{}", name);
            }
            prop_assert!(trace.steps().iter().all(|step| step.span.end <= trace.symbols().len()), "{}", name);
            prop_assert_eq!(&json(&trace.report())["bits"], trace.code().len(), "{}", name);
        }
    }
}

#[test]
fn the_longest_exact_interval_is_as_narrow_as_its_probability() {
    let report = json(&traced("arith", &Message::from_bytes((0..=255).collect(), None)).report());
    // Each byte has 1/256, so the interval starts at the fraction whose digits are the message.
    let digits: String = (0..=255u8).map(|byte| format!("{byte:08b}")).collect();
    assert_eq!(report["shortest_binary"], format!("0.{digits}"));
}
