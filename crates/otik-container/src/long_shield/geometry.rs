//! The sizes of one stripe's shards, cells and packets.
//!
//! The data fills the shards one after another, and a *column* is the two bytes at one place of every shard. The
//! same data is also cut into cells, each with a CRC. Shards, cells and the parity of a packet are powers of two
//! in length, so a cell is either a part of one shard or several whole ones.

use std::ops::Range;

use super::plan::Plan;

pub(super) const LABEL_LEN: usize = 36;
pub(super) const CRC_LEN: usize = 4;

/// With two parity shards, even the smallest stripe heals any one wrong byte.
const MIN_PARITY_SHARDS: u64 = 2;

/// Cells and packets grow so that there are never more than these. That bounds the memory for their tables.
const MAX_CELLS: u64 = 1 << 20;
const MAX_PACKETS: u64 = 1 << 15;

/// The first stripe's record may be this much longer than its share, for the sake of small archives.
const ALLOWANCE: u64 = 900;

/// Under this length the cells are small, and there is room for little more than one copy of their table.
const SMALL_STRIPE_LEN: u64 = 2 << 20;

/// How many packets of a small stripe may be lost without harm to its table, if it has twice as many.
const SMALL_SPARE_PACKETS: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Geometry {
    pub(super) data_len: u64,
    pub(super) shard_len: u64,
    pub(super) data_shards: usize,
    pub(super) parity_shards: usize,
    /// The point of the code at which the first data shard stands, and the number of points at which they wrap.
    first_point: usize,
    points: usize,
    pub(super) cell_len: u64,
    /// How much parity each packet but the last holds.
    pub(super) packet_parity_len: u64,
    pub(super) packets: usize,
    /// How many packets, at the record's end, hold the table itself. The others hold its parity.
    pub(super) table_packets: usize,
    /// The length of each packet's piece of the table.
    pub(super) piece_len: usize,
}

impl Geometry {
    /// The geometry of the stripe that covers this part of a stream.
    pub(super) fn new(plan: Plan, data: Range<u64>, is_last: bool) -> Self {
        let data_len = data.end - data.start;
        let is_held = is_last && data.end <= plan.held_len();
        let fixed_len = plan.fixed_shard_len().filter(|_| !is_held);
        let shard_len = fixed_len.unwrap_or_else(|| plan.fitted_shard_len(data_len));
        let data_shards = data_len.div_ceil(shard_len).max(1);
        // Neighbouring stripes stand at different points, so that the parity of the two together is the sum of theirs.
        let points = fixed_len.map_or(data_shards, |len| 2 * plan.span() / len);
        let first_point = fixed_len.map_or(0, |len| data.start / len % points);
        // Cells, too, must be known before the length is.
        let nominal_len = if fixed_len.is_some() { plan.span() } else { data_len };
        let cell_len = match nominal_len {
            len if len < SMALL_STRIPE_LEN => {
                len.div_ceil(128).next_power_of_two().clamp(64, 1 << 10)
            }
            len if len < 32 << 20 => 2 << 10,
            len => len.div_ceil(MAX_CELLS).next_power_of_two().max(4 << 10),
        };
        let with_parity = |parity_shards: u64| {
            let parity_len = parity_shards * shard_len;
            let packet_parity_len =
                parity_len.div_ceil(MAX_PACKETS).next_power_of_two().max(2 * cell_len);
            let packets = parity_len.div_ceil(packet_parity_len) as usize;
            let table_packets = match nominal_len {
                ..SMALL_STRIPE_LEN => {
                    packets - packets.saturating_sub(SMALL_SPARE_PACKETS).min(SMALL_SPARE_PACKETS)
                }
                _ => packets.div_ceil(2),
            };
            let cells = data_len.div_ceil(cell_len).max(1) as usize;
            Self {
                data_len,
                shard_len,
                data_shards: data_shards as usize,
                parity_shards: parity_shards as usize,
                first_point: first_point as usize,
                points: points as usize,
                cell_len,
                packet_parity_len,
                packets,
                table_packets,
                piece_len: cells.div_ceil(table_packets) * CRC_LEN,
            }
        };
        // The record takes at most the percentage and half a point more.
        let share = u128::from(data_len) * (2 * u128::from(plan.percent()) + 1) / 200;
        let room = share as u64 + if data.start == 0 { ALLOWANCE } else { 0 };
        let counts = (MIN_PARITY_SHARDS..=plan.earned_parity(data_shards)).rev();
        let fitting = counts.map(with_parity).find(|geometry| geometry.record_len() <= room);
        fitting.unwrap_or_else(|| with_parity(MIN_PARITY_SHARDS))
    }

    pub(super) fn cells(&self) -> usize {
        self.data_len.div_ceil(self.cell_len) as usize
    }

    /// Where cell `index` lies in the data.
    pub(super) fn cell(&self, index: usize) -> Range<u64> {
        let start = index as u64 * self.cell_len;
        start..self.data_len.min(start + self.cell_len)
    }

    /// The point of the code at which data shard `index` stands.
    pub(super) fn point_of(&self, index: usize) -> usize {
        (self.first_point + index) % self.points
    }

    /// The data shard that stands at `point`, if there is one.
    pub(super) fn shard_at(&self, point: usize) -> Option<usize> {
        let index = (point + self.points - self.first_point) % self.points;
        (index < self.data_shards).then_some(index)
    }

    /// A range that holds the points of all data shards.
    pub(super) fn used_points(&self) -> Range<usize> {
        match self.first_point + self.data_shards {
            end if end <= self.points => self.first_point..end,
            _ => 0..self.points,
        }
    }

    /// How many data shards, from `first` on, can be added to the parity together: they end at a multiple of `batch`
    /// points, where the points wrap, or with the last shard.
    pub(super) fn batch_len(&self, first: usize, batch: usize) -> usize {
        let point = self.point_of(first);
        (batch - point % batch).min(self.points - point).min(self.data_shards - first)
    }

    pub(super) fn parity_len(&self) -> u64 {
        self.parity_shards as u64 * self.shard_len
    }

    /// The part of all the parity that packet `index` holds.
    pub(super) fn parity_in(&self, index: usize) -> Range<u64> {
        let start = index as u64 * self.packet_parity_len;
        start..self.parity_len().min(start + self.packet_parity_len)
    }

    /// Where label `index` lies in the record. The label with the number of packets as its index closes the record.
    pub(super) fn label_offset(&self, index: usize) -> u64 {
        let framing = (LABEL_LEN + self.piece_len + CRC_LEN) as u64;
        index as u64 * framing + self.parity_len().min(index as u64 * self.packet_parity_len)
    }

    /// The length of packet `index`, from its label to its CRC.
    pub(super) fn packet_len(&self, index: usize) -> u64 {
        self.label_offset(index + 1) - self.label_offset(index)
    }

    pub(super) fn record_len(&self) -> u64 {
        self.label_offset(self.packets) + LABEL_LEN as u64
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Lengths from 0 to 2⁵⁰, closer together where they are small, with both sides of each power of two.
    fn lengths() -> impl Iterator<Item = u64> {
        let steps = std::iter::successors(Some(0), |len| Some(len + len / 23 + 1));
        let powers = (6..50).flat_map(|log| [(1 << log) - 1, 1 << log, (1 << log) + 1]);
        steps.take_while(|&len| len < 1 << 50).chain(powers)
    }

    #[test]
    fn every_geometry_fits_the_code_and_the_promised_growth() {
        for percent in [1, 2, 5, 6, 13, 50, 99, 100] {
            for span in [Plan::AUTO, 1 << 20, 40 << 20, 3 << 30, Plan::ALL] {
                let plan = Plan::new(percent, span).unwrap();
                for len in lengths() {
                    let data = plan.last_stripe(len);
                    let geometry = Geometry::new(plan, data.clone(), true);
                    let share = geometry.data_len as f64 * (f64::from(percent) + 0.5001) / 100.0;
                    let allowance = if data.start == 0 { ALLOWANCE } else { 0 };
                    assert!(geometry.record_len() <= share as u64 + allowance, "{geometry:?}");
                    assert!(geometry.used_points().end + geometry.parity_shards <= 65_535);
                    assert!(geometry.cells() as u64 <= MAX_CELLS);
                    assert!(geometry.packets as u64 <= MAX_PACKETS);
                    assert!(geometry.table_packets * geometry.piece_len >= 4 * geometry.cells());
                }
            }
        }
    }

    #[test]
    fn the_shards_of_an_odd_last_stripe_wrap_around() {
        let plan = Plan::new(5, 1 << 20).unwrap();
        let geometry = Geometry::new(plan, plan.last_stripe((2 << 20) + 300), true);
        assert_eq!((geometry.shard_len, geometry.data_shards), (128, 8195));
        assert_eq!([0, 8191, 8192].map(|index| geometry.point_of(index)), [8192, 16_383, 0]);
        assert_eq!([2, 3].map(|point| geometry.shard_at(point)), [Some(8194), None]);
    }
}
