//! Counting allocations, for the calls that promise to make none or only small ones.
#![allow(unsafe_code, reason = "an allocator is an unsafe trait")]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

thread_local!(static COUNT: Cell<usize> = const { Cell::new(0) });
thread_local!(static BYTES: Cell<u64> = const { Cell::new(0) });

/// How many allocations this thread has made. It stays 0 unless [`Counting`] is the global allocator.
pub fn count() -> usize {
    COUNT.get()
}

/// How many bytes this thread has asked for in all, freed or not. It too needs [`Counting`].
pub fn bytes() -> u64 {
    BYTES.get()
}

/// The system's allocator, with a [`count`] of each thread's allocations.
pub struct Counting;

// SAFETY: every call goes on to `System` unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        COUNT.set(COUNT.get() + 1);
        BYTES.set(BYTES.get().saturating_add(layout.size() as u64));
        // SAFETY: the caller keeps the same contract.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: the caller keeps the same contract.
        unsafe { System.dealloc(pointer, layout) }
    }
}
