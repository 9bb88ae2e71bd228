//! The templates of an update, and the edges that a solution makes of them.

use std::collections::HashMap;
use std::ops::Range;

use wendb_query::algebra::{Constant, EdgeTemplate, Property, TemplateTerm, TermPattern, Variable};
use wendb_value::Span;
use wendb_value::encoding::{Parts, encode_ends};

use super::blank_nodes::BlankNodes;
use crate::catalog::edge::Edge;
use crate::catalog::graph::Graph;
use crate::catalog::names::Names;
use crate::{Record, Relationship, Result, Term};

/// An edge to insert or delete, or one of its records.
pub struct Instance {
    pub edge: Edge,
    /// The properties that have a value. `None` if the template has none, or all lack a value.
    pub record: Option<Record>,
    /// The properties whose variables are unbound.
    pub unbound: Vec<String>,
}

impl Instance {
    /// About how much memory it takes in a list.
    pub fn bytes(&self) -> usize {
        let names = self.unbound.iter();
        self.edge.bytes()
            + self.record.as_ref().map_or(0, Record::bytes)
            + names
                .map(|name| size_of::<String>() + name.len())
                .sum::<usize>()
    }
}

/// One solution, and the blank nodes that have been made for it.
#[derive(Default)]
pub struct Solution {
    values: Vec<Term>,
    blanks: HashMap<String, Term>,
    /// The columns whose records its templates have meant so far.
    claimed: Vec<usize>,
    /// The records that its templates have deleted, each with its edge.
    pub deleted: Vec<(Edge, Record)>,
}

impl Solution {
    /// Gives the blank nodes that `BNODE` made their labels in the graph.
    pub fn new(mut values: Vec<Term>, graph: &Graph, blanks: &mut BlankNodes) -> Result<Solution> {
        for value in &mut values {
            if let Term::Blank(label) = value
                && graph.store.node(&Parts::Blank(label).encode())?.is_none()
            {
                *value = blanks.labelled(label);
            }
        }
        Ok(Solution {
            values,
            ..Solution::default()
        })
    }

    /// The place of the record of this solution that `template` means: the likeliest for which
    /// `place_of` has one. Two templates mean two of its records if they can.
    pub fn claim_record(
        &mut self,
        template: &Template,
        place_of: impl Fn(Relationship) -> Option<usize>,
    ) -> Option<usize> {
        let place_in = |column: usize| place_of(Relationship::of_term(&self.values[column])?);
        let columns = template.matched.iter();
        let (column, place) = columns
            .filter_map(|&column| Some((column, place_in(column)?)))
            .min_by_key(|(column, _)| self.claimed.contains(column))?;
        self.claimed.push(column);
        Some(place)
    }

    fn term(&mut self, piece: &Piece, blanks: &mut BlankNodes) -> Term {
        match piece {
            Piece::Constant(term) => term.clone(),
            Piece::Column(column) => self.values[*column].clone(),
            Piece::Blank(label) => {
                let node = self.blanks.entry(label.clone());
                node.or_insert_with(|| blanks.fresh()).clone()
            }
        }
    }
}

/// A source, label, target or value of a template, with its names looked up.
enum Piece {
    Constant(Term),
    /// The value in this column of a solution.
    Column(usize),
    /// A new node for each solution.
    Blank(String),
}

pub struct Template {
    /// The source, the label and the target.
    pieces: [Piece; 3],
    /// The name and the value of each property.
    record: Option<Vec<(String, Piece)>>,
    /// The columns with the records of the `WHERE` clause that it may mean, the likeliest first.
    matched: Vec<usize>,
    /// The properties that it does not give, and that the `WHERE` clause may have chosen a record by
    /// without saying which.
    pub chosen_by: Vec<String>,
    /// Where its source stands.
    pub span: Span,
}

impl Template {
    /// Whether it is written with this `property`.
    pub fn names(&self, property: &str) -> bool {
        let mut properties = self.record.iter().flatten();
        properties.any(|(name, _)| name == property)
    }

    /// Fails if its source is a literal.
    pub fn check_source(&self) -> Result<()> {
        if let [Piece::Constant(source @ Term::Literal(_)), ..] = &self.pieces {
            encode_ends(source, source).map_err(|error| error.at(self.span))?;
        }
        Ok(())
    }

    /// `None` if an end is unbound, the source is a literal or the label is no name.
    pub fn instance(&self, solution: &mut Solution, blanks: &mut BlankNodes) -> Option<Instance> {
        let mut term = |piece| solution.term(piece, blanks);
        let edge = match self.pieces.each_ref().map(&mut term) {
            [Term::Literal(_) | Term::Unbound, _, _] | [_, _, Term::Unbound] => return None,
            [source, Term::Name(label), target] => Edge {
                source,
                label,
                target,
            },
            _ => return None,
        };
        let mut record = Record::new();
        let mut unbound = Vec::new();
        for (name, piece) in self.record.iter().flatten() {
            match term(piece) {
                Term::Unbound => unbound.push(name.clone()),
                value => record = record.with(name, value),
            }
        }
        let is_record = self.record.is_some() && (unbound.is_empty() || !record.is_empty());
        Some(Instance {
            edge,
            record: is_record.then_some(record),
            unbound,
        })
    }
}

/// Looks up the names in the templates of one operation.
pub struct TemplateMaker<'a> {
    pub graph: &'a Graph,
    pub names: Names<'a>,
    /// The variables of a solution, in order.
    pub columns: &'a [Variable],
    pub blanks: &'a mut BlankNodes,
}

impl TemplateMaker<'_> {
    pub fn template(&mut self, edge: EdgeTemplate) -> Result<Template> {
        let span = match &edge.source {
            TemplateTerm::Given(TermPattern::Constant(constant)) => constant.span(),
            _ => edge.span,
        };
        let label = match edge.label {
            TemplateTerm::Given(TermPattern::Constant(Constant::Name(label))) => {
                Piece::Constant(Term::Name(self.names.label_to_write(&label)?))
            }
            variable => self.piece(variable)?,
        };
        let source = self.piece(edge.source)?;
        let target = self.piece(edge.target)?;
        let store = &self.graph.store;
        let labels = match &label {
            Piece::Constant(label) => store.label_id(label.text()).map_or(0..0, |id| id..id + 1),
            _ => 0..store.labels().len() as u32,
        };
        let record = edge.record.map(|properties| {
            let properties = properties.into_iter();
            properties
                .map(|property| self.property(property, labels.clone()))
                .collect()
        });
        let record: Option<Vec<(String, Piece)>> = record.transpose()?;
        let mut chosen_by = Vec::new();
        for name in &edge.tested {
            let name = self.names.property_to_write(labels.clone(), name)?;
            if record.iter().flatten().all(|(given, _)| *given != name) {
                chosen_by.push(name);
            }
        }
        Ok(Template {
            pieces: [source, label, target],
            record,
            chosen_by,
            matched: edge.matched.iter().map(|name| self.column(name)).collect(),
            span,
        })
    }

    /// `labels` are those that its edge may have.
    fn property(&mut self, property: Property, labels: Range<u32>) -> Result<(String, Piece)> {
        let value = match property.value {
            TermPattern::Constant(constant) => Piece::Constant(self.names.value(&constant)?),
            variable => self.piece(TemplateTerm::Given(variable))?,
        };
        Ok((self.names.property_to_write(labels, &property.name)?, value))
    }

    fn piece(&mut self, term: TemplateTerm) -> Result<Piece> {
        Ok(match term {
            TemplateTerm::Given(TermPattern::Variable(name)) => Piece::Column(self.column(&name)),
            TemplateTerm::Given(TermPattern::Constant(constant)) => {
                let bound = self.names.find_node(&constant)?;
                Piece::Constant(match (bound.term, bound.node) {
                    // A label that the graph does not have is the statement's own.
                    (Term::Blank(label), None) => self.blanks.labelled(&label),
                    (term, _) => term,
                })
            }
            TemplateTerm::Blank(label) => Piece::Blank(label),
            TemplateTerm::Skolem(..) => unreachable!("only `CONSTRUCT` has Skolem terms"),
        })
    }

    fn column(&self, variable: &Variable) -> usize {
        let column = self.columns.iter().position(|column| column == variable);
        column.expect("a template's variables are selected")
    }
}
