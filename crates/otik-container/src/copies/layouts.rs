//! Going through the units of one archive, for each kind of error correction.
//!
//! Each function starts at the assembly's position, and returns whether it has reached the end of the archive.

use std::ops::Range;

use super::assembly::{Assembly, Candidate};
use super::sightings::Traces;
use super::vote::{Check, blanks};
use crate::format::frames::{self, Frames};
use crate::format::header::Header;
use crate::format::record::{HEAD_LEN, Kind};
use crate::long_shield::{
    FoundLabel, LABEL_LEN, Origin, Record, Resources, Stripe, find_cells, find_label, find_packets,
};
use crate::{Error, Spec};

/// Shards and records are long and few, so many mixes of their versions are worth a try.
const PLACES_IN_LONG_UNITS: usize = 20;

/// Cells and packets are short and many, and a wrong one that passes its CRC misleads the decoder.
const PLACES_IN_SHORT_UNITS: usize = 8;

/// Adds bytes that are known without a look at the copies, at the assembly's position.
fn add_known(assembly: &mut Assembly, bytes: &[u8]) -> Result<(), Error> {
    let position = assembly.position();
    assembly.advance_to(position + bytes.len() as u64);
    assembly.add_bytes(position, bytes, &assembly.expected(position))
}

/// Adds the next `len` bytes, which have no check.
fn add_unchecked(assembly: &mut Assembly, len: u64) -> Result<(), Error> {
    let position = assembly.position();
    assembly.advance_to(position + len);
    assembly.add_unchecked(position..position + len)
}

/// An archive without error correction. Its units are the records.
pub(super) fn add_records(
    assembly: &mut Assembly,
    id: u32,
    header: Option<&Header>,
    traces: &[Traces],
) -> Result<bool, Error> {
    header.iter().try_for_each(|header| add_known(assembly, &header.bytes))?;
    let mut next = 0;
    let mut is_adrift = header.is_none();
    loop {
        let firsts = traces.iter().enumerate();
        let firsts =
            firsts.filter_map(|(copy, it)| Some((copy, *it.heads.range(next..).next()?.1)));
        let Some((copy, (at, head))) = firsts.min_by_key(|(_, (_, head))| head.number) else {
            return Ok(false);
        };
        if std::mem::take(&mut is_adrift) || head.number > next {
            add_unchecked(assembly, (at as i64 - assembly.cursor(copy)).max(0) as u64)?;
        }
        let position = assembly.position();
        let payload = position + HEAD_LEN as u64..position + (HEAD_LEN + head.len) as u64;
        if !assembly.could_reach(payload.end) {
            return Ok(false);
        }
        next = head.number + 1;
        let mut candidates = Vec::new();
        for (copy, traces) in traces.iter().enumerate() {
            if let Some((at, _)) = traces.heads.get(&head.number) {
                assembly.shifts[copy] = *at as i64 - position as i64;
            }
            candidates.push(Candidate { copy, at: assembly.cursor(copy) + HEAD_LEN as i64 });
            let by_next = traces.heads.get(&next).map(|(at, _)| *at as i64 - head.len as i64);
            candidates.extend(by_next.map(|at| Candidate { copy, at }));
        }
        add_known(assembly, &head.to_bytes(id))?;
        let difference = &|bytes: &[u8]| head.crc_difference(bytes);
        assembly.advance_to(payload.end);
        assembly.add_unit(
            payload,
            &candidates,
            &Check { difference, most_places: PLACES_IN_LONG_UNITS },
        )?;
        if head.kind == Kind::End {
            return Ok(true);
        }
    }
}

/// An archive in frames. They have no CRC, so a frame counts as intact if it needs no correction.
pub(super) fn add_frames(
    assembly: &mut Assembly,
    header: &Header,
    spec: &Spec,
) -> Result<bool, Error> {
    add_known(assembly, &header.bytes)?;
    let measurer = Frames::new(spec)?;
    // Zeros are a word of every code, so a wiped place must be told by its looks.
    let is_intact = |frame: &[u8]| blanks(frame).next().is_none() && Frames::is_sound(spec, frame);
    let check = Check { difference: &|frame| u32::from(!is_intact(frame)), most_places: 0 };
    loop {
        let position = assembly.position();
        let candidates = assembly.expected(position);
        let mut found = None;
        for &candidate in &candidates {
            let head = assembly.read(candidate, frames::HEAD_LEN as u64)?;
            found = found.or(head.and_then(|head| measurer.read_head(&head).ok()));
        }
        let Some((head, _)) = found else { return Ok(false) };
        let frame = position..position + (frames::HEAD_LEN + head.code_len) as u64;
        if !assembly.could_reach(frame.end) {
            return Ok(false);
        }
        assembly.advance_to(frame.end);
        assembly.add_unit(frame, &candidates, &check)?;
        if head.is_last {
            return Ok(true);
        }
    }
}

/// An archive with the shield of 255 shards. Its units are the shards.
pub(super) fn add_shield(
    assembly: &mut Assembly,
    header: Option<&Header>,
    traces: &[Traces],
) -> Result<bool, Error> {
    let first_from = |number: u32| {
        let firsts = traces.iter().filter_map(|it| it.shield.range((number, 0)..).next());
        firsts.map(|(_, (_, label))| *label).min_by_key(|label| label.number())
    };
    match (header, first_from(0)) {
        (Some(header), _) => add_known(assembly, &header.bytes)?,
        (None, label) => {
            add_unchecked(assembly, label.map_or(0, |it| it.identity().lead().into()))?
        }
    }
    let mut full_len = None;
    let mut number = 0;
    while let Some(stripe) = first_from(number) {
        full_len = full_len.or((!stripe.is_last()).then_some(stripe.stripe_len() as u64));
        let lost_len = u64::from(stripe.number() - number) * full_len.unwrap_or(0);
        let start = assembly.position() + lost_len;
        if !assembly.could_reach(start + stripe.stripe_len() as u64) {
            break;
        }
        add_unchecked(assembly, lost_len)?;
        number = stripe.number();

        // If bytes were dropped or inserted between two labels, each still locates what lies on its own side.
        let locate = |assembly: &mut Assembly, offset: usize| {
            let position = (start + offset as u64) as i64;
            let shift_by = |(&(_, offset), &(at, _)): (&(u32, usize), &(u64, _))| {
                at as i64 - (start + offset as u64) as i64
            };
            let mut candidates = Vec::new();
            for (copy, traces) in traces.iter().enumerate() {
                let before = traces.shield.range((number, 0)..=(number, offset)).next_back();
                let after = traces.shield.range((number, offset)..(number, usize::MAX)).next();
                assembly.shifts[copy] = before.map_or(assembly.shifts[copy], shift_by);
                let shifts = [assembly.shifts[copy]].into_iter().chain(after.map(shift_by));
                candidates.extend(shifts.map(|shift| Candidate { copy, at: position + shift }));
            }
            candidates
        };
        let mut labels = stripe.labels().peekable();
        let mut add_labels_before = |assembly: &mut Assembly, end: usize| {
            while let Some((offset, label)) = labels.next_if(|(offset, _)| *offset < end) {
                let candidates = locate(assembly, offset);
                assembly.add_bytes(start + offset as u64, &label, &candidates)?;
            }
            Ok::<(), Error>(())
        };
        for (index, slot) in stripe.slots().enumerate() {
            add_labels_before(assembly, slot.start)?;
            let candidates = locate(assembly, slot.start);
            let difference = &|bytes: &[u8]| stripe.crc_difference(index, bytes);
            let check = Check { difference, most_places: PLACES_IN_LONG_UNITS };
            assembly.add_unit(
                start + slot.start as u64..start + slot.end as u64,
                &candidates,
                &check,
            )?;
        }
        add_labels_before(assembly, usize::MAX)?;
        assembly.advance_to(start + stripe.stripe_len() as u64);
        match number.checked_add(1) {
            Some(next) if !stripe.is_last() => number = next,
            _ => return Ok(true),
        }
    }
    Ok(false)
}

/// An archive with the long shield. Its units are the cells and the packets.
pub(super) fn add_long_shield(
    assembly: &mut Assembly,
    traces: &[Traces],
    resources: &Resources,
) -> Result<bool, Error> {
    let start = assembly.position();
    let mut stripes: Vec<_> =
        traces.iter().flat_map(|it| it.long_shield.values()).map(|label| label.stripe).collect();
    stripes.sort_by_key(Stripe::number);
    stripes.dedup_by_key(|stripe| stripe.number());
    let mut done = 0;
    for stripe in stripes {
        let record_end = start + stripe.record_position() + stripe.record_len();
        if stripe.data().start < done || !assembly.could_reach(record_end) {
            continue;
        }
        // No copy has a label of the stripes in between.
        let span = stripe.plan.span();
        for offset in (done..stripe.data().start).step_by(span as usize) {
            let position = start + stripe.position_of(offset);
            assembly.add_unchecked(position..position + span)?;
        }
        let label_in = |it: &Traces| it.long_shield.get(&stripe.number()).copied();
        let labels: Vec<_> =
            traces.iter().map(|it| label_in(it).filter(|label| label.stripe == stripe)).collect();
        let data_shifts = assembly.shifts.clone();
        add_recovery_record(assembly, start, stripe, &labels)?;
        let record_shifts = std::mem::replace(&mut assembly.shifts, data_shifts);
        add_cells(assembly, start, stripe, resources)?;
        done = stripe.data().end;
        if stripe.is_last() {
            for (copy, shift) in record_shifts.into_iter().enumerate() {
                if labels[copy].is_some() {
                    assembly.shifts[copy] = shift;
                }
            }
            assembly.advance_to(record_end);
            return Ok(true);
        }
        assembly.advance_to(start + stripe.position_of(done));
    }
    Ok(false)
}

/// Adds the recovery record of `stripe`, in the archive that has this `start`. `labels` has the first label of each
/// copy.
fn add_recovery_record(
    assembly: &mut Assembly,
    start: u64,
    stripe: Stripe,
    labels: &[Option<FoundLabel>],
) -> Result<(), Error> {
    let start = start + stripe.record_position();
    let mut found = Vec::new();
    for (copy, label) in labels.iter().enumerate() {
        let expected = (start as i64 + assembly.shifts[copy]).max(0) as u64;
        // A copy may have packets but no label left.
        let label = label.unwrap_or(FoundLabel { at: expected, stripe, index: 0 });
        let (packets, end) = find_packets(assembly.copies[copy], label).map_err(Error::Read)?;
        assembly.shifts[copy] = end as i64 - (start + stripe.record_len()) as i64;
        found.push(packets);
    }
    for (index, packet) in stripe.packets().enumerate() {
        let part = start + packet.label.start..start + packet.end();
        let places = found.iter().enumerate().filter_map(|(copy, it)| Some((copy, it[index]?)));
        let mut candidates: Vec<_> =
            places.map(|(copy, at)| Candidate { copy, at: at as i64 }).collect();
        if candidates.is_empty() {
            continue;
        }
        assembly.add_bytes(part.start, &stripe.label(index), &candidates)?;
        candidates.iter_mut().for_each(|candidate| candidate.at += LABEL_LEN as i64);
        let difference = &|bytes: &[u8]| stripe.packet_crc_difference(index, bytes);
        let check = Check { difference, most_places: PLACES_IN_SHORT_UNITS };
        assembly.add_unit(part.start + LABEL_LEN as u64..part.end, &candidates, &check)?;
    }
    let closing = start + stripe.record_len() - LABEL_LEN as u64;
    assembly.add_bytes(closing, &stripe.label(stripe.packets().len()), &assembly.expected(closing))
}

/// Adds the data of `stripe`, whose recovery record has been added.
fn add_cells(
    assembly: &mut Assembly,
    start: u64,
    stripe: Stripe,
    resources: &Resources,
) -> Result<(), Error> {
    let record_start = start + stripe.record_position();
    let within = record_start..record_start + stripe.record_len();
    let record = assembly.look_at(within.clone(), |merged| {
        let first = find_label(merged, within.clone(), |label| label.stripe == stripe)?;
        Record::survey(&[merged], &Vec::from_iter(first.map(|label| (0, label))))
    });
    let record = record.map_err(Error::Read)?;

    let data = stripe.data();
    let position_of = |offset: u64| start + stripe.position_of(data.start + offset);
    let len = data.end - data.start;
    let mut found = Vec::new();
    for (source, shift) in assembly.shifts.iter_mut().enumerate() {
        let start = position_of(0) as i64 + *shift;
        let search = (start - len as i64).max(0) as u64..(start + 2 * len as i64).max(0) as u64;
        let origin = Origin { source, start, search };
        let cells = find_cells(&record, assembly.copies, origin, resources).map_err(Error::Read)?;
        *shift += cells.end_shift();
        found.push(cells);
    }
    for (cell, offset) in (0..len).step_by(stripe.cell_len() as usize).enumerate() {
        let position = position_of(offset);
        let part: Range<u64> = position..position + stripe.cell_len().min(len - offset);
        if let Some(place) =
            found.iter().find_map(|it| it.place(cell).filter(|_| it.is_intact(cell)))
        {
            assembly.add_intact(part, place);
            continue;
        }
        let places = found.iter().filter_map(|it| it.place(cell));
        let candidates: Vec<_> =
            places.map(|it| Candidate { copy: it.source, at: it.at as i64 }).collect();
        let difference = &|bytes: &[u8]| crc32fast::hash(bytes) ^ record.crc_of(cell);
        assembly.add_unit(
            part,
            &candidates,
            &Check { difference, most_places: PLACES_IN_SHORT_UNITS },
        )?;
    }
    Ok(())
}
