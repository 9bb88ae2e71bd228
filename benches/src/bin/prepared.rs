//! Times a prepared statement through the library, for `benches/peers/prepared.py`.
//!
//! ```sh
//! printf 'customer1\ncustomer2\n' | prepared shop.db '$start follows/follows ?x'
//! ```
//!
//! A *pass* binds `$start` to each name on standard input in turn, and reads every row as terms.
//! It prints, as JSON, the rows of a pass, the time of the first pass and the median of the later.

use std::hint::black_box;
use std::time::Instant;

use wendb::{Database, Prepared, Snapshot};
use wendb_benches::Result;

const WARM_PASSES: usize = 5;

struct Pass {
    rows: u64,
    milliseconds: f64,
}

fn pass(statement: &Prepared, graph: &Snapshot, starts: &[String]) -> Result<Pass> {
    let began = Instant::now();
    let mut rows = 0;
    for start in starts {
        for row in statement.bind("start", start.as_str())?.query(graph)? {
            black_box(row?);
            rows += 1;
        }
    }
    let milliseconds = began.elapsed().as_secs_f64() * 1e3;
    Ok(Pass { rows, milliseconds })
}

fn main() -> Result {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [folder, statement] = arguments.as_slice() else {
        return Err("give a database and a statement with `$start`".into());
    };
    let graph = Database::open_read_only(folder)?.snapshot();
    let statement = Prepared::new(statement)?;
    let starts = std::io::stdin()
        .lines()
        .collect::<std::io::Result<Vec<_>>>()?;

    let first = pass(&statement, &graph, &starts)?;
    let mut warm = Vec::new();
    for _ in 0..WARM_PASSES {
        warm.push(pass(&statement, &graph, &starts)?.milliseconds);
    }
    warm.sort_by(f64::total_cmp);
    println!(
        r#"{{"rows": {}, "first_ms": {}, "warm_ms": {}}}"#,
        first.rows,
        first.milliseconds,
        warm[WARM_PASSES / 2]
    );
    Ok(())
}
