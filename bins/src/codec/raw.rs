//! `--raw`: the bare code of the whole input, as one block.

use std::io::{Read, Write};

use otik_container::cpu::Simd;
use otik_container::{CodecError, Error, Repairs, Spec};

use crate::common::console::Console;
use crate::common::failure::{Cause, Failure, Outcome};
use crate::common::files::{Holds, Input, Output, Source};
use crate::common::job::Job;
use crate::common::words::describe;

pub(super) fn has_own_end(spec: &Spec) -> bool {
    let result = spec.build(Simd::PORTABLE).map(|mut it| it.decode_to_end(&[], 0, &mut Vec::new()));
    !matches!(result, Ok(Err(CodecError::LengthNeeded)))
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Work {
    Encode,
    Decode(u64),
    DecodeToEnd,
}

/// Codes the whole input as one block.
pub(super) fn code_raw(
    job: &Job,
    source: &Source,
    spec: &Spec,
    work: Work,
    console: &Console,
) -> Result<Outcome, Failure> {
    let [from, to] = if work != Work::Encode {
        [Holds::Archive, Holds::Data]
    } else {
        [Holds::Data, Holds::Archive]
    };
    let input = Input::open(source, from, job.force)?;
    let mut output = Output::beside(job, &input, to)?;
    let mut bytes = Vec::new();
    let mut result = Vec::new();
    let mut erased = Vec::new();
    input.file().read_to_end(&mut bytes).map_err(|error| Failure::new(&input.name, error))?;

    let mut coder = spec.build(Simd::detect()).map_err(|error| Failure::new(&input.name, error))?;
    let repairs = match work {
        Work::DecodeToEnd => coder.decode_to_end(&bytes, usize::MAX, &mut result),
        Work::Decode(len) => coder.decode_partly(
            &bytes,
            len.try_into().unwrap_or(usize::MAX),
            &mut result,
            &mut erased,
        ),
        Work::Encode => coder.encode(&bytes, &mut result).map(|()| Repairs::NONE),
    };
    let blame =
        |cause| Failure::new(&input.name, Error::Codec { name: spec.codec().name(), cause });
    let repairs = repairs.map_err(blame)?;
    if erased.is_empty() || job.salvages {
        output.write_all(&result).map_err(|error| Failure::new(&output.name, error))?;
        let attributes = input.attributes(job)?;
        match erased.is_empty() {
            true => _ = output.commit(attributes.as_ref(), false)?,
            false => output.commit_incomplete(attributes.as_ref(), console)?,
        }
    }
    if !repairs.is_none() {
        console.warn(format_args!("{}: corrected {}", input.name, describe(repairs)));
    }
    if erased.is_empty() {
        Ok(Outcome::Done)
    } else {
        Err(Failure::new(&input.name, Cause::Erased(erased, job.salvages)))
    }
}
