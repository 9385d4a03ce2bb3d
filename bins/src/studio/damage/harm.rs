//! The kinds of damage that fall on a range of bytes.

use std::ops::Range;

use otik_info::channel::Noise;
use serde::Deserialize;

use crate::studio::refusal::Refusal;

#[derive(Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Kind {
    /// The bytes read as zeros, as those of a dead sector do.
    Hole,
    /// Every byte is changed at random.
    Burst,
    /// The lowest bit of every byte is flipped.
    Flip,
    /// The bytes are left out, so all later ones move forward.
    Drop,
}

/// Damage to one range of the intact archive.
#[derive(Deserialize)]
struct Stretch {
    kind: Kind,
    start: usize,
    length: usize,
}

/// All the damage that a request asks for. What lies past the archive's end is ignored, so that the same damage
/// can be tried at another parity.
#[derive(Default, Deserialize)]
#[serde(default)]
pub(super) struct Harm {
    /// Where two of these overlap, the later one counts.
    damage: Vec<Stretch>,
    /// How many bytes are cut off the end.
    cut: usize,
    /// The probability that a bit is flipped.
    noise: f64,
    seed: u64,
}

pub(super) struct Damaged {
    pub(super) archive: Vec<u8>,
    /// For each byte of the intact archive, whether it was changed or left out.
    is_wrong: Vec<bool>,
}

impl Harm {
    pub(super) fn apply(&self, intact: &[u8]) -> Result<Damaged, Refusal> {
        let len = intact.len();
        let mut kinds = vec![None; len];
        for &Stretch { kind, start, length } in &self.damage {
            kinds[start.min(len)..start.saturating_add(length).min(len)].fill(Some(kind));
        }
        kinds[len.saturating_sub(self.cut)..].fill(Some(Kind::Drop));

        let mut noisy = intact.to_vec();
        let mut noise = Noise::new();
        noise.bit_error_rate = self.noise;
        noise.seed = self.seed;
        noise.damage(&mut noisy)?;

        let mut archive = Vec::with_capacity(len);
        let mut is_wrong = Vec::with_capacity(len);
        for run in kinds.chunk_by(Option::eq) {
            let place = is_wrong.len()..is_wrong.len() + run.len();
            let bytes = &mut noisy[place.clone()];
            match run[0] {
                None => {}
                Some(Kind::Hole) => bytes.fill(0),
                Some(Kind::Flip) => bytes.iter_mut().for_each(|byte| *byte ^= 1),
                Some(Kind::Burst) => {
                    let mut burst = Noise::new();
                    burst.burst = Some(bytes.len() as u64);
                    burst.seed = self.seed.wrapping_add(place.start as u64);
                    burst.damage(bytes)?;
                }
                Some(Kind::Drop) => {
                    is_wrong.resize(place.end, true);
                    continue;
                }
            }
            is_wrong.extend(bytes.iter().zip(&intact[place]).map(|(now, before)| now != before));
            archive.extend_from_slice(bytes);
        }
        Ok(Damaged { archive, is_wrong })
    }
}

impl Damaged {
    /// For each byte in this part of the intact archive, whether it was changed or left out.
    pub(super) fn wrong_in(&self, place: Range<u64>) -> &[bool] {
        &self.is_wrong[place.start as usize..place.end as usize]
    }

    pub(super) fn count_wrong(&self, place: Range<u64>) -> usize {
        self.wrong_in(place).iter().filter(|&&is_wrong| is_wrong).count()
    }
}
