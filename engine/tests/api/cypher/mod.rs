//! Cypher through the library.

mod assistance;
mod naive;
mod random;
mod statements;
mod tck;

use wendb::{Database, QueryOptions, Result};

/// The rows as lines, in the order in which they come.
fn try_lines(db: &Database, statement: &str, options: &QueryOptions) -> Result<Vec<String>> {
    let (mut rows, mut text) = (db.cypher_with(statement, options)?, String::new());
    while rows.push_line(&mut text)? {}
    Ok(text.lines().map(str::to_owned).collect())
}

/// The same, which must not depend on the types.
#[track_caller]
fn lines(db: &Database, statement: &str) -> Vec<String> {
    let ask = |typed| {
        try_lines(db, statement, &QueryOptions::new().typed(typed))
            .unwrap_or_else(|error| panic!("{statement}: {error}"))
    };
    let found = ask(true);
    if !wendb::text::is_update_in(statement, wendb::Language::Cypher) {
        assert_eq!(found, ask(false), "{statement}");
    }
    found
}

fn films() -> Database {
    let db = Database::temporary().unwrap();
    db.cypher(
        "CREATE (ann:Person {name: 'Ann', born: 1964}), (bob:Person {name: 'Bob', born: 1970}),
                (cy:Person {name: 'Cy'}), (up:Film {title: 'Up', shown: date('2009-05-29')}),
                (noir:Genre {kind: 'Noir'}), (up)-[:OF]->(noir),
                (ann)-[:ACTED_IN {role: 'Ellie'}]->(up), (bob)-[:ACTED_IN {role: 'Carl'}]->(up),
                (ann)-[:KNOWS {since: 2001}]->(bob), (bob)-[:KNOWS {since: 2010}]->(cy)",
    )
    .unwrap();
    db
}
