//! Statements that are made to outgrow a limit.

use wendb::{Database, ErrorKind, LoadOptions, Options, QueryOptions};

/// `BIND`s that double a string, so that `?s0` has ten bytes and `?s18` has 2.6 million.
fn doublings() -> String {
    let doubled = |n| format!(" BIND (CONCAT(?s{0}, ?s{0}) AS ?s{n})", n - 1);
    let doubled = String::from_iter((1..=18).map(doubled));
    format!("BIND ('0123456789' AS ?s0) {doubled}")
}

fn failure(db: &Database, statement: &str, options: &QueryOptions) -> wendb::Error {
    let read = |mut rows: wendb::Rows| rows.try_for_each(|row| row.map(drop));
    db.query_with(statement, options)
        .and_then(read)
        .unwrap_err()
}

#[test]
fn a_string_that_is_too_long_is_an_error_at_its_function() {
    let db = Database::temporary().unwrap();
    for call in ["CONCAT(?s18, ?s18)", "REPLACE(?s10, '0', ?s10)"] {
        let statement = format!("SELECT (STRLEN({call}) AS ?n) {{ {} }}", doublings());
        let error = failure(&db, &statement, &QueryOptions::new());
        assert_eq!(error.kind(), ErrorKind::Limit);
        assert_eq!(&statement[error.diagnostic().span().unwrap()], call);
    }
}

#[test]
fn long_operands_count_against_the_budget_and_long_rows_stream() {
    let db = Database::temporary().unwrap();
    let options = QueryOptions::new().memory(32 << 20);
    let operands = ["UCASE(?s18)"; 300].join(", ");
    let statement = format!("SELECT (CONCAT({operands}) AS ?t) {{ {} }}", doublings());
    let error = failure(&db, &statement, &options).to_string();
    assert!(error.contains("KiB of memory"), "{error}");

    // Together these rows are longer than the budget.
    let numbers = String::from_iter((10..50).map(|number| format!(" '{number}'")));
    let rows = format!("{} VALUES ?n {{ {numbers} }}", doublings());
    for statement in [
        format!("SELECT ?n (CONCAT(?s17, ?n) AS ?t) {{ {rows} }}"),
        format!("SELECT ?n ?t {{ {rows} BIND (CONCAT(?s17, ?n) AS ?t) }} ORDER BY ?t"),
    ] {
        let mut count = 0;
        for row in db.query_with(&statement, &options).unwrap() {
            let row = row.unwrap();
            assert_eq!(&row[1].text()[10 << 17..], row[0].text());
            count += 1;
        }
        assert_eq!(count, 40);
    }
}

#[test]
fn a_transaction_that_outgrows_its_budget_fails_however_its_changes_come() {
    let db = Options::new().memory(8 << 20).temporary().unwrap();
    let edges = (0..200).map(|n| (format!("n{n}"), "p", format!("m{n}")));
    db.load_edges(edges, &LoadOptions::new()).unwrap();
    let many_labels = "INSERT { ?a ?label ?b } WHERE { ?a p [] . [] p ?b
        BIND (IRI(CONCAT(?a, ?b)) AS ?label) }";
    assert_eq!(
        db.execute(many_labels).unwrap_err().kind(),
        ErrorKind::Limit
    );

    let mut transaction = db.transaction().unwrap();
    let text = "x".repeat(20_000);
    let insert = |n| transaction.execute(&format!("INSERT DATA {{ a says '{n}{text}' }}"));
    let failed = (0..1000).try_for_each(insert).unwrap_err();
    assert_eq!(failed.kind(), ErrorKind::Limit);
    drop(transaction);
    assert_eq!(db.count("_").unwrap(), 200);
}
