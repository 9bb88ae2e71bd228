//! Several `wendb` processes on one database, and the commands that look after it.

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, Stdio};

use crate::{Place, ring};

/// Starts a load from standard input, and returns once it is the database's writer.
fn start_load(place: &Place) -> Child {
    let mut command = place.command(&["load", "db", "-"]);
    let mut load = command
        .stdin(Stdio::piped())
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    // A pipe holds less than this, so the write ends only when the load has begun to read.
    load.stdin
        .as_mut()
        .unwrap()
        .write_all(ring(100_000).as_bytes())
        .unwrap();
    load
}

#[test]
fn an_idle_shell_keeps_no_writer_out_and_its_next_statement_sees_the_commit() {
    let place = Place::with_graph("a\tp\tb\n");
    let mut shell = place
        .command(&["db"])
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let mut input = shell.stdin.take().unwrap();
    let mut output = BufReader::new(shell.stdout.take().unwrap())
        .lines()
        .map(Result::unwrap);
    let mut count = || {
        writeln!(input, "COUNT p").unwrap();
        output.find_map(|line| line.parse::<u64>().ok()).unwrap()
    };
    assert_eq!(count(), 1);
    place.ok(&["query", "db", "INSERT DATA { b p c }", "--wait", "0"]);
    assert_eq!(count(), 2);
    place.write("more.tsv", "c\tp\td\n");
    place.ok(&["load", "db", "more.tsv", "--wait", "0"]);
    place.ok(&["compact", "db", "--wait", "0"]);
    assert_eq!(count(), 3);
    drop(input);
    assert!(shell.wait().unwrap().success());
}

#[test]
fn during_a_load_readers_see_the_graph_before_it_and_writers_wait_their_turn() {
    let place = Place::with_graph("a\tp\tb\n");
    let mut load = start_load(&place);
    assert_eq!(place.ok(&["query", "db", "COUNT _"]).rows(), ["1"]);
    place.ok(&["backup", "db", "copy"]);

    let refused = place.run(&["query", "db", "INSERT DATA { b p c }", "--wait", "50ms"]);
    assert!(
        refused.status == 2
            && refused.err.contains("another writer")
            && refused.err.contains("50ms"),
        "{refused:?}"
    );
    let mut patient = place.command(&["query", "db", "INSERT DATA { b p c }", "--wait", "1h"]);
    let mut patient = patient.stderr(Stdio::null()).spawn().unwrap();
    assert!(load.wait().unwrap().success() && patient.wait().unwrap().success());
    assert_eq!(place.ok(&["query", "db", "COUNT _"]).rows(), ["100002"]);
}

#[test]
fn a_load_that_waited_for_a_failed_first_load_makes_a_whole_database() {
    let place = Place::new();
    place.write("good.tsv", "a\tp\tb\n");
    let mut failing = start_load(&place);
    let mut waiting = place.command(&["load", "db", "good.tsv", "--wait", "1h"]);
    let mut waiting = waiting.stderr(Stdio::null()).spawn().unwrap();
    failing
        .stdin
        .as_mut()
        .unwrap()
        .write_all(b"one field\n")
        .unwrap();
    assert!(!failing.wait().unwrap().success() && waiting.wait().unwrap().success());
    assert_eq!(place.ok(&["query", "db", "COUNT _"]).rows(), ["1"]);
}

#[test]
fn a_damaged_database_is_not_backed_up_and_the_remedy_in_the_message_works() {
    let place = Place::with_graph(&ring(20_000));
    assert_eq!(
        place.ok(&["repair", "db", "sound"]).out,
        "found no damage\nnothing was lost\n"
    );
    let files = place
        .path()
        .join("db")
        .read_dir()
        .unwrap()
        .map(|file| file.unwrap().path());
    let largest = files
        .max_by_key(|file| file.metadata().unwrap().len())
        .unwrap();
    let mut bytes = std::fs::read(&largest).unwrap();
    bytes[10] ^= 0xFF;
    std::fs::write(&largest, bytes).unwrap();

    let name = largest.file_name().unwrap().to_str().unwrap();
    let refused = place.run(&["backup", "db", "copy"]);
    assert!(
        refused.status == 2 && refused.err.contains(name) && refused.err.contains("wendb repair"),
        "{refused:?}"
    );
    let repaired = place.ok(&["repair", "db", "copy"]);
    assert!(
        repaired.out.contains(name) && repaired.out.ends_with("nothing was lost\n"),
        "{repaired:?}"
    );
    assert_eq!(place.ok(&["query", "copy", "COUNT next"]).rows(), ["20000"]);
    assert_eq!(place.ok(&["verify", "copy"]).out, "ok\n");
}
