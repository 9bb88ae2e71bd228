//! The patterns between `{` and `}`.
//!
//! A group is read from left to right. `OPTIONAL`, `MINUS`, `BIND` and `UNWIND` apply to all that stands
//! before them, and a `FILTER` to the whole group, wherever it stands.

use wendb_value::Span;

use super::expression::Scope;
use super::{Lowered, Lowering, already_bound, conjunction, extend, filter, join, owned};
use crate::algebra::{Expression, Operator, Pattern, Role, Table};
use crate::syntax::statement::{Element, Group, Triple, Values};
use crate::{SyntaxError, limits};

/// A group, with its own filters still apart. In an `OPTIONAL` they also see the outer variables.
struct Unfiltered {
    pattern: Pattern,
    conditions: Vec<Expression>,
}

impl Lowering {
    pub(super) fn group(&mut self, group: Group) -> Lowered<Pattern> {
        let lowered = self.unfiltered(group)?;
        Ok(filter(lowered.pattern, lowered.conditions))
    }

    fn unfiltered(&mut self, group: Group) -> Lowered<Unfiltered> {
        let mut joined = Vec::new();
        let mut filters = Vec::new();
        self.runs += 1;
        for element in group.elements {
            match element {
                // A filter does not end a run of triples, so those in an `EXISTS` come last.
                Element::Filter(condition) => filters.push(condition),
                Element::Triple(triple) => self.triple(triple, &mut joined)?,
                other => {
                    limits::with_stack(|| self.element(other, &mut joined, group.span))?;
                    self.runs += 1;
                }
            }
        }
        let mut scope = Scope::of_solutions();
        let conditions = self.expressions(filters, &mut scope)?;
        Ok(Unfiltered {
            pattern: scope.seeded(join(joined, group.span)),
            conditions,
        })
    }

    /// Adds `element` to what is `joined` so far, or wraps that in it.
    fn element(&mut self, element: Element, joined: &mut Vec<Pattern>, span: Span) -> Lowered<()> {
        let mut so_far = || join(std::mem::take(joined), span);
        let pattern = match element {
            Element::Optional(group) => {
                let span = group.span;
                let right = self.unfiltered(group)?;
                let left_join = Operator::LeftJoin {
                    left: Box::new(so_far()),
                    right: Box::new(right.pattern),
                    condition: conjunction(right.conditions),
                };
                Pattern::new(left_join, span)
            }
            Element::Minus(group) => {
                let span = group.span;
                let minus = Operator::Minus {
                    left: Box::new(so_far()),
                    right: Box::new(self.group(group)?),
                };
                Pattern::new(minus, span)
            }
            Element::Bind(expression, written) => {
                let input = so_far();
                let variable = self.variable(&written.name);
                if input.possible().contains(&&variable) {
                    return Err(already_bound(&variable, written.span));
                }
                let span = expression.span.to(written.span);
                let mut scope = Scope::of_solutions();
                let value = self.expression(expression, &mut scope)?;
                extend(scope.seeded(input), variable, value, span)
            }
            Element::Unwind {
                list,
                item,
                position,
            } => {
                let input = so_far();
                let span = list.span.to(position.as_ref().unwrap_or(&item).span);
                let mut taken = owned(input.possible());
                for written in [&item].into_iter().chain(&position) {
                    let variable = self.variable(&written.name);
                    if taken.contains(&variable) {
                        return Err(already_bound(&variable, written.span));
                    }
                    taken.push(variable);
                }
                let mut scope = Scope::of_solutions();
                let list = self.expression(list, &mut scope)?;
                let unwind = Operator::Unwind {
                    input: Box::new(scope.seeded(input)),
                    list,
                    item: self.variable(&item.name),
                    position: match position {
                        Some(written) => self.variable(&written.name),
                        None => self.hidden(Role::Computed, "position"),
                    },
                };
                Pattern::new(unwind, span)
            }
            Element::Union(groups) => self.union(groups)?,
            Element::Ordered(members) => self.ordered(members)?,
            Element::NamedPath(named) => self.named_path(*named)?,
            Element::Values(values) => self.table(values)?,
            Element::Subquery(selection) => self.selection(*selection)?.0,
            Element::Triple(_) | Element::Filter(_) => unreachable!("the group takes these itself"),
        };
        joined.push(pattern);
        Ok(())
    }

    fn union(&mut self, groups: Vec<Group>) -> Lowered<Pattern> {
        let span = groups.iter().map(|group| group.span).reduce(Span::to);
        let mut branches = Vec::new();
        for group in groups {
            branches.push(self.group(group)?);
        }
        Ok(match branches.len() {
            1 => branches.remove(0),
            _ => Pattern::new(Operator::Union(branches), span.unwrap_or_default()),
        })
    }

    fn ordered(&mut self, members: Vec<Triple>) -> Lowered<Pattern> {
        let span = members.iter().map(Triple::span).reduce(Span::to);
        let paths = members.into_iter().map(|member| self.path_pattern(member));
        let ordered = Operator::Ordered(paths.collect::<Lowered<_>>()?);
        Ok(Pattern::new(ordered, span.unwrap_or_default()))
    }

    pub(super) fn table(&mut self, values: Values) -> Lowered<Pattern> {
        let mut variables = Vec::new();
        for written in values.variables {
            let variable = self.variable(&written.name);
            if variables.contains(&variable) {
                let message = format!("`?{variable}` is listed twice");
                let help = "each column of `VALUES` needs a variable of its own";
                return Err(SyntaxError::new(written.span, message).help(help));
            }
            variables.push(variable);
        }
        let rows = values.rows;
        Ok(Pattern::new(
            Operator::Values(Table { variables, rows }),
            values.span,
        ))
    }
}
