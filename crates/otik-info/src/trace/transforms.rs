//! The Burrows–Wheeler transform and move-to-front.

use otik_dict::Bwt;

use super::{Action, Job, MAX_SHORT_LEN, MAX_SHOWN_LEN, Step, Trace, take};
use crate::Error;
use crate::error::check_size;
use crate::report::{Cell, row};

pub(super) fn trace_bwt(job: &Job, trace: &mut Trace) -> Result<(), Error> {
    check_size("a trace of the BWT", job.bytes().len(), MAX_SHORT_LEN, "symbols")?;
    let Some(mut codec) = job.codec::<Bwt>().cloned() else { return Ok(()) };
    let code = job.code()?;
    let notation = job.notation();
    let mut rest = &code[..];
    let mut offset = 0;
    let mut columns = Vec::new();
    let mut rows = Vec::new();
    trace.start_table(
        "The sorted rotations",
        &[("row", "row"), ("start", "starts at"), ("rotation", "rotation"), ("last", "last")],
    );
    for starts in codec.rotations(job.bytes()) {
        let block = &job.bytes()[offset..offset + starts.len()];
        let rotation = |start: usize| [&block[start..], &block[..start]].concat();
        let own = starts.iter().position(|&start| rotation(start) == block).unwrap_or(0);
        trace.push(Step::new(
            Action::OwnRow { row: own },
            offset..offset + block.len(),
            row![own, None::<u8>, "is the block's own row", ""],
            take(&mut rest, 32),
        ));
        let mut column = String::new();
        for (number, &start) in starts.iter().enumerate() {
            let last = offset + (start + block.len() - 1) % block.len();
            column += &notation.symbol(job.bytes()[last]);
            let cells = row![
                number,
                start,
                notation.symbols(&rotation(start)),
                notation.symbol(job.bytes()[last])
            ];
            trace.push(Step::new(
                Action::Rotation { start },
                last..last + 1,
                cells,
                take(&mut rest, 8),
            ));
        }
        offset += block.len();
        columns.push(column);
        rows.push(own);
    }
    trace.closing.fact("last_column", "last column", Cell::from_iter(columns));
    trace.closing.fact("row", "row", Cell::from_iter(rows));
    Ok(())
}

pub(super) fn trace_mtf(job: &Job, trace: &mut Trace) -> Result<(), Error> {
    trace.start_table(
        "The list starts as the bytes 0 to 255",
        &[("symbol", "symbol"), ("place", "place"), ("front", "then the list starts")],
    );
    let mut front = Vec::new();
    for (at, (&byte, place)) in job.bytes().iter().zip(job.encode(job.bytes())?).enumerate() {
        front.retain(|&it| it != byte);
        front.insert(0, byte);
        let cells = row![
            job.notation().symbol(byte),
            place,
            job.notation().symbols(&front[..front.len().min(MAX_SHOWN_LEN)])
        ];
        trace.push(Step::new(
            Action::MoveToFront { place },
            at..at + 1,
            cells,
            format!("{place:08b}"),
        ));
    }
    Ok(())
}
