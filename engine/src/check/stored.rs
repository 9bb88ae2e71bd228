//! A stored graph as the typer's catalog. Its classes come from counts that the store keeps exact,
//! so what the typer finds with them holds for this version of the graph.

use std::sync::Arc;

use wendb_query::algebra::{Constant, Context, Name, RecordTest};
use wendb_query::automaton::{Compiled, Condition, Hop};
use wendb_query::{Operand, Resolver};
use wendb_typing::{Catalog, ClassSet, Classes, ConstantType, Place, TypeTest, Verdict};
use wendb_value::{Comparison, Sorts};

use super::basis::{Constants, WarningCatalog};
use crate::catalog::absent::matches_itself;
use crate::catalog::counts::LabelCounts;
use crate::catalog::facts::{type_verdict, value_verdict};
use crate::catalog::graph::Graph;
use crate::catalog::names::{Bound, Interrupt, Names, Scope};
use crate::catalog::schema::vocabulary::written;
use crate::catalog::subtypes::Extent;
use crate::catalog::warnings::{SuspectName, worth_a_warning};
use crate::{Diagnostic, Error, Result, Term};

pub struct StoredCatalog<'a, 'c> {
    graph: &'c Graph,
    context: &'a Context,
    classes: Classes<'c>,
    names: Names<'a>,
    constants: Constants,
    /// The terms that a test compares with by `=` or `!=`, and that should therefore be nodes.
    equated: Vec<Term>,
}

impl<'a, 'c: 'a> StoredCatalog<'a, 'c> {
    pub fn new(graph: &'c Graph, context: &'a Context) -> Result<Self> {
        let class_graph = graph.class_graph()?;
        let classes = Classes {
            graph: class_graph,
            viable: class_graph.all().clone(),
            sorts: graph
                .store
                .classes()
                .iter()
                .map(|class| class.sorts)
                .collect(),
            schema: None,
            has_enumerations: false,
            has_graph: true,
        };
        Ok(StoredCatalog {
            graph,
            context,
            classes,
            names: Names::new(graph, &context.prefixes),
            constants: Constants::default(),
            equated: Vec::new(),
        })
    }

    pub fn interrupted_by(mut self, interrupt: Interrupt<'a>) -> Self {
        self.names.interrupt = interrupt;
        self
    }

    fn extent(&self, test: TypeTest) -> Result<Arc<Option<Extent>>> {
        match self.names.constants[test.of].node {
            Some(node) => self.graph.extent((test.hop.label(), test.subtype, node)),
            None => Ok(Arc::default()),
        }
    }

    /// The names that have been looked up so far and are probably mistakes.
    pub fn suspects(&self) -> Vec<SuspectName> {
        worth_a_warning(&self.names.suspects, &self.equated)
    }

    /// Forgets the labels and values that were not found, and keeps the ends of paths.
    pub fn forget_unknown_labels(&mut self) {
        self.names
            .suspects
            .retain(|suspect| matches!(suspect, SuspectName::UnknownEnd(..)));
    }
}

/// The terms that `constant` may stand for at `place`, the likeliest first. An end of a path that
/// is not in the graph is noted in `names`.
pub fn readings(
    names: &mut Names,
    graph: &Graph,
    constant: &Constant,
    place: Place,
) -> Result<Vec<Bound>> {
    let stored = |term: Term| {
        Ok::<_, Error>(Bound {
            node: graph.store.node(&term.parts().encode())?,
            term,
        })
    };
    let bound = match place {
        Place::Source(_) | Place::Target(_) => names.node(constant)?,
        Place::Template | Place::Value => names.find_node(constant)?,
    };
    let mut readings = vec![bound];
    let is_name = matches!(readings[0].term, Term::Name(_));
    if let (Place::Value, Constant::Name(name), None) = (place, constant, readings[0].node)
        && is_name
        && let Ok(Some(label)) = names.find_label(name)
    {
        readings.push(stored(Term::name(
            &graph.store.labels()[label as usize].name,
        ))?);
    }
    Ok(readings)
}

/// A statement's own prefixes may hide the database's. The labels of `graph` that `names` spell
/// with one of those are written in full instead.
pub fn avoid_hidden_prefixes(names: &mut [Name], graph: &Graph, context: &Context) {
    let is_hidden = |prefix: &str| context.prefixes.iter().any(|(own, _)| own == prefix);
    for (name, label) in names.iter_mut().zip(graph.store.labels()) {
        if name
            .text
            .split_once(':')
            .is_some_and(|(prefix, _)| is_hidden(prefix))
        {
            name.text = label.name.clone();
            name.quoted = true;
        }
    }
}

impl Resolver for StoredCatalog<'_, '_> {
    type Error = Error;

    fn label_count(&self) -> u32 {
        self.names.label_count()
    }

    fn label(&mut self, name: &Name) -> Result<Option<u32>> {
        self.names.label(name)
    }

    fn constant(&mut self, constant: &Constant) -> Result<usize> {
        self.names.constant(constant)
    }

    fn node_type(&mut self, name: &Name) -> Result<usize> {
        self.names.node_type(name)
    }

    fn narrow_by_test(&mut self, test: &RecordTest, hops: &mut Vec<Hop>) -> Result<Option<String>> {
        self.names.narrow_by_test(test, hops)
    }

    fn operand(&mut self, name: &Name, here: bool) -> Result<Operand> {
        self.names.operand(name, here)
    }
}

impl<'c> Catalog<'c> for StoredCatalog<'_, 'c> {
    fn classes(&self) -> Classes<'c> {
        self.classes.clone()
    }

    fn constant_type(&mut self, constant: &Constant, place: Place) -> Result<ConstantType> {
        let readings = readings(&mut self.names, self.graph, constant, place)?;
        self.constants
            .type_of(&readings, |bound| self.graph.class_of(bound.node))
    }

    fn verdict(&mut self, condition: &Condition) -> Result<Option<Verdict>> {
        Ok(match *condition {
            Condition::Value(comparison, constant) => {
                let Bound { term, node } = &self.names.constants[constant];
                if matches!(comparison, Comparison::Equal | Comparison::NotEqual) {
                    self.equated.push(term.clone());
                }
                let own_classes = self.graph.class_of(*node)?;
                Some(value_verdict(
                    self.classes.graph,
                    &self.classes.sorts,
                    comparison,
                    term,
                    &own_classes,
                ))
            }
            Condition::Type(number) => match self.graph.declared()? {
                Some(declared) => Some(declared.verdict(&self.graph.store, number)?.clone()),
                None => None,
            },
            _ => None,
        })
    }

    fn matches_itself(&self, path: &Compiled, constant: &ConstantType) -> bool {
        matches_itself(path, &self.names.constants, self.constants.term(constant))
    }

    fn instances(&self, hop: Hop, of: usize) -> Result<Option<Verdict>> {
        type_verdict(self.graph, hop, &self.names.constants[of])
    }

    fn leads_to_types(&self, hop: Hop) -> bool {
        !hop.is_backward() && self.graph.is_type_label(hop.label())
    }

    fn classes_of_instances(&self, test: TypeTest) -> Result<Option<ClassSet>> {
        let extent = self.extent(test)?;
        Ok(Option::as_ref(&extent).map(|extent| extent.classes.clone()))
    }

    fn lacked_by_instances(&self, test: TypeTest, hops: &[Hop]) -> Result<Vec<Hop>> {
        match &*self.extent(test)? {
            Some(extent) => extent.lacked(self.graph, hops),
            None => Ok(Vec::new()),
        }
    }

    fn multi_valued(&self) -> Result<Vec<ClassSet>> {
        let mut by_hop = Vec::new();
        self.graph.store.for_each_quotient(|_, quotient| {
            let counts = LabelCounts::new(&quotient, self.classes.len());
            by_hop.extend(counts.ends.map(|end| end.multi_valued));
        })?;
        Ok(by_hop)
    }

    fn property_sorts(&self, hops: &[Hop], property: &Name) -> Result<Sorts> {
        self.names.properties(hops).sorts(property)
    }

    fn type_names(&self) -> Vec<String> {
        self.graph.class_names()
    }

    fn label_names(&self) -> Result<Vec<Name>> {
        let speller = self.graph.speller()?;
        let labels = self.graph.store.labels().iter();
        let mut names: Vec<_> = labels
            .map(|label| written(&speller.name(&label.name)))
            .collect();
        avoid_hidden_prefixes(&mut names, self.graph, self.context);
        Ok(names)
    }

    fn whole_name(&self, name: &Name) -> String {
        let scope = Scope {
            declared: &self.context.prefixes,
            remembered: &self.graph.prefixes,
        };
        scope.expand(name).unwrap_or_else(|| name.text.clone())
    }

    fn template_label(&self, name: &Name) -> Result<String> {
        self.names.label_to_write(name)
    }
}

impl<'c> WarningCatalog<'c> for StoredCatalog<'_, 'c> {
    fn warnings(&self) -> Result<Vec<Diagnostic>> {
        let suspects = self.suspects().into_iter();
        suspects.map(|name| name.warning(self.graph)).collect()
    }
}
