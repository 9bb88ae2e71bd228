//! Writes in transactions while a snapshot stays as it was, and asks a prepared statement.

use wendb::{Database, Prepared, Term};

fn main() -> wendb::Result<()> {
    let db = Database::temporary()?;
    let mut transaction = db.transaction()?;
    transaction.insert("Isar", "flowsInto", "Danube")?;
    transaction.insert("Danube", "flowsInto", "Black Sea")?;
    transaction.insert("Danube", "lengthKm", Term::integer(2850))?;
    transaction.commit()?;

    let before = db.snapshot();
    db.execute("INSERT DATA { Inn flowsInto Danube . Salzach flowsInto Inn }")?;

    let upstream = Prepared::new("?river flowsInto+ $water")?.bind("water", "Black Sea")?;
    for (when, snapshot) in [("before", before), ("after", db.snapshot())] {
        for row in upstream.query(&snapshot)? {
            println!("{when}: {}", row?[0]);
        }
    }
    Ok(())
}
