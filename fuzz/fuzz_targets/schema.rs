//! Any text: a schema that parses, in any of the languages, can be examined and drawn, and types a
//! statement.

#![no_main]

use wendb::Schema;

libfuzzer_sys::fuzz_target!(|text: &str| {
    for schema in [Schema::parse, Schema::parse_shex, Schema::parse_dtd]
        .iter()
        .flat_map(|parse| parse(text))
    {
        let report = schema.examine();
        assert!(report.well_formed != Some(true) || report.empty != Some(true));
        schema.diagram(wendb::DiagramFormat::Dot);
        schema.check("_/[not ^_]|_*").unwrap();
    }
});
