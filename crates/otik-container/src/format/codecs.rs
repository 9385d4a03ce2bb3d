//! How a header or a block names its codecs.
//!
//! A *codec* is an id byte, which is 0 for none. Any other id is followed by a count byte and that many
//! varints, its parameters. A *chain* is a count byte and that many codecs.

use otik_core::varint;

use super::fields::{Fields, Unreadable};
use crate::chain::stages::MAX_CHAIN;
use crate::registry::{self, Parameter, Stage};
use crate::{Error, Spec};

/// The id that stands for no codec.
pub(crate) const NO_CODEC: u8 = 0;

/// Appends the codec with this `id` and these parameters.
pub(crate) fn write_id_and_values(id: u8, values: &[u64], output: &mut Vec<u8>) {
    output.extend([id, values.len() as u8]);
    values.iter().for_each(|&value| varint::write(output, value));
}

/// Reads the id of the codec of `stage`, if it has one.
pub(crate) fn read_id(fields: &mut Fields, stage: Stage) -> Result<Option<u8>, Unreadable> {
    let id = fields.u8(format_args!("{stage} codec"))?;
    fields.explain(if id == NO_CODEC { "none" } else { "unknown" });
    Ok((id != NO_CODEC).then_some(id))
}

/// Reads stored values of `parameters` over the defaults in `values`. Those that are not stored stay.
pub(crate) fn read_values(
    fields: &mut Fields,
    parameters: &[Parameter],
    values: &mut Vec<u64>,
) -> Result<(), Unreadable> {
    let count = usize::from(fields.u8("number of parameters")?);
    if count > parameters.len() {
        // The rows of a matrix are values too.
        if !parameters.last().is_some_and(Parameter::is_matrix) {
            return Err(
                Error::UnknownFeature { what: "parameter count", value: count as u64 }.into()
            );
        }
        values.resize(count, 0);
    }
    for (index, value) in values[..count].iter_mut().enumerate() {
        let parameter = parameters.get(index);
        *value = fields.varint(parameter.map_or("parameter", Parameter::key))?;
        if let Some(parameter) = parameter.filter(|it| it.check(*value).is_err()) {
            return Err(Error::UnknownFeature { what: parameter.key, value: *value }.into());
        }
    }
    Ok(())
}

pub(crate) fn write_codec(spec: Option<&Spec>, output: &mut Vec<u8>) {
    match spec {
        Some(spec) => write_id_and_values(spec.codec().id(), spec.values(), output),
        None => output.push(NO_CODEC),
    }
}

pub(crate) fn read_codec(fields: &mut Fields, stage: Stage) -> Result<Option<Spec>, Unreadable> {
    let Some(id) = read_id(fields, stage)? else { return Ok(None) };
    let codec = registry::codecs().iter().find(|it| it.id() == id && it.stage() == stage);
    let codec = codec.ok_or(Error::UnknownCodec { stage, id })?;
    fields.explain(codec.name());
    let mut spec = codec.default_spec();
    read_values(fields, codec.parameters(), spec.values_mut())?;
    Ok(Some(spec))
}

pub(crate) fn write_chain<'a>(
    chain: impl IntoIterator<Item = &'a Spec, IntoIter: ExactSizeIterator>,
    output: &mut Vec<u8>,
) {
    let chain = chain.into_iter();
    output.push(chain.len() as u8);
    chain.for_each(|spec| write_codec(Some(spec), output));
}

pub(crate) fn read_chain(fields: &mut Fields) -> Result<Vec<Spec>, Unreadable> {
    let count = fields.u8("number of context codecs")?;
    let invalid = || otik_core::Error::InvalidField { name: "chain length", value: count.into() };
    if usize::from(count) > MAX_CHAIN {
        return Err(invalid().into());
    }
    (0..count).map(|_| Ok(read_codec(fields, Stage::Context)?.ok_or_else(invalid)?)).collect()
}
