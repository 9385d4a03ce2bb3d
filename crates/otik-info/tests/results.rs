//! The typed results, as an outside program uses them.

use otik_info::channel::{BitFile, Damage, Difference, Experiment, Mode, Noise, Simulation};
use otik_info::measure::{
    Analysis, AnalysisOptions, Comparison, CountWidths, Counts, GroupCode, Method, Sweep,
};
use otik_info::source::{Source, Weights};
use otik_info::trace::{self, Action, Trace, TraceOptions, Verdict};
use otik_info::{Charset, Error, Message, Report, inspect};
use otik_testkit::data;

fn traced(spec: &str, text: &str) -> Trace {
    let message = Message::from_text(text, None).unwrap();
    Trace::new(&spec.parse().unwrap(), &message, &TraceOptions::new()).unwrap()
}

#[test]
fn an_analysis_has_the_frequencies_and_the_entropies() {
    let mut options = AnalysisOptions::new();
    options.group = Some(2);
    let analysis = Analysis::of(&b"abac"[..], &options).unwrap();
    let symbols = analysis.symbols.iter().map(|it| (it.symbol, it.count, it.probability));
    assert_eq!(Vec::from_iter(symbols), [(97, 2, 0.5), (98, 1, 0.25), (99, 1, 0.25)]);
    let pairs = analysis.pairs.iter().flatten().map(|it| (it.previous, it.symbol, it.probability));
    assert_eq!(Vec::from_iter(pairs), [(97, 98, 0.5), (97, 99, 0.5), (98, 97, 1.0)]);
    assert_eq!(analysis.conditional_entropy, Some(2.0 / 3.0));
    assert_eq!((analysis.bounds.order0, analysis.bounds.order1), (1, Some(2)));
    assert_eq!(analysis.group_code.unwrap().exact_bits_per_symbol, Some((3, 2)));
    assert_eq!(analysis.group_cost.unwrap().bits, 2);

    let empty = Analysis::of(&b""[..], &options).unwrap();
    assert!(empty.entropy.is_none() && empty.group_code.is_none() && empty.group_cost.is_none());
}

#[test]
fn huffmans_steps_and_table_are_the_textbooks() {
    let mut options = TraceOptions::new();
    options.weights = Some(Weights::from_list("40 13 12 11 11 8 3 2").unwrap());
    let trace = Trace::new(&"huffman".parse().unwrap(), &Message::default(), &options).unwrap();
    let sums = trace.steps().iter().map(|step| match &step.action {
        Action::Merge { first, second, .. } => first.weight + second.weight,
        other => panic!("{other:?}"),
    });
    assert_eq!(Vec::from_iter(sums), [5, 13, 22, 25, 35, 60, 100]);
    let table = trace.code_table().unwrap();
    assert_eq!(
        Vec::from_iter(table.words.iter().map(|it| it.word.len())),
        [1, 3, 3, 4, 4, 4, 5, 5]
    );
    assert_eq!(table.mean_length, 2.6);
}

#[test]
fn steps_have_the_codecs_tokens() {
    let phrases = traced("lz78", "aababc");
    let phrases = phrases.steps().iter().map(|step| match step.action {
        Action::Phrase { index, next, .. } => (index, next),
        ref other => panic!("{other:?}"),
    });
    assert_eq!(Vec::from_iter(phrases), [(0, Some(b'a')), (1, Some(b'b')), (2, Some(b'c'))]);
    let action = |spec: &str, text: &str, at: usize| traced(spec, text).steps()[at].action.clone();
    assert!(matches!(
        action("lz77", "abababab", 2),
        Action::Match { distance: 2, length: 6, next: None, .. }
    ));
    assert!(matches!(action("rle-flag", "aaaaab", 0), Action::Run { symbol: b'a', length: 5, .. }));
    assert!(matches!(action("bwt", "banana", 0), Action::OwnRow { row: 3, .. }));
    assert!(matches!(action("mtf", "bab", 2), Action::MoveToFront { place: 1, .. }));
    assert!(matches!(action("hamming", "a", 1), Action::Decode { verdict: Verdict::Clean, .. }));
    assert_eq!(action("huffman-adaptive", "aa", 0), Action::Escape);
    assert_eq!(action("huffman-adaptive", "aa", 1), Action::Word);
}

#[test]
fn every_step_of_every_trace_has_an_action() {
    for codec in trace::codecs() {
        let message = Message::from_hex("1121121110000002").unwrap();
        let trace = Trace::new(&codec.default_spec(), &message, &TraceOptions::new()).unwrap();
        assert!(
            trace.steps().iter().all(|step| step.action != Action::Nothing),
            "{}",
            codec.name()
        );
    }
}

#[test]
fn a_difference_finds_the_damage_that_noise_reports() {
    let mut noise = Noise::new();
    noise.bit_error_rate = 0.01;
    let mut received = [0; 1000];
    let damage = noise.damage(&mut received).unwrap();
    assert!(damage.flipped > 0);
    assert_eq!(Difference::of(&[0; 1000], &received).wrong_bits, damage.flipped);

    let bits = |digits: &[u8]| BitFile::parse(digits).unwrap();
    let found = Difference::of_bits(&bits(b"000000"), &bits(b"01121"));
    assert_eq!((found.bits, found.wrong_bits, found.erased_bits), (5, 3, 1));
    assert_eq!((found.longest_burst, found.wrong_bytes), (2, None));
}

#[test]
fn a_channel_without_noise_delivers_at_the_codes_rate() {
    let mut experiment = Experiment::new();
    experiment.bit_error_rates = vec![0.0];
    experiment.words = Some(100);
    let simulation = Simulation::run(&"hamming84".parse().unwrap(), &experiment).unwrap();
    let points =
        simulation.points.iter().map(|it| (it.mode, it.lost_words.measured, it.throughput));
    assert_eq!(Vec::from_iter(points), [(Mode::Correct, 0.0, 0.5), (Mode::Detect, 0.0, 0.5)]);
}

#[test]
fn json_keeps_the_order_of_the_text() {
    let report = Noise::new().apply(&mut [0; 2]).unwrap();
    assert_eq!(report.to_json(), r#"{"bits":16,"seed":0,"flipped":0}"#);
    let report = inspect::dump(&b"a\""[..], 0, None).unwrap();
    assert_eq!(report.to_json(), r#"{"lines":[{"offset":0,"hex":"61 22","text":"a\""}]}"#);
}

#[test]
fn the_library_names_no_option_of_a_program() {
    let noise = data::noise(5000, 1);
    let text = Analysis::of(&noise[..], &AnalysisOptions::new()).unwrap().report().to_string();
    assert!(text.ends_with(" more rows\n"));
    assert!(inspect::dump(&noise[..], 0, None).unwrap().to_string().ends_with("There is more.\n"));
    let error = Source::parse(b"0 1\n1 0", None, None).unwrap_err();
    assert!(error.is_ambiguous_form());
    assert_eq!(error.to_string(), "line 1: the table's form may be column or rows or matrix");
    assert!(!Source::parse(b"a 0.5", None, None).unwrap_err().is_ambiguous_form());
}

#[test]
fn values_can_be_shared_between_threads() {
    fn check<T: Send + Sync>() {}
    check::<(Analysis, AnalysisOptions, Comparison, CountWidths, Counts, GroupCode, Method, Sweep)>(
    );
    check::<(BitFile, Damage, Difference, Experiment, Noise, Simulation, Source, Weights)>();
    check::<(Charset, Error, Message, Report, Trace, TraceOptions, otik_info::identify::Identity)>(
    );
}

#[test]
fn debug_leaves_out_large_tables() {
    let noise = data::noise(20_000, 1);
    let analysis = Analysis::of(&noise[..], &AnalysisOptions::new()).unwrap();
    let trace = traced("huffman-adaptive", "abracadabra");
    for text in [
        format!("{:?}", Counts::of(&noise)),
        format!("{analysis:?}"),
        format!("{:?}", analysis.report()),
        format!("{trace:?}"),
        format!("{:?}", trace.steps().last()),
        format!("{:?}", Source::random(50, 1)),
        format!("{:?}", BitFile::parse(&[1; 5000])),
    ] {
        assert!(text.len() < 600, "{text}");
    }
}
