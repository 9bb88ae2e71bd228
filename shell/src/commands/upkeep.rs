//! `verify`, `backup`, `repair` and `compact`.

use std::io::Write;
use std::path::Path;

use wendb::text::visible;
use wendb::{Database, ErrorKind, Options, Snapshot};

use super::stats::summary;
use crate::failure::{Outcome, say};
use crate::interrupt::until_terminated;
use crate::progress::Meter;
use crate::render::counted;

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
    } else {
        say(format!(
            "help: `wendb repair {} COPY` salvages what is readable",
            db.display()
        ));
    }
    Ok(faults.is_empty())
}

pub fn backup(db: &Snapshot, copy: &Path) -> Outcome {
    let meter = Meter::start("copying");
    until_terminated(|cancel| db.backup_with(copy, cancel))?;
    drop(meter);
    say(format!(
        "copied {} to {}",
        summary(&db.stats()?),
        copy.display()
    ));
    Ok(())
}

pub fn repair(db: &Path, copy: &Path, options: &Options, out: &mut dyn Write) -> Outcome {
    let meter = Meter::start("salvaging");
    let repaired = until_terminated(|cancel| options.repair(db, copy, cancel))?;
    drop(meter);
    for finding in &repaired.damage {
        writeln!(out, "found: {}", visible(finding))?;
    }
    for loss in &repaired.losses {
        writeln!(out, "lost: {}", visible(loss))?;
    }
    if repaired.damage.is_empty() {
        writeln!(out, "found no damage")?;
    }
    if repaired.losses.is_empty() {
        writeln!(out, "nothing was lost")?;
    }
    say(format!(
        "salvaged {} and {} into {}",
        counted(repaired.edges, "edge"),
        counted(repaired.nodes, "node"),
        copy.display()
    ));
    Ok(())
}

pub fn compact(db: &Database) -> Outcome {
    db.compact()?;
    say(format!("compacted {}", summary(&db.snapshot().stats()?)));
    Ok(())
}
