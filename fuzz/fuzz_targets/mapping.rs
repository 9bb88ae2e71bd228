//! Any text: a mapping that parses rewrites, composes and is typed, or is refused with a place in
//! its own text.

#![no_main]

use wendb::{Mapping, Schema};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let Ok(mapping) = Mapping::parse(text) else {
        return;
    };
    let source = Schema::parse("type A { out: a @B, b* } type B { in: a* out: c? }").unwrap();
    let errors = [
        mapping.compose(&mapping).err(),
        mapping.output_schema_under(&source).err(),
        mapping.warnings_under(&source).err(),
    ];
    assert!(
        errors
            .iter()
            .flatten()
            .filter_map(|error| error.diagnostic().span())
            .all(|span| text.get(span).is_some())
    );
    let _ = mapping.rewrite("_*/[^a]");
});
