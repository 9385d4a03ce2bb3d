//! Surveying a damaged recovery record: first its intact labels are found, and then the packets between them.
//!
//! Each label says where it lies in the record, so it locates the packets next to it even if bytes were dropped or
//! inserted elsewhere. A packet counts as intact wherever its CRC matches.

use std::io;

use super::find::{FoundLabel, find_label};
use super::runs::{Place, Runs};
use super::storage::ReadAt;
use super::stripe::{LABEL_LEN, Stripe};
use super::table::Table;
use crate::Repairs;

/// A label with no more wrong bytes than this was hit by scattered flips, and not by a burst.
const MAX_FLIPPED_BYTES: usize = 8;

/// What is known of a packet or of a cell, from the best to the worst.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum State {
    /// It has its CRC.
    Intact,
    /// It lacks its CRC, but that may be what is damaged.
    Unknown,
    /// It lacks its CRC, though much of it may be right.
    Damaged,
    /// Little of it is likely to be right.
    Destroyed,
    /// No source has bytes for it.
    Absent,
}

/// What is left of one recovery record, in all its copies together.
#[derive(Debug)]
pub struct Record {
    stripe: Stripe,
    pub(super) packets: Vec<State>,
    pub(super) parity: Runs,
    pub(super) table: Table,
    first_copy: Extent,
}

/// How one copy of a record lies in its source, and how damaged it is.
#[derive(Clone, Copy, Debug)]
struct Extent {
    repairs: Repairs,
    /// Where its last intact part ends.
    intact_end: u64,
    /// Where it ends if nothing has moved after that.
    end: u64,
}

impl Record {
    /// Surveys the copies of one record. `firsts` has the first label of each, with the index of its source.
    ///
    /// # Errors
    ///
    /// It fails if a source does, or if `firsts` is empty.
    pub fn survey(sources: &[&dyn ReadAt], firsts: &[(usize, FoundLabel)]) -> io::Result<Self> {
        let stripe = firsts.first().ok_or(io::ErrorKind::InvalidInput)?.1.stripe;
        let geometry = &stripe.geometry;
        let mut best = vec![(State::Absent, None); geometry.packets];
        let mut first_copy = None;
        for &(source, first) in firsts.iter().filter(|(_, first)| first.stripe == stripe) {
            let (packets, extent) = survey_copy(sources[source], first)?;
            first_copy.get_or_insert(extent);
            for (best, (state, at)) in best.iter_mut().zip(packets) {
                if state < best.0 {
                    *best = (state, Some(Place { source, at }));
                }
            }
        }

        let mut parity = Runs::default();
        let mut pieces = vec![0; geometry.packets * geometry.piece_len];
        for (index, piece) in pieces.chunks_mut(geometry.piece_len).enumerate() {
            let Some(place) = best[index].1.map(|it| it.after(LABEL_LEN as u64)) else { continue };
            sources[place.source].read_at(place.at, piece)?;
            parity.push(geometry.parity_in(index), place.after(piece.len() as u64));
        }
        let packets: Vec<_> = best.into_iter().map(|(state, _)| state).collect();
        let is_intact: Vec<_> = packets.iter().map(|&state| state == State::Intact).collect();
        let table = Table::decode(geometry, pieces, &is_intact);
        let first_copy = first_copy.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(Self { stripe, packets, parity, table, first_copy })
    }

    /// The stripe that it protects.
    pub fn stripe(&self) -> Stripe {
        self.stripe
    }

    /// The CRC that `cell` should have, as far as that is known.
    pub(crate) fn crc_of(&self, cell: usize) -> u32 {
        self.table.crcs[cell]
    }

    /// The damage in the first copy.
    pub fn repairs(&self) -> Repairs {
        self.first_copy.repairs
    }

    /// Where the last intact part of the first copy ends in its source.
    pub fn intact_end(&self) -> u64 {
        self.first_copy.intact_end
    }

    /// Where the first copy ends in its source, unless bytes have moved after its last intact part.
    pub fn end(&self) -> u64 {
        self.first_copy.end
    }
}

/// Where each packet of the record that `first` belongs to lies in `source`, if it has one, and where the record ends.
pub(crate) fn find_packets(
    source: &dyn ReadAt,
    first: FoundLabel,
) -> io::Result<(Vec<Option<u64>>, u64)> {
    let (packets, extent) = survey_copy(source, first)?;
    let places = packets.into_iter().map(|(state, at)| (state != State::Absent).then_some(at));
    Ok((places.collect(), extent.end))
}

/// For each label of the record that `first` belongs to, where the record starts by that label, if it is intact.
fn find_labels(source: &dyn ReadAt, first: FoundLabel) -> io::Result<Vec<Option<i64>>> {
    let stripe = first.stripe;
    let geometry = &stripe.geometry;
    let mut starts = vec![None; geometry.packets + 1];
    let mut count = 0;
    // A label that lies later than this belongs to a second copy of the stream. If the gap were taken for inserted
    // bytes, one copy would be lost.
    let next_copy = first.record_start() + geometry.data_len.max(1) as i64;
    let end = (next_copy + geometry.record_len() as i64).max(0) as u64;
    find_label(source, first.at..end, |label| {
        if label.stripe != stripe {
            return false;
        }
        if label.record_start() >= next_copy {
            return true;
        }
        // A sector that was written to the wrong place can repeat a label. The right one agrees with its neighbour.
        let start = Some(label.record_start());
        let agrees = label.index > 0 && starts[label.index - 1] == start;
        if starts[label.index].is_none() || agrees {
            count += usize::from(starts[label.index].is_none());
            starts[label.index] = start;
        }
        label.index == geometry.packets && agrees && count > geometry.packets / 2
    })?;
    // The source may have changed since the first label was found.
    starts[first.index].get_or_insert(first.record_start());
    Ok(starts)
}

/// Reads the parts of one record wherever it may start.
struct Reader<'a> {
    source: &'a dyn ReadAt,
    stripe: Stripe,
    buffer: Vec<u8>,
}

impl Reader<'_> {
    /// The position of label `index` and the `len` bytes from there, if the record starts at `start` and the
    /// source holds them all.
    fn read(&mut self, start: i64, index: usize, len: u64) -> io::Result<Option<(u64, &[u8])>> {
        let at = u64::try_from(start + self.stripe.geometry.label_offset(index) as i64).ok();
        let Some(at) = at.filter(|at| at + len <= self.source.size()) else { return Ok(None) };
        self.buffer.resize(len as usize, 0);
        self.source.read_at(at, &mut self.buffer)?;
        Ok(Some((at, &self.buffer)))
    }

    /// Whether label `index` is there, give or take what scattered flips do.
    fn has_label(&mut self, start: i64, index: usize) -> io::Result<bool> {
        let label = self.stripe.label(index);
        Ok(self.read(start, index, LABEL_LEN as u64)?.is_some_and(|(_, found)| {
            found.iter().zip(label).filter(|&(&a, b)| a != b).count() <= MAX_FLIPPED_BYTES
        }))
    }

    /// The state of packet `index` and its position, if the record starts at `start`.
    fn packet(&mut self, start: i64, index: usize) -> io::Result<(State, u64)> {
        let stripe = self.stripe;
        let Some((at, bytes)) = self.read(start, index, stripe.geometry.packet_len(index))? else {
            return Ok((State::Absent, 0));
        };
        let state = if stripe.is_packet(index, bytes) {
            State::Intact
        } else if self.has_label(start, index)? && self.has_label(start, index + 1)? {
            State::Damaged
        } else {
            State::Destroyed
        };
        Ok((state, at))
    }
}

/// The state and the position of each packet of the copy that `first` belongs to.
fn survey_copy(source: &dyn ReadAt, first: FoundLabel) -> io::Result<(Vec<(State, u64)>, Extent)> {
    let stripe = first.stripe;
    let geometry = &stripe.geometry;
    let starts = find_labels(source, first)?;
    let labels: Vec<_> =
        starts.iter().enumerate().filter_map(|(index, start)| Some((index, (*start)?))).collect();
    let mut reader = Reader { source, stripe, buffer: Vec::new() };
    let mut packets = Vec::with_capacity(geometry.packets);
    for index in 0..geometry.packets {
        // If bytes were dropped or inserted between two labels, each still locates the packets on its own side.
        let (before, after) = labels.split_at(labels.partition_point(|label| label.0 <= index));
        let mut sides = before.last().into_iter().chain(after.first()).map(|label| label.1);
        let nearest = sides.next().unwrap_or(first.record_start());
        let mut packet = reader.packet(nearest, index)?;
        if let Some(other) = sides.find(|&start| start != nearest && packet.0 != State::Intact) {
            packet = std::cmp::min_by_key(packet, reader.packet(other, index)?, |it| it.0);
        }
        packets.push(packet);
    }

    let mut repairs = Repairs::NONE;
    // The end of each intact part, with where the record ends by it.
    let mut last = (0, 0);
    for (index, start) in starts.iter().enumerate() {
        let offset = geometry.label_offset(index);
        let mut note_intact = |at: u64, len: u64| {
            last = last.max((at + len, at + (geometry.record_len() - offset)));
        };
        start
            .iter()
            .for_each(|start| note_intact((start + offset as i64) as u64, LABEL_LEN as u64));
        match packets.get(index) {
            Some(&(State::Intact, at)) => note_intact(at, geometry.packet_len(index)),
            Some(_) => {
                repairs += Repairs::new(1, geometry.packet_len(index));
                continue;
            }
            None => {}
        }
        if start.is_none() {
            repairs += Repairs::new(1, LABEL_LEN as u64);
        }
    }
    for pair in labels.windows(2).filter(|pair| pair[0].1 != pair[1].1) {
        repairs += Repairs::new(1, (pair[1].1 - pair[0].1).max(0) as u64);
    }
    Ok((packets, Extent { repairs, intact_end: last.0, end: last.1 }))
}
