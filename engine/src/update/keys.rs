//! Adding and dropping a key.

use wendb_storage::UniqueKey;

use crate::catalog::classes::HINTS;
use crate::catalog::graph::Graph;
use crate::catalog::keys::{NodeKey, enforce_keys, key_named};
use crate::catalog::schema::declared::{Change, enforce};
use crate::io::load::Destination;
use crate::{Cancel, Diagnostic, Key, OnViolation, Result, Term};

/// Returns a warning if the graph has nothing that the key could be about.
pub fn add_key(db: &dyn Destination, owner: &str, property: &str) -> Result<Vec<Diagnostic>> {
    let mut warning = None;
    change_keys(db, |graph, keys| {
        let key = key_named(graph, owner, property)?;
        warning = why_idle(graph, &key)?;
        if !keys.contains(&key) {
            keys.push(key);
        }
        Ok(())
    })?;
    Ok(warning.into_iter().collect())
}

/// Says whether there was such a key.
pub fn drop_key(db: &dyn Destination, owner: &str, property: &str) -> Result<bool> {
    change_keys(db, |graph, keys| {
        let as_written = UniqueKey {
            owner: owner.to_owned(),
            property: property.to_owned(),
        };
        let key = match keys.contains(&as_written) {
            true => as_written,
            false => key_named(graph, owner, property)?,
        };
        keys.retain(|other| *other != key);
        Ok(())
    })
}

/// Commits the keys as `change` leaves them, and says whether they are other than before.
fn change_keys(
    db: &dyn Destination,
    change: impl FnOnce(&Graph, &mut Vec<UniqueKey>) -> Result<()>,
) -> Result<bool> {
    let (mut draft, before) = db.begin()?;
    let mut keys = before.store.keys().to_vec();
    change(&before, &mut keys)?;
    if keys == before.store.keys() {
        return Ok(false);
    }
    let cancel = Cancel::new();
    draft.set_keys(&keys, cancel.flag().clone(), HINTS)?;
    if keys.len() > before.store.keys().len() {
        enforce_keys(&draft, &before, None)?;
    }
    if draft.is_rebuilt() {
        enforce(
            &mut draft,
            &before,
            Change::Rebuilt,
            OnViolation::Warn,
            &cancel,
        )?;
    }
    drop(before);
    db.commit(draft).map(|()| true)
}

/// A misspelled key would hold nothing to account, and nobody would notice.
fn why_idle(graph: &Graph, key: &UniqueKey) -> Result<Option<Diagnostic>> {
    let store = &graph.store;
    let is_type = NodeKey::type_label(store, store.node(key.owner.as_bytes())?)?.is_some();
    let [owner, property] = [&key.owner, &key.property].map(Term::name);
    let reason = match store.label_id(&key.owner) {
        _ if store.edge_count() == 0 => return Ok(None),
        _ if is_type && store.label_id(&key.property).is_some() => return Ok(None),
        _ if is_type => format!("no node has the property `{property}`"),
        Some(label) if store.label_records(label).property(&key.property).is_some() => {
            return Ok(None);
        }
        Some(_) => format!("no relationship of `{owner}` has the property `{property}`"),
        None => format!("no node has a `type` edge to `{owner}`, and no edge has that label"),
    };
    let warning = Diagnostic::new(format_args!(
        "the key {} applies to nothing yet: {reason}",
        Key::from(key)
    ));
    Ok(Some(warning.with_help(Some(
        "it is stored, and holds for what is written later".to_owned(),
    ))))
}
