//! The property that `PATHS BY km` adds up, as the steps of the path have it.
//!
//! Everything here goes by the path as it is written. The types may drop some of its labels, and
//! that must not change an answer.

use wendb_query::automaton::{Action, Hop};
use wendb_query::syntax::tree::{Name, Path};
use wendb_storage::Property;

use super::graph::Graph;
use super::names::Names;
use super::properties::find_property;
use crate::term::encoding::Sort;
use crate::{Diagnostic, Result};

/// What the costs of one statement are.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Unit {
    Numbers,
    Durations,
}

pub struct CostProperty<'a> {
    graph: &'a Graph,
    names: Names<'a>,
    name: &'a Name,
}

impl<'a> CostProperty<'a> {
    pub fn new(graph: &'a Graph, prefixes: &'a [(String, String)], name: &'a Name) -> Self {
        let names = Names::new(graph, prefixes);
        CostProperty { graph, names, name }
    }

    /// The costs on `path` are durations if some may be, and none is a valid number.
    pub fn unit(&mut self, path: &Path) -> Result<Unit> {
        let mut unit = Unit::Numbers;
        for hop in self.hops(path)? {
            match self.of_label(hop.label())? {
                Some(property) if property.costs() > 0 => return Ok(Unit::Numbers),
                Some(property) if property.sorts() & Sort::OtherLiteral.bit() != 0 => {
                    unit = Unit::Durations;
                }
                _ => {}
            }
        }
        Ok(unit)
    }

    /// A warning if no step of `path` has the property, so that every match is free.
    pub fn warnings(&mut self, path: &Path) -> Result<Vec<Diagnostic>> {
        let hops = self.hops(path)?;
        let unknown = self.names.properties(&hops).unknown(self.name)?;
        Ok(Vec::from_iter(unknown))
    }

    fn of_label(&self, label: u32) -> Result<Option<&'a Property>> {
        let records = self.graph.store.label_records(label);
        let number = find_property(records, self.names.scope, self.name)?;
        Ok(number.map(|number| &records.properties[number as usize]))
    }

    /// The hops that `path` can take, apart from those in its tests.
    fn hops(&mut self, path: &Path) -> Result<Vec<Hop>> {
        self.names.unrolls_counters = true;
        let compiled = wendb_query::lower(path, false, &mut self.names)?;
        let mut hops = Vec::new();
        for position in &compiled.automata[compiled.root()].positions {
            if let Action::Step(own) = &position.action {
                hops.extend_from_slice(own);
            }
        }
        Ok(hops)
    }
}
