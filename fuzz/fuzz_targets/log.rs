//! Any bytes as a write-ahead log, and as the values of its commits: reading never panics, a log that
//! is cut short has its earlier commits, and damage is not taken for such an end.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    wendb_storage::check_log_reader(bytes);
});
