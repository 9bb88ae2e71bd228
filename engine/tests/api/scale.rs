//! Shapes of graph that break naive implementations, and ways of stopping early.

use std::fmt::Write;
use std::time::Duration;

use wendb::{Cancel, Database, ErrorKind, QueryOptions};

use crate::{assert_answers, database, edges_read};

fn generated(count: u32, edge: impl Fn(u32) -> (u32, &'static str, u32)) -> Database {
    let mut text = String::new();
    (0..count).map(edge).for_each(|(source, label, target)| {
        writeln!(text, "n{source}\t{label}\tn{target}").unwrap()
    });
    database("generated.tsv", text)
}

/// Every node reaches every other.
fn tangle(nodes: u32) -> Database {
    generated(2 * nodes, |n| {
        (
            n / 2,
            "r",
            if n % 2 == 0 { n / 2 + 1 } else { n * 7 } % nodes,
        )
    })
}

#[test]
fn a_chain_of_a_million_edges_does_not_overflow_the_stack() {
    assert_answers(
        &generated(1_000_000, |n| (n, "next", n + 1)),
        &[
            ("COUNT n0 next+ ?x", "1000000"),
            ("n0 next+ n1000000", "true"),
            ("n1 next{999999} ?x", "n1000000"),
            ("COUNT ?x [next+ = n1000000] ?x", "1000000"),
            ("?x next+ ?x", ""),
        ],
    );
}

#[test]
fn counting_a_closure_reads_each_edge_a_few_times_at_most() {
    let (chain, tangle) = (generated(50_000, |n| (n, "r", n + 1)), tangle(50_000));
    assert_answers(&chain, &[("COUNT r+", "1250025000")]);
    assert_answers(
        &tangle,
        &[("COUNT r+", "2500000000"), ("COUNT ?x r+ ?x", "50000")],
    );
    assert!(edges_read(&tangle, "r+", true) < 2_000_000);
}

#[test]
fn a_limit_stops_the_search() {
    let db = tangle(50_000);
    for statement in ["r+", "n0 r+ ?x", "?x r* ?y"] {
        let options = QueryOptions::new().limit(10);
        assert_eq!(
            db.query_with(statement, &options)
                .unwrap()
                .map(Result::unwrap)
                .count(),
            10
        );
        let report = db
            .snapshot()
            .analyze(statement, &options)
            .unwrap()
            .to_string();
        let edges: u32 = report
            .split("10 rows, ")
            .nth(1)
            .unwrap()
            .split(' ')
            .next()
            .unwrap()
            .parse()
            .unwrap();
        assert!(edges < 100, "{report}");
    }
}

#[test]
fn two_given_ends_meet_in_the_middle() {
    assert!(edges_read(&tangle(50_000), "n1 r+ n31337", true) < 5_000);
}

#[test]
fn a_timeout_a_cancel_and_a_drop_each_end_an_endless_answer() {
    let db = tangle(50_000);
    let first_error = |rows: wendb::Rows| rows.filter_map(Result::err).next().unwrap().kind();
    let timed = QueryOptions::new().timeout(Duration::from_millis(20));
    assert_eq!(
        first_error(db.query_with("r+", &timed).unwrap()),
        ErrorKind::Timeout
    );
    assert_eq!(
        db.snapshot()
            .count_with("r+ except r{999}", &timed)
            .unwrap_err()
            .kind(),
        ErrorKind::Timeout
    );

    let cancel = Cancel::new();
    let mut rows = db
        .query_with("r+", &QueryOptions::new().cancel_with(&cancel))
        .unwrap();
    assert!(rows.next().unwrap().is_ok());
    cancel.cancel();
    assert_eq!(first_error(rows), ErrorKind::Cancelled);

    assert_eq!(db.query("r+").unwrap().take(3).count(), 3);
}

#[test]
fn a_closure_that_is_too_large_to_condense_whole_is_counted_in_pieces() {
    const RINGS: u64 = 16;
    const LENGTH: u64 = 2500;
    let node = |ring: u64, place: u64| format!("r{ring:02}-{}", place % LENGTH);
    let edges = (0..RINGS).flat_map(|ring| {
        (0..LENGTH).map(move |place| (node(ring, place), "next", node(ring, place + 1)))
    });
    let db = wendb::Options::new().threads(1).temporary().unwrap();
    db.load_edges(edges, &wendb::LoadOptions::new()).unwrap();
    let count = |bytes| {
        let options = wendb::QueryOptions::new().memory(bytes);
        db.snapshot().count_with("next+", &options).unwrap()
    };
    let whole = count(64 << 20);
    assert_eq!(whole.rows, RINGS * LENGTH * LENGTH);
    // The whole takes 6 MB. These leave room for a quarter of it, and for a sixteenth.
    for bytes in [3 << 20, 1 << 20] {
        let in_pieces = count(bytes);
        assert_eq!(in_pieces.rows, whole.rows);
        assert!(
            in_pieces.edges_read < whole.edges_read + 2 * RINGS * LENGTH,
            "{in_pieces:?} {whole:?}"
        );
    }
}
