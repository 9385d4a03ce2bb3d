#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| otik_fuzz::codecs::compare_levels(input));
