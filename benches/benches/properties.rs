//! Tests on steps, sums of properties and cheapest paths, on a random weighted graph.

use std::io::{BufWriter, Write};
use std::time::Duration;

use criterion::{Criterion, SamplingMode};
use wendb::Database;
use wendb_benches::Result;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

const NODES: u32 = 100_000;
const EDGES: u32 = 1_000_000;

const STATEMENTS: [(&str, &str); 9] = [
    ("closure", "n1 road+ ?x"),
    ("closure with a test", "n1 road{| km < 300 |}+ ?x"),
    (
        "two hops with a test",
        "n1 road{| km < 300 and kind = \"toll\" |}{2} ?x",
    ),
    ("sum", "SELECT SUM(?km) { ?a road ?b {| km ?km |} }"),
    (
        "mean by kind",
        "SELECT ?kind (AVG(?km) AS ?mean) { ?a road ?b {| km ?km ; kind ?kind |} } GROUP BY ?kind",
    ),
    ("cheapest from one node", "PATHS BY km n1 road+ ?x"),
    ("cheapest between two nodes", "PATHS BY km n1 road+ n2"),
    ("shortest between two nodes", "PATHS n1 road+ n2"),
    ("yes or no between two nodes", "n1 road+ n2"),
];

fn roads() -> Result<Database> {
    let folder = tempfile::tempdir()?;
    let path = folder.path().join("road.csv");
    let mut out = BufWriter::new(std::fs::File::create(&path)?);
    let mut random = fastrand::Rng::with_seed(1);
    writeln!(out, "source,target,km,kind")?;
    for _ in 0..EDGES {
        let [source, target] = [(); 2].map(|()| random.u32(..NODES));
        let kind = if random.bool() { "toll" } else { "free" };
        writeln!(out, "n{source},n{target},{},{kind}", random.u32(1..1000))?;
    }
    out.flush()?;
    let db = Database::temporary()?;
    db.load([path])?;
    Ok(db)
}

fn main() -> Result {
    let quick = Criterion::default()
        .sample_size(10)
        .warm_up_time(Duration::from_millis(200))
        .measurement_time(Duration::from_secs(1));
    let mut criterion = quick.configure_from_args();
    let db = std::cell::LazyCell::new(|| roads().expect("the graph loads"));
    let mut group = criterion.benchmark_group("properties");
    group.sampling_mode(SamplingMode::Flat);
    for (title, statement) in STATEMENTS {
        group.bench_function(title, |bencher| {
            let db = &*db;
            bencher.iter(|| db.count(statement).expect("the statement runs"));
        });
    }
    group.finish();
    criterion.final_summary();
    Ok(())
}
