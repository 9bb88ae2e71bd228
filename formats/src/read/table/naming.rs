//! What the nodes of each table are called: `1`, or `users:1` where another table has a 1 too.

use std::collections::BTreeMap;

use super::briefing::Briefing;
use super::kinship::{Kinship, clash, kinship};
use super::links::{Entities, Entity};
use super::profile::Look;
use crate::Result;
use crate::read::input::without_part_number;

/// What goes before the keys of one table, and why if that is a close call.
pub struct Prefix {
    pub text: String,
    pub close_call: Option<String>,
}

/// Whether two tables whose keys are both headed `id` have to be about different things. With
/// `name` in each, user 1 and product 1 would be one node with two names.
fn are_rivals(one: &Entity, other: &Entity) -> bool {
    let headings = |entity: &Entity| {
        let others = (0..entity.table.columns.len()).filter(|&it| it != entity.key);
        Vec::from_iter(others.map(|it| entity.table.heading(it).to_lowercase()))
    };
    [one, other]
        .iter()
        .all(|it| it.table.columns[it.key].look == Look::Integer)
        && without_part_number(&one.table.name) != without_part_number(&other.table.name)
        && headings(one)
            .iter()
            .any(|it| !it.is_empty() && headings(other).contains(it))
}

impl<'a> Entities<'a> {
    /// Each two that have a key in common.
    fn sharing(&self) -> Vec<[&Entity<'a>; 2]> {
        let all = Vec::from_iter(self.0.values());
        let pairs = (0..all.len()).flat_map(|second| (0..second).map(move |first| [first, second]));
        let pairs = pairs.map(|pair| pair.map(|place| all[place]));
        pairs
            .filter(|[one, other]| one.keys.shared_with(&other.keys) > 0)
            .collect()
    }

    /// Whether the tables are about different things. Two tables of `id`s that nothing relates may
    /// well describe the same nodes.
    pub fn are_distinct(&self) -> bool {
        let has_own_key =
            |it: &Entity| !["id", ""].contains(&&it.table.heading(it.key).to_lowercase()[..]);
        self.0.values().any(has_own_key)
            || self
                .sharing()
                .iter()
                .any(|[one, other]| are_rivals(one, other))
    }

    /// The prefix of each, if the tables `are_related` or not.
    pub fn prefixes(
        &self,
        are_related: bool,
        briefing: &Briefing,
    ) -> Result<BTreeMap<&'a str, Prefix>> {
        let sharing = self.sharing();
        if let Some([one, other]) = sharing
            .iter()
            .find(|pair| pair.iter().all(|it| it.table.has_bare_past()))
        {
            return Err(clash(one.table, &other.table.name, None));
        }
        let mut prefixes = BTreeMap::new();
        for (&name, entity) in &self.0 {
            let own = format!("{name}:");
            let usual = if are_related && !sharing.is_empty() {
                &own
            } else {
                ""
            };
            let prefix = |text: &str, close_call| Prefix {
                text: text.to_owned(),
                close_call,
            };
            let kinship = match &entity.table.given.prefix {
                Some(given) => {
                    prefixes.insert(name, prefix(given, None));
                    continue;
                }
                None => kinship(entity.table, entity.key, briefing)?,
            };
            prefixes.insert(name, match kinship {
                Kinship::Same => prefix("", None),
                _ if !usual.is_empty() => prefix(usual, None),
                Kinship::Apart(key) => prefix(&own, Some(format!(
                    "the graph has a node `{key}` from another table, so this one's is `{own}{key}`; \
                     `prefix = \"\"` in a plan makes them the same"
                ))),
                Kinship::Doubtful(key) => prefix("", Some(format!(
                    "the graph has a node `{key}` with other values, and its row was taken to be about that; \
                     a `prefix` in a plan keeps the two apart"
                ))),
                Kinship::Unknown => prefix("", (!sharing.is_empty()).then(|| {
                    "some ids are in several tables, whose rows then describe the same node; \
                     a `prefix` in a plan keeps them apart".to_owned()
                })),
            });
        }
        Ok(prefixes)
    }
}
