//! Templates, and the operations of an update.

use std::collections::HashSet;

use super::{Lowered, Lowering, matched_records};
use crate::algebra::{
    Action, Constant, EdgeTemplate, Operation, PathKind, Property, TemplateTerm, TermPattern,
    Update,
};
use crate::syntax::statement::{self as tree, Annotation, Node, OperationKind, Triple, Verb};
use crate::{Language, SyntaxError};

impl Lowering {
    fn template_term(&mut self, node: Node) -> TemplateTerm {
        match node {
            Node::Variable(variable) => {
                TemplateTerm::Given(TermPattern::Variable(self.variable(&variable.name)))
            }
            Node::Constant(constant) => TemplateTerm::Given(TermPattern::Constant(constant)),
            Node::Blank(blank) => TemplateTerm::Blank(blank.name),
            Node::Skolem(function, arguments) => {
                let names = arguments
                    .into_iter()
                    .map(|argument| self.variable(&argument.name));
                TemplateTerm::Skolem(function, names.collect())
            }
        }
    }

    pub(super) fn properties(&mut self, annotation: Annotation) -> Vec<Property> {
        let property = |(name, value)| match self.template_term(value) {
            TemplateTerm::Given(value) => Property { name, value },
            _ => unreachable!("the parser reads a variable or a constant"),
        };
        annotation.properties.into_iter().map(property).collect()
    }

    /// The templates of a `CONSTRUCT`, whose rows have no place for properties.
    pub(super) fn constructed(&mut self, triples: Vec<Triple>) -> Lowered<Vec<EdgeTemplate>> {
        if let Some(annotation) = triples.iter().find_map(|triple| triple.annotation.as_ref()) {
            let message = "`CONSTRUCT` gives a source, a label and a target, and no properties";
            let help = "`SELECT` the values, or write them with `INSERT { … } WHERE { … }`";
            return Err(SyntaxError::new(annotation.span, message).help(help));
        }
        Ok(self.templates(triples))
    }

    fn template(&mut self, triple: Triple) -> EdgeTemplate {
        let span = triple.span();
        let label = match triple.verb {
            Verb::Variable(variable) => TermPattern::Variable(self.variable(&variable.name)),
            Verb::Path(path) => match path.kind {
                PathKind::Label(label) => TermPattern::Constant(Constant::Name(label)),
                _ => unreachable!("outside a pattern, the parser reads one label"),
            },
        };
        EdgeTemplate {
            source: self.template_term(triple.source),
            label: TemplateTerm::Given(label),
            target: self.template_term(triple.target),
            record: triple
                .annotation
                .map(|annotation| self.properties(annotation)),
            matched: Vec::new(),
            tested: Vec::new(),
            span,
        }
    }

    fn templates(&mut self, triples: Vec<Triple>) -> Vec<EdgeTemplate> {
        triples
            .into_iter()
            .map(|triple| self.template(triple))
            .collect()
    }

    /// The templates of edges to delete. A new blank node has no edge that could be.
    fn deleted(&mut self, triples: Vec<Triple>) -> Lowered<Vec<EdgeTemplate>> {
        if let Some(blank) = blank_nodes(&triples).next() {
            let error =
                SyntaxError::new(blank.span, "a blank node cannot stand in what is deleted");
            return Err(error.help("use a variable, as in `DELETE WHERE { ?x ?label ?y }`"));
        }
        Ok(self.templates(triples))
    }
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
                Action::InsertData(lowering.templates(triples))
            }
            OperationKind::DeleteData(triples) => Action::DeleteData(lowering.deleted(triples)?),
            OperationKind::Modify {
                delete,
                insert,
                pattern,
            } => {
                let mut delete = lowering.deleted(delete)?;
                lowering.deletes_records = delete.iter().any(|edge| edge.record.is_some());
                let pattern = lowering.group(pattern)?;
                let mut pattern = lowering.distinct_if_native(pattern);
                lowering.finish(&mut pattern)?;
                matched_records::link(&mut delete, &mut pattern);
                Action::Modify {
                    delete,
                    insert: lowering.templates(insert),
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
