//! The shell through a pseudo-terminal.

use std::process::Command;

use rexpect::session::{Options, PtySession, spawn_with_options};

use crate::{Place, ring};

/// Generous, because it is only reached when a test is about to fail.
const PATIENCE_MS: u64 = 30_000;

fn spawn(place: &Place, arguments: &[&str], no_colour: &str) -> PtySession {
    in_terminal(place.command(arguments), no_colour)
}

fn in_terminal(mut command: Command, no_colour: &str) -> PtySession {
    command.env("TERM", "xterm").env("NO_COLOR", no_colour);
    spawn_with_options(command, Options::new().timeout_ms(Some(PATIENCE_MS))).unwrap()
}

fn shell(place: &Place, arguments: &[&str]) -> PtySession {
    let mut session = spawn(place, arguments, "1");
    session.exp_string("wendb> ").unwrap();
    session
}

/// Types `keys`, and returns what is shown up to `until`, which must be followed by a prompt.
fn type_keys(session: &mut PtySession, keys: &str, until: &str) -> String {
    session.send(keys).unwrap();
    session.flush().unwrap();
    let shown = session.exp_string(until).unwrap();
    session.exp_string("wendb> ").unwrap();
    shown
}

#[test]
fn statements_span_lines_and_come_back_from_history() {
    let place = Place::with_graph("alice\tknows\tbob\nbob\tknows\tcarol\n");
    let mut first = shell(&place, &["db"]);
    assert!(type_keys(&mut first, "alice knows/\rknows ?x\r", "1 row").contains(" carol "));
    first.send_control('d').unwrap();
    first.exp_eof().unwrap();
    assert!(type_keys(&mut shell(&place, &["db"]), "\x1b[A\r", "1 row").contains(" carol "));
}

#[test]
fn ctrl_c_cancels_the_query_and_not_the_shell() {
    let place = Place::with_graph(&ring(100_000));
    let mut session = shell(&place, &["db"]);
    // The table shows that the statement is running. Counting its rows would take minutes.
    session.send("next+ except next{2}\r").unwrap();
    session.flush().unwrap();
    session.exp_string("target").unwrap();
    session.exp_string("Ctrl-C cancels").unwrap();
    type_keys(&mut session, "\x03", "cancelled");
    type_keys(&mut session, "n0 next+ ?x\r", "100,000 rows, 40 shown");
}

#[test]
fn an_idle_shell_lets_other_readers_in_even_after_it_has_written() {
    let place = Place::with_graph("alice\tknows\tbob\n");
    let mut session = shell(&place, &["db"]);
    assert_eq!(place.ok(&["query", "db", "knows"]).rows().len(), 1);
    type_keys(
        &mut session,
        "INSERT DATA { bob knows carol }\r",
        "added 1 edge",
    );
    assert_eq!(place.ok(&["query", "db", "knows"]).rows().len(), 2);
}

#[test]
fn tab_completes_commands_nodes_and_the_labels_that_the_types_allow() {
    let place =
        Place::with_graph("paper\tcreator\talice\npaper\tlength\t12\nalice\tlivesIn\tOslo\n");
    let mut session = shell(&place, &["db"]);
    assert!(type_keys(&mut session, "?x creator/l\t Os\t\r", "1 row").contains(" paper "));
    type_keys(&mut session, ".desc\t al\t\r", "alice is of type");
    assert!(type_keys(&mut session, "\x12creator\r", "1 row").contains(" paper "));
}

#[test]
fn statements_are_coloured_unless_that_is_turned_off() {
    let place = Place::with_graph("alice\tknows\tbob\n");
    for (no_colour, coloured) in [("", true), ("1", false)] {
        let mut session = spawn(&place, &["db"], no_colour);
        session.exp_string("wendb> ").unwrap();
        let shown = type_keys(&mut session, "COUNT alice knwos ?x\r", "1 row");
        assert_eq!(
            [shown.contains("\x1b[1;34mCOUNT"), shown.contains("\x1b[0m")],
            [coloured; 2],
            "{shown:?}"
        );
    }
}

#[test]
fn a_long_load_shows_progress_and_ctrl_c_leaves_nothing() {
    let place = Place::new();
    let endless = place.path().join("endless.tsv");
    assert!(
        std::process::Command::new("mkfifo")
            .arg(&endless)
            .status()
            .unwrap()
            .success()
    );
    let mut session = spawn(&place, &["load", "db", "endless.tsv"], "1");
    let writer = std::thread::spawn(move || {
        let (mut pipe, rows) = (std::fs::File::create(endless).unwrap(), ring(10_000));
        while std::io::Write::write_all(&mut pipe, rows.as_bytes()).is_ok() {}
    });
    session.exp_regex("read [0-9,]+ edges").unwrap();
    session.send_control('c').unwrap();
    assert!(session.exp_eof().unwrap().contains("cancelled"));
    writer.join().unwrap();
    assert!(!place.path().join("db").exists());
}

#[test]
fn a_query_that_has_run_takes_a_clause_from_the_next_line() {
    let place = Place::with_graph("alice\tknows\tbob\nalice\tknows\tcarol\n");
    let mut session = shell(&place, &["db"]);
    type_keys(&mut session, "SELECT ?x { alice knows ?x }\r", "2 rows");
    let shown = type_keys(&mut session, "ORDER BY DESC(?x) LIMIT 1\r", "1 row");
    assert!(
        shown.contains(" carol ") && !shown.contains(" bob "),
        "{shown}"
    );
}

#[test]
fn a_wide_table_keeps_its_numbers_and_what_tells_its_ids_apart() {
    let place = Place::new();
    let stem = format!("http://example.org/{}", "very-long/".repeat(12));
    let number = "1234567890".repeat(4);
    let row = |id| format!("<{stem}{id}> <http://e/size> {number} ; <http://e/of> <{stem}all> .\n");
    place.write("g.ttl", row("left") + &row("right"));
    let mut command = Command::new("sh");
    command.args([
        "-c",
        "stty rows 24 cols 90 && exec \"$0\" g.ttl",
        env!("CARGO_BIN_EXE_wendb"),
    ]);
    command
        .current_dir(place.path())
        .env("WENDB_HISTORY", "history");
    let mut session = in_terminal(command, "1");
    session.exp_string("wendb> ").unwrap();
    let shown = type_keys(&mut session, "SELECT * { ?x size ?n ; of ?y }\r", "2 rows");
    assert_eq!(shown.matches(&number).count(), 2, "{shown}");
    assert!(
        shown.contains("left") && shown.contains("right") && !shown.contains(&stem),
        "{shown}"
    );
}
