//! Loads a generated graph from an iterator, and cancels an answer that is too large to read.

use wendb::{Cancel, Database, Direction, LoadOptions, QueryOptions};

fn main() -> wendb::Result<()> {
    let db = Database::temporary()?;
    let collatz = (1..200_000u64).map(|n| {
        (
            format!("n{n}"),
            "next",
            format!("n{}", if n % 2 == 0 { n / 2 } else { 3 * n + 1 }),
        )
    });
    db.load_edges(
        collatz,
        &LoadOptions::new().progress(|progress| eprintln!("{} edges read", progress.edges)),
    )?;
    println!("{} numbers reach 1", db.count("?n next+ n1")?);
    println!(
        "{:?} lead to 16",
        db.snapshot()
            .neighbours("n16", "next", Direction::Incoming)?
    );

    let cancel = Cancel::new();
    for (index, row) in db
        .query_with("next+", &QueryOptions::new().cancel_with(&cancel))?
        .enumerate()
    {
        match row {
            Ok(_) if index == 1000 => cancel.cancel(),
            Ok(_) => {}
            Err(error) => println!("after {index} rows: {error}"),
        }
    }
    Ok(())
}
