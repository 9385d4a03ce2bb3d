//! A shared table allocates nothing for each message.
#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use otik_entropy::HuffmanTable;
use otik_testkit::data;

thread_local!(static ALLOCATIONS: Cell<usize> = const { Cell::new(0) });

struct Counting;

// SAFETY: all the work is the system allocator's.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        // SAFETY: the caller's promises are passed on.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: the caller's promises are passed on.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static COUNTING: Counting = Counting;

#[test]
fn coding_with_a_shared_table_allocates_nothing() {
    let table = HuffmanTable::from_samples([data::text(5000, 1)]);
    let messages = [data::text(40, 2), data::noise(300, 1), data::text(40_000, 3), Vec::new()];
    let (mut code, mut back) = (Vec::with_capacity(50_000), Vec::with_capacity(50_000));
    let before = ALLOCATIONS.get();
    assert!(before > 0);
    for message in &messages {
        code.clear();
        back.clear();
        table.encode_message(message, &mut code);
        table.decode_message(&code, message.len(), &mut back).unwrap();
        assert!(back == *message);
    }
    assert_eq!(ALLOCATIONS.get(), before);
}
