//! Cypher in the command and the shell.

use crate::{Place, Ran};

fn ask(place: &Place, arguments: &[&str]) -> Ran {
    place.run(&[&["query", "db", "--language", "cypher"], arguments].concat())
}

#[test]
fn a_write_makes_the_database_and_has_rows() {
    let place = Place::new();
    let made = ask(
        &place,
        &[
            "CREATE p = (:A {n: $n})-[:T]->() RETURN p, [1, 2.0, null]",
            "--param",
            "n='x'",
        ],
    );
    assert_eq!(
        made.out,
        "p\t[1, 2.0, null]\n<(:A {n: 'x'})-[:T]->()>\t[1, 2.0, null]\n"
    );
    assert!(
        made.err.contains("2 nodes created, 1 relationship created"),
        "{made:?}"
    );
    assert_eq!(ask(&place, &["MATCH (a:A) SET a.n = 1"]).out, "");
}

#[test]
fn csv_has_bare_values_and_no_formula() {
    let place = Place::with_graph("a\tp\tb");
    let ran = ask(
        &place,
        &[
            "RETURN 'a b' AS `=x`, 1e3, ['c', 1], null, date('2020-01-31') AS d",
            "--format=csv",
        ],
    );
    assert_eq!(
        ran.out,
        "'=x,1e3,\"['c', 1]\",null,d\na b,1000.0,\"['c', 1]\",,2020-01-31\n"
    );
}

#[test]
fn a_script_stops_at_its_first_mistake_and_names_the_line() {
    let place = Place::new();
    place.write("s.cypher", "// one; two\r\nCREATE (:A {t: 'a;b'});\r\n\r\nMATCH (a:A)\r\nSET a.n = 1 / 0;\r\nCREATE (:A);");
    let ran = ask(&place, &["-f", "s.cypher"]);
    assert!(ran.status == 2 && ran.err.contains("s.cypher:5"), "{ran:?}");
    assert_eq!(
        ask(&place, &["MATCH (a) RETURN a"]).rows(),
        ["(:A {t: 'a;b'})"]
    );
}

#[test]
fn a_mistake_while_running_exits_with_two() {
    let place = Place::with_graph("a\tp\tb");
    for arguments in [
        &["UNWIND [1, 0] AS n RETURN 1 / n"][..],
        &["RETURN $x"],
        &["RETURN $x", "--param", "x=Ann"],
    ] {
        assert_eq!(ask(&place, arguments).status, 2, "{arguments:?}");
    }
}

#[test]
fn the_shell_reads_to_the_semicolon() {
    let script = "PREFIX e: <e/>\n.language cypher\n.param n=2\nUNWIND range(1, $n) AS i\nCREATE (:A {i: i}); CREATE (:B {n: 1\n+ 1});\n\
        MATCH (a:A)\nRETURN a.i\n  + 10 AS x\nORDER BY x DESC\nSKIP 1;\n";
    let ran = Place::with_graph("a\tp\tb").pipe(&["db"], script);
    assert_eq!(ran.out, "x\n11\n", "{ran:?}");
}
