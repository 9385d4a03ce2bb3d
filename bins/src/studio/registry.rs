//! The registry, as the page's forms need it.

use otik_container::Options;
use otik_container::registry::{self, Codec, Parameter};
use otik_info::trace;
use serde_json::{Value, json};

fn parameter(parameter: &Parameter) -> Value {
    json!({
        "key": parameter.key(),
        "default": parameter.default_value(),
        "allowed": parameter.allowed_values(),
        "choices": parameter.choices(),
    })
}

fn codec(codec: &'static Codec) -> Value {
    json!({
        "name": codec.name(),
        "stage": codec.stage().to_string(),
        "summary": codec.summary(),
        "parameters": Vec::from_iter(codec.parameters().iter().map(parameter)),
        "traced": trace::codecs().any(|it| it == codec),
        "takes_weights": trace::takes_weights(codec),
    })
}

pub(super) fn describe(max_len: u64) -> Value {
    let level = |level| {
        Options::new()
            .with_level(level)
            .ok()
            .map(|it| json!({ "level": level, "codecs": it.stages().to_string() }))
    };
    json!({
        "codecs": Vec::from_iter(registry::codecs().iter().map(codec)),
        "levels": Vec::from_iter(Options::LEVELS.filter_map(level)),
        "max_size": max_len,
        "max_message": super::trace::MAX_LEN,
    })
}
