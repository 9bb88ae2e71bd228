//! Templates, and the operations of an update.

use std::collections::HashSet;

use super::{Lowered, Lowering, matched_records};
use crate::algebra::{
    Action, Constant, EdgeTemplate, Operation, PathKind, Property, TemplateTerm, TermPattern,
    Update,
};
use crate::syntax::statement::{self as tree, Annotation, Node, OperationKind, Triple, Verb};
use crate::{Language, SyntaxError};

fn template_term(node: Node) -> TemplateTerm {
    match node {
        Node::Variable(variable) => TemplateTerm::Given(TermPattern::Variable(variable.name)),
        Node::Constant(constant) => TemplateTerm::Given(TermPattern::Constant(constant)),
        Node::Blank(blank) => TemplateTerm::Blank(blank.name),
        Node::Skolem(function, arguments) => {
            let names = arguments.into_iter().map(|argument| argument.name);
            TemplateTerm::Skolem(function, names.collect())
        }
    }
}

pub(super) fn properties(annotation: Annotation) -> Vec<Property> {
    let property = |(name, value)| match template_term(value) {
        TemplateTerm::Given(value) => Property { name, value },
        _ => unreachable!("the parser reads a variable or a constant"),
    };
    annotation.properties.into_iter().map(property).collect()
}

/// The templates of a `CONSTRUCT`, whose rows have no place for properties.
pub(super) fn constructed(triples: Vec<Triple>) -> Lowered<Vec<EdgeTemplate>> {
    if let Some(annotation) = triples.iter().find_map(|triple| triple.annotation.as_ref()) {
        let message = "`CONSTRUCT` gives a source, a label and a target, and no properties";
        let help = "`SELECT` the values, or write them with `INSERT { … } WHERE { … }`";
        return Err(SyntaxError::new(annotation.span, message).help(help));
    }
    Ok(templates(triples))
}

fn template(triple: Triple) -> EdgeTemplate {
    let span = triple.span();
    let label = match triple.verb {
        Verb::Variable(variable) => TermPattern::Variable(variable.name),
        Verb::Path(path) => match path.kind {
            PathKind::Label(label) => TermPattern::Constant(Constant::Name(label)),
            _ => unreachable!("outside a pattern, the parser reads one label"),
        },
    };
    EdgeTemplate {
        source: template_term(triple.source),
        label: TemplateTerm::Given(label),
        target: template_term(triple.target),
        record: triple.annotation.map(properties),
        matched: Vec::new(),
        tested: Vec::new(),
        span,
    }
}

fn templates(triples: Vec<Triple>) -> Vec<EdgeTemplate> {
    triples.into_iter().map(template).collect()
}

fn blank_nodes(triples: &[Triple]) -> impl Iterator<Item = &tree::Variable> {
    let ends = triples
        .iter()
        .flat_map(|triple| [&triple.source, &triple.target]);
    ends.filter_map(|end| match end {
        Node::Blank(blank) => Some(blank),
        _ => None,
    })
}

/// The templates of edges to delete. A new blank node has no edge that could be.
fn deleted(triples: Vec<Triple>) -> Lowered<Vec<EdgeTemplate>> {
    if let Some(blank) = blank_nodes(&triples).next() {
        let error = SyntaxError::new(blank.span, "a blank node cannot stand in what is deleted");
        return Err(error.help("use a variable, as in `DELETE WHERE { ?x ?label ?y }`"));
    }
    Ok(templates(triples))
}

/// Checks that no earlier block of data has a label of this one, and adds its labels to `used`.
fn claim_labels(triples: &[Triple], used: &mut HashSet<String>) -> Lowered<()> {
    if let Some(blank) = blank_nodes(triples).find(|blank| used.contains(&blank.name)) {
        let message = format!("`{}` is used in two operations", blank.name);
        let help = "a blank node belongs to one; put its triples in one block";
        return Err(SyntaxError::new(blank.span, message).help(help));
    }
    used.extend(blank_nodes(triples).map(|blank| blank.name.clone()));
    Ok(())
}

pub(super) fn lower(written: Vec<tree::Operation>, language: Language) -> Lowered<Update> {
    let mut operations = Vec::new();
    let mut used_labels = HashSet::new();
    for operation in written {
        let mut lowering = Lowering::new(language, operation.prologue);
        let action = match operation.kind {
            OperationKind::Nothing => continue,
            OperationKind::Clear => Action::Clear,
            OperationKind::InsertData(triples) => {
                claim_labels(&triples, &mut used_labels)?;
                Action::InsertData(templates(triples))
            }
            OperationKind::DeleteData(triples) => Action::DeleteData(deleted(triples)?),
            OperationKind::Modify {
                delete,
                insert,
                pattern,
            } => {
                let mut delete = deleted(delete)?;
                let pattern = lowering.group(pattern)?;
                let mut pattern = lowering.distinct_if_native(pattern);
                lowering.finish(&mut pattern)?;
                matched_records::link(&mut delete, &mut pattern);
                Action::Modify {
                    delete,
                    insert: templates(insert),
                    pattern: Box::new(pattern),
                }
            }
        };
        operations.push(Operation {
            semantics: lowering.semantics(),
            context: lowering.context,
            action,
            span: operation.span,
        });
    }
    Ok(Update { operations })
}
