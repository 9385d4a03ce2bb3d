//! The long shield as a codec for data in memory, without an archive around it.

use otik_core::{Decoder, Encoder, append_or_restore};

use super::cells::Origin;
use super::find::find_label;
use super::heal::heal;
use super::plan::Plan;
use super::record::Record;
use super::sender::{ParitySource, Sender};
use super::storage::{ReadAt, Resources};
use super::stripe::Stripe;
use crate::{CodecError, Error, Repairs};

/// The code records its own parameters, so any `LongShield` decodes the code of any other.
pub(crate) struct LongShield(pub(crate) Plan);

/// In memory, nothing can fail but the temporary file that stands in for more memory.
fn out_of_memory<E>(bytes: usize) -> impl Fn(E) -> CodecError {
    move |_| CodecError::OutOfMemory { bytes: bytes as _ }
}

impl Encoder for LongShield {
    fn encode(&mut self, input: &[u8], output: &mut Vec<u8>) -> Result<(), CodecError> {
        // The id is a hash of the start of the data, so it differs from the id of a code that the data contains.
        let id = crc32fast::hash(&input[..input.len().min(4096)]);
        let mut sender =
            Sender::new(id, self.0, Resources::default(), ParitySource::Computed(None));
        append_or_restore(output, input.len(), |output| {
            let sent = sender.send(input, output).and_then(|()| sender.finish(output));
            sent.map_err(out_of_memory(input.len()))
        })
    }

    fn max_encoded_len(&self, len: usize) -> Option<usize> {
        let last = (len as u64 <= Plan::ALL).then(|| Stripe::last(0, self.0, len as u64))?;
        usize::try_from(last.record_position() + last.record_len()).ok()
    }
}

impl Decoder for LongShield {
    fn decode(
        &mut self,
        input: &[u8],
        len: usize,
        output: &mut Vec<u8>,
    ) -> Result<Repairs, CodecError> {
        let everywhere = 0..input.len() as u64;
        let closing = find_label(&input, everywhere.clone(), |label| {
            label.stripe.is_last() && label.stripe.data().end == len as u64
        });
        // A code is never much shorter than its data, so a wrong length does not reserve all memory.
        let closing = closing.map_err(out_of_memory(len))?.filter(|_| len / 2 <= input.len());
        let last = closing.ok_or(CodecError::Uncorrectable)?.stripe;
        append_or_restore(output, len, |output| {
            let mut repairs = Repairs::NONE;
            let mut from = 0;
            let mut end = 0;
            let earlier =
                (0..last.number()).map(|it| Stripe::full(last.id(), last.plan, it.into()));
            for stripe in earlier.chain([last]) {
                let first =
                    find_label(&input, from..everywhere.end, |label| label.stripe == stripe);
                let first = first.map_err(out_of_memory(len))?.ok_or(CodecError::Uncorrectable)?;
                let record =
                    Record::survey(&[&input], &[(0, first)]).map_err(out_of_memory(len))?;
                repairs += record.repairs();
                repairs += read_stripe(input, &record, output).map_err(out_of_memory(len))??;
                from = record.intact_end();
                end = record.end();
            }
            CodecError::check_end(input.get(end as usize..).unwrap_or_default())?;
            Ok(repairs)
        })
    }
}

/// Appends the data that `record` protects to `output`.
fn read_stripe(
    input: &[u8],
    record: &Record,
    output: &mut Vec<u8>,
) -> Result<Result<Repairs, CodecError>, Error> {
    let stripe = record.stripe();
    let sources: [&dyn ReadAt; 1] = [&input];
    let start = stripe.position_of(stripe.data().start);
    let search = start.saturating_sub(input.len() as u64 / 2)..record.intact_end();
    let origin = Origin { source: 0, start: start as i64, search };
    let healed = heal(record, &sources, &[origin], &Resources::default())?;
    if let Some(failure) = healed.failure() {
        return Ok(Err(failure.clone()));
    }
    let data = healed.view(&sources);
    let known = output.len();
    output.resize(known + data.size() as usize, 0);
    data.read_at(0, &mut output[known..]).map_err(Error::Read)?;
    Ok(Ok(healed.repairs()))
}
