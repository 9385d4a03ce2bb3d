//! The sizes in a stripe of the long shield: `docs/long-shield.md`, "Parameters" and "Geometry".

const KIB: usize = 1 << 10;
const MIB: usize = 1 << 20;
const GIB: usize = 1 << 30;
const DEFAULT_PERCENT: usize = 5;
const AUTO_SPAN: usize = 0;
pub(crate) const LABEL_LEN: usize = 36;
const CRC_LEN: usize = 4;

/// N and S, the parameters once they are resolved.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Plan {
    pub(crate) percent: usize,
    pub(crate) span: usize,
}

impl Plan {
    pub(crate) fn new(parameters: &[usize]) -> Self {
        assert!(parameters.len() <= 2, "a third parameter");
        let percent = parameters.first().copied().unwrap_or(DEFAULT_PERCENT);
        assert!((1..=100).contains(&percent), "parity");
        let span = match parameters.get(1).copied().unwrap_or(AUTO_SPAN) {
            AUTO_SPAN => 4500 * MIB / percent.max(5),
            span => span,
        };
        assert!((MIB..=1 << 56).contains(&span), "span");
        Self { percent, span: span / (32 * KIB) * (32 * KIB) }
    }

    fn earned(self, data_shards: usize) -> usize {
        (data_shards * self.percent).div_ceil(100)
    }

    fn fitted(self, len: usize) -> usize {
        let most_shards = (102_400 / self.percent).min(if len > 4 * GIB { 16_384 } else { 8192 });
        len.div_ceil(most_shards).next_power_of_two().max(64)
    }

    /// F, if a stream that reaches at least to `end` has one.
    fn fixed_shard_len(self, end: usize, is_last: bool) -> Option<usize> {
        let held = self.span.min(128 * MIB);
        if is_last && end <= held {
            return None;
        }
        let powers = (0..=15).map(|exponent| 1 << exponent);
        powers.filter(|&len| len >= self.fitted(held).min(32 * KIB)).find(|len| {
            let places = 2 * self.span / len;
            self.earned(places) <= 3072 && places + self.earned(places) <= 65_535
        })
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Geometry {
    pub(crate) is_fixed: bool,
    pub(crate) shard_len: usize,
    pub(crate) data_shards: usize,
    pub(crate) parity_shards: usize,
    pub(crate) first_place: usize,
    pub(crate) places: usize,
    pub(crate) cell_len: usize,
    pub(crate) packet_parity_len: usize,
    pub(crate) packets: usize,
    pub(crate) table_packets: usize,
    pub(crate) piece_len: usize,
    pub(crate) record_len: usize,
}

impl Geometry {
    pub(crate) fn new(plan: Plan, number: usize, data_len: usize, is_last: bool) -> Self {
        let start = number * plan.span;
        let fixed_len = plan.fixed_shard_len(start + data_len, is_last);
        let shard_len = fixed_len.unwrap_or(plan.fitted(data_len));
        let data_shards = data_len.div_ceil(shard_len).max(1);
        let places = fixed_len.map_or(data_shards, |len| 2 * plan.span / len);
        let first_place = fixed_len.map_or(0, |len| number % 2 * plan.span / len);
        let nominal_len = fixed_len.map_or(data_len, |_| plan.span);

        let is_small = nominal_len < 2 * MIB;
        let cell_len = if is_small {
            nominal_len.div_ceil(128).next_power_of_two().clamp(64, KIB)
        } else if nominal_len < 32 * MIB {
            2 * KIB
        } else {
            nominal_len.div_ceil(1 << 20).next_power_of_two().max(4 * KIB)
        };
        let cells = data_len.div_ceil(cell_len).max(1);

        let with_parity = |parity_shards: usize| {
            let parity_len = parity_shards * shard_len;
            let packet_parity_len =
                parity_len.div_ceil(32_768).next_power_of_two().max(2 * cell_len);
            let packets = parity_len.div_ceil(packet_parity_len);
            let table_packets = match packets {
                _ if !is_small => packets.div_ceil(2),
                ..=8 => packets.min(4),
                _ => packets - 4,
            };
            let piece_len = CRC_LEN * cells.div_ceil(table_packets);
            Self {
                is_fixed: fixed_len.is_some(),
                shard_len,
                data_shards,
                parity_shards,
                first_place,
                places,
                cell_len,
                packet_parity_len,
                packets,
                table_packets,
                piece_len,
                record_len: parity_len + packets * (LABEL_LEN + piece_len + CRC_LEN) + LABEL_LEN,
            }
        };
        let room = data_len * (2 * plan.percent + 1) / 200 + if number == 0 { 900 } else { 0 };
        let mut candidates = (2..=plan.earned(data_shards)).rev().map(with_parity);
        candidates.find(|it| it.record_len <= room).unwrap_or(with_parity(2))
    }
}
