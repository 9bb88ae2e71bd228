//! Transactions. Commits are not synced, because the disk would then be all that is measured.

use std::time::Duration;

use criterion::{BatchSize, Criterion, SamplingMode, Throughput};
use wendb::Database;
use wendb_benches::{Result, load_graph};

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

const TRANSACTION_EDGES: u64 = 10_000;

fn commit(db: &Database, edges: impl IntoIterator<Item = (String, &'static str, String)>) {
    let mut transaction = db.transaction().expect("it begins");
    edges.into_iter().for_each(|(source, label, target)| {
        transaction
            .insert(source, label, target)
            .expect("it is staged")
    });
    transaction.commit().expect("it commits");
}

fn main() -> Result {
    let quick = Criterion::default()
        .sample_size(10)
        .warm_up_time(Duration::from_millis(200))
        .measurement_time(Duration::from_secs(1));
    let (mut criterion, mut random) = (quick.configure_from_args(), fastrand::Rng::with_seed(1));
    let mut follows = |customers: u64| {
        (
            format!("customer{}", random.u64(..customers)),
            "follows",
            format!("customer{}", random.u64(..customers)),
        )
    };

    let mut group = criterion.benchmark_group("transactions of 10,000");
    group
        .sampling_mode(SamplingMode::Flat)
        .throughput(Throughput::Elements(100 * TRANSACTION_EDGES));
    group.bench_function("a million random edges into an empty database", |bencher| {
        bencher.iter(|| {
            let db = Database::temporary().expect("it opens");
            (0..100).for_each(|_| commit(&db, (0..TRANSACTION_EDGES).map(|_| follows(200_000))));
        });
    });
    group.finish();

    for edges in [100_000, 10_000_000] {
        let db = std::cell::LazyCell::new(|| {
            let db = load_graph(&format!("shop-{edges}")).expect("the graph loads");
            let customers = db.count("?x [livesIn] ?x").expect("they are counted");
            let hub = (0..edges / 10).map(|fan| (format!("fan{fan}"), "follows", "hub"));
            db.load_edges(hub, &wendb::LoadOptions::new())
                .and_then(|_| db.compact())
                .expect("the hub loads");
            (db, customers)
        });
        let mut group = criterion.benchmark_group(format!("commits on shop-{edges}"));
        for (title, to_hub) in [("one edge", false), ("one edge at a hub", true)] {
            group.bench_function(title, |bencher| {
                let (db, customers) = &*db;
                bencher.iter(|| {
                    commit(
                        db,
                        [follows(*customers)].map(|(source, label, target)| {
                            (source, label, if to_hub { "hub".into() } else { target })
                        }),
                    )
                });
            });
        }
        for (title, commits_first) in [
            ("a closure, warm", false),
            ("a closure after a commit", true),
        ] {
            group.bench_function(title, |bencher| {
                let (db, customers) = &*db;
                let prepare = || commits_first.then(|| commit(db, [follows(*customers)]));
                let closure = |_| db.count("customer7 follows* ?x").expect("it runs");
                bencher.iter_batched(prepare, closure, BatchSize::PerIteration);
            });
        }
        group
            .sampling_mode(SamplingMode::Flat)
            .throughput(Throughput::Elements(TRANSACTION_EDGES))
            .bench_function("10,000 random edges", |bencher| {
                let (db, customers) = &*db;
                bencher.iter(|| commit(db, (0..TRANSACTION_EDGES).map(|_| follows(*customers))));
            });
        group.finish();
    }
    criterion.final_summary();
    Ok(())
}
