//! What an instruction set must offer, to work on a batch of 64 bytes.

/// How many bytes each step takes.
pub(super) const BATCH: usize = 64;

pub(super) type Batch = [u8; BATCH];

/// A bit for each byte of a batch, the first byte's lowest.
pub(super) type Mask = [u8; BATCH / 8];

#[inline(always)]
pub(super) fn count_ones(mask: &Mask) -> usize {
    u64::from_le_bytes(*mask).count_ones() as usize
}

/// The steps of encoding and decoding. Fields
/// follow each other from the lowest bit of the first byte on, so those of a batch fill `8 * WIDTH`
/// bytes. What a step writes after the bytes that count may be anything.
pub(super) trait Steps: Copy {
    /// A table of 256 bytes, in the form that [`look_up`](Self::look_up) wants.
    type Table;

    /// Runs `work` compiled for this instruction set.
    fn run<T>(self, work: impl FnOnce() -> T) -> T;

    /// Prepares the first `2^BITS` of the `entries`.
    fn table<const BITS: usize>(self, entries: &[u8]) -> Self::Table;

    /// Replaces each of the `indexes`, which are below `2^BITS`, with its entry.
    fn look_up<const BITS: usize>(self, table: &Self::Table, indexes: &Batch, entries: &mut Batch);

    /// Sets a bit of `mask` for each of the `ranks` from `least_one` on.
    fn compare(self, ranks: &Batch, least_one: u8, mask: &mut Mask);

    /// Sends the `ranks` whose bits are clear to `zeros`, and the others to `ones`. If the zeros are
    /// `ALIKE`, they are of no use, and may be dropped.
    fn split<const ALIKE: bool>(
        self,
        mask: &Mask,
        ranks: &Batch,
        zeros: &mut Batch,
        ones: &mut Batch,
    );

    /// Undoes [`split`](Self::split). `ALIKE` promises that all of the `zeros` are the same byte.
    fn merge<const ALIKE: bool>(self, mask: &Mask, zeros: &Batch, ones: &Batch, merged: &mut Batch);

    /// Writes the low bits of each of the `ranks` less `first`.
    fn pack<const WIDTH: usize>(self, ranks: &Batch, first: u8, fields: &mut Batch);

    /// Writes the entry of each of the `fields`.
    fn unpack<const WIDTH: usize>(self, table: &Self::Table, fields: &Batch, entries: &mut Batch);
}

/// Compiles `$body` once for each SIMD level, with `$steps` as that level's [`Steps`], and runs the
/// one for `$simd`. What the body calls with the steps must be `#[inline(always)]`.
macro_rules! with_steps {
    ($simd:expr, |$steps:ident| $body:expr) => {
        'done: {
            #[cfg(target_arch = "x86_64")]
            if let Some($steps) = super::avx512::Avx512::new($simd) {
                break 'done $steps.run(
                    #[inline(always)]
                    || $body,
                );
            } else if let Some($steps) = super::avx2::Avx2::new($simd) {
                break 'done $steps.run(
                    #[inline(always)]
                    || $body,
                );
            }
            let _ = $simd;
            let $steps = super::portable::Portable;
            break 'done $steps.run(
                #[inline(always)]
                || $body,
            );
        }
    };
}
pub(super) use with_steps;

/// Calls `$function::<WIDTH>` for the `$width` of a leaf that has fields.
macro_rules! with_width {
    ($width:expr, $function:ident $arguments:tt) => {
        match $width {
            1 => $function::<1> $arguments,
            2 => $function::<2> $arguments,
            3 => $function::<3> $arguments,
            4 => $function::<4> $arguments,
            5 => $function::<5> $arguments,
            6 => $function::<6> $arguments,
            _ => $function::<7> $arguments,
        }
    };
}
pub(super) use with_width;

/// The room for a list of `count` bytes, such that a whole batch can be read or written from any of them on.
pub(super) fn list_len(count: usize) -> usize {
    count.next_multiple_of(BATCH) + BATCH
}

/// The batch at the front of a list.
#[inline(always)]
pub(super) fn front(list: &[u8]) -> &Batch {
    list.first_chunk().expect("a list has a batch to spare")
}

/// The batch at the front of a list, for writing.
#[inline(always)]
pub(super) fn front_mut(list: &mut [u8]) -> &mut Batch {
    list.first_chunk_mut().expect("a list has a batch to spare")
}

/// The first `N` of `bytes`, and zeros if there are fewer.
#[cold]
pub(super) fn padded<const N: usize>(bytes: &[u8]) -> [u8; N] {
    let mut padded = [0; N];
    let len = bytes.len().min(N);
    padded[..len].copy_from_slice(&bytes[..len]);
    padded
}
