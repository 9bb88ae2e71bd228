//! Writes a small database that has every kind of key, to test that later releases open it.

use wendb::{Database, LoadOptions, OnViolation, Record, Schema, Term};

const PEOPLE: &str = r#"
    @prefix : <http://example.org/> . @prefix xsd: <http://www.w3.org/2001/XMLSchema#> .
    :ada :knows :bo, _:someone ; :name "Ada" ; :born "1815-12-10"^^xsd:date ; :height 1.65 ; :ok true ; :size "1"^^:metre .
    :bo :name "Bo"@sv ; :knows :ada .
    _:someone :name "?" ; :age 3 ."#;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let scratch = tempfile::tempdir()?;
    let folder = std::env::args_os()
        .nth(1)
        .map_or_else(|| scratch.path().join("db"), Into::into);
    let (db, file) = (
        Database::create(&folder)?,
        scratch.path().join("people.ttl"),
    );
    std::fs::write(&file, PEOPLE)?;
    let list = scratch.path().join("list.json");
    std::fs::write(&list, r#"{"sizes": [9, 3, 5]}"#)?;
    db.load([&file, &list])?;
    db.load_edges(
        (0..600).map(|n| (format!("n{n}"), "next", format!("n{}", n + 1))),
        &LoadOptions::new(),
    )?;
    let schema = "type Person { in: knows* out: name, (knows | born | height | ok | size | age)* }
         type Step { out: next? } type List ordered { out: sizes* }";
    db.set_schema(&Schema::parse(schema)?, OnViolation::Refuse)?;

    db.add_key("next", "id")?;
    db.execute("INSERT DATA { n600 next gone }")?;
    let mut transaction = db.transaction()?;
    transaction.remove_node("gone")?;
    for record in [
        Record::new()
            .with("weight", 5)
            .with("note", Term::string("first")),
        Record::new().with("weight", 2.5),
        Record::new(),
    ] {
        transaction.insert_record("n1", "next", "n2", &record)?;
    }
    // So many records on one edge are stored in pieces.
    for id in 0..2100 {
        let record = Record::new()
            .with("id", id)
            .with("via", Term::list([3, id % 2, 3]));
        transaction.insert_record("n2", "next", "n3", &record)?;
    }
    transaction.add_node("alone")?;
    transaction.add_node("apart")?;
    transaction.commit()?;
    println!("{}: {} edges", folder.display(), db.count("_")?);
    Ok(())
}
