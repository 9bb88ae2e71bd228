//! Checking what the store cannot: that its terms, their order and the declared types agree.

use std::sync::Arc;

use foldhash::HashMap;
use wendb_value::encoding::Parts;

use super::classes::HINTS;
use super::graph::Graph;
use crate::{ErrorKind, Result, Validation, ValidationOptions};

/// What is wrong with `graph`. Damage to a file is such a finding, and not an error.
pub fn faults(graph: &Arc<Graph>) -> Result<Vec<String>> {
    match disagreements(graph) {
        Err(error) if error.kind() == ErrorKind::Corrupt => {
            Ok(vec![error.diagnostic().message().to_owned()])
        }
        other => other,
    }
}

/// A check is made only if those before it found nothing.
fn disagreements(graph: &Arc<Graph>) -> Result<Vec<String>> {
    let store = &graph.store;
    let mut faults = store.verify()?;
    if !has_terms_of_their_sorts(store)? {
        faults.push("a term is unreadable, or not of a kind that its class has".to_owned());
    }
    if faults.is_empty() {
        faults = miscounted_properties(store)?;
    }
    if faults.is_empty() && !store.has_values_in_order(HINTS.measure)? {
        faults.push("the nodes are not in order of value".to_owned());
    }
    if faults.is_empty() && !store.has_sound_index(HINTS.fingerprint)? {
        faults.push("the index of a key differs from the records".to_owned());
    }
    if faults.is_empty() {
        let breach = super::keys::breach(graph, None, store.shared_values()?)?;
        faults.extend(breach.map(|breach| breach.to_string()));
    }
    if let Some(declared) = graph.declared()?.filter(|_| faults.is_empty()) {
        let schema = &declared.schema;
        let no_focus = &|_: &str| Ok(Vec::new());
        let found =
            Validation::with_options(graph.clone(), schema, &ValidationOptions::new(), no_focus)?;
        for (of, members) in found.members().iter().enumerate() {
            if graph.members(of)? != members {
                let name = schema.model().type_name(of);
                faults.push(format!(
                    "the stored nodes of type {name} are not those that have it"
                ));
            }
        }
    }
    Ok(faults)
}

fn has_terms_of_their_sorts(store: &wendb_storage::Snapshot) -> Result<bool> {
    let classes = store.class_map()?;
    let mut sorts_agree = Ok(true);
    store.scan_terms(&[], |term, node| {
        sorts_agree = classes.of(node).map(|class| {
            let sorts = store.classes()[usize::from(class)].sorts;
            Parts::decode(term).is_ok_and(|parts| sorts & parts.sort().bit() != 0)
        });
        matches!(sorts_agree, Ok(true))
    })?;
    Ok(sorts_agree?)
}

/// Reads every value of every property, and returns a fault for each property whose values are not
/// of the kinds that the store has counted.
fn miscounted_properties(store: &wendb_storage::Snapshot) -> Result<Vec<String>> {
    #[derive(Default, PartialEq)]
    struct Kinds {
        sorts: u32,
        costs: u64,
    }
    let mut faults = Vec::new();
    for (label, id) in store.labels().iter().zip(0..) {
        let properties: Vec<_> = store
            .label_records(id)
            .in_use()
            .map(|(_, own)| own)
            .collect();
        if properties.is_empty() {
            continue;
        }
        let names = properties
            .iter()
            .map(|property| (property.name.as_str(), Kinds::default()));
        let mut found: HashMap<&str, Kinds> = names.collect();
        store.for_each_record(id, |_, _, record| {
            for (name, value) in record.unwrap_or_default() {
                if let Some(kinds) = found.get_mut(*name) {
                    kinds.sorts |= Parts::decode(value)?.sort().bit();
                    kinds.costs += u64::from((HINTS.is_cost)(value));
                }
            }
            Result::<()>::Ok(())
        })?;
        for property in &properties {
            let counted = Kinds {
                sorts: property.sorts(),
                costs: property.costs(),
            };
            if found[property.name.as_str()] != counted {
                faults.push(format!(
                    "the values of `{}` on `{}` are not of the kinds that were counted",
                    property.name, label.name
                ));
            }
        }
    }
    Ok(faults)
}
