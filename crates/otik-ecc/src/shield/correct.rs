//! Correcting a stripe that has more damaged shards than parity shards.
//!
//! A shard fails its CRC for one flipped bit, though nearly all of it is still good. So each column
//! of bytes is decoded as a Reed-Solomon word. This only has to make enough shards pass their CRCs
//! for the rest to be rebuilt as erasures, so a column that fails or is miscorrected does no harm.
//!
//! A shard that is plainly lost costs two check bytes in every column as an error, but only one if
//! it is left out. To leave such shards out, each other shard is weighted by the polynomial that
//! vanishes at them, which gives the syndromes of a shorter code.

use alloc::vec;
use alloc::vec::Vec;

use byteorder::{ByteOrder, LittleEndian};
use otik_core::cpu::Simd;

use super::label::CRC_LEN;
use super::stripe::Stripe;
use super::survey::{Doubt, Place};
use crate::gf256::COMMON;
use crate::rs::Corrector;

/// Columns whose syndromes are computed at once.
const STRIP_LEN: usize = 8 << 10;

/// If every column was decoded and a shard's CRC is off by at most this many bits, the flips are
/// taken to be in the CRC itself.
const CRC_FLIPS: u32 = 2;

/// For each shard, its bytes if it was damaged and is whole again.
pub(super) type Corrected = Vec<Option<Vec<u8>>>;

/// Corrects damaged shards until the rest can be rebuilt, or as many as it can. Each try leaves out
/// the shards with at least some level of doubt, and the best try counts.
pub(super) fn correct_shards(
    simd: Simd,
    stripe: &Stripe,
    window: &[u8],
    places: &[Place],
) -> Corrected {
    let parity = stripe.geometry.parity_shards;
    let damaged = places.iter().filter(|place| place.intact().is_none()).count();
    let count = |corrected: &Corrected| corrected.iter().flatten().count();
    let mut best = vec![None; places.len()];
    let mut tried = None;
    for least in [Doubt::Touched, Doubt::Gone, Doubt::Absent] {
        let is_out =
            |place: &Place| matches!(*place, Place::Damaged { doubt, .. } if doubt >= least);
        let out = places.iter().filter(|place| is_out(place)).count();
        if damaged - count(&best) <= parity || out + 2 > parity || tried.replace(out) == Some(out) {
            continue;
        }
        let copy = |place: &Place| match *place {
            Place::Damaged { from_start: Some(at), .. } if !is_out(place) => {
                window.get(at..at + stripe.geometry.slot_len()).map(<[u8]>::to_vec)
            }
            _ => None,
        };
        let mut slots: Corrected = places.iter().map(copy).collect();
        let flips =
            if correct_columns(simd, stripe, (window, places), &mut slots) { CRC_FLIPS } else { 0 };
        for (index, slot) in slots.iter_mut().enumerate() {
            *slot = slot.take().and_then(|mut shard| {
                let stored = LittleEndian::read_u32(shard.last_chunk::<CRC_LEN>()?);
                shard.truncate(shard.len() - CRC_LEN);
                let difference = LittleEndian::read_u32(&stripe.shard_crc(index, &shard)) ^ stored;
                (difference.count_ones() <= flips).then_some(shard)
            });
        }
        best = core::cmp::max_by_key(best, slots, count);
    }
    best
}

/// Corrects the copies of damaged shards in `slots`, using those copies and the intact shards.
/// Returns whether every column could be decoded.
fn correct_columns(
    simd: Simd,
    stripe: &Stripe,
    (window, places): (&[u8], &[Place]),
    slots: &mut Corrected,
) -> bool {
    let shards = places.len();
    let shard_len = stripe.geometry.shard_len();
    let (kept, out): (Vec<_>, Vec<_>) =
        (0..shards).partition(|&index| slots[index].is_some() || places[index].intact().is_some());
    let checks = stripe.geometry.parity_shards - out.len();
    let degree = |index: usize| shards - 1 - index;
    let weight = |index: usize| {
        let factor = |other: usize| COMMON.power(degree(index)) ^ COMMON.power(degree(other));
        out.iter().fold(1, |product, &other| COMMON.mul(product, factor(other)))
    };
    let weights: &Vec<u8> = &(0..shards).map(weight).collect();
    let row = |j: usize| {
        kept.iter().map(move |&index| COMMON.mul(weights[index], COMMON.power(degree(index) * j)))
    };
    let matrix: Vec<u8> = (0..checks).flat_map(row).collect();

    let corrector = Corrector::new(&COMMON, checks, 0, 1);
    let mut rows = vec![0; checks * STRIP_LEN];
    let mut fixes = Vec::new();
    let mut is_whole = true;
    let mut syndromes = vec![0; checks];
    for start in (0..shard_len).step_by(STRIP_LEN) {
        let len = STRIP_LEN.min(shard_len - start);
        let bytes = |&index: &usize| {
            slots[index].as_deref().or_else(|| window.get(places[index].intact()?..))
        };
        let inputs: Vec<_> =
            kept.iter().filter_map(bytes).map(|shard| &shard[start..][..len]).collect();
        let mut outputs: Vec<_> = rows.chunks_mut(len).take(checks).collect();
        COMMON.combine(simd, &matrix, &inputs, &mut outputs);

        let mut dirt = vec![0; len];
        outputs
            .iter()
            .for_each(|row| dirt.iter_mut().zip(&**row).for_each(|(any, byte)| *any |= byte));
        for column in (0..len).filter(|&column| dirt[column] != 0) {
            syndromes.iter_mut().zip(&outputs).for_each(|(syndrome, row)| *syndrome = row[column]);
            // A fix in a shard that passed its CRC would be a miscorrection.
            let is_solved = corrector.solve((&COMMON, simd), &syndromes, (shards, &[]), &mut fixes)
                && fixes.iter().all(|fix| slots[degree(fix.degree)].is_some());
            is_whole &= is_solved;
            for fix in fixes.iter().filter(|_| is_solved) {
                let index = degree(fix.degree);
                if let Some(slot) = &mut slots[index] {
                    slot[start + column] ^= COMMON.div(fix.value, weights[index]);
                }
            }
        }
    }
    is_whole
}
