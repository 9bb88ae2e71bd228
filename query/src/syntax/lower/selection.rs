//! The clauses around a pattern. They apply in this order, whatever the order of the text:
//! `GROUP BY`, `HAVING`, `VALUES`, the expressions of `SELECT`, `ORDER BY`, the choice of columns,
//! `DISTINCT`, and last `OFFSET` and `LIMIT`.

use wendb_value::Span;

use super::expression::Scope;
use super::{Lowered, Lowering, already_bound, extend, filter, join, owned};
use crate::SyntaxError;
use crate::algebra::{
    Aggregate, AggregateFunction, Expression, Form, Operator, Pattern, Role, RowCount, SortKey,
    TermPattern, Variable, without_repeats,
};
use crate::syntax::statement::{
    self as tree, Column, ExpressionKind, GroupKey, Modifiers, Selection,
};

/// A column of a `SELECT`, lowered.
struct Output {
    variable: Variable,
    span: Span,
    /// `None` if the variable comes from the pattern or the group.
    expression: Option<Expression>,
    /// Whether it is written with `AS`.
    is_computed: bool,
    /// The variables that it reads outside any aggregate.
    reads: Vec<(Variable, Span)>,
}

/// The expressions of all clauses. They are lowered first, to find the aggregates among them.
struct Clauses {
    outputs: Vec<Output>,
    having: Vec<Expression>,
    /// The variables that `HAVING` reads outside any aggregate.
    having_reads: Vec<(Variable, Span)>,
    sort_keys: Vec<SortKey>,
    scope: Scope,
}

impl Lowering {
    pub(super) fn selection(&mut self, selection: Selection) -> Lowered<(Pattern, Form)> {
        let Selection {
            mut form,
            keyword,
            pattern,
            mut modifiers,
        } = selection;
        let mut pattern = self.group(pattern)?;
        let columns = match &mut form {
            tree::Form::Select { columns, .. } => columns.take(),
            _ => None,
        };
        let selects_all = matches!(form, tree::Form::Select { .. }) && columns.is_none();
        let mut clauses = self.clauses(columns.unwrap_or_default(), &mut modifiers)?;

        let aggregates = clauses.scope.aggregates.take().unwrap_or_default();
        let is_grouped = !aggregates.is_empty() || !modifiers.group_by.is_empty();
        if is_grouped && selects_all {
            let message = "groups of solutions need `SELECT` with a list of columns";
            let help = "name the grouped variables and the aggregates";
            return Err(SyntaxError::new(keyword, message).help(help));
        }
        self.check_column_names(&clauses.outputs, &pattern, &modifiers, is_grouped)?;
        if is_grouped {
            let keys = std::mem::take(&mut modifiers.group_by);
            pattern = self.grouped(pattern, keys, aggregates, &clauses)?;
        }
        let listed = clauses.outputs.iter();
        let listed = owned(without_repeats(listed.map(|output| &output.variable)));
        let mut pattern = self.finished(pattern, clauses, modifiers.values)?;
        let mut in_scope = owned(pattern.possible());
        in_scope.retain(|variable| !variable.is_hidden());

        let is_sliced = modifiers.limit.is_some() || modifiers.offset.is_some();
        let form = match form {
            tree::Form::Select { distinct, .. } => {
                let columns = if selects_all { in_scope } else { listed };
                pattern = pattern.project(columns.clone());
                if distinct || !self.is_sparql() {
                    pattern = pattern.distinct();
                }
                Form::Select(columns)
            }
            tree::Form::Ask => {
                if !self.is_sparql() {
                    pattern = pattern.project(Vec::new()).distinct();
                }
                Form::Ask
            }
            tree::Form::Construct(triples) => {
                pattern = self.distinct_if_native(pattern);
                Form::Construct(self.constructed(triples)?)
            }
            tree::Form::Describe(nodes) => {
                pattern = self.distinct_if_native(pattern);
                Form::Describe(match nodes {
                    Some(nodes) => (nodes.into_iter())
                        .map(|node| self.end(node))
                        .collect::<Lowered<_>>()?,
                    None => in_scope.into_iter().map(TermPattern::Variable).collect(),
                })
            }
        };
        if is_sliced {
            let slice = Operator::Slice {
                input: Box::new(pattern),
                offset: modifiers.offset.unwrap_or(RowCount::Given(0)),
                limit: modifiers.limit,
            };
            pattern = Pattern::new(slice, keyword);
        }
        Ok((pattern, form))
    }

    /// Removes repeats in the native language, before the solutions are sorted if they are.
    pub(super) fn distinct_if_native(&self, pattern: Pattern) -> Pattern {
        match pattern.operator {
            _ if self.is_sparql() => pattern,
            Operator::Order { input, keys } => {
                let input = Box::new(input.distinct());
                Pattern::new(Operator::Order { input, keys }, pattern.span)
            }
            _ => pattern.distinct(),
        }
    }

    fn clauses(&mut self, columns: Vec<Column>, modifiers: &mut Modifiers) -> Lowered<Clauses> {
        // `(COUNT(*) AS ?n)` can give the aggregate its name at once, unless `HAVING` or `VALUES`
        // would then see a variable that SPARQL binds only after them.
        let names_aggregates =
            modifiers.values.is_none() && (modifiers.having.is_empty() || !self.is_sparql());
        let mut scope = Scope::of_results();
        let mut outputs = Vec::new();
        for column in columns {
            let variable = self.variable(&column.variable.name);
            let span = column.variable.span;
            let is_computed = column.expression.is_some();
            let expression = match column.expression {
                None => {
                    scope.variables.push((variable.clone(), span));
                    None
                }
                Some(tree::Expression {
                    kind: ExpressionKind::Aggregate(aggregate),
                    span,
                    ..
                }) if names_aggregates => {
                    self.aggregate(*aggregate, Some(variable.clone()), span, &mut scope)?;
                    None
                }
                Some(expression) => Some(self.expression(expression, &mut scope)?),
            };
            outputs.push(Output {
                variable,
                span,
                expression,
                is_computed,
                reads: std::mem::take(&mut scope.variables),
            });
        }
        let having = self.expressions(std::mem::take(&mut modifiers.having), &mut scope)?;
        let having_reads = std::mem::take(&mut scope.variables);
        let mut sort_keys = Vec::new();
        for key in std::mem::take(&mut modifiers.order_by) {
            sort_keys.push(SortKey {
                expression: self.expression(key.expression, &mut scope)?,
                descending: key.descending,
                semantics: self.semantics(),
            });
        }
        Ok(Clauses {
            outputs,
            having,
            having_reads,
            sort_keys,
            scope,
        })
    }

    /// A column that is computed needs a name that nothing else has.
    fn check_column_names(
        &self,
        outputs: &[Output],
        pattern: &Pattern,
        modifiers: &Modifiers,
        is_grouped: bool,
    ) -> Lowered<()> {
        // Grouping ends the scope of every variable but the keys.
        let mut taken = if is_grouped {
            Vec::new()
        } else {
            let named = pattern
                .possible()
                .into_iter()
                .filter(|each| !each.is_hidden());
            named.map(Variable::name).collect()
        };
        for key in &modifiers.group_by {
            match (&key.alias, &key.expression.kind) {
                (Some(alias), _) => taken.push(&alias.name),
                (None, ExpressionKind::Variable(name)) => taken.push(name),
                _ => {}
            }
        }
        let given = modifiers.values.iter().flat_map(|values| &values.variables);
        taken.extend(given.map(|variable| variable.name.as_str()));
        for (place, output) in outputs.iter().enumerate() {
            let name = &output.variable;
            let is_repeated = outputs[..place].iter().any(|other| other.variable == *name);
            if output.is_computed && (is_repeated || taken.contains(&name.name())) {
                return Err(already_bound(name, output.span));
            }
            if is_repeated && !self.is_sparql() {
                let message = format!("the name `?{name}` is in use already");
                let error = SyntaxError::new(output.span, message);
                return Err(error.help("select each variable once"));
            }
        }
        Ok(())
    }

    fn grouped(
        &mut self,
        pattern: Pattern,
        written_keys: Vec<GroupKey>,
        mut aggregates: Vec<Aggregate>,
        clauses: &Clauses,
    ) -> Lowered<Pattern> {
        let span = pattern.span;
        let mut input = self.distinct_if_native(pattern);
        let mut keys = Vec::new();
        for key in written_keys {
            let variable;
            (input, variable) = self.group_key(input, key)?;
            if !keys.contains(&variable) {
                keys.push(variable);
            }
        }

        let mut available: Vec<&Variable> = keys.iter().collect();
        for output in &clauses.outputs {
            let mut reads = output.reads.iter();
            if let Some((name, span)) = reads.find(|(name, _)| !available.contains(&name)) {
                let message = format!("`?{name}` is neither grouped nor counted");
                let help =
                    format!("add it to `GROUP BY`, or take one value with `SAMPLE(?{name})`");
                return Err(SyntaxError::new(*span, message).help(help));
            }
            available.push(&output.variable);
        }
        // In `HAVING` and `ORDER BY`, SPARQL reads any other variable as its `SAMPLE`.
        let ungrouped = input.possible();
        for (name, span) in clauses.having_reads.iter().chain(&clauses.scope.variables) {
            if self.is_sparql() && !available.contains(&name) && ungrouped.contains(&name) {
                available.push(name);
                aggregates.push(Aggregate {
                    variable: name.clone(),
                    function: AggregateFunction::Sample,
                    argument: Some(Expression::Variable(name.clone())),
                    distinct: false,
                    semantics: self.semantics(),
                    span: *span,
                });
            }
        }
        let group = Operator::Group {
            input: Box::new(input),
            keys,
            aggregates,
        };
        Ok(Pattern::new(group, span))
    }

    /// The variable to group by, and `input` with that variable if it has to be computed.
    fn group_key(&mut self, input: Pattern, key: GroupKey) -> Lowered<(Pattern, Variable)> {
        let span = key.expression.span;
        let mut scope = Scope::of_solutions();
        let expression = self.expression(key.expression, &mut scope)?;
        let alias = key
            .alias
            .map(|alias| (self.variable(&alias.name), alias.span));
        let variable = match (alias, &expression) {
            (None, Expression::Variable(name)) => return Ok((input, name.clone())),
            (Some((alias, _)), Expression::Variable(name)) if alias == *name => {
                return Ok((input, alias));
            }
            (Some((alias, place)), _) if input.possible().contains(&&alias) => {
                return Err(already_bound(&alias, place));
            }
            (Some((alias, _)), _) => alias,
            (None, _) => self.hidden(Role::Computed, "key"),
        };
        let extended = extend(scope.seeded(input), variable.clone(), expression, span);
        Ok((extended, variable))
    }

    /// Applies `HAVING`, `VALUES`, the computed columns and `ORDER BY`.
    fn finished(
        &mut self,
        pattern: Pattern,
        mut clauses: Clauses,
        values: Option<tree::Values>,
    ) -> Lowered<Pattern> {
        let span = pattern.span;
        let mut pattern = clauses.scope.seeded(pattern);
        if self.is_sparql() {
            self.warn_of_columns_in_having(&clauses);
            pattern = filter(pattern, std::mem::take(&mut clauses.having));
        }
        if let Some(values) = values {
            pattern = join(vec![pattern, self.table(values)?], span);
        }
        for output in clauses.outputs {
            if let Some(expression) = output.expression {
                pattern = extend(pattern, output.variable, expression, output.span);
            }
        }
        // In the native language, `HAVING` may use the names of columns.
        pattern = filter(pattern, clauses.having);
        if clauses.sort_keys.is_empty() {
            return Ok(pattern);
        }
        let order = Operator::Order {
            input: Box::new(pattern),
            keys: clauses.sort_keys,
        };
        Ok(Pattern::new(order, span))
    }

    /// Some engines accept `HAVING (?n > 1)` for a column `?n`. In the standard, it is never true.
    fn warn_of_columns_in_having(&mut self, clauses: &Clauses) {
        for output in clauses.outputs.iter().filter(|output| output.is_computed) {
            let mut reads = clauses.having_reads.iter();
            if let Some((name, span)) = reads.find(|(name, _)| *name == output.variable) {
                let message =
                    format!("`?{name}` has no value yet: SPARQL applies `HAVING` before `SELECT`");
                let help = "repeat the column's expression here";
                self.context
                    .warnings
                    .push(SyntaxError::new(*span, message).help(help).into());
            }
        }
    }
}
