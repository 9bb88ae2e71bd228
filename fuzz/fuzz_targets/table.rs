//! Any bytes as a file: it loads into a sound database, or is refused as bad input.

#![no_main]

use wendb::{Database, ErrorKind};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let (db, file) = (
        Database::temporary().unwrap(),
        tempfile::NamedTempFile::new().unwrap(),
    );
    std::fs::write(&file, bytes).unwrap();
    match db.load([file.path()]) {
        Ok(_) => {
            let graph = db.snapshot();
            assert!(
                graph.verify().unwrap().is_empty()
                    && graph
                        .validate(&graph.inferred_schema().unwrap())
                        .unwrap()
                        .is_valid()
            );
        }
        Err(error) => assert!(
            matches!(error.kind(), ErrorKind::Input | ErrorKind::Limit),
            "{error}"
        ),
    }
});
