//! Rewriting a whole statement through a mapping, path by path.
//!
//! An answer is *certain* if every solution of the mapping gives it. A solution may have more edges
//! than the mapping demands, so only operators that more edges cannot take answers from are
//! allowed.

use wendb_value::Span;

use super::rewrite::{REMEDY, Rewriter, about_nulls, about_properties, not_monotone};
use crate::SyntaxError;
use crate::algebra::{
    Constant, Expression, Form, Name, Operator, Path, PathKind, PathPattern, Pattern, Query, Table,
    TermPattern, Variable,
};

impl<E: From<SyntaxError>> Rewriter<'_, E> {
    /// The statement whose answers in the graph at hand are the certain answers of `query`.
    pub fn query(&mut self, mut query: Query) -> Result<Query, E> {
        let span = first_path_span(&query.pattern);
        let has_nulls = self.view.null.is_some();
        match query.form {
            Form::Evidence(evidence) => {
                let message = format!(
                    "`{}` shows stored edges, and those of a mapping's target are not stored",
                    evidence.keyword()
                );
                return Err(SyntaxError::new(span, message).help(REMEDY).into());
            }
            Form::Describe(_) => {
                let message =
                    "`DESCRIBE` shows stored edges, and those of a mapping's target are not stored";
                return Err(SyntaxError::new(span, message).help(REMEDY).into());
            }
            Form::Construct(_) if has_nulls => return Err(about_nulls("`CONSTRUCT`", span).into()),
            _ => {}
        }
        let shown = query.form.variables();
        let mut answers = &mut query.pattern;
        // The statement's own `LIMIT` picks among the certain answers.
        if let Operator::Slice { .. } = answers.operator {
            answers = answers.inputs_mut().remove(0);
        }
        self.pattern(answers, &shown)?;
        // How often a row occurs depends on how many nulls a solution has, which is not certain.
        if has_nulls && !query.is_bare_path && !matches!(answers.operator, Operator::Distinct(_)) {
            *answers = std::mem::replace(answers, Pattern::unit(span)).distinct();
        }
        Ok(query)
    }

    /// The variables that are `shown` reach the answer, and so must not be nulls.
    fn pattern(&mut self, pattern: &mut Pattern, shown: &[&Variable]) -> Result<(), E> {
        let span = first_path_span(pattern);
        let mut shown = shown.to_vec();
        match &mut pattern.operator {
            Operator::Path(path) if path.record.is_some() => {
                return Err(about_properties(span).into());
            }
            Operator::Path(path) if path.named.is_some() => {
                let message = "`PATH` has no certain answers, since a mapping's targets differ in their paths";
                let help = "apply the mapping, and ask the graph that it makes";
                return Err(SyntaxError::new(span, message).help(help).into());
            }
            Operator::Path(path) if path.label.is_some() => {
                pattern.operator = self.each_label(path, &shown)?;
                return Ok(());
            }
            Operator::Path(path) => path.path = self.path_of(path, &path.path, &shown)?,
            Operator::Given(_) | Operator::Nodes(_) | Operator::LookUp(_) => {
                return Err(
                    SyntaxError::new(span, "Cypher cannot be asked through a mapping").into(),
                );
            }
            Operator::Ordered(_) => {
                let message = "the edges of a mapping's target have no order";
                return Err(SyntaxError::new(span, message).into());
            }
            Operator::LeftJoin { right, .. } => {
                return Err(not_monotone("`OPTIONAL`", first_path_span(right)).into());
            }
            Operator::Minus { right, .. } => {
                return Err(not_monotone("`MINUS`", first_path_span(right)).into());
            }
            Operator::Slice { .. } => {
                return Err(not_monotone("a subquery with `LIMIT` or `OFFSET`", span).into());
            }
            Operator::Group { aggregates, .. } if !aggregates.is_empty() => {
                let call = format!("`{}(…)`", aggregates[0].function.keyword());
                return Err(not_monotone(&call, span).into());
            }
            Operator::Project { variables, .. } => {
                shown.retain(|name| variables.contains(name));
            }
            Operator::Filter { condition, .. } => self.expression(condition, &shown, true, span)?,
            Operator::Extend { expression, .. }
            | Operator::Unwind {
                list: expression, ..
            } => self.expression(expression, &shown, false, span)?,
            Operator::Order { keys, .. } => {
                for key in keys {
                    self.expression(&mut key.expression, &shown, false, span)?;
                }
            }
            Operator::Values(_)
            | Operator::Join(_)
            | Operator::Union(_)
            | Operator::Group { .. }
            | Operator::Distinct(_) => {}
        }
        let mut inputs = pattern.inputs_mut().into_iter();
        inputs.try_for_each(|input| self.pattern(input, &shown))
    }

    /// What stands for `path` between the ends of `pattern`.
    fn path_of(
        &mut self,
        pattern: &PathPattern,
        path: &Path,
        shown: &[&Variable],
    ) -> Result<Path, E> {
        let is_shown = |end: &TermPattern| end.variable().is_some_and(|name| shown.contains(&name));
        let ends = pattern.ends();
        let constants: Vec<_> = ends.into_iter().filter_map(TermPattern::constant).collect();
        self.between(path, &constants, ends.map(is_shown))
    }

    /// A pattern with a label variable, as a union with a branch for each label of the target.
    fn each_label(&mut self, pattern: &PathPattern, shown: &[&Variable]) -> Result<Operator, E> {
        let span = pattern.path.span;
        let mut left_out = Vec::new();
        if let PathKind::AnyBut(members) = &pattern.path.kind {
            for (name, _) in members {
                left_out.extend((self.find)(name, true)?);
            }
        }
        let mut branches = Vec::new();
        for (number, (name, _)) in self.view.labels.iter().enumerate() {
            if left_out.contains(&number) {
                continue;
            }
            let name = Name {
                span,
                ..name.clone()
            };
            let step = Path {
                kind: PathKind::Label(name.clone()),
                span,
            };
            let edges = Operator::Path(PathPattern::new(
                pattern.source.clone(),
                self.path_of(pattern, &step, shown)?,
                pattern.target.clone(),
            ));
            let label = Operator::Values(Table {
                variables: pattern.label.iter().cloned().collect(),
                rows: vec![vec![Some(Constant::Name(name))]],
            });
            let both = [edges, label].map(|operator| Pattern::new(operator, span));
            branches.push(Pattern::new(Operator::Join(both.into()), span));
        }
        Ok(Operator::Union(branches))
    }

    /// It is `positive` if its being true can only let a row through. `span` is where to point if
    /// there is no better place.
    fn expression(
        &mut self,
        expression: &mut Expression,
        shown: &[&Variable],
        mut positive: bool,
        mut span: Span,
    ) -> Result<(), E> {
        match expression {
            Expression::Variable(name) | Expression::Bound(name)
                if self.view.null.is_some() && !shown.contains(&&*name) =>
            {
                let what = format!("a condition on `?{name}`, which is not selected,");
                return Err(about_nulls(&what, span).into());
            }
            Expression::Exists(pattern) if positive => return self.pattern(pattern, shown),
            Expression::Exists(_) => return Err(not_monotone("`NOT EXISTS`", span).into()),
            Expression::And(_) | Expression::Or(_) => {}
            _ => {
                span = expression.span().unwrap_or(span);
                positive = false;
            }
        }
        let mut arguments = expression.arguments_mut().into_iter();
        arguments.try_for_each(|argument| self.expression(argument, shown, positive, span))
    }
}

/// Where the first path in `pattern` stands, or else the pattern itself.
fn first_path_span(pattern: &Pattern) -> Span {
    let mut paths = pattern.with_nested().into_iter().flat_map(Pattern::paths);
    paths.next().map_or(pattern.span, |first| first.path.span)
}
