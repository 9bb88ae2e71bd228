//! Any bytes as a stored value: no decoder panics.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    wendb_storage::decode_all(bytes);
});
