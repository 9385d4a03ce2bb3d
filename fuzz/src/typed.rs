//! Whatever people type.

use otik_archive::Selection;
use otik_container::cpu::Simd;
use otik_container::registry::{self, Stage};
use otik_container::{Options, Spec};
use otik_info::source::{Source, Weights};
use otik_info::trace::{self, Trace, TraceOptions};
use otik_info::{Message, channel, identify, inspect, typed};

use crate::Choices;

/// A spec that is taken prints as one that means the same, and makes an archive that decodes.
pub fn specs(input: &[u8]) {
    let mut choices = Choices(input);
    let codec = choices.one_of(registry::codecs());
    let key = codec.parameters().get(choices.below(5)).map_or("", |it| it.key());
    let rest = String::from_utf8_lossy(choices.0);
    for text in [rest.to_string(), format!("{}:{key}={rest}", codec.name())] {
        if let Ok(spec) = text.parse::<Spec>() {
            assert_eq!(spec.to_string().parse().as_ref(), Ok(&spec));
            spec.build(Simd::PORTABLE).unwrap();
        }
        for stage in [Stage::Context, Stage::Entropy, Stage::Ecc] {
            let Ok(options) = Options::new().with_threads(1).with_stage(stage, &text) else {
                continue;
            };
            let archive = otik_container::compress(&[1, 0, 1], &options).unwrap();
            assert_eq!(otik_container::decompress(&archive, 3).unwrap(), [1, 0, 1]);
        }
    }
    drop(registry::parse_size(&rest));
    drop(Selection::new().with_exclusion(&rest).map(|it| it.takes(input)));
}

/// Tables, matrices, numbers and messages, and what is made of those that are taken.
pub fn tables(input: &[u8]) {
    let mut choices = Choices(input);
    let (parser, codec) = (choices.below(8), *choices.one_of(&Vec::from_iter(trace::codecs())));
    let (bytes, mut options) = (choices.0, TraceOptions::new());
    let text = String::from_utf8_lossy(bytes);
    let trace = |message: &Message, options: &TraceOptions| {
        Trace::new(&codec.default_spec(), message, options).map(|it| it.report())
    };
    let report = match parser {
        0 => Source::parse(bytes, None, None).and_then(|it| it.generate(20, 1, std::io::sink())),
        1 => typed::parse_generator(bytes).and_then(|code| channel::describe(&code)),
        2 | 3 => {
            let weights =
                if parser == 2 { Weights::from_table(bytes) } else { Weights::from_list(&text) };
            options.weights = weights.ok();
            trace(&Message::from_bytes(b"ab".into(), None), &options)
        }
        4 => inspect::number(&text).inspect(|_| drop(typed::parse_probabilities(&text))),
        5 => identify::identify(bytes),
        6 => channel::BitFile::parse(bytes).map(|file| channel::diff_bits(&file, &file)),
        _ => Message::from_bits(&text)
            .or(Message::from_hex(&text))
            .or(Message::from_text(&text, None))
            .and_then(|message| trace(&message, &options)),
    };
    let shown = report.map(|it| it.to_string() + &it.to_csv()).unwrap_or_default();
    assert!(!shown.contains(|letter: char| letter.is_control() && letter != '\n'));
}
