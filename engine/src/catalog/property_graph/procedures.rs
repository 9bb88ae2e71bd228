//! The rows of `db.labels()` and the other procedures.

use std::collections::BTreeSet;

use wendb_query::automaton::Hop;
use wendb_query::cypher::{Listing, Procedure};

use super::elements::shown_node;
use crate::catalog::graph::Graph;
use crate::{Result, Term};

pub fn rows(graph: &Graph, procedure: Procedure) -> Result<Vec<Vec<Term>>> {
    let column = |words: BTreeSet<String>| {
        Vec::from_iter(words.into_iter().map(|word| vec![Term::string(word)]))
    };
    Ok(match procedure {
        Procedure::Labels => column(graph.words(Listing::NodeLabels)?),
        Procedure::RelationshipTypes => column(graph.words(Listing::Types)?),
        Procedure::PropertyKeys => {
            column(&graph.words(Listing::NodeKeys)? | &graph.words(Listing::RelationshipKeys)?)
        }
        Procedure::Visualization => vec![visualization(graph)?],
        Procedure::Constraints => Vec::from_iter(graph.store.keys().iter().map(|key| {
            let words = [
                graph.word_for_type(&key.owner).unwrap_or(&key.owner),
                graph.word_for_label(&key.property),
            ];
            let [owner, property] = words.map(|word| Term::list([Term::string(word)]));
            vec![
                Term::string(words.join(".")),
                Term::string("UNIQUENESS"),
                owner,
                property,
            ]
        })),
    })
}

impl Graph {
    /// By class, the words for the node labels that some of its nodes have.
    pub fn node_labels_by_class(&self) -> Result<Vec<BTreeSet<String>>> {
        let mut by_class = vec![BTreeSet::new(); self.store.classes().len()];
        for name in self.types()? {
            let word = self.word_for_type(&name)?;
            for (label, node) in self
                .labels_to_type(&name)?
                .into_iter()
                .zip(self.store.node(name.as_bytes())?.into_iter().cycle())
            {
                for class in self
                    .instances(Hop::new(label, false), node)?
                    .iter()
                    .flat_map(|it| it.verdict.may.iter())
                {
                    by_class[class].insert(word.to_owned());
                }
            }
        }
        Ok(by_class)
    }
}

/// A node for each node label, and a relationship for each type that may lead from one to another.
fn visualization(graph: &Graph) -> Result<Vec<Term>> {
    let by_class = graph.node_labels_by_class()?;
    let mut links = BTreeSet::new();
    for (stored, label) in graph.store.labels().iter().zip(0..) {
        if !graph.has_relationships(label)? {
            continue;
        }
        for (from, to) in graph.store.quotient(label)?.links.into_keys() {
            for source in &by_class[usize::from(from)] {
                let word = graph.word_for_label(&stored.name);
                links.extend(
                    by_class[usize::from(to)]
                        .iter()
                        .map(|target| (source, word, target)),
                );
            }
        }
    }

    let nodes = graph.words(Listing::NodeLabels)?.into_iter().map(|word| {
        let properties = Term::map([("name", Term::string(&word))]);
        shown_node(Term::name(&word), vec![word], properties)
    });
    let relationships = links.into_iter().map(|(source, label, target)| {
        Term::relationship([
            ("source", Term::name(source)),
            ("label", Term::name(label)),
            ("target", Term::name(target)),
            ("number", Term::integer(0)),
            ("version", Term::integer(0)),
            ("properties", Term::map(Vec::<(String, Term)>::new())),
        ])
    });
    Ok(vec![Term::list(nodes), Term::list(relationships)])
}
