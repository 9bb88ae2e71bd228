//! Grouping nodes by signature: their sort, their declared type, and the labels they have in and
//! out.

use foldhash::HashMap;

use crate::write::merge::{Merged, edge_count};
use crate::{Hints, Result};

/// Bounds the memory for graphs whose nodes all differ. Frequent labels are looked at first, so
/// it is the rare ones that go unnoticed.
const MAX_SIGNATURES: usize = 1 << 20;

/// The most values of `type` edges that are told apart.
const MAX_TYPES: usize = 128;

const SORTS: u32 = 32;

/// What a root of the trie has in place of a feature.
const NO_FEATURE: u32 = u32::MAX;

/// A set of features, as a smaller set and one more.
struct Extension {
    parent: u32,
    feature: u32,
}

/// A trie of signatures. A feature is twice a label's number, plus one for an incoming edge. The
/// roots stand for a sort and a type.
pub struct Signatures {
    trie: Vec<Extension>,
    /// Each node's signature, by rank.
    pub of_node: Vec<u32>,
    /// By label, whether it can be an element's tag. Empty unless the graph has a document.
    tags: Vec<bool>,
}

/// One signature, spelled out.
pub struct Signature {
    /// The [sort](crate::Hints::sort) of its nodes.
    pub sort: u32,
    /// The number of a frequent type, or for an element one that stands for its tag. Else zero.
    pub declared_type: u32,
    /// Twice the number of each label that its nodes have, plus one where it is incoming.
    pub features: Vec<u32>,
}

impl Signatures {
    /// Refines the partition by one feature at a time, in one pass over the edges.
    pub fn find(merged: &Merged, hints: Hints) -> Result<Signatures> {
        let mut of_node = types(merged, hints)?;
        of_node
            .iter_mut()
            .zip(&merged.sorts)
            .for_each(|(root, &sort)| *root = *root * SORTS + u32::from(sort));
        let roots = 0..(MAX_TYPES as u32 + 1) * SORTS;
        let mut trie: Vec<_> = roots
            .map(|root| Extension {
                parent: root,
                feature: NO_FEATURE,
            })
            .collect();

        // For each signature, the last feature it was offered and the signature that gave.
        let mut moves = vec![(NO_FEATURE, 0); trie.len()];
        let mut labels: Vec<_> = merged
            .labels
            .iter()
            .map(|(_, segments)| segments)
            .zip(0..)
            .collect();
        labels.sort_by_cached_key(|(segments, _)| std::cmp::Reverse(edge_count(segments)));
        let mut refine = |node: usize, feature: u32| {
            let signature = &mut of_node[node];
            if moves[*signature as usize].0 != feature {
                let next = if trie.len() < MAX_SIGNATURES {
                    trie.len() as u32
                } else {
                    *signature
                };
                if next != *signature {
                    trie.push(Extension {
                        parent: *signature,
                        feature,
                    });
                    moves.push((feature, next));
                }
                moves[*signature as usize] = (feature, next);
            }
            *signature = moves[*signature as usize].1;
        };
        // A label's ends are first marked in bits, which fit the processor's cache where the
        // signatures do not, and then refined in order.
        let mut ends = [(); 2].map(|()| vec![0u64; merged.sorts.len().div_ceil(64)]);
        for (segments, label) in labels {
            merged.spool.for_each_edge(segments, |source, target| {
                ends[0][source as usize / 64] |= 1 << (source % 64);
                ends[1][target as usize / 64] |= 1 << (target % 64);
            })?;
            for (ends, feature) in ends.iter_mut().zip(2 * label..) {
                for (index, word) in ends.iter_mut().enumerate() {
                    while *word != 0 {
                        refine(64 * index + word.trailing_zeros() as usize, feature);
                        *word &= *word - 1;
                    }
                }
            }
        }
        let names = merged.labels.iter().map(|(name, _)| name);
        let mut tags: Vec<bool> = names
            .map(|name| !(hints.is_attribute_label)(name))
            .collect();
        if !tags.contains(&false) {
            tags.clear();
        }
        Ok(Signatures {
            trie,
            of_node,
            tags,
        })
    }

    /// Signatures are numbered from zero up to this.
    pub fn limit(&self) -> usize {
        self.trie.len()
    }

    /// The signatures that some node has, the most common first.
    pub fn by_frequency(&self) -> Vec<u32> {
        let mut counts = vec![(0u32, 0u32); self.trie.len()];
        for (rank, &signature) in self.of_node.iter().enumerate() {
            counts[signature as usize] = (counts[signature as usize].0 + 1, rank as u32);
        }
        let mut used: Vec<u32> = (0..counts.len() as u32)
            .filter(|&signature| counts[signature as usize].0 > 0)
            .collect();
        // Ties go by a member's rank, which unlike a signature's number does not depend on threads.
        used.sort_unstable_by_key(|&signature| std::cmp::Reverse(counts[signature as usize]));
        used
    }

    pub fn spell(&self, mut signature: u32) -> Signature {
        let mut features = Vec::new();
        while let Extension { parent, feature } = self.trie[signature as usize]
            && feature != NO_FEATURE
        {
            features.push(feature);
            signature = parent;
        }
        let is_tag = |feature: &&u32| {
            *feature % 2 == 1 && self.tags.get(**feature as usize / 2) == Some(&true)
        };
        let mut tags = features.iter().filter(is_tag);
        let declared_type = match (signature / SORTS, tags.next(), tags.next()) {
            (0, Some(tag), None) => MAX_TYPES as u32 + tag,
            (declared, ..) => declared,
        };
        Signature {
            sort: signature % SORTS,
            declared_type,
            features,
        }
    }
}

/// For each node, the number of the rarest frequent type that it declares, or zero.
fn types(merged: &Merged, hints: Hints) -> Result<Vec<u32>> {
    let typing = merged
        .labels
        .iter()
        .filter(|(name, _)| (hints.is_type_label)(name));
    let segments: Vec<_> = typing.flat_map(|(_, segments)| segments).copied().collect();
    let mut instances = HashMap::<u32, u64>::default();
    merged.spool.for_each_edge(&segments, |_, target| {
        *instances.entry(target).or_default() += 1
    })?;
    let mut frequent: Vec<_> = instances.into_iter().collect();
    frequent.sort_unstable_by_key(|&(target, count)| (std::cmp::Reverse(count), target));
    let numbers: HashMap<u32, u32> = frequent
        .into_iter()
        .take(MAX_TYPES)
        .map(|(target, _)| target)
        .zip(1..)
        .collect();

    let mut types = vec![0; merged.sorts.len()];
    merged.spool.for_each_edge(&segments, |source, target| {
        types[source as usize] =
            types[source as usize].max(numbers.get(&target).copied().unwrap_or(0));
    })?;
    Ok(types)
}
