//! The kinds of question that people ask every day, typed and untyped, with their rows read.

use std::cell::LazyCell;
use std::hint::black_box;
use std::time::Duration;

use criterion::{BenchmarkId, Criterion, SamplingMode};
use wendb::{Database, LoadOptions, QueryOptions, Term};

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

const FOLDERS: u32 = 30_000;
const FILES: u32 = 300_000;

const QUESTIONS: [(&str, &str); 17] = [
    (
        "closure under IN",
        "SELECT * { ?x in+ ?up FILTER (?x IN (file7, file8)) }",
    ),
    (
        "closure under ||",
        "SELECT * { ?x in+ ?up FILTER (?x = file7 || ?x = file8) }",
    ),
    (
        "join on equal values",
        "SELECT ?a ?b { ?a a Folder ; name ?m . ?b a Folder ; name ?n FILTER (?m = ?n && ?a != ?b) }",
    ),
    (
        "range of numbers",
        "SELECT * { ?f bytes ?n ; name ?m FILTER (?n >= 5000 && ?n < 9000) }",
    ),
    ("range in a path", "?f bytes[. >= 5000 and . < 9000] ?n"),
    (
        "prefix",
        r#"SELECT * { ?f name ?n FILTER (STRSTARTS(?n, "abc")) }"#,
    ),
    (
        "text search",
        r#"SELECT * { ?f a File ; name ?n FILTER (CONTAINS(UCASE(?n), "QUIZ")) }"#,
    ),
    (
        "greatest twenty",
        "SELECT * { ?f a File ; bytes ?n } ORDER BY DESC(?n) LIMIT 20",
    ),
    (
        "a page by name",
        "SELECT ?n { ?f a File ; name ?n } ORDER BY ?n LIMIT 20 OFFSET 1000",
    ),
    (
        "least and greatest",
        "SELECT (MIN(?n) AS ?least) (MAX(?n) AS ?most) { ?f bytes ?n }",
    ),
    ("count of a label", "SELECT COUNT(*) { ?f name ?n }"),
    (
        "count between types",
        "SELECT COUNT(*) { ?f a File ; in ?d . ?d a Folder }",
    ),
    (
        "count in each group",
        "SELECT ?o (COUNT(?f) AS ?n) { ?f a File ; owner ?o } GROUP BY ?o",
    ),
    (
        "count down a tree",
        "SELECT ?d (COUNT(?f) AS ?n) { ?d a Folder . ?f a File ; in+ ?d } GROUP BY ?d ORDER BY DESC(?n) LIMIT 10",
    ),
    (
        "without an edge",
        "SELECT ?f { ?f a File ; in+ folder40 FILTER NOT EXISTS { ?f tag ?t } }",
    ),
    (
        "mandatory optional",
        "SELECT * { ?f a File OPTIONAL { ?f bytes ?n } FILTER (?n < 900) }",
    ),
    (
        "columns",
        "SELECT * { ?f a File ; name ?n ; in ?d . ?d name ?m OPTIONAL { ?f tag ?t } }",
    ),
];

/// A tree of folders with files in them. One file in ten has a tag.
fn file_system() -> Database {
    let mut random = fastrand::Rng::with_seed(1);
    let edges = (1..FOLDERS + FILES).flat_map(move |number| {
        let is_file = number >= FOLDERS;
        let letters = if is_file { 12 } else { 5 };
        let name: String = (0..letters).map(|_| random.lowercase()).collect();
        let folder = format!("folder{}", random.u32(..number.min(FOLDERS)));
        let mut targets = vec![
            ("type", if is_file { "File" } else { "Folder" }.into()),
            ("name", Term::string(name)),
            ("in", folder.into()),
            ("owner", format!("user{}", random.u32(..50)).into()),
        ];
        let source = if is_file {
            targets.push(("bytes", Term::integer(random.u32(..10_000_000))));
            targets.extend((number % 10 == 0).then(|| ("tag", Term::string("draft"))));
            format!("file{}", number - FOLDERS)
        } else {
            format!("folder{number}")
        };
        let edge = move |(label, target)| (source.clone(), label, target);
        targets.into_iter().map(edge)
    });
    let db = Database::temporary().expect("the database opens");
    db.load_edges(edges, &LoadOptions::new())
        .expect("the graph loads");
    db
}

fn read_texts(db: &Database, statement: &str, options: &QueryOptions) {
    let mut rows = db.query_with(statement, options).expect("it runs");
    while let Some(row) = rows.next_texts().expect("the rows are read") {
        black_box(row);
    }
}

fn main() {
    let quick = Criterion::default()
        .sample_size(10)
        .warm_up_time(Duration::from_millis(200))
        .measurement_time(Duration::from_secs(1));
    let mut criterion = quick.configure_from_args();
    let db = LazyCell::new(file_system);
    let mut group = criterion.benchmark_group("everyday");
    group.sampling_mode(SamplingMode::Flat);
    for (title, statement) in QUESTIONS {
        for (mode, typed) in [("typed", true), ("untyped", false)] {
            let options = QueryOptions::new().typed(typed);
            group.bench_function(BenchmarkId::new(title, mode), |bencher| {
                let db = &*db;
                bencher.iter(|| read_texts(db, statement, &options));
            });
        }
    }
    group.finish();
    criterion.final_summary();
}
