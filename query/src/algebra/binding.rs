//! Giving a value to a variable of SPARQL, as a prepared statement does.
//!
//! The value stands for the variable everywhere: in triples, filters, subqueries and templates. So
//! a search starts from it, as from a constant. The variable stays bound too, and can be selected.

use super::{
    Constant, Expression, Form, Operator, Pattern, Query, Table, TemplateTerm, TermPattern,
    Variable, without_repeats,
};

impl Query {
    /// The variables that can be given a value: all but those that the statement computes.
    pub fn bindable_variables(&self) -> Vec<&Variable> {
        let mut used = self.form.variables();
        let mut computed = Vec::new();
        for pattern in self.pattern.with_nested() {
            used.extend(
                pattern
                    .expressions()
                    .into_iter()
                    .flat_map(Expression::variables),
            );
            match &pattern.operator {
                Operator::Extend { variable, .. } => computed.push(variable),
                Operator::Unwind { item, position, .. } => computed.extend([item, position]),
                Operator::Group { aggregates, .. } => {
                    computed.extend(aggregates.iter().map(|each| &each.variable));
                }
                Operator::Path(_) | Operator::Values(_) => used.extend(pattern.possible()),
                _ => {}
            }
        }
        used.retain(|name| !name.is_hidden() && !computed.contains(name));
        without_repeats(used)
    }

    /// Gives `value` to one of the [`bindable_variables`](Self::bindable_variables).
    pub fn bind(&mut self, variable: &Variable, value: &Constant) {
        let binding = Binding { variable, value };
        binding.in_pattern(&mut self.pattern);
        match &mut self.form {
            Form::Construct(edges) => {
                for edge in edges {
                    for term in [&mut edge.source, &mut edge.label, &mut edge.target] {
                        if let TemplateTerm::Given(given) = term {
                            binding.in_term(given);
                        }
                    }
                }
            }
            Form::Describe(nodes) => nodes.iter_mut().for_each(|node| binding.in_term(node)),
            Form::Select(_) | Form::Ask | Form::Evidence(_) => {}
        }
    }
}

struct Binding<'a> {
    variable: &'a Variable,
    value: &'a Constant,
}

impl Binding<'_> {
    fn in_term(&self, term: &mut TermPattern) {
        if term.variable() == Some(self.variable) {
            *term = TermPattern::Constant(self.value.clone());
        }
    }

    /// Joins `pattern` with the one solution that has the value. Its order, if any, is kept.
    fn join_to(&self, pattern: &mut Pattern) {
        if let Operator::Order { input, .. } = &mut pattern.operator {
            return self.join_to(input);
        }
        let span = pattern.span;
        let table = Table {
            variables: vec![self.variable.clone()],
            rows: vec![vec![Some(self.value.clone())]],
        };
        let solution = Pattern::new(Operator::Values(table), span);
        let alone = std::mem::replace(pattern, Pattern::unit(span));
        pattern.operator = Operator::Join(vec![solution, alone]);
    }

    fn in_pattern(&self, pattern: &mut Pattern) {
        let is_leaf = matches!(pattern.operator, Operator::Path(_) | Operator::Values(_));
        if is_leaf && pattern.possible().contains(&self.variable) {
            if let Operator::Path(path) = &mut pattern.operator {
                self.in_term(&mut path.source);
                self.in_term(&mut path.target);
            }
            return self.join_to(pattern);
        }
        for input in pattern.inputs_mut() {
            self.in_pattern(input);
        }
        for expression in pattern.expressions_mut() {
            self.in_expression(expression);
        }
        if let Operator::Project { input, variables }
        | Operator::Group {
            input,
            keys: variables,
            ..
        } = &mut pattern.operator
            && variables.iter().any(|kept| kept == self.variable)
            && !input.certain().contains(&self.variable)
        {
            self.join_to(input);
        }
    }

    fn in_expression(&self, expression: &mut Expression) {
        match expression {
            Expression::Variable(name) if name == self.variable => {
                *expression = Expression::Constant(self.value.clone());
            }
            Expression::Bound(name) if name == self.variable => {
                let truth = Constant::typed("true", "boolean", self.value.span());
                *expression = Expression::Constant(truth);
            }
            Expression::Exists(pattern) => self.in_pattern(pattern),
            _ => {
                for argument in expression.arguments_mut() {
                    self.in_expression(argument);
                }
            }
        }
    }
}
