//! What is known of a graph that is held elsewhere: its labels, its classes and their links.

use std::collections::BTreeSet;

use wendb_storage::Class;
use wendb_value::Sort;

pub use crate::catalog::classes::is_type_label;

/// What some nodes have in common, as a load would find it.
#[derive(Clone, Debug)]
pub struct Signature {
    /// The number of their [`Sort`].
    pub sort: u8,
    /// The place in [`Summary::types`], counted from one, of the rarest that they have. Else zero.
    pub declared_type: u32,
    /// Twice the number of each label that they have, plus one where it is incoming. Ascending.
    pub features: Vec<u32>,
}

/// The edges with one label from one class to another.
#[derive(Clone, Copy, Debug)]
pub struct Link {
    /// Its place in [`Summary::labels`].
    pub label: u32,
    /// The classes of their sources and their targets.
    pub classes: [u8; 2],
    /// If they all say that their sources have one of [`Summary::types`], its place, counted from
    /// one. Else zero.
    pub to_type: u32,
}

/// One class.
#[derive(Clone, Debug)]
pub struct Classified {
    /// What holds of all its nodes.
    pub shared: Signature,
    /// Classes with similar labels have the same.
    pub family: u32,
}

/// A graph's classes and quotient. A term is given by its [key](super::key_of).
#[derive(Clone, Debug)]
pub struct Summary {
    /// In order of their bytes.
    pub labels: Vec<String>,
    /// The most frequent targets of `type` edges, the most frequent first, each with its class.
    pub types: Vec<(String, u8)>,
    /// Each class, with its number of nodes and two of them as examples.
    pub classes: Vec<(Classified, u64, [String; 2])>,
    /// Every edge is in one.
    pub links: Vec<Link>,
}

impl Summary {
    /// Groups the commonest signatures, the commonest first, as a load would. Returns the classes,
    /// and the class of each signature. The last classes are one for each sort, in order, and take
    /// the nodes of all other signatures. Some classes may have no node.
    pub fn classify(signatures: &[Signature]) -> (Vec<Classified>, Vec<u8>) {
        let spell = |place: usize| wendb_storage::Signature {
            sort: signatures[place].sort.into(),
            declared_type: signatures[place].declared_type,
            features: signatures[place].features.clone(),
        };
        let (grouped, mut class_of) = wendb_storage::group_signatures(signatures.len(), spell);
        let mut shared: Vec<Option<Signature>> = vec![None; grouped.len()];
        for (signature, class) in signatures.iter().zip(&mut class_of) {
            let common = shared[usize::from(*class)].get_or_insert_with(|| signature.clone());
            if common.sort != signature.sort {
                *class = grouped.len() as u8 + signature.sort;
                continue;
            }
            let own = BTreeSet::from_iter(&signature.features);
            common.features.retain(|feature| own.contains(feature));
            if common.declared_type != signature.declared_type {
                common.declared_type = 0;
            }
        }
        let in_families = shared.into_iter().flatten().zip(&grouped);
        let in_families =
            in_families.map(|(shared, &Class { family, .. })| Classified { shared, family });
        let others = Sort::among(!Sort::LISTS).map(|sort| Classified {
            shared: Signature {
                sort: sort as u8,
                declared_type: 0,
                features: Vec::new(),
            },
            family: grouped.len() as u32 + sort as u32,
        });
        (in_families.chain(others).collect(), class_of)
    }
}
