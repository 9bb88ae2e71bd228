//! What a plan makes of its solutions: rows, a yes or no, or edges.

use wendb_query::algebra::{Constant, EdgeTemplate, Form, Name, TemplateTerm, TermPattern};

use super::context::Demand;
use super::planner::Planner;
use super::slots::{Slot, SlotSet};
use super::translate::Scope;
use crate::catalog::names::Bound;
use crate::{Result, Term};

/// A [`Form`] with its variables as slots and its constants as cells.
pub enum Output {
    Rows(Vec<Slot>),
    Boolean,
    Construct(Template),
    Describe {
        slots: Vec<Slot>,
        constants: Vec<u32>,
    },
    /// The rows of the plan's one [`Search`](super::Operator::Search), as the kernels give them.
    Evidence,
}

pub struct Template {
    /// The source, label and target of each edge.
    pub edges: Vec<[TemplatePart; 3]>,
    pub makers: Vec<NodeMaker>,
}

pub enum TemplatePart {
    Constant(u32),
    Slot(Slot),
    /// A new node, by the number of its [`NodeMaker`] and the slots of its arguments.
    New(usize, Vec<Slot>),
}

/// What makes the new nodes of a `CONSTRUCT`.
#[derive(PartialEq)]
pub enum NodeMaker {
    /// A blank node for each solution.
    Blank(String),
    /// A name such as `Quay(Passau,Inn)` for each list of arguments.
    Skolem { name: String, arity: usize },
}

impl Output {
    pub(super) fn new(form: &Form, scope: &mut Scope, planner: &mut Planner) -> Result<Output> {
        let variables = form.variables().into_iter();
        let slots = variables.map(|name| scope.slot(name, planner)).collect();
        Ok(match form {
            Form::Select(_) => Output::Rows(slots),
            Form::Ask => Output::Boolean,
            Form::Evidence(_) => Output::Evidence,
            Form::Construct(edges) => Output::Construct(Template::new(edges, scope, planner)?),
            Form::Describe(nodes) => {
                let mut constants = Vec::new();
                for constant in nodes.iter().filter_map(TermPattern::constant) {
                    constants.extend(planner.names.find_node(constant)?.node);
                }
                Output::Describe { slots, constants }
            }
        })
    }

    /// What it wants of the plan's root.
    pub fn demand(&self) -> Demand {
        let slots = match self {
            Output::Rows(slots) | Output::Describe { slots, .. } => slots.iter().copied().collect(),
            Output::Boolean | Output::Evidence => SlotSet::default(),
            Output::Construct(template) => {
                let parts = template.edges.iter().flatten();
                parts.flat_map(TemplatePart::slots).copied().collect()
            }
        };
        let counts_repeats = match self {
            Output::Rows(_) | Output::Evidence => true,
            Output::Boolean | Output::Describe { .. } => false,
            Output::Construct(template) => {
                let is_blank = |maker: &NodeMaker| matches!(maker, NodeMaker::Blank(_));
                template.makers.iter().any(is_blank)
            }
        };
        Demand {
            slots,
            counts_repeats,
        }
    }
}

impl TemplatePart {
    fn slots(&self) -> &[Slot] {
        match self {
            TemplatePart::Constant(_) => &[],
            TemplatePart::Slot(slot) => std::slice::from_ref(slot),
            TemplatePart::New(_, slots) => slots,
        }
    }
}

impl Template {
    fn new(edges: &[EdgeTemplate], scope: &mut Scope, planner: &mut Planner) -> Result<Template> {
        let mut template = Template {
            edges: Vec::new(),
            makers: Vec::new(),
        };
        for edge in edges {
            let source = template.part(&edge.source, scope, planner)?;
            let label = match &edge.label {
                TemplateTerm::Given(TermPattern::Constant(Constant::Name(label))) => {
                    let name = planner.names.label_to_write(label)?;
                    let node = planner.graph.store.node(name.as_bytes())?;
                    let term = Term::Name(name);
                    TemplatePart::Constant(planner.constants.cell(Bound { term, node }))
                }
                label => template.part(label, scope, planner)?,
            };
            let target = template.part(&edge.target, scope, planner)?;
            template.edges.push([source, label, target]);
        }
        Ok(template)
    }

    fn part(
        &mut self,
        term: &TemplateTerm,
        scope: &mut Scope,
        planner: &mut Planner,
    ) -> Result<TemplatePart> {
        let maker = match term {
            TemplateTerm::Given(TermPattern::Variable(name)) => {
                return Ok(TemplatePart::Slot(scope.slot(name, planner)));
            }
            TemplateTerm::Given(TermPattern::Constant(constant)) => {
                let bound = planner.names.find_node(constant)?;
                return Ok(TemplatePart::Constant(planner.constants.cell(bound)));
            }
            TemplateTerm::Blank(label) => NodeMaker::Blank(label.clone()),
            TemplateTerm::Skolem(function, arguments) => NodeMaker::Skolem {
                name: unused_name(function, planner)?,
                arity: arguments.len(),
            },
        };
        let known = self.makers.iter().position(|other| *other == maker);
        let number = known.unwrap_or_else(|| {
            self.makers.push(maker);
            self.makers.len() - 1
        });
        let arguments = term.variables().into_iter();
        let slots = arguments.map(|name| scope.slot(name, planner)).collect();
        Ok(TemplatePart::New(number, slots))
    }
}

/// A name for a Skolem function that no node begins with. Its nodes must be new, also in a graph
/// that the same statement made.
fn unused_name(function: &Name, planner: &Planner) -> Result<String> {
    let bound = planner
        .names
        .find_node(&Constant::of_word(function.clone()))?;
    let mut name = bound.term.text().to_owned();
    while planner.graph.has_term_from(format!("{name}(").as_bytes())? {
        name.push('\'');
    }
    Ok(name)
}
