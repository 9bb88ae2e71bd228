//! Triples of a pattern.
//!
//! SPARQL counts each way in which `/` and `|` match, but each pair only once under `*`, `+`, `?`
//! and `!`. So `?a <p>/<q>* ?b` becomes the join of `?a <p> ?via` and `?via <q>* ?b`.

use wendb_value::Span;

use super::{Lowered, Lowering, join};
use crate::algebra::{
    Name, NamedPath, Operator, Path, PathKind, PathPattern, Pattern, RecordPattern, Role,
    TermPattern,
};
use crate::syntax::statement::{self, Annotation, Node, Triple, Verb};
use crate::{SyntaxError, is_step, limits};

impl Lowering {
    /// An end of a triple. A blank node is a variable that cannot be selected.
    pub(super) fn end(&mut self, node: Node) -> Lowered<TermPattern> {
        match node {
            Node::Variable(variable) => Ok(TermPattern::Variable(self.variable(&variable.name))),
            Node::Constant(constant) => Ok(TermPattern::Constant(constant)),
            Node::Blank(blank) => {
                let run = *self
                    .blank_runs
                    .entry(blank.name.clone())
                    .or_insert(self.runs);
                if self.is_sparql() && run != self.runs {
                    let message = format!("`{}` is used in two groups of triples", blank.name);
                    let help = "a blank node belongs to one; use a variable to join them";
                    return Err(SyntaxError::new(blank.span, message).help(help));
                }
                Ok(TermPattern::Variable(
                    self.context.variables.get(Role::BlankNode, &blank.name),
                ))
            }
            Node::Skolem(function, _) => {
                let message = "a Skolem term can only stand in the template of a `CONSTRUCT`";
                Err(SyntaxError::new(function.span, message))
            }
        }
    }

    /// A triple with its path whole.
    pub(super) fn path_pattern(&mut self, triple: Triple) -> Lowered<PathPattern> {
        let (path, label) = match triple.verb {
            Verb::Path(path) => (path, None),
            Verb::Variable(variable) => {
                let any_edge = Path {
                    kind: PathKind::Any,
                    span: variable.span,
                };
                (any_edge, Some(self.variable(&variable.name)))
            }
        };
        let pattern = PathPattern {
            source: self.end(triple.source)?,
            path,
            target: self.end(triple.target)?,
            label,
            record: None,
            named: None,
        };
        match triple.annotation {
            Some(annotation) => self.annotated(pattern, annotation),
            None => Ok(pattern),
        }
    }

    fn annotated(
        &mut self,
        mut pattern: PathPattern,
        annotation: Annotation,
    ) -> Lowered<PathPattern> {
        while let PathKind::Inverse(inner) = pattern.path.kind {
            pattern.path = *inner;
            std::mem::swap(&mut pattern.source, &mut pattern.target);
        }
        if !is_step(&pattern.path) && !matches!(pattern.path.kind, PathKind::Tested(..)) {
            let message = "these properties belong to one edge, and the path is not one step";
            let help =
                "give that step a pattern of its own, or read `ALONG(?p, …)` of a `PATH ?p { … }`";
            return Err(SyntaxError::new(annotation.span, message).help(help));
        }
        self.has_records = true;
        let relationship = match &annotation.relationship {
            Some(named) => Some(self.variable(&named.name)),
            None => self
                .deletes_records
                .then(|| self.hidden(Role::Record, "relationship")),
        };
        pattern.record = Some(RecordPattern {
            relationship,
            identity: self.hidden(Role::Record, "record"),
            properties: self.properties(annotation),
            is_exact: self.is_sparql(),
        });
        Ok(pattern)
    }

    pub(super) fn named_path(&mut self, written: statement::NamedPath) -> Lowered<Pattern> {
        let span = written.triple.span();
        let variable = self.variable(&written.variable.name);
        let mut pattern = self.path_pattern(written.triple)?;
        if let Some((sign, place)) = pattern.path.unwalkable_part() {
            let message = format!("`PATH` cannot follow {sign}, which no single walk matches");
            return Err(
                SyntaxError::new(place, message).help("ask for each of its paths by itself")
            );
        }
        if pattern.variables().any(|end| *end == variable) {
            let message = format!("`?{variable}` cannot be both a path and one of its ends");
            return Err(SyntaxError::new(written.variable.span, message));
        }
        pattern.named = Some(NamedPath {
            variable,
            mode: written.mode,
            cost: written.cost,
            is_by_length: false,
        });
        self.leaf(pattern, span)
    }

    /// Appends the patterns whose join is `triple`.
    pub(super) fn triple(&mut self, triple: Triple, joined: &mut Vec<Pattern>) -> Lowered<()> {
        let span = triple.span();
        let whole = self.path_pattern(triple)?;
        if self.is_sparql() && whole.label.is_none() && whole.record.is_none() {
            return self.expand(whole.source, whole.path, whole.target, span, joined);
        }
        joined.push(self.leaf(whole, span)?);
        Ok(())
    }

    fn leaf(&mut self, path: PathPattern, span: Span) -> Lowered<Pattern> {
        self.paths += 1;
        if self.paths > limits::PARTS {
            let most = limits::PARTS;
            let message = format!(
                "the statement has more than {most} patterns, where each step of a path is one"
            );
            return Err(SyntaxError::limit(path.path.span, message));
        }
        Ok(Pattern::new(Operator::Path(path), span))
    }

    fn expand(
        &mut self,
        source: TermPattern,
        path: Path,
        target: TermPattern,
        span: Span,
        joined: &mut Vec<Pattern>,
    ) -> Lowered<()> {
        match path.kind {
            PathKind::Inverse(inner) => self.expand(target, *inner, source, span, joined)?,
            PathKind::Sequence(steps) => {
                let last = steps.len() - 1;
                let mut from = source;
                for (index, step) in steps.into_iter().enumerate() {
                    let to = if index == last {
                        target.clone()
                    } else {
                        TermPattern::Variable(self.hidden(Role::Via, "via"))
                    };
                    let span = step.span;
                    self.expand(from, step, to.clone(), span, joined)?;
                    from = to;
                }
            }
            PathKind::Union(alternatives) => {
                let mut branches = Vec::new();
                for alternative in alternatives {
                    let mut branch = Vec::new();
                    self.expand(
                        source.clone(),
                        alternative,
                        target.clone(),
                        span,
                        &mut branch,
                    )?;
                    branches.push(join(branch, span));
                }
                joined.push(Pattern::new(Operator::Union(branches), span));
            }
            PathKind::AnyBut(members) => {
                joined.push(self.negated_set([source, target], members, path.span, span)?);
            }
            _ => {
                let whole = PathPattern::new(source, path, target);
                joined.push(self.leaf(whole, span)?);
            }
        }
        Ok(())
    }

    /// `!(a|^b)` is the union of `!a` and `^!b`.
    fn negated_set(
        &mut self,
        [source, target]: [TermPattern; 2],
        members: Vec<(Name, bool)>,
        set_span: Span,
        span: Span,
    ) -> Lowered<Pattern> {
        let mut forward = Vec::new();
        let mut backward = Vec::new();
        for (label, is_backward) in members {
            let side = if is_backward {
                &mut backward
            } else {
                &mut forward
            };
            side.push((label, false));
        }
        let mut directions = Vec::new();
        if !forward.is_empty() || backward.is_empty() {
            directions.push((source.clone(), forward, target.clone()));
        }
        if !backward.is_empty() {
            directions.push((target, backward, source));
        }
        let mut branches = Vec::new();
        for (source, excluded, target) in directions {
            let path = Path {
                kind: PathKind::AnyBut(excluded),
                span: set_span,
            };
            let edges = PathPattern::new(source, path, target);
            branches.push(self.leaf(edges, span)?);
        }
        Ok(match branches.len() {
            1 => branches.remove(0),
            _ => Pattern::new(Operator::Union(branches), span),
        })
    }
}
