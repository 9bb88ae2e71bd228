//! The shell through a pseudo-terminal.

use rexpect::session::{Options, PtySession, spawn_with_options};

use crate::{Place, ring};

/// Generous, because it is only reached when a test is about to fail.
const PATIENCE_MS: u64 = 30_000;

fn shell(place: &Place, arguments: &[&str]) -> PtySession {
    let mut command = place.command(arguments);
    command.env("TERM", "xterm").env("NO_COLOR", "1");
    let mut session = spawn_with_options(command, Options::new().timeout_ms(Some(PATIENCE_MS))).unwrap();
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
    type_keys(&mut session, "\x03", "cancelled");
    type_keys(&mut session, "n0 next+ ?x\r", "100,000 rows, 40 shown");
}

#[test]
fn an_idle_shell_lets_other_readers_in_even_after_it_has_written() {
    let place = Place::with_graph("alice\tknows\tbob\n");
    let mut session = shell(&place, &["db"]);
    assert_eq!(place.ok(&["query", "db", "knows"]).rows().len(), 1);
    type_keys(&mut session, "INSERT DATA { bob knows carol }\r", "added 1 edge");
    assert_eq!(place.ok(&["query", "db", "knows"]).rows().len(), 2);
}
