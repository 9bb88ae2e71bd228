//! Transactions, prepared statements and direct access.

use std::sync::{Arc, Mutex};

use wendb::{
    Cancel, Database, Direction, ErrorKind, LoadOptions, OnViolation, Prepared, Schema, Term,
};

use crate::{answer, assert_answers, edges_read, graph};

#[test]
fn a_transaction_reads_its_own_writes_and_rolls_back_on_drop() {
    let db = graph("a r b");
    let mut transaction = db.transaction().unwrap();
    transaction.insert("b", "r", "c").unwrap();
    let early = transaction.snapshot().unwrap();
    transaction.remove("a", "r", "b").unwrap();
    assert_eq!(
        (
            early.count("r+").unwrap(),
            transaction.query("r+").unwrap().count()
        ),
        (3, 1)
    );
    assert_eq!(answer(&db, "r+"), "a b");
    assert_eq!(
        db.transaction().unwrap_err().kind(),
        ErrorKind::Locked,
        "waiting for itself would never end"
    );
    drop(transaction);
    assert_eq!(answer(&db, "r+"), "a b");
}

#[test]
fn a_node_is_there_while_it_has_an_edge_or_was_added() {
    let db = graph("a r b, b r c, d s d");
    let mut transaction = db.transaction().unwrap();
    for node in ["alone", "c"] {
        transaction.add_node(node).unwrap();
    }
    transaction.remove_node("b").unwrap();
    assert_eq!(transaction.commit().unwrap().edges_removed, 2);
    for _ in 0..2 {
        assert_answers(
            &db,
            &[
                ("?x () ?x", "alone, c, d"),
                ("COUNT ~s", "8"),
                ("?x [not _] ?x", "alone, c"),
            ],
        );
        assert_eq!(db.query("r").unwrap().warnings().unwrap().len(), 1);
        db.compact().unwrap();
    }
}

#[test]
fn updates_are_written_as_in_sparql() {
    let db = graph("7 type Number");
    let committed = db.execute("PREFIX x: <http://x/> INSERT DATA { x:a x:knows x:b, _:n ; age 42 . _:n a 7. } ; delete data { 7 a Number . no such edge };");
    assert_eq!(
        committed
            .map(|done| (done.edges_added, done.edges_removed))
            .unwrap(),
        (4, 1)
    );
    assert_answers(
        &db,
        &[
            ("<http://x/a> knows/type ?t", "7"),
            ("?x [age > 40] ?x", "<http://x/a>"),
        ],
    );
    for (mistake, underlined) in [
        ("INSERT DATA { p q r . 42 age 1 }", "42"),
        ("INSERT DATA { p q r . p q ?x }", "?x"),
        ("INSERT { p q r } DATA", "DATA"),
    ] {
        assert_eq!(
            &mistake[db
                .execute(mistake)
                .unwrap_err()
                .diagnostic()
                .span()
                .unwrap()],
            underlined
        );
    }
    assert_eq!(
        db.query("INSERT DATA { p q r }").unwrap_err().kind(),
        ErrorKind::Input
    );
    assert_eq!(db.count("_").unwrap(), 4);
}

#[test]
fn a_schema_holds_at_commit_and_not_in_between() {
    let db = graph("p creator ann, q creator ann");
    db.set_schema(
        &Schema::parse(
            "type Paper { in: () out: creator @Person } type Person { in: creator+ out: () }",
        )
        .unwrap(),
        OnViolation::Refuse,
    )
    .unwrap();
    let mut transaction = db.transaction().unwrap();
    transaction.insert("p", "creator", "bo").unwrap();
    assert_eq!(transaction.query("[is Paper]").unwrap().count(), 1);
    transaction.remove("p", "creator", "ann").unwrap();
    transaction.commit().unwrap();
    assert_eq!(
        db.execute("INSERT DATA { ann creator bo }")
            .unwrap_err()
            .kind(),
        ErrorKind::Violation
    );
    assert_answers(&db, &[("?x [is Paper]/creator ?y", "p bo, q ann")]);
}

#[test]
fn a_graph_built_edge_by_edge_gets_classes_that_prune() {
    let db = Database::temporary().unwrap();
    for n in 0..60 {
        for edge in [
            format!("person{n} knows person{}", (n + 1) % 60),
            format!("person{n} livesIn city{}", n % 3),
            format!("post{n} creator person{n}"),
        ] {
            db.execute(&format!("INSERT DATA {{ {edge} }}")).unwrap();
        }
    }
    assert_eq!(edges_read(&db, "person1 knows+/creator ?x", true), 0);
    db.compact().unwrap();
    let why = db
        .query("livesIn/knows")
        .unwrap()
        .why_empty()
        .unwrap()
        .unwrap();
    assert_eq!(
        why.message(),
        "`livesIn` leads to City, which has no `knows` edge"
    );
}

#[test]
fn a_parameter_is_a_value_whatever_it_is_spelled_like() {
    let db = graph("a knows b, a likes knows, a age 7");
    let hostile = "b> | _* | <b";
    db.load_edges(
        [
            ("a", "knows", Term::name(hostile)),
            ("a", "says", Term::string("\" ]")),
        ],
        &LoadOptions::new(),
    )
    .unwrap();
    let prepared = Prepared::new("?x [$label = $value] ?x").unwrap();
    assert_eq!(
        prepared.parameters().collect::<Vec<_>>(),
        ["label", "value"]
    );
    let run = |label: Term, value: Term| {
        prepared
            .bind("label", label)?
            .bind("$value", value)?
            .query(&db.snapshot())
            .map(Iterator::count)
    };
    for (label, value, rows) in [
        ("knows", hostile.into(), 1),
        ("says", Term::string("\" ]"), 1),
        ("age", 7.into(), 1),
        ("likes", "knows".into(), 1),
        ("knows", "knows".into(), 0),
        ("_", "b".into(), 0),
    ] {
        assert_eq!(run(label.into(), value).unwrap(), rows, "{label}");
    }
    assert!(run(7.into(), "b".into()).is_err() && prepared.bind("other", "b").is_err());
    assert_eq!(
        prepared
            .query(&db.snapshot())
            .unwrap_err()
            .diagnostic()
            .span(),
        Some(4..10)
    );
    assert_eq!(
        db.query("$x knows ?y").unwrap_err().kind(),
        ErrorKind::Input
    );
}

#[test]
fn neighbours_and_degrees_need_no_statement() {
    let snapshot = graph("a r b, c r b").snapshot();
    assert_eq!(
        snapshot.neighbours("a", "r", Direction::Outgoing).unwrap(),
        [Term::name("b")]
    );
    assert_eq!(
        [("b", "r"), ("b", "none"), ("none", "r")]
            .map(|(node, label)| snapshot.degree(node, label, Direction::Incoming).unwrap()),
        [2, 0, 0]
    );
    assert!(
        snapshot.contains_edge("c", "r", "b").unwrap()
            && !snapshot.contains_edge("b", "r", "c").unwrap()
    );
}

#[test]
fn a_bulk_load_reports_progress_and_can_be_cancelled() {
    let (db, seen, cancel) = (
        Database::temporary().unwrap(),
        Arc::new(Mutex::new(Vec::new())),
        Cancel::new(),
    );
    let edges = || (0..150_000).map(|n| (format!("n{n}"), "next", format!("n{}", n + 1)));
    let (listener, trigger) = (seen.clone(), cancel.clone());
    let cancelled = db.load_edges(
        edges(),
        &LoadOptions::new()
            .cancel_with(&cancel)
            .progress(move |now| {
                if now.writing {
                    trigger.cancel()
                }
            }),
    );
    assert_eq!(
        (cancelled.unwrap_err().kind(), db.count("_").unwrap()),
        (ErrorKind::Cancelled, 0)
    );
    db.load_edges(
        edges(),
        &LoadOptions::new()
            .progress(move |now| listener.lock().unwrap().push((now.edges, now.writing))),
    )
    .unwrap();
    assert_eq!(
        *seen.lock().unwrap(),
        [(65_536, false), (131_072, false), (150_000, true)]
    );
}

#[test]
fn a_load_of_unknown_size_has_a_time_left_once_it_writes_or_if_its_edges_are_given() {
    for expected in [None, Some(600_000)] {
        let seen = Arc::new(Mutex::new(Vec::new()));
        let listener = seen.clone();
        let options = LoadOptions::new().progress(move |now| listener.lock().unwrap().push(now));
        let options = expected
            .into_iter()
            .fold(options, LoadOptions::expect_edges);
        let edges =
            (0..600_000).map(|n| (format!("a{}", n % 1000), "to", format!("b{}", n / 1000)));
        Database::temporary()
            .unwrap()
            .load_edges(edges, &options)
            .unwrap();
        let seen = seen.lock().unwrap();
        assert!(
            seen.iter()
                .all(|now| now.time_left.is_some() == (now.writing || expected.is_some()))
        );
        assert!(seen.iter().filter(|now| now.writing).count() > 3);
    }
}

#[test]
fn each_limit_is_refused_as_one() {
    let db = wendb::Options::new().memory(1 << 20).temporary().unwrap();
    db.load_edges(
        (0..300_000).map(|n| (format!("n{n}"), "r", format!("n{}", (n + 1) % 300_000))),
        &LoadOptions::new(),
    )
    .unwrap();
    // Each optional step keeps a set of nodes, and together they pass the budget.
    let greedy = format!("?x [{}/r] ?x", ["r?"; 60].join("/"));
    for statement in [
        " ".repeat(1 << 20) + "r",
        "(".repeat(101) + "r",
        vec!["r"; 4097].join("/"),
        greedy,
    ] {
        assert_eq!(
            db.snapshot()
                .count_with(&statement, &wendb::QueryOptions::new().typed(false))
                .unwrap_err()
                .kind(),
            ErrorKind::Limit
        );
    }
    let mut transaction = db.transaction().unwrap();
    assert_eq!(
        transaction
            .insert("x".repeat(4_000_001), "r", "y")
            .unwrap_err()
            .kind(),
        ErrorKind::Limit
    );
    let overflow = (0..1_000_000).try_for_each(|n| {
        transaction.insert(
            format!("{n:0100}{n}"),
            "r",
            format!("n{}", n * 7919 % 300_000),
        )
    });
    assert_eq!(overflow.unwrap_err().kind(), ErrorKind::Limit);
}

#[test]
fn the_handles_can_cross_threads() {
    fn shareable<T: Send + Sync + Clone + 'static>(_: &T) {}
    let db = graph("a r b");
    shareable(&(
        db.clone(),
        db.snapshot(),
        Prepared::new("r").unwrap(),
        db.query("(").unwrap_err(),
    ));
    let rows = db.query("r").unwrap();
    assert_eq!(std::thread::spawn(move || rows.count()).join().unwrap(), 1);
}
