//! The property that `BY km` adds up, as the steps of the path have it.
//!
//! Everything here goes by the path as it is written. The types may drop some of its labels, and
//! that must not change an answer.

use std::collections::BTreeSet;

use wendb_query::algebra::{Name, Path, PathKind, RecordTest};
use wendb_query::automaton::{Action, Hop};
use wendb_storage::Property;
use wendb_value::Sort;

use super::graph::Graph;
use super::names::Names;
use super::properties::find_property;
use crate::{Diagnostic, Result};

/// A warning names at most this many labels.
const LISTED_LABELS: usize = 4;

/// What the costs of one statement are.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Unit {
    Numbers,
    Durations,
}

/// The ways through a part of a path.
#[derive(Default)]
struct Ways {
    may_cost: bool,
    /// The labels on its free ways, unless they have had their warning.
    free_labels: BTreeSet<u32>,
}

impl Ways {
    fn absorb(&mut self, other: Ways) {
        self.may_cost |= other.may_cost;
        self.free_labels.extend(other.free_labels);
    }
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

    /// A warning if no step of `path` has the property.
    pub fn unknown(&mut self, path: &Path) -> Result<Option<Diagnostic>> {
        let hops = self.hops(path)?;
        self.names.properties(&hops).unknown(self.name)
    }

    /// A warning if a label on `path` never has the property, for a sum of its values.
    pub fn lacking(&mut self, path: &Path) -> Result<Option<Diagnostic>> {
        for label in self.hops(path)?.into_iter().map(Hop::label) {
            if self.of_label(label)?.is_none() {
                let label = self
                    .graph
                    .speller()?
                    .name(&self.graph.store.labels()[label as usize].name);
                let message = format!(
                    "no `{label}` edge has a `{}`, so this has no value for a path that takes one",
                    self.name
                );
                let help = "keep such a step out of the path; an end can be given as in `[ code \"AUS\" ] route+ ?x`";
                return Ok(Some(
                    Diagnostic::new(message)
                        .at(self.name.span)
                        .with_help(Some(help.into())),
                ));
            }
        }
        Ok(None)
    }

    /// [`unknown`](Self::unknown), or else a warning for each place where a match
    /// can go round the costs, as it can by ferry in `(road|ferry)+` if no ferry has a `km`.
    pub fn warnings(&mut self, path: &Path) -> Result<Vec<Diagnostic>> {
        if let Some(unknown) = self.unknown(path)? {
            return Ok(vec![unknown]);
        }
        let mut warnings = Vec::new();
        self.look_for_free_ways(path, &mut warnings)?;
        Ok(warnings)
    }

    /// Warns of each choice in `path` that has a free way and a way that costs, and of each free
    /// part that may be repeated or left out. The last step of `road+/in` is neither: every match
    /// takes it once.
    fn look_for_free_ways(&mut self, path: &Path, warnings: &mut Vec<Diagnostic>) -> Result<Ways> {
        let mut ways = Ways::default();
        match &path.kind {
            PathKind::Label(_) | PathKind::Any | PathKind::AnyBut(_) | PathKind::Tested(..) => {
                for label in self.hops(path)?.into_iter().map(Hop::label) {
                    match self.of_label(label)? {
                        Some(_) => ways.may_cost = true,
                        None => _ = ways.free_labels.insert(label),
                    }
                }
            }
            PathKind::Union(parts) => {
                for part in parts {
                    ways.absorb(self.look_for_free_ways(part, warnings)?);
                }
            }
            PathKind::Sequence(parts) => {
                for part in parts {
                    ways.absorb(self.look_for_free_ways(part, warnings)?);
                }
                if ways.may_cost {
                    ways.free_labels.clear();
                }
            }
            PathKind::Inverse(inner) | PathKind::Repeat(inner, ..) => {
                ways = self.look_for_free_ways(inner, warnings)?;
            }
            _ => {}
        }
        let varies = matches!(path.kind, PathKind::Repeat(_, least, most) if most != Some(least));
        if (ways.may_cost || varies) && !ways.free_labels.is_empty() {
            warnings.push(self.free_way(path, &std::mem::take(&mut ways.free_labels))?);
        }
        Ok(ways)
    }

    fn free_way(&self, place: &Path, labels: &BTreeSet<u32>) -> Result<Diagnostic> {
        let name = self.name;
        let speller = self.graph.speller()?;
        let spell = |&label: &u32| speller.name(&self.graph.store.labels()[label as usize].name);
        let listed: Vec<String> = labels.iter().take(LISTED_LABELS).map(spell).collect();
        let others = match labels.len() - listed.len() {
            0 => String::new(),
            more => format!(" or {more} more"),
        };
        let message = format!(
            "no edge labelled `{}`{others} has a `{name}`, so such edges cost nothing",
            listed.join("` or `")
        );
        let help = match wendb_query::is_step(place) {
            true => {
                let has_cost = Box::new(RecordTest::Has(name.clone()));
                let tested = Path {
                    kind: PathKind::Tested(Box::new(place.clone()), has_cost),
                    span: place.span,
                };
                format!("to take only the edges that have one, write `{tested}`")
            }
            false => format!("give them a `{name}`, or leave them out of the path"),
        };
        let warning = Diagnostic::new(message).at(place.span);
        Ok(warning.with_help(Some(help)))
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
