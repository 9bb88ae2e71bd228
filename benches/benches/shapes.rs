//! Kinds of graph and statement that are hard in different ways, and planning, output and loading.

use std::cell::LazyCell;
use std::time::Duration;

use criterion::{Criterion, SamplingMode, Throughput};
use wendb::{Database, QueryOptions};
use wendb_benches::{Result, load_graph, workload, write_graph};

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// Statements whose rows are read, up to a limit.
const READ: [(&str, &str, &str, u64); 5] = [
    ("tangle", "limit 10 of all pairs", "?x link+ ?y", 10),
    ("tangle", "limit 10 past a closure", "n1 link+/mark ?y", 10),
    ("hub", "limit 10 through the hub", "?x ^has/has ?y", 10),
    ("tangle", "rows as text", "link/link", 5_000_000),
    (
        "citations",
        "rows of a closure as text",
        "cites+",
        5_000_000,
    ),
];

/// Twenty steps, with wildcards among them. It ends at a node that is not in the graph, so it is
/// parsed, looked up and typed, and then there is nothing to run.
const PLANNED: &str =
    "?x l1/_/l3/l4*/^l5/(l6|l7)/l8/_/l10/[l11]/l12/l13+/^l14/l15/_*/l17/l18?/l19/l20 absent";

fn shape(criterion: &mut Criterion, graph: &str) -> Result {
    let db = LazyCell::new(|| load_graph(graph).expect("the graph loads"));
    let mut group = criterion.benchmark_group(graph);
    group.sampling_mode(SamplingMode::Flat);
    let planned =
        (graph == "labels").then(|| ("planning 20 steps".to_owned(), PLANNED.replace("?x", "n1")));
    for (title, statement) in workload(graph)?.into_iter().chain(planned) {
        group.bench_function(title, |bencher| {
            let db = &*db;
            bencher.iter(|| db.count(&statement).expect("the statement runs"));
        });
    }
    for (_, title, statement, limit) in READ.into_iter().filter(|(own, ..)| *own == graph) {
        group
            .throughput(Throughput::Elements(limit))
            .bench_function(title, |bencher| {
                let (db, mut line) = (&*db, String::new());
                bencher.iter(|| {
                    let mut rows = db
                        .query_with(statement, &QueryOptions::new().limit(limit))
                        .expect("the statement runs");
                    while rows.push_line(&mut line).expect("the rows are read") {
                        line.clear();
                    }
                });
            });
    }
    group.finish();
    Ok(())
}

fn main() -> Result {
    let quick = Criterion::default()
        .sample_size(10)
        .warm_up_time(Duration::from_millis(200))
        .measurement_time(Duration::from_secs(1));
    let mut criterion = quick.configure_from_args();
    for graph in ["chain", "tree", "tangle", "hub", "labels", "citations"] {
        shape(&mut criterion, graph)?;
    }
    let file = tempfile::NamedTempFile::new()?;
    write_graph("shop-1000000", file.as_file())?;
    criterion.bench_function("load a million edges", |bencher| {
        bencher.iter(|| {
            Database::temporary()
                .and_then(|db| db.load([file.path()]))
                .expect("the graph loads")
        });
    });
    criterion.final_summary();
    Ok(())
}
