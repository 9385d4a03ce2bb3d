//! The statistics of recent runs, which the models use as contexts.

/// Counts are grouped into classes. This is the least count of each class; the last has no upper limit.
pub(super) const CLASS_STARTS: [usize; CLASSES] =
    [0, 1, 2, 3, 4, 5, 6, 8, 12, 16, 32, 64, 128, 256, 512, 1024];
pub(super) const CLASSES: usize = 16;

/// Each byte is counted over the last 8 runs and over the last 64. One run adds at most `MOST_COUNTED`.
const WINDOWS: [u8; 2] = [8, 64];
const MOST_COUNTED: usize = 8;

/// The class of a count up to 512.
#[inline(always)]
fn class_of(count: u16) -> usize {
    static CLASS: [u8; 1024] = {
        let mut table = [0; 1024];
        let mut count = 0;
        let mut class = 0;
        while count < table.len() {
            class += (count == CLASS_STARTS[class + 1]) as usize;
            table[count] = class as u8;
            count += 1;
        }
        table
    };
    usize::from(CLASS[usize::from(count) % CLASS.len()]) % CLASSES
}

#[derive(Clone, Copy, Default)]
struct ByteHistory {
    /// How often the byte occurs in each of the [`WINDOWS`].
    counts: [u16; 2],
    /// Eight times a running mean of the repeats in the byte's runs.
    mean: u16,
    last_class: u8,
}

pub(super) struct History {
    /// The three distinct bytes that had runs most recently, the latest first.
    pub(super) recent: [u8; 3],
    /// Where the last run's byte was in `recent` before that run: 0 for second, 1 for third, and otherwise 2.
    rank: u8,
    last_class: u8,
    bytes: [ByteHistory; 256],
    /// A ring buffer of the last runs. It holds the byte of each, and what it added to that byte's counts.
    ring: [(u8, u8); 256],
    position: u8,
}

impl History {
    pub(super) fn new() -> Self {
        Self {
            recent: [0, 1, 2],
            rank: 0,
            last_class: 0,
            bytes: [ByteHistory::default(); 256],
            ring: [(0, 0); 256],
            position: 0,
        }
    }

    #[inline(always)]
    pub(super) fn rank(&self) -> usize {
        usize::from(self.rank % 4)
    }

    /// The class of the last run's repeats.
    #[inline(always)]
    pub(super) fn last_class(&self) -> usize {
        usize::from(self.last_class) % CLASSES
    }

    /// The class of the repeats in the last run of `byte`.
    #[inline(always)]
    pub(super) fn last_class_of(&self, byte: u8) -> usize {
        usize::from(self.bytes[usize::from(byte)].last_class) % CLASSES
    }

    #[inline(always)]
    pub(super) fn mean_class_of(&self, byte: u8) -> usize {
        class_of(self.bytes[usize::from(byte)].mean / 8)
    }

    /// The class of the count of `byte` in the near window, and in the far one.
    #[inline(always)]
    pub(super) fn count_classes_of(&self, byte: u8) -> [usize; 2] {
        let [near, far] = self.bytes[usize::from(byte)].counts;
        [class_of(near), class_of(far)]
    }

    /// Records the byte of a new run.
    #[inline(always)]
    pub(super) fn start_run(&mut self, byte: u8) {
        let [first, second, third] = self.recent;
        self.rank = u8::from(byte != second) << u8::from(byte != third);
        self.recent =
            [byte, first, core::hint::select_unpredictable(byte == second, third, second)];
    }

    /// Records the repeats of that run, and their class.
    #[inline(always)]
    pub(super) fn end_run(&mut self, repeats: usize, class: usize) {
        let byte = self.recent[0];
        let counted = repeats.min(MOST_COUNTED - 1) as u8 + 1;
        let own = &mut self.bytes[usize::from(byte)];
        own.mean = own.mean - own.mean / 4 + 2 * repeats.min(255) as u16;
        own.last_class = class as u8;
        self.last_class = class as u8;
        for (window, len) in WINDOWS.into_iter().enumerate() {
            let (leaving, uncounted) = self.ring[usize::from(self.position.wrapping_sub(len))];
            self.bytes[usize::from(byte)].counts[window] += u16::from(counted);
            self.bytes[usize::from(leaving)].counts[window] -= u16::from(uncounted);
        }
        self.ring[usize::from(self.position)] = (byte, counted);
        self.position = self.position.wrapping_add(1);
    }
}
