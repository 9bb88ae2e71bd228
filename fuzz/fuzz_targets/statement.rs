//! Any text, in each language: a path prints to something that parses the same, both modes count
//! alike, and an update that fails changes nothing.

#![no_main]

use std::sync::LazyLock;
use std::time::Duration;

use wendb::{Database, Language, QueryOptions};
use wendb_query::algebra::{Expression, Operator, Query};
use wendb_query::parse_query;
use wendb_query::syntax::PathStatement;

static DB: LazyLock<Database> = LazyLock::new(|| {
    let db = Database::temporary().unwrap();
    db.execute(
        "INSERT DATA { a p b, c . b p a ; q 1, 'x'@en, '1990'^^xsd:gYear . c q d, (1e0 []) .
                       d r 2.5 . a p b {| w 1 ; v c |} {| w 2.5 |}, c {| w 0 |} .
                       b p a {| w 1e0 ; v 'x' |} . c q d {| w -1 |} }",
    )
    .unwrap();
    db
});

fn prints_to_itself(query: &Query) {
    let Some(printed) = PathStatement::of(query).map(|path| path.to_string()) else {
        return;
    };
    match parse_query(&printed, Language::Native) {
        Ok(again) => assert_eq!(PathStatement::of(&again).unwrap().to_string(), printed),
        Err(error) => assert!(error.limit, "{printed}: {error}"),
    }
}

/// Whether two runs may differ: by a random function, by which rows a slice keeps, or by the order
/// in which a group's values are met.
fn may_vary(query: &Query) -> bool {
    use wendb_query::algebra::AggregateFunction::Count;
    query.pattern.with_nested().into_iter().any(|pattern| {
        let expressions = pattern.expressions().into_iter();
        let is_random = expressions
            .flat_map(Expression::with_nested)
            .any(|part| match part {
                Expression::Call(function, ..) => {
                    function.is_volatile() || function.spelling() == "NOW"
                }
                _ => false,
            });
        is_random
            || match &pattern.operator {
                Operator::Slice { .. } => true,
                Operator::Group { aggregates, .. } => {
                    aggregates.iter().any(|each| each.function != Count)
                }
                _ => false,
            }
    })
}

fn read(text: &str, may_vary: bool, options: &QueryOptions) {
    let db = DB.snapshot();
    let counts = [true, false].map(|typed| db.count_with(text, &options.clone().typed(typed)));
    let [Ok(typed), Ok(untyped)] = counts else {
        return;
    };
    assert!(typed.rows == untyped.rows || may_vary);
    let check = db.check_with(text, &[], options);
    let is_ruled_out = check.is_ok_and(|check| !check.satisfiable);
    assert!(!is_ruled_out || typed.rows == 0 || text.to_lowercase().contains("full"));
    db.explain(text, options).unwrap();
}

fn write(text: &str, options: &QueryOptions) {
    let mut transaction = DB.transaction().unwrap();
    if transaction.execute_with(text, options).is_ok() {
        transaction.snapshot().unwrap().count("_").unwrap();
    } else {
        let committed = transaction.commit().unwrap();
        assert_eq!((committed.edges_added, committed.edges_removed), (0, 0));
    }
}

/// Cypher has no algebra apart from a graph, so its text must tell whether two runs may differ.
fn read_cypher(text: &str, options: &QueryOptions) {
    let words = [
        "rand", "time", "date", "limit", "skip", "collect", "short", "any", "head", "min", "max",
        "sum", "avg",
    ];
    let lower = text.to_lowercase();
    read(text, words.iter().any(|word| lower.contains(word)), options);
}

libfuzzer_sys::fuzz_target!(|text: &str| {
    wendb::text::sparql_note(text);
    for language in [Language::Native, Language::Sparql, Language::Cypher] {
        let options = QueryOptions::new()
            .language(language)
            .timeout(Duration::from_millis(200));
        wendb::text::completeness_in(text, language);
        DB.snapshot().complete_with(text, &options).unwrap();
        if wendb::text::is_update_in(text, language) {
            write(text, &options);
        } else if language == Language::Cypher {
            read_cypher(text, &options);
        } else if let Ok(query) = parse_query(text, language) {
            prints_to_itself(&query);
            read(text, may_vary(&query), &options);
        }
    }
});
