//! The loops over rows, written once for any width of vector.

use core::array;

use super::vector::Vector;
use crate::rans::rows::{QUAD, ROW_ROOM, Rows};
use crate::rans::table::MAX_BITS;

/// Loads `values` into `N` vectors.
///
/// # Safety
///
/// The CPU must have the instructions of `V`.
#[inline(always)]
pub(super) unsafe fn load_all<V: Vector, const N: usize>(values: &[u32]) -> [V; N] {
    assert_eq!(values.len(), N * V::LANES);
    // SAFETY: the length was just checked.
    array::from_fn(|index| unsafe { V::load(values.as_ptr().add(index * V::LANES)) })
}

/// Stores `N` vectors into `values`.
///
/// # Safety
///
/// The CPU must have the instructions of `V`.
#[inline(always)]
pub(super) unsafe fn store_all<V: Vector, const N: usize>(vectors: [V; N], values: &mut [u32]) {
    assert_eq!(values.len(), N * V::LANES);
    for (index, vector) in vectors.into_iter().enumerate() {
        // SAFETY: the length was just checked.
        unsafe { vector.store(values.as_mut_ptr().add(index * V::LANES)) };
    }
}

/// Encodes whole rows from last to first, with words going to the end of `room`. It returns where they start.
///
/// # Safety
///
/// The CPU must have the instructions of `V`.
#[inline(always)]
pub(super) unsafe fn encode_rows<V: Vector, const N: usize>(
    bits: u32,
    entries: &[u32],
    states: &mut [u32],
    room: &mut [u8],
) -> usize {
    assert!(room.len() >= 2 * entries.len());
    // SAFETY: each vector of entries writes only within a word for each of its lanes before the
    // cursor, and moves it back by no more, so the check above keeps all writes inside `room`.
    unsafe {
        let mut vectors: [V; N] = load_all(states);
        let mut words = room.as_mut_ptr_range().end;
        for row in entries.rchunks_exact(N * V::LANES) {
            let row: [V; N] = load_all(row);
            for (state, entry) in vectors.iter_mut().zip(row).rev() {
                let frequency = entry.shr(V::splat(16));
                let start = entry.and(V::splat(0xffff));
                let rest = state.spill(state.shr(V::splat(31 - bits)), frequency, &mut words);
                let quotient = rest.estimate_quotient(frequency);
                let remainder = rest.sub(quotient.mul(frequency));
                let next = quotient.shl(V::splat(bits)).add(start).add(remainder);
                let others = V::splat(1 << bits).sub(frequency);
                *state = next.add_where_at_least(others, remainder, frequency);
            }
        }
        store_all(vectors, states);
        words.offset_from_unsigned(room.as_ptr())
    }
}

/// Looks up the entry of each lane's slot. On entry a lane of `rows` holds the index at which its context's
/// table starts, and on return it holds the entry. Plain loads are faster than a gather, above all when
/// they miss the cache.
///
/// # Safety
///
/// The CPU must have the instructions of `V`. For each such index, 2^`bits` entries must be readable at
/// `slots + index`.
#[inline(always)]
unsafe fn find_entries<V: Vector, const N: usize>(
    states: &[V; N],
    bits: u32,
    slots: *const u32,
    rows: &mut [V; N],
) {
    // SAFETY: the caller vouches for the instructions and the tables, and a vector has the layout of an
    // array of its lanes. Volatile accesses keep the compiler from making a gather of the loads.
    unsafe {
        for (row, state) in rows.iter_mut().zip(states) {
            *row = state.and(V::splat((1 << bits) - 1)).add(*row);
        }
        for lane in (0..N * V::LANES).map(|lane| rows.as_mut_ptr().cast::<u32>().add(lane)) {
            lane.write_volatile(slots.add(lane.read_volatile() as usize).read());
        }
    }
}

/// Takes the symbol of `entry` off each state, as the plain `pop` in `lanes` does.
///
/// # Safety
///
/// The CPU must have the instructions of `V`.
#[inline(always)]
pub(super) unsafe fn pop<V: Vector>(state: V, bits: u32, entry: V) -> V {
    // SAFETY: the caller vouches for the instructions.
    unsafe {
        let start = entry.shr(V::splat(8)).and(V::splat((1 << MAX_BITS) - 1));
        let others = entry.shr(V::splat(8 + MAX_BITS));
        state.sub(start).sub(others.mul(state.shr(V::splat(bits))))
    }
}

/// Decodes rows for as long as `words` is sure to have enough for another, and returns how many bytes of
/// `words` it took.
///
/// # Safety
///
/// The CPU must have the instructions of `V`.
#[inline(always)]
pub(super) unsafe fn decode_rows<V: Vector, const N: usize>(
    bits: u32,
    slots: &[u32],
    states: &mut [u32],
    words: &[u8],
    rows: &mut Rows,
) -> usize {
    let contexts = if let Rows::Bytes(_) = rows { 1 } else { 256 };
    assert!(bits <= MAX_BITS && slots.len() >= contexts << bits && 2 * N * V::LANES <= ROW_ROOM);
    let lanes = N * V::LANES;
    let slots = slots.as_ptr();
    let core::ops::Range { start: mut next, end } = words.as_ptr_range();
    // SAFETY: a context is a byte, so the check above covers every slot. A row reads at most
    // `ROW_ROOM` bytes of words, which each loop checks first, and writes only what it split off.
    unsafe {
        let mut vectors: [V; N] = load_all(states);
        match rows {
            Rows::Bytes(bytes) => {
                let mask = V::splat((1 << bits) - 1);
                let mut indexes = vectors;
                indexes.iter_mut().for_each(|it| *it = it.and(mask));
                while end.offset_from_unsigned(next) >= ROW_ROOM
                    && let Some(row) = bytes.split_off_mut(..lanes)
                {
                    for (index, (state, slot)) in vectors.iter_mut().zip(&mut indexes).enumerate() {
                        let entry = V::gather(slots, core::ptr::from_ref(slot).cast());
                        *state = pop(*state, bits, entry).refill(&mut next);
                        *slot = state.and(mask);
                        entry.store_bytes(row.as_mut_ptr().add(index * V::LANES));
                    }
                }
            }
            Rows::Quads { quads, last } => {
                let mut latest: [V; N] = load_all(last);
                while end.offset_from_unsigned(next) >= QUAD * ROW_ROOM
                    && let Some(row) = quads.split_off_mut(..lanes)
                {
                    for _ in 0..QUAD {
                        let mut entries = latest;
                        entries
                            .iter_mut()
                            .for_each(|it| *it = it.shr(V::splat(24)).shl(V::splat(bits)));
                        find_entries(&vectors, bits, slots, &mut entries);
                        for ((state, quad), entry) in
                            vectors.iter_mut().zip(&mut latest).zip(&entries)
                        {
                            *state = pop(*state, bits, *entry).refill(&mut next);
                            *quad = quad.shr(V::splat(8)).add(entry.shl(V::splat(24)));
                        }
                    }
                    store_all(latest, row);
                }
                store_all(latest, last);
            }
        }
        store_all(vectors, states);
        next.offset_from_unsigned(words.as_ptr())
    }
}

/// Defines a level's two entry points, and the methods of its vector type: `name(arguments) = body`.
macro_rules! level {
    ($features:literal, $vector:ty, $lanes:literal,
     $($name:ident($($arguments:tt)*) $(-> $result:ty)? = $body:expr;)*) => {
        #[target_feature(enable = $features)]
        pub(super) fn encode<const N: usize>(
            bits: u32,
            entries: &[u32],
            states: &mut [u32],
            room: &mut [u8],
        ) -> usize {
            // SAFETY: this function has the instructions.
            unsafe { super::loops::encode_rows::<$vector, N>(bits, entries, states, room) }
        }

        #[target_feature(enable = $features)]
        pub(super) fn decode<const N: usize>(
            bits: u32,
            slots: &[u32],
            states: &mut [u32],
            words: &[u8],
            rows: &mut $crate::rans::rows::Rows,
        ) -> usize {
            // SAFETY: this function has the instructions.
            unsafe { super::loops::decode_rows::<$vector, N>(bits, slots, states, words, rows) }
        }

        impl super::vector::Vector for $vector {
            const LANES: usize = $lanes;
            $(
                /// # Safety
                ///
                /// The caller must meet the conditions that the trait states for this method.
                #[inline(always)]
                unsafe fn $name($($arguments)*) $(-> $result)? {
                    // SAFETY: the caller has the instructions, and vouches for any pointer.
                    unsafe { $body }
                }
            )*
        }
    };
}
pub(super) use level;
