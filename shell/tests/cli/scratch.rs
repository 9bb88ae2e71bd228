//! The scratch files of a query that outgrows its memory.

use std::process::{Command, Output};

use crate::{Place, ring};

const SORT: [&str; 5] = [
    "query",
    "db",
    "--memory",
    "2M",
    "SELECT ?a ?b { ?a next{1,9} ?b } ORDER BY DESC(?b) ?a",
];

#[track_caller]
fn assert_fails_for_want_of_scratch(ran: Output) {
    let message = String::from_utf8(ran.stderr).unwrap();
    assert_eq!(ran.status.code(), Some(2), "{message}");
    assert!(
        message.contains("scratch file") && message.contains("TMPDIR"),
        "{message}"
    );
}

#[test]
fn they_leave_nothing_behind_and_their_failure_is_explained() {
    let place = Place::with_graph(&ring(5_000));
    let folder = place.path().join("scratch");
    let run = || {
        place
            .command(&SORT)
            .env("TMPDIR", &folder)
            .output()
            .unwrap()
    };
    assert_fails_for_want_of_scratch(run());

    std::fs::create_dir(&folder).unwrap();
    let rows = String::from_utf8(run().stdout).unwrap();
    assert_eq!(rows.lines().count(), 1 + 45_000);
    assert_eq!(rows.lines().nth(1), Some("n990\tn999"));
    assert_eq!(folder.read_dir().unwrap().count(), 0);

    // A limit on the size of files stands in for a full disk.
    let limited = "trap '' XFSZ; ulimit -f 64; exec \"$@\"";
    let mut shell = Command::new("sh");
    shell
        .args(["-c", limited, "sh", env!("CARGO_BIN_EXE_wendb")])
        .args(SORT);
    assert_fails_for_want_of_scratch(shell.current_dir(place.path()).output().unwrap());
}
