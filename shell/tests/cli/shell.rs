//! The shell's dot commands, from a pipe.

use crate::Place;

const FRIENDS: &str = "alice\tknows\tbob\nbob\tlivesIn\tOslo\n";

#[test]
fn each_command_reports_on_the_graph() {
    let place = Place::with_graph(FRIENDS);
    place.write("more likes.csv", "bob,alice\n");
    for (script, expected) in [
        (".help", ".describe NODE"),
        (".labels", "│ livesIn │"),
        (".schema", "type "),
        (".schema mermaid", "flowchart"),
        (".describe bob", "│ ^knows  │ alice    │     1 │"),
        (".check livesIn/knows", "unsatisfiable"),
        (".typed off\n.explain knows", "not used"),
        (".analyze knows", "1 rows"),
        (".bench knows+", "untyped ms"),
        (".format csv\nknows", "alice,bob"),
        (
            ".load 'more likes.csv' --label likes\nbob likes ?x",
            "alice",
        ),
    ] {
        let ran = place.pipe(&["db"], script);
        assert!(
            ran.status == 0 && ran.out.contains(expected),
            "{script}: {ran:?}"
        );
    }
    assert!(
        place
            .pipe(&["db"], ".timer on\nknows")
            .err
            .starts_with("1 row (")
    );
    for (script, expected) in [
        (".lables", "did you mean `.labels`?"),
        (".timer", "on|off"),
        (".load --nope", "--nope"),
    ] {
        let ran = place.pipe(&["db"], script);
        assert!(
            ran.status == 2 && ran.err.contains(expected),
            "{script}: {ran:?}"
        );
    }
}

#[test]
fn scripts_read_scripts_and_write_files() {
    let place = Place::with_graph(FRIENDS);
    place.write(
        "report.wq",
        ".output friends.csv\r\nknows\r\n.output\r\nCOUNT _\r\n",
    );
    assert_eq!(place.pipe(&["db"], ".read report.wq").out, "count\n2\n");
    assert_eq!(
        std::fs::read_to_string(place.path().join("friends.csv")).unwrap(),
        "source,target\nalice,bob\n"
    );
    place.write("bad.wq", "knows\n\nknows//x\n");
    assert!(
        place
            .pipe(&["db"], ".read bad.wq")
            .err
            .contains("bad.wq:3:7")
    );
    place.write("self.wq", ".read self.wq");
    assert!(
        place
            .pipe(&["db"], ".read self.wq")
            .err
            .contains("read itself")
    );
}

#[test]
fn a_script_runs_however_it_was_saved_or_named() {
    let (place, script) = (
        Place::with_graph("Zoë\tknows\tbob\n"),
        ".format csv\nZoë knows ?x\n",
    );
    let utf16 = format!("\u{feff}{script}")
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    let latin = script.chars().map(|letter| letter as u8).collect();
    place.write("my report.wq", script);
    for input in [
        utf16,
        latin,
        script.replace('\n', "\r").into_bytes(),
        b".read my report.wq".to_vec(),
    ] {
        assert_eq!(place.pipe(&["db"], &input).out, "x\nbob\n", "{input:?}");
    }
}

#[test]
fn help_and_exit_need_no_dot_unless_they_are_labels() {
    let place = Place::with_graph("alice\tknows\tbob\n");
    assert!(place.pipe(&["db"], "help\n").out.contains(".describe"));
    for word in ["exit", "quit", "QUIT;"] {
        let ran = place.pipe(&["db"], format!("{word}\nalice knows ?x\n"));
        assert_eq!((ran.status, &ran.out[..]), (0, ""), "{word}");
    }
    let place = Place::with_graph("hall\texit\tstreet\n");
    assert_eq!(place.pipe(&["db"], "exit\n").rows(), ["hall\tstreet"]);
}
