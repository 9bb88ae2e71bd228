//! Making a sound copy of a database that may be damaged.

use std::path::Path;
use std::sync::Arc;

use wendb_storage::{Access, Destination, Draft, Salvage, Settings, Store};

use crate::catalog::classes::HINTS;
use crate::catalog::graph::Graph;
use crate::catalog::keys::breach;
use crate::catalog::schema::declared::{Change, Declared, enforce};
use crate::catalog::verify;
use crate::io::load::name_classes;
use crate::{Cancel, Error, OnViolation, Result};

/// What [`Options::repair`](crate::Options::repair) found and made.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Repaired {
    /// What is wrong with the damaged database, a finding to a line.
    pub damage: Vec<String>,
    /// What the copy lacks or may lack, an item to a line.
    pub losses: Vec<String>,
    /// The edges in the copy.
    pub edges: u64,
    /// The nodes in the copy.
    pub nodes: u64,
}

impl Repaired {
    /// For a copy that is `graph` and lacks nothing.
    fn of(graph: &wendb_storage::Snapshot) -> Repaired {
        Repaired {
            edges: graph.edge_count(),
            nodes: graph.live_nodes(),
            ..Repaired::default()
        }
    }
}

pub fn repair(
    damaged: &Path,
    copy: &Path,
    settings: Settings,
    cancel: &Cancel,
) -> Result<Repaired> {
    let salvage = Salvage::open(damaged, settings.wait)?;
    let symptom = match open_if_sound(damaged, settings) {
        Ok(sound) => {
            sound.store.backup(copy, settings, cancel.flag())?;
            return Ok(Repaired::of(&sound.store));
        }
        Err(symptom) => symptom,
    };
    let destination = Destination::new(copy, Some(damaged))?;
    let repaired = salvage_into(destination.folder(), salvage, &symptom, settings, cancel)?;
    destination.publish()?;
    Ok(repaired)
}

/// The graph at `path` if it opens and verifies, or else the first thing that is wrong with it.
fn open_if_sound(path: &Path, settings: Settings) -> Result<Arc<Graph>, String> {
    let open = || {
        let store = Store::open(path, Access::Read, settings)?;
        let graph = Graph::new(store.snapshot(), settings)?;
        let first_fault = verify::faults(&graph)?.into_iter().next();
        Ok(first_fault.map_or(Ok(graph), Err))
    };
    open().unwrap_or_else(|error: Error| Err(error.diagnostic().message().to_owned()))
}

/// Makes a database in `folder` of what can be read, and closes it.
fn salvage_into(
    folder: &Path,
    salvage: Salvage,
    symptom: &str,
    settings: Settings,
    cancel: &Cancel,
) -> Result<Repaired> {
    let store = Store::open(folder, Access::Create, settings)?;
    let empty = Graph::new(store.snapshot(), settings)?;
    let mut draft = store.draft()?;
    let mut salvaged = salvage.copy_into(&mut draft, symptom, HINTS, cancel.flag().clone())?;
    salvaged
        .losses
        .extend(drop_broken_keys(&mut draft, settings, cancel)?);
    // The schema came along as a note. The types that it gives the nodes are worked out anew.
    if let Some(declared) = Declared::read(&draft.snapshot()?)? {
        let change = Change::Schema(&declared.schema);
        enforce(&mut draft, &empty, change, OnViolation::Warn, cancel)?;
    }
    draft.name_classes(name_classes(&draft.snapshot()?)?);
    let copy = draft.commit()?;
    Ok(Repaired {
        damage: salvaged.damage,
        losses: salvaged.losses,
        ..Repaired::of(&copy)
    })
}

/// What is salvaged may mix versions of the graph, and so break a key that each of them kept. Returns
/// a line for each key that goes.
fn drop_broken_keys(draft: &mut Draft, settings: Settings, cancel: &Cancel) -> Result<Vec<String>> {
    let mut losses = Vec::new();
    loop {
        let graph = Graph::new(draft.snapshot()?, settings)?;
        let Some(breach) = breach(&graph, None, draft.shared_values()?)? else {
            return Ok(losses);
        };
        let others = graph.store.keys().iter().filter(|key| **key != breach.key);
        let others = Vec::from_iter(others.cloned());
        drop(graph);
        draft.set_keys(&others, cancel.flag().clone(), HINTS)?;
        losses.push(format!("a key, since {breach}"));
    }
}
