//! `verify`, `backup` and `compact`.

use std::io::Write;
use std::path::Path;

use wendb::text::visible;
use wendb::{Database, ErrorKind, Options, Snapshot};

use super::stats::summary;
use crate::failure::{Outcome, say};

/// Returns whether the database is sound.
pub fn verify(db: &Path, options: &Options, out: &mut dyn Write) -> Outcome<bool> {
    let faults = match options.open_read_only(db) {
        Ok(db) => db.snapshot().verify()?,
        Err(error) if error.kind() == ErrorKind::Corrupt => {
            vec![error.diagnostic().message().to_owned()]
        }
        Err(error) => return Err(error.into()),
    };
    faults
        .iter()
        .try_for_each(|fault| writeln!(out, "{}", visible(fault)))?;
    if faults.is_empty() {
        writeln!(out, "ok")?;
    }
    Ok(faults.is_empty())
}

pub fn backup(db: &Snapshot, copy: &Path) -> Outcome {
    db.backup(copy)?;
    say(format!(
        "copied {} to {}",
        summary(&db.stats()?),
        copy.display()
    ));
    Ok(())
}

pub fn compact(db: &Database) -> Outcome {
    db.compact()?;
    say(format!("compacted {}", summary(&db.snapshot().stats()?)));
    Ok(())
}
