//! Which SIMD kernels may run, decided at run time.
//!
//! Every level gives the same bytes; only the speed differs. The environment variable `OTIK_SIMD`
//! (`portable`, `avx2` or `avx512`) caps the level of a whole process. Without the `std` feature
//! nothing is detected or read: the level is what the compiler was told to assume.

use core::fmt;

/// The environment variable that caps the level.
pub const CAP_VARIABLE: &str = "OTIK_SIMD";

/// A set of instructions. Each level includes those below it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Level {
    /// Safe Rust, for any CPU.
    Portable,
    /// AVX2 with BMI1, BMI2, LZCNT, MOVBE and POPCNT.
    Avx2,
    /// AVX-512 F, BW, VL, VBMI, VBMI2 and BITALG, with GFNI.
    Avx512,
}

impl Level {
    const ALL: [Self; 3] = [Self::Portable, Self::Avx2, Self::Avx512];

    /// The level that `OTIK_SIMD` means by `name`, in either case.
    pub fn from_name(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|level| level.name().eq_ignore_ascii_case(name.trim()))
    }

    fn name(self) -> &'static str {
        match self {
            Self::Portable => "portable",
            Self::Avx2 => "avx2",
            Self::Avx512 => "avx512",
        }
    }
}

impl fmt::Display for Level {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// A [`Level`] that this CPU is known to have. No safe code can make one that it lacks, which is
/// what makes the kernels sound.
///
/// ```
/// use otik_core::cpu::{Level, Simd};
///
/// assert!(Simd::detect().has(Level::Portable));
/// assert_eq!(Simd::available().next(), Some(Simd::PORTABLE));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Simd(Level);

impl Simd {
    /// No SIMD kernels.
    pub const PORTABLE: Self = Self(Level::Portable);

    /// The best level that the CPU has and `OTIK_SIMD` allows. A value of that variable that names
    /// no level is ignored.
    pub fn detect() -> Self {
        #[cfg(feature = "std")]
        {
            static DETECTED: std::sync::OnceLock<Simd> = std::sync::OnceLock::new();
            *DETECTED.get_or_init(|| {
                let cap = std::env::var(CAP_VARIABLE).ok().and_then(|name| Level::from_name(&name));
                Self(cap.map_or(hardware(), |cap| cap.min(hardware())))
            })
        }
        #[cfg(not(feature = "std"))]
        Self(hardware())
    }

    /// Every level up to [`detect`](Self::detect), lowest first.
    pub fn available() -> impl Iterator<Item = Self> {
        Level::ALL.into_iter().map(Self).filter(|simd| simd.0 <= Self::detect().0)
    }

    /// The level.
    pub fn level(self) -> Level {
        self.0
    }

    /// Whether the instructions of `level` may be used.
    #[inline]
    pub fn has(self, level: Level) -> bool {
        self.0 >= level
    }

    /// Runs `work` compiled for AVX2 if this level has it, and as it is otherwise. This gives plain
    /// safe loops the newer shifts and wider vectors. It takes effect only on what is inlined, so
    /// mark the closure and what it calls `#[inline(always)]`.
    #[inline]
    #[allow(unsafe_code)]
    #[doc(hidden)]
    pub fn run<T>(self, work: impl FnOnce() -> T) -> T {
        #[cfg(target_arch = "x86_64")]
        if self.has(Level::Avx2) {
            #[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,movbe,popcnt")]
            fn with_avx2<T>(work: impl FnOnce() -> T) -> T {
                work()
            }
            // SAFETY: a `Simd` at this level exists only if `hardware` found these features.
            return unsafe { with_avx2(work) };
        }
        work()
    }

    /// Like [`run`](Self::run), with the newer shifts alone. It is for loops over a few lanes, which the compiler would
    /// slow down by packing them into vectors.
    #[inline]
    #[allow(unsafe_code)]
    #[doc(hidden)]
    pub fn run_scalar<T>(self, work: impl FnOnce() -> T) -> T {
        #[cfg(target_arch = "x86_64")]
        if self.has(Level::Avx2) {
            #[target_feature(enable = "bmi1,bmi2,lzcnt,movbe,popcnt")]
            fn with_bmi2<T>(work: impl FnOnce() -> T) -> T {
                work()
            }
            // SAFETY: a `Simd` at this level exists only if `hardware` found these features.
            return unsafe { with_bmi2(work) };
        }
        work()
    }
}

impl Default for Simd {
    fn default() -> Self {
        Self::detect()
    }
}

/// Hints that `items[index]` will soon be used. It does nothing else, so any index will do.
#[inline(always)]
#[doc(hidden)]
pub fn prefetch<T>(items: &[T], index: usize) {
    hint::<true, T>(items, index);
}

/// Like [`prefetch`], but only as far as the second-level cache, which can wait for about twice as
/// many lines at once. Use it for scattered reads from main memory.
#[inline(always)]
#[doc(hidden)]
pub fn prefetch_far<T>(items: &[T], index: usize) {
    hint::<false, T>(items, index);
}

#[inline(always)]
#[allow(unsafe_code)]
fn hint<const IS_NEAR: bool, T>(items: &[T], index: usize) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 has these instructions, and they neither read nor fault.
    unsafe {
        use core::arch::x86_64::{_MM_HINT_T0, _MM_HINT_T1, _mm_prefetch};
        let address = items.as_ptr().wrapping_add(index).cast();
        if IS_NEAR {
            _mm_prefetch::<_MM_HINT_T0>(address)
        } else {
            _mm_prefetch::<_MM_HINT_T1>(address)
        }
    }
    let _ = (items, index);
}

#[cfg(target_arch = "x86_64")]
fn hardware() -> Level {
    #[cfg(feature = "std")]
    macro_rules! has {
        ($($feature:tt),*) => { $(std::is_x86_feature_detected!($feature))&&* };
    }
    #[cfg(not(feature = "std"))]
    macro_rules! has {
        ($($feature:tt),*) => { cfg!(all($(target_feature = $feature),*)) };
    }
    if !has!("avx2", "bmi1", "bmi2", "lzcnt", "movbe", "popcnt") {
        Level::Portable
    } else if !has!(
        "avx512f",
        "avx512bw",
        "avx512vl",
        "avx512vbmi",
        "avx512vbmi2",
        "avx512bitalg",
        "gfni"
    ) {
        Level::Avx2
    } else {
        Level::Avx512
    }
}

#[cfg(not(target_arch = "x86_64"))]
fn hardware() -> Level {
    Level::Portable
}
