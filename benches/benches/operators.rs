//! Sorting, grouping and `DISTINCT` in memory and past it, tests that stop early, writing texts,
//! and the fixed cost of a small statement.

use std::cell::LazyCell;
use std::hint::black_box;
use std::time::Duration;

use criterion::{Criterion, SamplingMode};
use wendb::{Database, LoadOptions, Options, Prepared, Rows, Term};
use wendb_benches::Result;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

const PEOPLE: u32 = 200_000;

/// A budget that the tables of each of [`BLOCKING`] outgrow.
const TIGHT_MEMORY: usize = 32 << 20;

const BLOCKING: [(&str, &str); 7] = [
    ("sort strings", "SELECT ?n { ?p name ?n } ORDER BY ?n"),
    (
        "sort numbers",
        "SELECT * { ?p knows/age ?n } ORDER BY DESC(?n) ?p",
    ),
    (
        "many groups",
        "SELECT ?q ?n (COUNT(*) AS ?k) { ?p knows ?q; age ?n } GROUP BY ?q ?n",
    ),
    (
        "aggregates of values",
        "SELECT ?q (AVG(?n) AS ?m) { ?p knows ?q; age ?n } GROUP BY ?q",
    ),
    (
        "distinct in groups",
        "SELECT ?n (COUNT(DISTINCT ?q) AS ?k) (COUNT(*) AS ?all) { ?p knows ?q; age ?n } GROUP BY ?n",
    ),
    (
        "distinct pairs",
        "SELECT ?q ?n { ?p knows ?q; age ?n FILTER (?p != ?q) }",
    ),
    (
        "distinct computed values",
        "SELECT (UCASE(?n) AS ?u) { ?p name ?n }",
    ),
];

const OTHERS: [(&str, &str); 6] = [
    (
        "few groups",
        "SELECT ?n (COUNT(*) AS ?k) { ?p knows ?q; age ?n } GROUP BY ?n",
    ),
    (
        "having a count",
        "SELECT ?q { ?p knows ?q } GROUP BY ?q HAVING (COUNT(*) > 12)",
    ),
    (
        "optional, as texts",
        "SELECT * { ?p name ?n OPTIONAL { ?p knows/name ?m } }",
    ),
    (
        "exists over a closure",
        "SELECT ?p { ?p age 30 FILTER EXISTS { ?p knows+ ?q . ?q age ?n FILTER (?n * 2 > 100) } }",
    ),
    (
        "ask over a closure",
        "ASK { p1 knows+ ?q . ?q age ?n FILTER (?n * 2 > 100) }",
    ),
    (
        "minus a union",
        "SELECT * { ?p knows ?q MINUS { { ?p age 30 } UNION { ?q age 40 } } }",
    ),
];

/// Two hops from one node.
const SMALL: [(&str, &str); 2] = [
    ("path", "$p knows/knows ?r"),
    ("select", "SELECT ?r { $p knows ?q . ?q knows ?r }"),
];

/// Each person has a name and an age, and knows five others.
fn people(options: Options) -> Database {
    let mut random = fastrand::Rng::with_seed(1);
    let edges = (0..PEOPLE).flat_map(move |person| {
        let name: String = (0..20).map(|_| random.lowercase()).collect();
        let age = Term::integer(random.u32(..90));
        let mut targets = vec![("name", Term::string(name)), ("age", age)];
        targets.extend((0..5).map(|_| ("knows", format!("p{}", random.u32(..PEOPLE)).into())));
        let edge = move |(label, target)| (format!("p{person}"), label, target);
        targets.into_iter().map(edge)
    });
    let db = options.temporary().expect("the database opens");
    db.load_edges(edges, &LoadOptions::new())
        .expect("the graph loads");
    db
}

fn read_texts(rows: wendb::Result<Rows>) {
    let mut rows = rows.expect("the statement runs");
    while let Some(row) = rows.next_texts().expect("the rows are read") {
        black_box(row);
    }
}

fn read_terms(rows: wendb::Result<Rows>) {
    for row in rows.expect("the statement runs") {
        black_box(row.expect("the rows are read"));
    }
}

fn main() -> Result {
    let quick = Criterion::default()
        .sample_size(10)
        .warm_up_time(Duration::from_millis(200))
        .measurement_time(Duration::from_secs(1));
    let mut criterion = quick.configure_from_args();
    let roomy = LazyCell::new(|| people(Options::new()));
    let tight = LazyCell::new(|| people(Options::new().memory(TIGHT_MEMORY)));

    let mut group = criterion.benchmark_group("operators");
    group.sampling_mode(SamplingMode::Flat);
    for (title, statement) in BLOCKING.into_iter().chain(OTHERS) {
        group.bench_function(title, |bencher| {
            let db = &*roomy;
            bencher.iter(|| read_texts(db.query(statement)));
        });
    }
    for (title, statement) in BLOCKING {
        group.bench_function(format!("{title}, spilled"), |bencher| {
            let db = &*tight;
            bencher.iter(|| read_texts(db.query(statement)));
        });
    }
    group.finish();

    let mut group = criterion.benchmark_group("two hops");
    let mut random = fastrand::Rng::with_seed(2);
    let mut person = || format!("p{}", random.u32(..PEOPLE));
    for (title, statement) in SMALL {
        let prepared = Prepared::new(statement)?;
        group.bench_function(format!("prepared {title}"), |bencher| {
            let snapshot = roomy.snapshot();
            let mut run = || prepared.bind("p", person())?.query(&snapshot);
            bencher.iter(|| read_terms(run()));
        });
        group.bench_function(format!("unprepared {title}"), |bencher| {
            let db = &*roomy;
            bencher.iter(|| read_terms(db.query(&statement.replace("$p", &person()))));
        });
    }
    group.finish();
    criterion.final_summary();
    Ok(())
}
