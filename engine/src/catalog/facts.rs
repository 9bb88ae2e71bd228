//! What classes say about values and declared types.

use foldhash::HashMap;
use wendb_query::automaton::{Compiled, Condition, Hop};
use wendb_typing::{ClassGraph, ClassSet, Facts, Verdict, edge_test};
use wendb_value::value::Value;
use wendb_value::{Comparison, Sorts};

use super::graph::Graph;
use super::names::Bound;
use crate::{Result, Term};

pub struct ClassFacts<'a> {
    pub classes: &'a ClassGraph,
    pub constants: &'a [Bound],
    /// For each constant, the classes that it can be in.
    pub constant_classes: Vec<ClassSet>,
    /// For each class, the bits of the sorts of its terms. Needed only if there are constants.
    pub sorts: Vec<u32>,
    /// For the declared types that are asked about.
    pub types: HashMap<usize, Verdict>,
    /// For the tests such as `[a = River]`, by hop and constant.
    pub instances: HashMap<(Hop, usize), Verdict>,
}

impl<'a> ClassFacts<'a> {
    /// The facts for `paths` and their `constants`, from the stored classes of `graph`.
    pub fn stored<'p>(
        graph: &'a Graph,
        paths: impl IntoIterator<Item = &'p Compiled>,
        constants: &'a [Bound],
    ) -> Result<Self> {
        let mut types = HashMap::default();
        let mut instances = HashMap::default();
        for path in paths {
            for condition in &path.conditions {
                if let Condition::Type(of) = *condition
                    && let Some(declared) = graph.declared()?
                {
                    types.insert(of, declared.verdict(&graph.store, of)?.clone());
                }
                if let Some((hop, of)) = edge_test(path, condition)
                    && let Some(verdict) = type_verdict(graph, hop, &constants[of])?
                {
                    instances.insert((hop, of), verdict);
                }
            }
        }
        Ok(ClassFacts {
            classes: graph.class_graph()?,
            constants,
            constant_classes: constants
                .iter()
                .map(|constant| graph.class_of(constant.node))
                .collect::<Result<_>>()?,
            sorts: if constants.is_empty() {
                Vec::new()
            } else {
                graph
                    .store
                    .classes()
                    .iter()
                    .map(|class| class.sorts)
                    .collect()
            },
            types,
            instances,
        })
    }
}

impl Facts for ClassFacts<'_> {
    fn value(&self, comparison: Comparison, constant: usize) -> Verdict {
        value_verdict(
            self.classes,
            &self.sorts,
            comparison,
            &self.constants[constant].term,
            &self.constant_classes[constant],
        )
    }

    fn node_type(&self, number: usize) -> Verdict {
        self.types[&number].clone()
    }

    fn instances(&self, hop: Hop, constant: usize) -> Option<Verdict> {
        self.instances.get(&(hop, constant)).cloned()
    }
}

/// What the classes say of having an edge of `hop` to the type `of`. `None` if `hop` does not lead
/// to types, or if `of` is a value such as `7`, which other terms can equal.
pub fn type_verdict(graph: &Graph, hop: Hop, of: &Bound) -> Result<Option<Verdict>> {
    match of.node.filter(|_| graph.is_type_label(hop.label())) {
        Some(node) if matches!(Value::of(of.term.parts()), Value::Term(_)) => Ok(graph
            .instances(hop, node)?
            .map(|found| found.verdict.clone())),
        _ => Ok(None),
    }
}

/// What classes with these `sorts` say of the test `[. < term]`, or of another `comparison`.
/// `own_classes` are those that `term` itself can be in.
pub fn value_verdict(
    classes: &ClassGraph,
    sorts: &[Sorts],
    comparison: Comparison,
    term: &Term,
    own_classes: &ClassSet,
) -> Verdict {
    let value = Value::of(term.parts());
    let may = match (comparison, &value) {
        (Comparison::NotEqual, _) => {
            return value_verdict(classes, sorts, Comparison::Equal, term, own_classes)
                .negated(classes);
        }
        (Comparison::Equal, Value::Term(_)) => own_classes.clone(),
        _ => {
            let is_comparable = |&class: &usize| sorts[class] & value.comparable_sorts() != 0;
            ClassSet::of(classes.size(), classes.all().iter().filter(is_comparable))
        }
    };
    Verdict {
        may,
        must: classes.none(),
    }
}
