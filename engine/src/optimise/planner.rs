//! What translation and the rules share while one statement is planned.

use std::sync::Arc;

use foldhash::HashMap;
use wendb_query::algebra::{Constant, Name, Path, PathKind, Query};
use wendb_query::automaton::Hop;
use wendb_value::Span;

use super::expression::{Expression, Kind};
use super::plan::Node;
use super::slots::Slot;
use crate::catalog::graph::Graph;
use crate::catalog::names::{Bound, Names};
use crate::traverse::document_walk::DocumentWalk;
use crate::traverse::plan::{Plan, Request};
use crate::{Result, Term};

/// The cells for a statement's constants.
///
/// A *cell* is what a column holds: a node by its id, or any other term by a number past the ids.
pub struct Constants {
    /// The graph's number of ids.
    pub nodes: u32,
    /// The terms that are no nodes, in order of their cells.
    pub terms: Vec<Term>,
    /// By label, the cell of its name. Empty unless the statement has a label variable.
    pub labels: Vec<u32>,
    cells: HashMap<Term, u32>,
}

impl Constants {
    pub fn cell(&mut self, constant: Bound) -> u32 {
        constant.node.unwrap_or_else(|| {
            *self.cells.entry(constant.term).or_insert_with_key(|term| {
                self.terms.push(term.clone());
                self.nodes + self.terms.len() as u32 - 1
            })
        })
    }
}

pub struct Planner<'a> {
    pub graph: &'a Arc<Graph>,
    pub text: &'a str,
    pub query: &'a Query,
    pub is_typed: bool,
    pub names: Names<'a>,
    pub constants: Constants,
    /// By slot, the name of its variable.
    pub variables: Vec<String>,
    /// The names of the open parameters, by their numbers.
    pub parameters: Vec<String>,
    pub walk: Option<DocumentWalk>,
    /// The text of each part that was dropped because the types rule it out.
    pub refuted: Vec<Span>,
    /// How many paths have been compiled.
    pub paths: usize,
}

impl<'a> Planner<'a> {
    pub fn new(graph: &'a Arc<Graph>, text: &'a str, query: &'a Query, is_typed: bool) -> Self {
        Planner {
            graph,
            text,
            query,
            is_typed,
            names: Names::new(graph, &query.context.prefixes),
            constants: Constants {
                nodes: graph.store.node_count(),
                terms: Vec::new(),
                labels: Vec::new(),
                cells: HashMap::default(),
            },
            variables: Vec::new(),
            parameters: Vec::new(),
            walk: None,
            refuted: Vec::new(),
            paths: 0,
        }
    }

    pub fn new_slot(&mut self, name: &str) -> Slot {
        self.variables.push(name.to_owned());
        self.variables.len() - 1
    }

    pub fn next_path_number(&mut self) -> usize {
        self.paths += 1;
        self.paths - 1
    }

    /// Compiles the paths in and below `node`, where that is not done yet.
    pub fn compile(&mut self, node: &mut Node) -> Result<()> {
        for path in node.operator.paths_mut() {
            path.compile(self)?;
        }
        node.children_mut()
            .try_for_each(|child| self.compile(child))
    }

    pub fn untyped_pairs(&self, path: Path) -> Result<Plan> {
        let request = Request::pairs(path, &self.query.context.prefixes);
        Plan::new(self.graph, "", request, false)
    }

    /// The hop of `path`, if it is one label or its inverse, and the graph has that label.
    pub fn hop(&self, path: &Path) -> Option<Hop> {
        match &path.kind {
            // An error in the name is reported when the path is compiled.
            PathKind::Label(name) => Some(Hop::new(self.names.find_label(name).ok()??, false)),
            PathKind::Inverse(inner) => self.hop(inner).map(Hop::reversed),
            _ => None,
        }
    }

    /// Looks up a constant that may be compared with a label, and so stands for one if it is no
    /// node: the `age` in `FILTER (?label != age)`.
    pub fn value(&self, constant: &Constant) -> Result<Bound> {
        let bound = self.names.find_node(constant)?;
        let is_unknown_name = bound.node.is_none() && matches!(bound.term, Term::Name(_));
        match constant {
            Constant::Name(name) if is_unknown_name => match self.names.find_label(name) {
                Ok(Some(label)) => self.label(label),
                _ => Ok(bound),
            },
            _ => Ok(bound),
        }
    }

    /// Writes out the prefix in `property`, if it is the `ex:km` of `ALONG(?p, ex:km)`.
    pub fn expand_property(&self, property: &mut Expression) {
        let store = &self.graph.store;
        let Kind::Constant(bound) = &mut property.kind else {
            return;
        };
        let name = Name::bare(bound.term.text(), Span::default());
        let whole = (0..store.labels().len() as u32).find_map(|label| {
            let records = store.label_records(label);
            let number = self.names.scope.property(records, &name)?;
            Some(&records.properties[number as usize].name)
        });
        if let Some(whole) = whole.filter(|whole| **whole != name.text) {
            *bound = Bound {
                term: Term::string(whole),
                node: None,
            };
        }
    }

    /// Gives every label's name a cell.
    pub fn number_labels(&mut self) -> Result<()> {
        for label in self.constants.labels.len()..self.graph.store.labels().len() {
            let cell = self.constants.cell(self.label(label as u32)?);
            self.constants.labels.push(cell);
        }
        Ok(())
    }

    fn label(&self, label: u32) -> Result<Bound> {
        let name = &self.graph.store.labels()[label as usize].name;
        Ok(Bound {
            term: Term::name(name),
            node: self.graph.store.node(name.as_bytes())?,
        })
    }
}
