//! A codec with its parameters, as people type it.

use std::fmt;
use std::str::FromStr;

use otik_core::cpu::Simd;

use crate::registry::{self, Codec, Coder, Parameter, Stage, SyncCoder};
use crate::{Error, SpecError};

/// A codec and a value for each of its parameters, typed as `name[:key=value,...]`.
///
/// ```
/// let spec: otik_container::Spec = "long-shield:parity=10".parse()?;
/// assert_eq!(spec.to_string(), "long-shield:parity=10,span=auto");
/// # Ok::<(), otik_container::SpecError>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Spec {
    codec: &'static Codec,
    values: Vec<u64>,
}

impl Spec {
    pub(crate) fn with_defaults(codec: &'static Codec) -> Self {
        Self { codec, values: codec.parameters().iter().flat_map(Parameter::defaults).collect() }
    }

    /// The codec.
    pub fn codec(&self) -> &'static Codec {
        self.codec
    }

    /// The value of the parameter `key`, as an archive stores it: for named values, their place in the list.
    pub fn value(&self, key: &str) -> Option<u64> {
        Some(self.values[self.codec.parameters().iter().position(|it| it.key == key)?])
    }

    pub(crate) fn values(&self) -> &[u64] {
        &self.values
    }

    pub(crate) fn values_mut(&mut self) -> &mut Vec<u64> {
        &mut self.values
    }

    /// An encoder and decoder that use `simd`, which is usually [`Simd::detect`].
    ///
    /// # Errors
    ///
    /// [`Error::Codec`] if the parameters do not go together, which only a spec from an archive can show.
    pub fn build(&self, simd: Simd) -> Result<Box<dyn Coder>, Error> {
        Ok((self.codec.build)(&self.values, simd).map_err(|cause| self.blame(cause))?)
    }

    /// Like [`build`](Self::build), with a decoder that takes nothing but what the encoder writes.
    pub(crate) fn build_for_archive(&self) -> Result<Box<dyn SyncCoder>, Error> {
        let mut coder =
            (self.codec.build)(&self.values, Simd::detect()).map_err(|cause| self.blame(cause))?;
        super::context::make_strict(&mut *coder);
        Ok(coder)
    }

    pub(crate) fn blame(&self, cause: otik_core::Error) -> Error {
        Error::Codec { name: self.codec.name(), cause }
    }

    /// Parses `text`, which must name a codec of `stage` if that is given.
    pub(crate) fn parse(text: &str, stage: Option<Stage>) -> Result<Self, SpecError> {
        // A file saved on Windows may bring its byte-order mark along.
        let text = text.trim_start_matches('\u{feff}');
        let (name, settings) = text.split_once(':').unwrap_or((text, ""));
        let codec = find_codec(name.trim(), stage)?;
        let mut spec = Self::with_defaults(codec);
        let mut presets = Vec::from_iter(find_preset(codec, name));
        let mut own = Vec::new();
        for setting in settings.split(',').map(str::trim).filter(|setting| !setting.is_empty()) {
            match find_preset(codec, setting.split_once('=').map_or(setting, |(_, value)| value)) {
                Some(preset) => presets.push(preset),
                None => own.push(setting),
            }
        }
        if presets.len() > 1 {
            return Err(SpecError::RepeatedKey { key: "preset" });
        }
        spec.apply(presets.iter().flat_map(|preset| preset.split(',')))?;
        spec.apply(own)?;
        match (codec.build)(&spec.values, Simd::PORTABLE) {
            Ok(_) => Ok(spec),
            Err(cause) => Err(SpecError::Conflict { codec: codec.name(), cause }),
        }
    }

    fn apply<'a>(&mut self, settings: impl IntoIterator<Item = &'a str>) -> Result<(), SpecError> {
        let parameters = self.codec.parameters();
        let mut is_set = vec![false; parameters.len()];
        for setting in settings {
            let not_key_value = || SpecError::NotKeyValue { text: setting.into() };
            let (key, value) = setting.split_once('=').ok_or_else(not_key_value)?;
            let key = key.trim();
            let Some(index) = parameters.iter().position(|it| it.key.eq_ignore_ascii_case(key))
            else {
                let presets = self.codec.presets().map(|(name, _)| name);
                let keys: Vec<_> = parameters.iter().map(Parameter::key).chain(presets).collect();
                let known = if keys.is_empty() { "none".into() } else { keys.join(", ") };
                return Err(SpecError::UnknownKey {
                    codec: self.codec.name(),
                    key: key.into(),
                    known,
                });
            };
            if std::mem::replace(&mut is_set[index], true) {
                return Err(SpecError::RepeatedKey { key: parameters[index].key });
            }
            parameters[index].set(value, index, &mut self.values)?;
        }
        Ok(())
    }

    /// The long shield with the parity that `text` gives.
    pub(crate) fn shield_at(text: &str) -> Result<Self, SpecError> {
        let mut spec = Self::parse(registry::LONG_SHIELD, None)?;
        spec.codec.parameters()[0].set(text, 0, &mut spec.values)?;
        Ok(spec)
    }
}

fn find_preset(codec: &Codec, name: &str) -> Option<&'static str> {
    codec
        .presets()
        .find(|(preset, _)| preset.eq_ignore_ascii_case(name.trim()))
        .map(|(_, settings)| settings)
}

fn find_codec(name: &str, stage: Option<Stage>) -> Result<&'static Codec, SpecError> {
    let codecs = registry::codecs();
    match (
        codecs.iter().find(|codec| {
            codec.name().eq_ignore_ascii_case(name) || find_preset(codec, name).is_some()
        }),
        stage,
    ) {
        (Some(codec), Some(wanted)) if codec.stage() != wanted => {
            Err(SpecError::WrongStage { name: codec.name(), actual: codec.stage(), wanted })
        }
        (Some(codec), _) => Ok(codec),
        (None, _) => {
            let fitting = codecs.iter().filter(|codec| stage.is_none_or(|it| it == codec.stage()));
            let names: Vec<_> = fitting.map(Codec::name).chain(stage.map(|_| "none")).collect();
            Err(SpecError::UnknownCodec { name: name.into(), known: names.join(", ") })
        }
    }
}

impl FromStr for Spec {
    type Err = SpecError;

    fn from_str(text: &str) -> Result<Self, SpecError> {
        Self::parse(text, None)
    }
}

impl fmt::Display for Spec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.codec.name())?;
        for (index, parameter) in self.codec.parameters().iter().enumerate() {
            let separator = if index == 0 { ':' } else { ',' };
            write!(f, "{separator}{}={}", parameter.key, parameter.show(&self.values[index..]))?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_bare_gif_or_tiff_stream_may_have_bytes_after_it() {
        for spec in ["lzw-gif", "lzw-tiff"].map(|name| name.parse::<Spec>().unwrap()) {
            let mut bare = spec.build(Simd::PORTABLE).unwrap();
            let mut code = Vec::new();
            bare.encode(b"pixels", &mut code).unwrap();
            code.push(7);
            let mut pixels = [0; 6];
            bare.decode_into(&code, &mut pixels).unwrap();
            assert_eq!(&pixels, b"pixels");
            let strict = spec.build_for_archive().unwrap().decode_into(&code, &mut pixels);
            assert_eq!(strict, Err(otik_core::Error::TrailingBytes { count: 1 }));
        }
    }
}
