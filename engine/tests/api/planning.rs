//! What the types buy, by counting the edges read.

use wendb::{Database, QueryOptions};

use crate::{answer, edges_read, graph};

/// Papers with creators who know each other, in a journal or in a conference of a series.
fn library() -> Database {
    let mut edges = vec![
        "conference0 series series0".to_owned(),
        "conference1 series series0".to_owned(),
    ];
    for n in 0..200 {
        edges.push(format!("paper{n} creator person{}", n % 50));
        edges.push(if n % 2 == 0 {
            format!("paper{n} journal journal{}", n % 3)
        } else {
            format!("paper{n} partOf conference{}", n % 4 / 2)
        });
        edges.push(format!(
            "person{} knows person{}",
            n % 50,
            (n / 50 * 7 + n + 1) % 50
        ));
        edges.push(format!("person{} livesIn city{}", n % 50, n % 5));
    }
    graph(&edges.join(","))
}

fn explained(db: &Database, statement: &str) -> String {
    db.snapshot()
        .explain(statement, &QueryOptions::new())
        .unwrap()
        .to_string()
}

#[test]
fn an_unsatisfiable_statement_reads_no_edge_and_says_why() {
    let db = library();
    for (statement, underlined, reason) in [
        (
            "creator/series",
            "series",
            "`creator` leads to Person, which has no `series` edge",
        ),
        (
            "?x creator/knows*/series series0",
            "series",
            "what comes before leads to Person, which has no `series` edge",
        ),
        (
            "person1 knows+/[not livesIn] ?x",
            "[not livesIn]",
            "`knows` leads to Person, where `[not livesIn]` never holds",
        ),
        (
            "[journal]/partOf",
            "partOf",
            "`[journal]` holds only at Paper, but never to one that has a `partOf` edge",
        ),
        (
            "[creator/journal]",
            "journal",
            "`creator` leads to Person, which has no `journal` edge",
        ),
        (
            "city1 knows ?x",
            "knows",
            "`city1` is of type City, and has no `knows` edge",
        ),
        (
            "paper1 creator/knows+ city1",
            "city1",
            "`creator/knows+` leads to Person, but `city1` is of type City",
        ),
    ] {
        let why = db
            .query(statement)
            .unwrap()
            .why_empty()
            .unwrap()
            .unwrap_or_else(|| panic!("{statement}"));
        assert_eq!(
            (&statement[why.span().unwrap()], why.message()),
            (underlined, reason)
        );
        assert!(matches!(answer(&db, statement).as_str(), "" | "false"));
        assert_eq!(edges_read(&db, statement, true), 0);
    }
    assert!(edges_read(&db, "person1 knows+/[not livesIn] ?x", false) > 100);
    assert_eq!(
        db.query("creator/livesIn").unwrap().why_empty().unwrap(),
        None
    );
}

#[test]
fn a_dead_branch_is_dropped() {
    let (db, statement) = (library(), "person1 (knows+/journal)|livesIn ?x");
    assert_eq!(answer(&db, statement), "city1");
    assert_eq!(edges_read(&db, statement, true), 1);
    assert!(
        explained(&db, statement)
            .contains("dead branch: `knows` leads to Person, which has no `journal` edge")
    );
}

#[test]
fn a_wildcard_narrows_to_the_labels_that_can_lead_to_a_match() {
    let (db, statement) = (library(), "paper1 _*/series ?x");
    assert_eq!(answer(&db, statement), "series0");
    assert_eq!(edges_read(&db, statement, true), 2);
    assert!(edges_read(&db, statement, false) > 200);
    assert!(explained(&db, statement).contains("`_` narrows from 6 labels to partOf"));
}

#[test]
fn a_test_that_mandatory_edges_decide_is_not_walked() {
    let (db, statement) = (library(), "paper1 creator[knows/knows/livesIn] ?x");
    assert_eq!(answer(&db, statement), "person1");
    assert_eq!(edges_read(&db, statement, true), 1);
    assert!(explained(&db, statement).contains("always holds at Person"));
}

#[test]
fn nodes_of_dead_classes_are_not_entered() {
    // One label leads both to folders, which can hold a secret, and into a maze that cannot.
    let mut edges = vec![
        "root has folder0, folder0 has folder1, folder1 secret key, root has maze0, root kind top"
            .to_owned(),
    ];
    edges.extend((0..300).map(|n| format!("maze{n} has maze{}, maze{n} wall stone", n + 1)));
    let (db, statement) = (graph(&edges.join(",")), "root has+/secret ?x");
    assert_eq!(answer(&db, statement), "key");
    assert!(edges_read(&db, statement, true) < 10 && edges_read(&db, statement, false) > 300);
    assert!(
        db.snapshot()
            .analyze(statement, &QueryOptions::new())
            .unwrap()
            .to_string()
            .contains("nodes pruned")
    );
}
