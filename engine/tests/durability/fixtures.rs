//! The databases in `tests/fixtures`, whose `README.md` tells how each was made.

use std::collections::BTreeSet;
use std::path::Path;

use wendb::{Database, Snapshot};

use crate::model::{copy_folder, rows};

/// A first write that needs the present format. It changes neither the schema nor anything that
/// [`assert_is_whole`] counts.
pub const FIRST_WRITE: &str = "INSERT DATA { n0 next n1 {| weight LIST(7) |} }";

/// A copy of the database of this format version.
pub fn fixture(version: u32) -> tempfile::TempDir {
    let copy = tempfile::tempdir().unwrap();
    let original = format!("tests/fixtures/format-{version}");
    copy_folder(
        &Path::new(env!("CARGO_MANIFEST_DIR")).join(original),
        copy.path(),
    );
    copy
}

/// The format version that the marker in `folder` names.
pub fn marked_version(folder: &Path) -> u32 {
    let marker = std::fs::read_to_string(folder.join("WENDB")).unwrap();
    let heading = marker.lines().next().unwrap();
    heading
        .strip_prefix("wendb format ")
        .unwrap()
        .parse()
        .unwrap()
}

/// `graph` must have the edges, lone nodes, prefixes, order and types of every fixture.
#[track_caller]
pub fn assert_is_whole(graph: &Snapshot) {
    for (statement, count) in [
        ("?x () ?x", 617),
        ("_", 614),
        (
            "SELECT ?x { list.json ORDERED { sizes 3, sizes ?x } FILTER (?x = 5) }",
            1,
        ),
        ("ASK { list.json ORDERED { sizes 3, sizes 9 } }", 0),
        ("n0 next+ ?x", 600),
        ("?x [is Person] ?x", 3),
        (":ada knows/name 'Bo'@sv", 1),
        (
            ":ada [born < 1900-01-01 and height = 1.65 and ok = true]/size '1'^^:metre",
            1,
        ),
        (":ada knows/knows ?x", 1),
        ("gone _* ?x", 1),
    ] {
        assert_eq!(graph.count(statement).unwrap(), count, "{statement}");
    }
    let sizes = rows(graph, "SELECT ?n { ?x sizes ?n FILTER (?n > 4) }", true).unwrap();
    assert_eq!(
        sizes,
        BTreeSet::from([vec!["5".to_owned()], vec!["9".to_owned()]])
    );
    assert_eq!(graph.verify().unwrap(), [""; 0]);
}

/// After an attempt at [`FIRST_WRITE`] on the fixture of format `old`, `folder` must hold that format
/// without the write, or the present one with it. Says whether it has been migrated.
#[track_caller]
pub fn assert_is_before_or_after_migration(folder: &Path, old: u32) -> bool {
    let graph = Database::open_read_only(folder).unwrap().snapshot();
    assert_is_whole(&graph);
    let is_migrated = graph.format_version() > old;
    assert_eq!(
        graph.records("n0", "next", "n1").unwrap().len(),
        is_migrated.into()
    );
    assert!(is_migrated || marked_version(folder) == old);

    let db = Database::open(folder).unwrap();
    assert_eq!(marked_version(folder), graph.format_version());
    db.execute(FIRST_WRITE).unwrap();
    assert_eq!(marked_version(folder), wendb::FORMAT_VERSION);
    assert_eq!(db.snapshot().verify().unwrap(), [""; 0]);
    is_migrated
}
