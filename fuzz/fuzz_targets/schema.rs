//! Any text: a schema that parses can be examined and drawn, and types a statement.

#![no_main]

libfuzzer_sys::fuzz_target!(|text: &str| {
    let Ok(schema) = wendb::Schema::parse(text) else { return };
    let report = schema.examine();
    assert!(report.well_formed != Some(true) || report.empty != Some(true));
    schema.diagram(wendb::DiagramFormat::Dot);
    schema.check("_/[not ^_]|_*").unwrap();
});
