#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| trellink_fuzz::sigmf(bytes));
