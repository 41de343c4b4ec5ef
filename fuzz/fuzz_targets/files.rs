#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| diskschema_fuzz::volumes::any(data));
