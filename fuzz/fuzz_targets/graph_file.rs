//! Any bytes as a file in each format of graphs: it is read, or is refused as bad input. The first
//! byte chooses the format.

#![no_main]

use std::sync::LazyLock;

use wendb::{Database, ErrorKind, Format, LoadOptions};

/// Each with a beginning that takes the fuzzer past the first line.
const FORMATS: [(Format, &str); 8] = [
    (Format::GraphMl, "<graphml>"),
    (Format::Gexf, "<gexf>"),
    (Format::NodeLink, ""),
    (Format::Gml, ""),
    (Format::Dot, "digraph {"),
    (Format::MatrixMarket, "%%MatrixMarket matrix "),
    (Format::Obo, "[Term]\nid: a\n"),
    (Format::Table, "a b {}\nb c {}\n"),
];

static DB: LazyLock<Database> = LazyLock::new(|| Database::temporary().unwrap());

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some((&choice, rest)) = bytes.split_first() else {
        return;
    };
    let (format, start) = FORMATS[usize::from(choice) % FORMATS.len()];
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, [start.as_bytes(), rest].concat()).unwrap();
    let options = LoadOptions::new().format(format).dry_run(true);
    if let Err(error) = DB.load_with([file.path()], &options) {
        assert!(
            matches!(error.kind(), ErrorKind::Input | ErrorKind::Limit),
            "{error}"
        );
    }
});
