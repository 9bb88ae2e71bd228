//! Typed against untyped evaluation, on generated graphs of three sizes and on WordNet.

use std::time::Duration;

use criterion::{BenchmarkId, Criterion, SamplingMode};
use wendb::{QueryOptions, Schema};
use wendb_benches::{Result, load_graph, wordnet_folder, workload};

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn compare(criterion: &mut Criterion, graph: &str, statements: &str) -> Result {
    // A graph is made only if one of its benchmarks is selected.
    let db = std::cell::LazyCell::new(|| load_graph(graph).expect("the graph loads").snapshot());
    let mut group = criterion.benchmark_group(graph);
    group.sampling_mode(SamplingMode::Flat);
    for (title, statement) in workload(statements)? {
        for (mode, typed) in [("typed", true), ("untyped", false)] {
            let options = QueryOptions::new().typed(typed);
            group.bench_function(BenchmarkId::new(&title, mode), |bencher| {
                let db = &*db;
                bencher.iter(|| {
                    db.count_with(&statement, &options)
                        .expect("the statement runs")
                });
            });
        }
    }
    group.finish();
    Ok(())
}

/// 200 types, each with 30 optional labels that lead to other types.
fn large_schema(criterion: &mut Criterion) -> Result {
    let line = |of: usize| {
        let edges: Vec<_> = (0..30)
            .map(|label| format!("l{} @T{}?", (7 * of + label) % 600, (of + label) % 200))
            .collect();
        format!("type T{of} {{ out: {} }}\n", edges.join(", "))
    };
    let text: String = (0..200).map(line).collect();
    let schema = Schema::parse(&text)?;
    criterion.bench_function("schema of 200 types/examine", |bencher| {
        bencher.iter(|| schema.examine())
    });
    criterion.bench_function("schema of 200 types/check", |bencher| {
        bencher.iter(|| schema.check("l0/_*/l599").expect("it is typed"))
    });
    Ok(())
}

fn main() -> Result {
    let quick = Criterion::default()
        .sample_size(10)
        .warm_up_time(Duration::from_millis(200))
        .measurement_time(Duration::from_secs(1));
    let mut criterion = quick.configure_from_args();
    for graph in ["shop-100000", "shop-1000000", "shop-10000000"] {
        compare(&mut criterion, graph, "shop")?;
    }
    if wordnet_folder().is_dir() {
        compare(&mut criterion, "wordnet", "wordnet")?;
    } else {
        eprintln!(
            "skipping WordNet: {} is missing; `make bench` installs it",
            wordnet_folder().display()
        );
    }
    large_schema(&mut criterion)?;
    criterion.final_summary();
    Ok(())
}
