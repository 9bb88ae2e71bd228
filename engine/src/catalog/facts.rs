//! What classes say about values and declared types.

use foldhash::HashMap;
use wendb_query::automaton::{Compiled, Condition};
use wendb_query::syntax::tree::Comparison;
use wendb_typing::{ClassGraph, ClassSet, Facts, Verdict};

use super::graph::Graph;
use super::names::Bound;
use crate::Result;
use crate::term::value::Value;

pub struct ClassFacts<'a> {
    pub classes: &'a ClassGraph,
    pub constants: &'a [Bound],
    /// For each constant, the classes that it can be in.
    pub constant_classes: Vec<ClassSet>,
    /// For each class, the bits of the sorts of its terms. Needed only if there are constants.
    pub sorts: Vec<u32>,
    /// For the declared types that are asked about.
    pub types: HashMap<usize, Verdict>,
}

impl<'a> ClassFacts<'a> {
    /// The facts for `paths` and their `constants`, from the stored classes of `graph`.
    pub fn stored<'p>(
        graph: &'a Graph,
        paths: impl IntoIterator<Item = &'p Compiled>,
        constants: &'a [Bound],
    ) -> Result<Self> {
        let mut types = HashMap::default();
        for condition in paths.into_iter().flat_map(|path| &path.conditions) {
            if let Condition::Type(of) = *condition
                && let Some(declared) = graph.declared()?
            {
                types.insert(of, declared.verdict(&graph.store, of)?.clone());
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
        })
    }
}

impl Facts for ClassFacts<'_> {
    fn value(&self, comparison: Comparison, constant: usize) -> Verdict {
        let (value, size) = (
            Value::of(self.constants[constant].term.parts()),
            self.classes.size(),
        );
        let may = match (comparison, &value) {
            (Comparison::NotEqual, _) => {
                return self
                    .value(Comparison::Equal, constant)
                    .negated(self.classes);
            }
            (Comparison::Equal, Value::Term(_)) => self.constant_classes[constant].clone(),
            _ => ClassSet::of(
                size,
                (0..size).filter(|&class| self.sorts[class] & value.comparable_sorts() != 0),
            ),
        };
        Verdict {
            may,
            must: self.classes.none(),
        }
    }

    fn node_type(&self, number: usize) -> Verdict {
        self.types[&number].clone()
    }
}
