//! Commits that change no edge: a compaction, and a change of schema.

use wendb_storage::Draft;

use crate::catalog::classes::HINTS;
use crate::catalog::schema::declared::{self, Change, enforce};
use crate::io::load::Destination;
use crate::{Cancel, Diagnostic, OnViolation, Result, Schema};

pub fn compact(db: &dyn Destination) -> Result<()> {
    let (mut draft, before) = db.begin()?;
    rebuild(&mut draft)?;
    let cancel = &Cancel::new();
    enforce(
        &mut draft,
        &before,
        Change::Rebuilt,
        OnViolation::Warn,
        cancel,
    )?;
    drop(before);
    db.commit(draft)
}

/// Returns the violations that were let through.
pub fn set_schema(
    db: &dyn Destination,
    schema: &Schema,
    on_violation: OnViolation,
) -> Result<Vec<Diagnostic>> {
    let (mut draft, before) = db.begin()?;
    migrate(&mut draft)?;
    let change = Change::Schema(schema);
    let enforced = enforce(&mut draft, &before, change, on_violation, &Cancel::new())?;
    db.commit(draft).map(|()| enforced.warnings)
}

/// Says whether there was one.
pub fn drop_schema(db: &dyn Destination) -> Result<bool> {
    let (mut draft, before) = db.begin()?;
    if before.declared()?.is_none() {
        return Ok(false);
    }
    migrate(&mut draft)?;
    declared::remove(&mut draft)?;
    db.commit(draft).map(|()| true)
}

/// Brings a graph of format 1, which cannot be committed, to the present one.
fn migrate(draft: &mut Draft) -> Result<()> {
    match draft.needs_migration() {
        true => rebuild(draft),
        false => Ok(()),
    }
}

fn rebuild(draft: &mut Draft) -> Result<()> {
    Ok(draft.rebuild(draft.batch(Default::default())?, HINTS)?)
}
