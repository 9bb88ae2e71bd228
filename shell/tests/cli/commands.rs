//! Commands, their output and their exit status.

use std::io::Read;
use std::process::Stdio;

use serde_json::json;

use crate::{Place, ring};

const FRIENDS: &str = "alice\tknows\tbob\nbob\tknows\tcarol\ncarol\tlivesIn\tNew York\n";
const PAPERS: &str = "type Paper { in: () out: creator+, title @Text } type Person { in: creator* out: () } type Text = string";

#[test]
fn rows_come_as_tsv_in_a_pipe_or_as_a_table_or_json() {
    let place = Place::with_graph(FRIENDS);
    let query = |arguments: &[&str]| place.ok(&[&["query", "db"], arguments].concat());
    assert_eq!(
        query(&["?who livesIn ?where"]).out,
        "who\twhere\ncarol\t<New York>\n"
    );
    assert_eq!(
        query(&["knows+", "--untyped"]).rows(),
        ["alice\tbob", "alice\tcarol", "bob\tcarol"]
    );
    assert_eq!(
        query(&[
            "knows+",
            "--limit",
            "2",
            "--threads",
            "1",
            "--memory",
            "64M"
        ])
        .rows()
        .len(),
        2
    );
    assert_eq!(
        (
            query(&["count knows+"]).out,
            query(&["alice knows carol"]).out
        ),
        ("count\n3\n".into(), "false\n".into())
    );
    assert_eq!(
        query(&["alice knows ?x", "--format", "table"]).out,
        "┌─────┐\n│ x   │\n├─────┤\n│ bob │\n└─────┘\n"
    );
    assert_eq!(
        query(&["carol _ ?x", "--format", "json"]).json(),
        json!({"head": {"vars": ["x"]}, "results": {"bindings": [{"x": {"type": "uri", "value": "New York"}}]}})
    );
    assert_eq!(
        query(&["alice knows+ carol", "--format", "json"]).json(),
        json!({"head": {}, "boolean": true})
    );
    place.write("statement.txt", "\u{feff}# who?\r\n?x knows\r\n  bob\r\n");
    assert_eq!(query(&["-f", "statement.txt"]).rows(), ["alice"]);
}

#[test]
fn diagnostics_go_to_standard_error_and_underline_their_place() {
    let place = Place::with_graph(FRIENDS);
    let ran = place.run(&["query", "db", "alice knows/ ?x"]);
    assert_eq!((ran.status, ran.out.as_str()), (2, ""));
    assert!(
        ran.err.contains("expected a label")
            && ran.err.contains("alice knows/ ?x\n  |              ^^"),
        "{}",
        ran.err
    );
    let ran = place.ok(&["query", "db", "alice knwos ?x"]);
    assert!(
        ran.out == "x\n" && ran.err.contains("did you mean `knows`?"),
        "{ran:?}"
    );
    assert!(
        place
            .ok(&["query", "db", "livesIn/knows"])
            .err
            .contains("has no `knows` edge")
    );
    assert!(
        place
            .ok(&["explain", "db", "_/livesIn", "--analyze"])
            .out
            .contains("narrows from 2 labels to knows")
    );
}

#[test]
fn control_characters_in_names_never_reach_the_terminal() {
    let place = Place::with_graph("a\u{1b}[2J\tp\u{9b}\tb\u{202e}\n");
    for arguments in [
        &["query", "db", "_"][..],
        &["query", "db", "_", "--format", "table"],
        &["query", "db", "_", "--format", "json"],
        &["query", "db", "<a\u{1b}[2K> <p\u{9c}> ?x"],
        &["query", "db", "a \u{1b}"],
        &["check", "db", "_"],
        &["stats", "db"],
        &["schema", "db"],
        &["load", "db", "\u{1b}.tsv"],
    ] {
        let ran = place.run(arguments);
        let text = ran.out + &ran.err;
        assert!(
            text.contains("\\u00") && !text.contains(['\u{1b}', '\u{9b}', '\u{9c}', '\u{202e}']),
            "{arguments:?}: {text}"
        );
    }
}

#[test]
fn a_failed_load_or_a_mistyped_path_creates_nothing() {
    let place = Place::new();
    place.write("bad.tsv", "a\tp\tb\nc\n");
    let ran = place.run(&["load", "db", "bad.tsv"]);
    assert!(
        ran.status == 2 && ran.err.contains("bad.tsv:2: expected 3 fields"),
        "{ran:?}"
    );
    for arguments in [
        &["query", "db", "_"][..],
        &["stats", "db"],
        &["schema", "db", "--drop"],
        &["db"],
    ] {
        assert_eq!(place.run(arguments).status, 2);
    }
    assert!(!place.path().join("db").exists());
}

#[test]
fn a_timeout_is_an_error_and_a_closed_pipe_is_not() {
    let place = Place::with_graph(&ring(30_000));
    let ran = place.run(&[
        "query",
        "db",
        "COUNT next+ except next{999}",
        "--timeout",
        "50ms",
    ]);
    assert!(ran.status == 2 && ran.err.contains("timed out"), "{ran:?}");

    let mut child = place
        .command(&["query", "db", "next+"])
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    child
        .stdout
        .take()
        .unwrap()
        .read_exact(&mut [0; 100])
        .unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), output.stderr.len()), (Some(0), 0));
}

#[test]
fn bench_reports_both_modes_and_a_timeout_as_such() {
    let place = Place::with_graph(&(ring(30_000) + "x\tend\ty\n"));
    place.write(
        "work.txt",
        "# a comment\nn0 next+/end ?x\n\nnext+ except <a&b>|next+ except next{999}\n",
    );
    let report = place
        .ok(&[
            "bench",
            "db",
            "work.txt",
            "--runs",
            "1",
            "--timeout",
            "500ms",
            "--format",
            "json",
            "--svg",
            "chart.svg",
        ])
        .json();
    assert_eq!(
        (
            &report[0]["query"],
            &report[0]["rows"],
            &report[0]["typed_edges"]
        ),
        (&json!("n0 next+/end ?x"), &json!(0), &json!(0))
    );
    assert!(
        report[0]["untyped_edges"].as_u64().unwrap() >= 30_000 && report[0]["typed_ms"].is_f64()
    );
    assert!(report[1]["typed_ms"].is_null() && report[1]["untyped_ms"].is_null());
    assert!(report[0]["first_ms"].is_f64() && report[0]["written_ms"].is_f64());
    assert!(report[1]["first_ms"].is_null() && report[1]["written_ms"].is_null());
    let chart = std::fs::read_to_string(place.path().join("chart.svg")).unwrap();
    assert!(chart.contains("&lt;a&amp;b&gt;") && chart.contains(">timeout<"));
}

#[test]
fn bench_does_the_sort_and_does_not_write_an_endless_answer() {
    let place = Place::with_graph(&ring(5_000));
    let plain = "SELECT * { ?a next ?b }";
    // This key reads edges, so the work shows whether it was computed.
    let sorted = format!("{plain} ORDER BY (EXISTS {{ ?b next/next ?a }})");
    place.write("work.txt", format!("{plain}\n{sorted}\n?a next+ ?b\n"));
    let bench = ["bench", "db", "work.txt", "--runs", "1", "--format", "json"];
    let report = place.ok(&bench).json();
    let edges = |line: usize| report[line]["typed_edges"].as_u64().unwrap();
    assert!(edges(1) >= edges(0) + 5_000, "{report}");
    assert_eq!(report[2]["rows"], 25_000_000);
    assert!(report[2]["first_ms"].is_f64() && report[2]["written_ms"].is_null());
}

#[test]
fn a_schema_goes_from_check_through_generate_and_load_to_validate() {
    let place = Place::new();
    place.write("papers.schema", PAPERS);
    let report = place
        .ok(&["schema", "--check", "papers.schema", "--format", "json"])
        .json();
    assert_eq!(
        (
            &report["conflict_free"],
            &report["empty"],
            &report["dangling"]
        ),
        (&json!(true), &json!(false), &json!([]))
    );
    let check = place
        .ok(&[
            "check",
            "--schema",
            "papers.schema",
            "?x ^creator/title ?y",
            "--format",
            "json",
        ])
        .json();
    assert_eq!(
        (&check["columns"], &check["types"][0]),
        (&json!(["x", "y"]), &json!(["Person", "Text"]))
    );

    let generated = place
        .ok(&["generate", "papers.schema", "--edges", "500", "--seed", "3"])
        .out;
    assert_eq!(
        generated,
        place
            .ok(&["generate", "papers.schema", "--edges", "500", "--seed", "3"])
            .out
    );
    place.write("papers.tsv", generated);
    place.ok(&["load", "db", "papers.tsv", "--schema", "papers.schema"]);
    assert_eq!(
        place.ok(&["stats", "db", "--format", "json"]).json()["edges"],
        500
    );
    assert_eq!(
        place
            .ok(&["validate", "db", "papers.schema", "--format", "json"])
            .json(),
        json!({"valid": true, "violations": []})
    );
    assert_eq!(place.ok(&["schema", "db"]).out.trim(), PAPERS);
    assert_eq!(place.run(&["check", "db", "title/title"]).status, 1);

    place.write("more.tsv", "draft\tcreator\tperson0\n");
    assert_eq!(place.run(&["load", "db", "more.tsv"]).status, 2);
    assert!(
        place
            .ok(&["load", "db", "more.tsv", "--on-violation", "warn"])
            .err
            .contains("missing `title`")
    );
    let ran = place.run(&["validate", "db", "--format", "json"]);
    assert_eq!(
        (ran.status, &ran.json()["violations"]),
        (
            1,
            &json!([{"node": "draft", "type": "Paper", "reason": "missing `title`"}])
        )
    );

    place.ok(&["schema", "db", "--drop"]);
    place.write("inferred.schema", place.ok(&["schema", "db"]).out);
    place.ok(&["schema", "db", "--set", "inferred.schema"]);
    assert!(
        place
            .ok(&["schema", "db", "--format", "dot"])
            .out
            .starts_with("digraph")
    );

    place.write("empty.schema", "type X { in: a out: a, a }");
    assert_eq!(place.run(&["schema", "--check", "empty.schema"]).status, 1);
}

#[test]
fn a_piped_shell_has_no_banner_and_stops_at_an_error() {
    let place = Place::with_graph(FRIENDS);
    let ran = place.pipe(
        &["db"],
        "PREFIX x: <y:>\nalice knows/\n  knows ?x;\n\n.typed off\nCOUNT _\n",
    );
    assert_eq!(
        (ran.status, ran.out.as_str(), ran.err.as_str()),
        (0, "x\ncarol\ncount\n3\n", "")
    );
    let ran = place.pipe(&["edges.tsv"], "alice knows ?x\n)\nbob knows ?x\n");
    assert_eq!((ran.status, ran.out.as_str()), (2, "x\nbob\n"));
}

#[test]
fn writes_go_through_query_and_the_shell_and_survive_upkeep() {
    let place = Place::with_graph(FRIENDS);
    assert!(
        place
            .ok(&["query", "db", "INSERT DATA { carol knows dan }"])
            .err
            .contains("added 1 edge")
    );
    let ran = place.pipe(
        &["db"],
        "COUNT knows\nDELETE DATA {\n alice knows bob }\nCOUNT knows\n",
    );
    assert_eq!((ran.status, ran.out.as_str()), (0, "count\n3\ncount\n2\n"));
    place.ok(&["compact", "db"]);
    place.ok(&["backup", "db", "copy"]);
    assert_eq!(place.run(&["backup", "db", "copy"]).status, 2);
    assert_eq!(
        place.ok(&["query", "copy", "bob knows+ ?x"]).rows(),
        ["carol", "dan"]
    );
    assert_eq!(place.ok(&["verify", "copy"]).out, "ok\n");
    std::fs::remove_file(place.path().join("copy/CURRENT")).unwrap();
    let ran = place.run(&["verify", "copy"]);
    assert!(ran.status == 1 && ran.out.contains("CURRENT"), "{ran:?}");
}

#[test]
fn no_command_changes_a_folder_that_is_not_a_database() {
    let place = Place::with_graph(FRIENDS);
    std::fs::create_dir(place.path().join("photos")).unwrap();
    place.write("photos/LOG", "mine");
    for command in [
        "load photos edges.tsv",
        "query photos _",
        "schema photos --drop",
        "compact photos",
        "verify photos",
        "backup db photos",
    ] {
        assert_eq!(
            place.run(&command.split(' ').collect::<Vec<_>>()).status,
            2,
            "{command}"
        );
        assert_eq!(place.path().join("photos").read_dir().unwrap().count(), 1);
    }
}

#[cfg(unix)]
#[test]
fn a_read_only_folder_can_be_read_and_refuses_writes() {
    use std::os::unix::fs::{MetadataExt, PermissionsExt};
    use std::os::unix::process::CommandExt;

    let place = Place::with_graph(FRIENDS);
    let (db, binary) = (place.path().join("db"), place.path().join("wendb"));
    let set_mode = |path: &std::path::Path, mode| {
        std::fs::set_permissions(path, std::fs::Permissions::from_mode(mode)).unwrap()
    };
    // Permissions do not bind root, so root runs a copy of the binary as nobody.
    assert!(
        std::process::Command::new("cp")
            .arg(env!("CARGO_BIN_EXE_wendb"))
            .arg(&binary)
            .status()
            .unwrap()
            .success()
    );
    db.read_dir()
        .unwrap()
        .for_each(|file| set_mode(&file.unwrap().path(), 0o444));
    [(place.path(), 0o755), (&db, 0o555)]
        .into_iter()
        .for_each(|(path, mode)| set_mode(path, mode));
    let run = |statement| {
        let mut command = std::process::Command::new(&binary);
        if db.metadata().unwrap().uid() == 0 {
            command.uid(65534);
        }
        command
            .arg("query")
            .arg(&db)
            .arg(statement)
            .output()
            .unwrap()
    };
    let (write, read) = (run("INSERT DATA { a b c }"), run("COUNT _"));
    set_mode(&db, 0o755);
    assert!(
        write.status.code() == Some(2)
            && String::from_utf8_lossy(&write.stderr).contains("Permission denied"),
        "{write:?}"
    );
    assert_eq!(read.stdout, b"count\n3\n");
}
