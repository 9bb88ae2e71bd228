//! Merging signatures into a bounded number of classes.
//!
//! Similar signatures form a family. The most common signatures are then classes by themselves,
//! which lets the planner decide tests by class, and the rest of each family is one class.

use foldhash::{HashMap, HashSet};

use super::signatures::{Signature, Signatures};
use crate::format::catalog::Class;
use crate::write::merge::{Merged, edge_count};
use crate::{Hints, Result};

/// Leaves room under [`MAX_CLASSES`](crate::MAX_CLASSES) for later nodes and for a declared schema.
const LOADED_CLASSES: usize = 192;

/// The quotient graph may have this many links, or one for every sixteen edges if that is more.
/// In a graph without structure it would otherwise be as large as the graph, and prune nothing.
const FREE_LINKS: usize = 50_000;

pub struct Partition {
    pub classes: Vec<Class>,
    /// The class of each node, by rank.
    pub class_of: Vec<u8>,
}

pub fn infer(merged: &Merged, hints: Hints) -> Result<Partition> {
    let signatures = Signatures::find(merged, hints)?;
    let common_first = signatures.by_frequency();
    let edges: Vec<usize> = merged
        .labels
        .iter()
        .map(|(_, segments)| edge_count(segments))
        .collect();
    let allowed_links = FREE_LINKS.max(edges.iter().sum::<usize>() / 16);

    let mut limit = LOADED_CLASSES;
    let (mut classes, class_of_signature) = loop {
        let spell = |place: usize| signatures.spell(common_first[place]);
        let (classes, class_of_place) = group(common_first.len(), spell, limit);
        let mut class_of_signature = vec![0; signatures.limit()];
        for (&signature, class) in common_first.iter().zip(class_of_place) {
            class_of_signature[signature as usize] = class;
        }
        let mut features = HashSet::default();
        for &signature in &common_first {
            let class = class_of_signature[signature as usize];
            features.extend(
                signatures
                    .spell(signature)
                    .features
                    .into_iter()
                    .map(|feature| (feature, class)),
            );
        }
        let mut holders = vec![[0; 2]; edges.len()];
        features
            .into_iter()
            .for_each(|(feature, _)| holders[feature as usize / 2][feature as usize % 2] += 1);
        let links: usize = holders
            .iter()
            .zip(&edges)
            .map(|([from, to], &edges)| edges.min(from * to))
            .sum();
        if links <= allowed_links || limit <= 6 {
            break (classes, class_of_signature);
        }
        limit /= 2;
    };

    let class_of: Vec<u8> = signatures
        .of_node
        .iter()
        .map(|&signature| class_of_signature[signature as usize])
        .collect();
    for (&class, sort) in class_of.iter().zip(&merged.sorts) {
        classes[usize::from(class)].nodes += 1;
        classes[usize::from(class)].sorts |= 1 << sort;
    }
    Ok(Partition { classes, class_of })
}

/// The classes that a load makes of `count` signatures, which `spell` gives by their places, the
/// commonest first; and the class of each. Of a class, only its family is set.
pub fn group_signatures(count: usize, spell: impl Fn(usize) -> Signature) -> (Vec<Class>, Vec<u8>) {
    group(count, spell, LOADED_CLASSES)
}

/// [`group_signatures`] into at most `limit` classes, which are numbered family by family.
fn group(count: usize, spell: impl Fn(usize) -> Signature, limit: usize) -> (Vec<Class>, Vec<u8>) {
    let mut families = Families {
        limit: limit * 2 / 3,
        seeds: Vec::new(),
        with_feature: HashMap::default(),
    };
    let family_of: Vec<usize> = (0..count)
        .map(|place| families.admit(spell(place)))
        .collect();
    let own_class = if count <= limit {
        limit
    } else {
        limit - families.seeds.len()
    };
    let key = |place: usize| (family_of[place], place.min(own_class));

    let mut keys: Vec<_> = (0..count).map(key).collect();
    keys.sort_unstable();
    keys.dedup();
    let class_of = (0..count).map(|place| keys.partition_point(|&other| other < key(place)) as u8);
    let classes = keys.iter().map(|&(family, _)| Class {
        family: family as u32,
        ..Class::default()
    });
    (classes.collect(), class_of.collect())
}

/// Each family is described by its seed, the most common signature in it.
struct Families {
    limit: usize,
    seeds: Vec<Signature>,
    with_feature: HashMap<u32, Vec<usize>>,
}

impl Families {
    /// The family of `signature`: one of its sort and declared type, and for an undeclared type
    /// one with a cosine similarity above a half. Failing that a new one, or the nearest.
    fn admit(&mut self, signature: Signature) -> usize {
        let mut shared = vec![0u64; self.seeds.len()];
        for family in signature
            .features
            .iter()
            .filter_map(|feature| self.with_feature.get(feature))
            .flatten()
        {
            shared[*family] += 1;
        }
        let likeness = |family: usize| {
            let seed = &self.seeds[family];
            let sizes = (seed.features.len() * signature.features.len()).max(1) as u64;
            let squared_cosine_per_mille = 1000 * shared[family].pow(2) / sizes;
            (
                seed.sort == signature.sort,
                seed.declared_type == signature.declared_type,
                squared_cosine_per_mille,
            )
        };
        let nearest = (0..self.seeds.len())
            .rev()
            .max_by_key(|&family| likeness(family));
        match nearest.map(|family| (family, likeness(family))) {
            Some((family, (true, true, similarity)))
                if similarity > 250 || signature.declared_type != 0 =>
            {
                family
            }
            Some((family, _)) if self.seeds.len() == self.limit => family,
            _ => {
                signature.features.iter().for_each(|&feature| {
                    self.with_feature
                        .entry(feature)
                        .or_default()
                        .push(self.seeds.len())
                });
                self.seeds.push(signature);
                self.seeds.len() - 1
            }
        }
    }
}
