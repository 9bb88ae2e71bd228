//! Any text: what parses prints to something that parses the same, and both modes count alike.

#![no_main]

use std::sync::LazyLock;
use std::time::Duration;

use wendb::{Database, QueryOptions};

static DB: LazyLock<Database> = LazyLock::new(|| {
    let db = Database::temporary().unwrap();
    db.execute("INSERT DATA { a p b, c . b p a ; q 1, 'x'@en . c q d . d r 2.5 }")
        .unwrap();
    db
});

libfuzzer_sys::fuzz_target!(|text: &str| {
    wendb::text::completeness(text);
    let _ = DB.transaction().unwrap().execute(text);
    let printed = |query| {
        if let wendb_query::syntax::tree::Query::Path(statement) = query {
            Some(statement.to_string())
        } else {
            None
        }
    };
    let Ok(query) = wendb_query::parse(text) else {
        return;
    };
    if let Some(statement) = printed(query) {
        match wendb_query::parse(&statement) {
            Ok(again) => assert_eq!(printed(again), Some(statement)),
            Err(error) => assert!(error.limit, "{statement}: {error}"),
        }
    }
    let options = QueryOptions::new().timeout(Duration::from_millis(200));
    if let [Ok(typed), Ok(untyped)] = [true, false].map(|typed| {
        DB.snapshot()
            .count_with(text, &options.clone().typed(typed))
    }) {
        assert_eq!(typed.rows, untyped.rows);
        assert!(
            DB.snapshot()
                .check(text)
                .map_or(true, |check| check.satisfiable)
                || typed.rows == 0
                || text.to_lowercase().contains("full")
        );
        DB.snapshot().explain(text, &options).unwrap();
    }
});
