#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| otik_fuzz::messages::message(input));
