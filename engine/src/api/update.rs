//! Statements that write.
//!
//! The operations of one statement run in order, and take effect together or not at all. An
//! operation with a `WHERE` clause first finds all of its solutions, then deletes and then inserts,
//! so it never sees its own changes.

use std::sync::Arc;

use wendb_query::algebra::{Action, EdgeTemplate, Operation, TemplateTerm, TermPattern};
use wendb_query::syntax::tree::Constant;

use crate::catalog::graph::{Graph, notes};
use crate::catalog::names::Names;
use crate::term::encoding::encode_ends;
use crate::{Error, Result, Term, Transaction};

pub fn execute(transaction: &mut Transaction, text: &str) -> Result<()> {
    let update = wendb_query::parse_update(text, wendb_query::Language::Native)?;
    let graph = transaction.graph()?;
    let blank_scope = graph.blank_scopes()? + 1;
    let mut edges = Vec::new();
    let mut scoped = false;
    for operation in &update.operations {
        let (templates, insert) = match &operation.action {
            Action::InsertData(templates) => (templates, true),
            Action::DeleteData(templates) => (templates, false),
            _ => return Err(Error::input("only `INSERT DATA` and `DELETE DATA` can run")),
        };
        for template in templates {
            let (source, label, target) =
                edge(&graph, operation, template, blank_scope, &mut scoped)?;
            edges.push((source, label, target, insert));
        }
    }
    if scoped {
        transaction
            .draft
            .set_note(notes::BLANK_SCOPES, Some(blank_scope.to_string().into()));
    }
    edges
        .iter()
        .try_for_each(|(source, label, target, insert)| {
            transaction.set_edge(source, label, target, *insert)
        })
}

fn edge(
    graph: &Arc<Graph>,
    operation: &Operation,
    template: &EdgeTemplate,
    blank_scope: u64,
    scoped: &mut bool,
) -> Result<(Term, String, Term)> {
    let names = Names::new(graph, &operation.context.prefixes);
    let mut term = |term: &TemplateTerm| {
        let label = match term {
            TemplateTerm::Given(TermPattern::Constant(constant)) => {
                let bound = names.find_node(constant)?;
                match (bound.term, bound.node) {
                    (Term::Blank(label), None) => label,
                    (term, _) => return Ok(term),
                }
            }
            TemplateTerm::Blank(label) => label.replace(['[', ']'], "_"),
            _ => unreachable!("data has no variables"),
        };
        *scoped = true;
        Result::<_>::Ok(Term::Blank(format!("f{blank_scope}-{label}")))
    };
    let TemplateTerm::Given(TermPattern::Constant(Constant::Name(label))) = &template.label else {
        unreachable!("data has no variables")
    };
    let label = names.label_to_write(label)?;
    let source = term(&template.source)?;
    let target = term(&template.target)?;
    let place = match &template.source {
        TemplateTerm::Given(TermPattern::Constant(constant)) => constant.span(),
        _ => template.span,
    };
    encode_ends(&source, &target).map_err(|error| error.at(place))?;
    Ok((source, label, target))
}
