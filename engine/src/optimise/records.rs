//! A pattern that binds the properties of an edge: `?a route ?b {| dist ?d |}`.
//!
//! It has a solution for each record, where a path has one for each pair. So it is an operator of
//! its own, which the rules that rewrite paths leave alone.

use wendb_query::algebra::{Name, PathPattern, RecordPattern, TermPattern};
use wendb_storage::IndexedValue;

use super::path::PathScan;
use super::planner::Planner;
use super::slots::Slot;
use super::translate::Scope;
use crate::catalog::names::Names;
use crate::catalog::properties::find_property;
use crate::{Result, Term};

pub struct RecordScan {
    /// One step, whose test passes the records that have the properties and the constants.
    pub edges: PathScan,
    /// Takes a number that tells apart the records of one pair: that of the hop, and the record's
    /// place among all those of its edge. It is no term's cell.
    pub identity: Slot,
    /// Takes the record as a [`Relationship`](crate::Relationship), which is slower to make.
    pub relationship: Option<Slot>,
    /// Whether that is for a user to see. An update has no need of its properties.
    pub shows_relationship: bool,
    /// The properties that are bound to variables.
    pub values: Vec<(Name, Slot)>,
    /// The properties that must be one of these very terms, and not only equal to it.
    pub exact_terms: Vec<(Name, Vec<Term>)>,
    /// As the user wrote it.
    pub text: String,
}

/// Where a scan gets the value of a key from, with which it looks a record up.
pub enum Probe {
    /// From the statement. The record has one of these.
    Constants(Vec<IndexedValue>),
    /// From each seed that binds `slot`.
    Variable { property: u32, slot: Slot },
}

impl RecordScan {
    /// `edges` has the ends and the label of `pattern`, which asks for `record`.
    pub(super) fn new(
        edges: PathScan,
        pattern: &PathPattern,
        record: &RecordPattern,
        scope: &mut Scope,
        planner: &mut Planner,
    ) -> Result<RecordScan> {
        let mut values = Vec::new();
        let mut exact_terms = Vec::new();
        for property in &record.properties {
            let name = property.name.clone();
            match &property.value {
                TermPattern::Variable(variable) => {
                    values.push((name, scope.slot(variable, planner)))
                }
                TermPattern::Constant(value) if record.is_exact => {
                    let store = &planner.graph.store;
                    exact_terms.push((name, planner.names.scope.readings_of_value(store, value)?));
                }
                TermPattern::Constant(_) => {}
            }
        }
        let relationship = record.relationship.as_ref();
        Ok(RecordScan {
            edges: PathScan {
                path: pattern.tested_path().into_owned(),
                binds_records: true,
                ..edges
            },
            identity: scope.slot(&record.identity, planner),
            relationship: relationship.map(|variable| scope.slot(variable, planner)),
            shows_relationship: relationship.is_some_and(|variable| !variable.is_hidden()),
            values,
            exact_terms,
            text: pattern.to_string(),
        })
    }

    /// How a key leads to the records of `label` that it can match, if one does. It must be compiled.
    pub fn probe(&self, label: u32) -> Option<Probe> {
        let plan = &self.edges.compiled().plan;
        let store = &plan.graph.store;
        if store.keys().is_empty() {
            return None;
        }
        if let Some(values) = plan.step_filters[0]
            .of_label(label)
            .keyed_values(store, label)
        {
            return Some(Probe::Constants(values));
        }
        let scope = Names::new(&plan.graph, &plan.request.prefixes).scope;
        self.values.iter().find_map(|&(ref name, slot)| {
            let property = find_property(store.label_records(label), scope, name).ok()??;
            store
                .is_indexed(label, property)
                .then_some(Probe::Variable { property, slot })
        })
    }

    /// The probes for all its labels, if each has one.
    pub fn probes(&self) -> Option<Vec<Probe>> {
        let hops = self
            .edges
            .compiled()
            .plan
            .path
            .record_tests
            .first()?
            .hops
            .iter();
        let probes: Vec<Probe> = hops
            .map(|hop| self.probe(hop.label()))
            .collect::<Option<_>>()?;
        Some(probes).filter(|probes| !probes.is_empty())
    }

    /// The slots whose cells are not nodes of the edge or its label.
    pub fn computed_slots(&self) -> impl Iterator<Item = Slot> + '_ {
        self.values
            .iter()
            .map(|&(_, slot)| slot)
            .chain(self.relationship)
            .chain([self.identity])
    }

    /// Every slot that it binds, as often as its variable is written.
    pub fn slots(&self) -> impl Iterator<Item = Slot> + '_ {
        self.edges.slots().chain(self.computed_slots())
    }

    /// Whether the variable of `slot` is written twice, so that two of its cells must be compared.
    pub fn repeats(&self, slot: Slot) -> bool {
        self.slots().filter(|&other| other == slot).count() > 1
    }
}
