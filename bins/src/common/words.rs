//! The small pieces that messages are made of.

use std::path::Path;

use otik_container::Repairs;
use otik_container::registry::Codec;

pub(crate) fn plural(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

pub(crate) fn describe(Repairs { units, bytes, .. }: Repairs) -> String {
    format!("{} ({})", plural(units, "damaged piece"), plural(bytes, "byte"))
}

/// `part` as a percentage of `whole`, for reports.
pub(crate) fn share(part: u64, whole: u64) -> String {
    match whole {
        0 => "no data".into(),
        _ => format!("{:.1}%", 100.0 * part as f64 / whole as f64),
    }
}

pub(crate) const MOST_LISTED: usize = 100;

/// As many of `items` as a message can bear.
pub(crate) fn listed(items: impl ExactSizeIterator<Item = String>) -> String {
    let more =
        items.len().checked_sub(MOST_LISTED + 1).map(|more| format!("and {} more", more + 1));
    items.take(MOST_LISTED).chain(more).collect::<Vec<_>>().join(", ")
}

/// A line for each parameter of `codec`, and for each preset.
pub(crate) fn settings(codec: &Codec) -> Vec<String> {
    let presets = codec.presets().map(|(name, settings)| format!("{name}: {settings}"));
    codec.parameters().iter().map(ToString::to_string).chain(presets).collect()
}

/// A path as it can safely be shown.
pub(crate) fn show(path: &Path) -> String {
    otik_archive::escape(path.as_os_str().as_encoded_bytes())
}

/// The message of `error`, followed by those of its sources.
pub(crate) fn with_sources(error: &dyn std::error::Error) -> String {
    let chain = std::iter::successors(Some(error), |error| error.source());
    chain.map(ToString::to_string).collect::<Vec<_>>().join(": ")
}
