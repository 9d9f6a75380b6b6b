#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| trellink::internals::fuzz_results(bytes));
