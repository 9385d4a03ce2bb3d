//! `--bits`: files that have a byte for each bit.

use std::io::{Read, Write};

use otik_ecc::Linear;
use otik_info::channel::BitFile;

use super::args::Direction;
use crate::common::console::Console;
use crate::common::failure::{Failure, Outcome};
use crate::common::files::{Holds, Input, Output, Source};
use crate::common::job::Job;
use crate::common::words::listed;

/// Codes a file that has a byte for each bit. Erased bits are part of its result, so they are no failure.
pub(super) fn code_bits(
    job: &Job,
    source: &Source,
    code: &Linear,
    direction: Direction,
    console: &Console,
) -> Result<Outcome, Failure> {
    let input = Input::open(source, Holds::Data, job.force)?;
    let mut output = Output::beside(job, &input, Holds::Data)?;
    let mut bytes = Vec::new();
    input.file().read_to_end(&mut bytes).map_err(|error| Failure::new(&input.name, error))?;
    let coded = BitFile::parse(&bytes).and_then(|file| match direction {
        Direction::Encode => {
            if !file.len().is_multiple_of(code.k()) {
                console.warn(format_args!(
                    "{}: the last block is padded with zeros to {} bits",
                    input.name,
                    code.k()
                ));
            }
            file.encode(code).map(|file| (file, Vec::new()))
        }
        Direction::Decode => file.decode(code),
    });
    let (file, erased) = coded.map_err(|error| Failure::new(&input.name, error))?;
    output.write_all(&file.to_bytes()).map_err(|error| Failure::new(&output.name, error))?;
    output.commit(None, false)?;
    if !erased.is_empty() {
        let blocks = listed(erased.iter().map(usize::to_string));
        console.warn(format_args!(
            "{}: these blocks are erased, counting from 0: {blocks}",
            input.name
        ));
    }
    Ok(Outcome::Done)
}
