//! Telling from samples that an entropy coder would gain nothing.

/// Each stretch of this length gives one sample, as a coder might give each a table.
const STRETCH_LEN: usize = 64 << 10;

/// A sample is made of runs. Their period is prime, so that it does not line up with records of a fixed size.
const RUN_LEN: usize = 64;
const RUNS: usize = 16;
const PERIOD: usize = 4093;

/// Whether `data` is long, and so near to random bytes that coding them one by one would save under about 0.2%.
///
/// It counts the pairs of equal bytes within each sample. Among random bytes one pair in 256 is equal, and the bits that a
/// coder can save grow with the excess.
pub(super) fn is_noise(data: &[u8]) -> bool {
    let stretches = data.as_chunks::<STRETCH_LEN>().0;
    let mut equal_pairs = 0;
    for stretch in stretches.iter().chain(data.last_chunk()) {
        let mut counts = [0_u16; 256];
        for &byte in stretch.chunks(PERIOD).take(RUNS).flat_map(|period| &period[..RUN_LEN]) {
            let count = &mut counts[usize::from(byte)];
            equal_pairs += usize::from(*count);
            *count += 1;
        }
    }
    let sample_len = RUNS * RUN_LEN;
    let by_chance = (stretches.len() + 1) * (sample_len * (sample_len - 1) / 2 / 256);
    stretches.len() >= 16 && equal_pairs < by_chance + by_chance / 50
}

#[cfg(test)]
mod tests {
    use otik_testkit::data;

    use super::*;

    #[test]
    fn noise_with_a_little_order_anywhere_is_no_noise() {
        let noise = data::noise((2 << 20) + 60_000, 1);
        assert!(is_noise(&noise));
        for start in [0, 1 << 20, 2 << 20] {
            let mut partly = noise.clone();
            partly[start..][..60_000].iter_mut().for_each(|byte| *byte %= 64);
            assert!(!is_noise(&partly), "{start}");
        }
    }
}
