//! A long expression answers to a timeout. The work that a query may do stands in for the clock.

use crate::{Database, ErrorKind, QueryOptions};

#[test]
fn a_query_can_be_stopped_within_one_row() {
    let db = Database::temporary().unwrap();
    let values = String::from_iter((0..400).map(|n| format!("n{n} v {n} . ")));
    db.execute(&format!("INSERT DATA {{ {values} }}")).unwrap();
    let listed = |part: fn(u32) -> String, separator| {
        Vec::from_iter((0..5000).rev().map(part)).join(separator)
    };
    let mut options = QueryOptions::new();
    options.limits.checks = Some(50);
    let count = |condition: String| {
        let statement = format!("SELECT ?a {{ ?a v ?x FILTER ({condition}) }}");
        db.snapshot().count_with(&statement, &options)
    };
    // Neither the planner nor a few windows of rows may make two million comparisons unchecked.
    let stopped = count(listed(|n| format!("?x = {n}"), " || ")).unwrap_err();
    assert_eq!(stopped.kind(), ErrorKind::Timeout);
    let looked_up = count(format!("?x IN ({})", listed(|n| n.to_string(), ", ")));
    assert_eq!(looked_up.unwrap().rows, 400);
}

#[test]
fn planning_can_be_stopped() {
    let db = Database::temporary().unwrap();
    let cancel = crate::Cancel::new();
    cancel.cancel();
    for typed in [true, false] {
        let options = QueryOptions::new().typed(typed).cancel_with(&cancel);
        let planned = db
            .snapshot()
            .explain("ASK { FILTER (1 IN (2, 3)) }", &options);
        assert_eq!(planned.unwrap_err().kind(), ErrorKind::Cancelled);
    }
}
