//! Walking over the parts of a statement.

use wendb_value::Span;
use wendb_value::functions::Function;

use super::{
    Constant, EdgeTemplate, Expression, Form, Name, Operator, Path, PathPattern, Pattern, Property,
    Query, RowCount, TemplateTerm, TermPattern,
};

/// A part of a statement that is still spelled as the user wrote it, and so may hold a parameter.
pub enum Written<'a> {
    /// A node or a value.
    Constant(&'a mut Constant),
    /// The label of an edge in a template.
    Label(&'a mut Constant),
    /// A path.
    Path(&'a mut Path),
    /// The name of a property, outside a path.
    Property(&'a mut Name),
    /// What follows `LIMIT` or `OFFSET`.
    Rows(&'a mut RowCount),
}

impl Pattern {
    /// The patterns that its operator takes. Those in an `EXISTS` are not among them.
    pub fn inputs(&self) -> Vec<&Pattern> {
        match &self.operator {
            Operator::Path(_)
            | Operator::Ordered(_)
            | Operator::Values(_)
            | Operator::Given(_)
            | Operator::Nodes(_)
            | Operator::LookUp(_) => Vec::new(),
            Operator::Join(inputs) | Operator::Union(inputs) => inputs.iter().collect(),
            Operator::LeftJoin { left, right, .. } | Operator::Minus { left, right } => {
                vec![left, right]
            }
            Operator::Filter { input, .. }
            | Operator::Extend { input, .. }
            | Operator::Unwind { input, .. }
            | Operator::Group { input, .. }
            | Operator::Order { input, .. }
            | Operator::Project { input, .. }
            | Operator::Distinct(input)
            | Operator::Slice { input, .. } => vec![input],
        }
    }

    /// See [`inputs`](Self::inputs).
    pub fn inputs_mut(&mut self) -> Vec<&mut Pattern> {
        match &mut self.operator {
            Operator::Path(_)
            | Operator::Ordered(_)
            | Operator::Values(_)
            | Operator::Given(_)
            | Operator::Nodes(_)
            | Operator::LookUp(_) => Vec::new(),
            Operator::Join(inputs) | Operator::Union(inputs) => inputs.iter_mut().collect(),
            Operator::LeftJoin { left, right, .. } | Operator::Minus { left, right } => {
                vec![left, right]
            }
            Operator::Filter { input, .. }
            | Operator::Extend { input, .. }
            | Operator::Unwind { input, .. }
            | Operator::Group { input, .. }
            | Operator::Order { input, .. }
            | Operator::Project { input, .. }
            | Operator::Distinct(input)
            | Operator::Slice { input, .. } => vec![input],
        }
    }

    /// The paths of its own operator.
    pub fn paths(&self) -> &[PathPattern] {
        match &self.operator {
            Operator::Path(path) => std::slice::from_ref(path),
            Operator::Ordered(paths) => paths,
            _ => &[],
        }
    }

    /// The expressions of its own operator.
    pub fn expressions(&self) -> Vec<&Expression> {
        match &self.operator {
            Operator::LeftJoin { condition, .. } => condition.iter().collect(),
            Operator::Filter { condition, .. } => vec![condition],
            Operator::Extend { expression, .. }
            | Operator::Unwind {
                list: expression, ..
            } => vec![expression],
            Operator::Group { aggregates, .. } => aggregates
                .iter()
                .filter_map(|aggregate| aggregate.argument.as_ref())
                .collect(),
            Operator::Order { keys, .. } => keys.iter().map(|key| &key.expression).collect(),
            _ => Vec::new(),
        }
    }

    /// [`expressions`](Self::expressions), to be changed.
    pub fn expressions_mut(&mut self) -> Vec<&mut Expression> {
        match &mut self.operator {
            Operator::LeftJoin { condition, .. } => condition.iter_mut().collect(),
            Operator::Filter { condition, .. } => vec![condition],
            Operator::Extend { expression, .. }
            | Operator::Unwind {
                list: expression, ..
            } => vec![expression],
            Operator::Group { aggregates, .. } => aggregates
                .iter_mut()
                .filter_map(|aggregate| aggregate.argument.as_mut())
                .collect(),
            Operator::Order { keys, .. } => {
                keys.iter_mut().map(|key| &mut key.expression).collect()
            }
            _ => Vec::new(),
        }
    }

    /// This pattern and every one in it, also in an `EXISTS`, each before its inputs.
    pub fn with_nested(&self) -> Vec<&Pattern> {
        let mut found = Vec::new();
        let mut pending = vec![self];
        while let Some(pattern) = pending.pop() {
            found.push(pattern);
            let expressions = pattern.expressions().into_iter();
            let tested: Vec<_> = expressions.flat_map(Expression::patterns).collect();
            pending.extend(tested.into_iter().rev());
            pending.extend(pattern.inputs().into_iter().rev());
        }
        found
    }

    /// Every constant and path in it, each operator's inputs before its expressions.
    pub fn written(&mut self) -> Vec<Written<'_>> {
        let mut found = Vec::new();
        written_in_pattern(self, &mut found);
        found
    }
}

impl Expression {
    /// Where it is written, if it is a call or an `EXISTS`.
    pub fn span(&self) -> Option<Span> {
        match self {
            Expression::Call(Function::Truth, value, ..) => value[0].span(),
            Expression::Call(.., span) => Some(*span),
            Expression::Exists(pattern) => Some(pattern.span),
            _ => None,
        }
    }

    /// The expressions directly in it.
    pub fn arguments(&self) -> Vec<&Expression> {
        match self {
            Expression::Variable(_)
            | Expression::Constant(_)
            | Expression::Bound(_)
            | Expression::Given(_)
            | Expression::Local(_)
            | Expression::Exists(_) => Vec::new(),
            Expression::And(arguments)
            | Expression::Or(arguments)
            | Expression::Coalesce(arguments)
            | Expression::Compound(_, arguments, _)
            | Expression::Subquery(_, _, arguments)
            | Expression::Loop(_, arguments, _)
            | Expression::Call(_, arguments, ..) => arguments.iter().collect(),
            Expression::In(value, members, _) => [&**value].into_iter().chain(members).collect(),
            Expression::If(arguments) => arguments.iter().collect(),
            Expression::InList(sides, _) => sides.iter().collect(),
        }
    }

    /// See [`arguments`](Self::arguments).
    pub fn arguments_mut(&mut self) -> Vec<&mut Expression> {
        match self {
            Expression::Variable(_)
            | Expression::Constant(_)
            | Expression::Bound(_)
            | Expression::Given(_)
            | Expression::Local(_)
            | Expression::Exists(_) => Vec::new(),
            Expression::And(arguments)
            | Expression::Or(arguments)
            | Expression::Coalesce(arguments)
            | Expression::Compound(_, arguments, _)
            | Expression::Subquery(_, _, arguments)
            | Expression::Loop(_, arguments, _)
            | Expression::Call(_, arguments, ..) => arguments.iter_mut().collect(),
            Expression::In(value, members, _) => {
                [&mut **value].into_iter().chain(members).collect()
            }
            Expression::If(arguments) => arguments.iter_mut().collect(),
            Expression::InList(sides, _) => sides.iter_mut().collect(),
        }
    }

    /// This expression and every one in it, in order of the text. It does not enter an `EXISTS`.
    pub fn with_nested(&self) -> Vec<&Expression> {
        let mut found = Vec::new();
        let mut pending = vec![self];
        while let Some(expression) = pending.pop() {
            found.push(expression);
            pending.extend(expression.arguments().into_iter().rev());
        }
        found
    }

    /// The pattern of each `EXISTS` and subquery in it.
    pub fn patterns(&self) -> Vec<&Pattern> {
        let parts = self.with_nested().into_iter();
        parts
            .filter_map(|part| match part {
                Expression::Exists(pattern) | Expression::Subquery(pattern, ..) => Some(&**pattern),
                _ => None,
            })
            .collect()
    }
}

impl Query {
    /// How many patterns and expressions it has, which bounds how deeply they nest.
    pub fn parts(&self) -> usize {
        if self.is_bare_path {
            return 1;
        }
        let patterns = self.pattern.with_nested();
        let expressions = patterns.iter().flat_map(|pattern| pattern.expressions());
        patterns.len() + expressions.flat_map(Expression::with_nested).count()
    }

    /// Every constant and path in it: those of the form, and then those of the pattern.
    pub fn written(&mut self) -> Vec<Written<'_>> {
        let mut found = Vec::from_iter(self.cost.as_mut().map(Written::Property));
        match &mut self.form {
            Form::Construct(edges) => {
                found.extend(edges.iter_mut().flat_map(EdgeTemplate::written))
            }
            Form::Describe(nodes) => {
                found.extend(
                    nodes
                        .iter_mut()
                        .filter_map(constant_of)
                        .map(Written::Constant),
                );
            }
            Form::Select(_) | Form::Ask | Form::Evidence(_) => {}
        }
        written_in_pattern(&mut self.pattern, &mut found);
        found
    }
}

impl EdgeTemplate {
    /// Its constants.
    pub fn written(&mut self) -> Vec<Written<'_>> {
        fn given(term: &mut TemplateTerm) -> Option<&mut Constant> {
            match term {
                TemplateTerm::Given(term) => constant_of(term),
                TemplateTerm::Skolem(..) | TemplateTerm::Blank(_) => None,
            }
        }
        let places = [
            given(&mut self.source).map(Written::Constant),
            given(&mut self.label).map(Written::Label),
            given(&mut self.target).map(Written::Constant),
        ];
        let mut found = places.into_iter().flatten().collect();
        if let Some(properties) = &mut self.record {
            written_in_record(properties, &mut found);
        }
        found
    }
}

fn constant_of(term: &mut TermPattern) -> Option<&mut Constant> {
    match term {
        TermPattern::Variable(_) => None,
        TermPattern::Constant(constant) => Some(constant),
    }
}

fn written_in_path<'a>(pattern: &'a mut PathPattern, found: &mut Vec<Written<'a>>) {
    let cost = pattern.named.as_mut().and_then(|named| named.cost.as_mut());
    found.extend(cost.map(Written::Property));
    found.extend(constant_of(&mut pattern.source).map(Written::Constant));
    found.push(Written::Path(&mut pattern.path));
    found.extend(constant_of(&mut pattern.target).map(Written::Constant));
    if let Some(record) = &mut pattern.record {
        written_in_record(&mut record.properties, found);
    }
}

fn written_in_record<'a>(properties: &'a mut [Property], found: &mut Vec<Written<'a>>) {
    for property in properties {
        found.push(Written::Property(&mut property.name));
        found.extend(constant_of(&mut property.value).map(Written::Constant));
    }
}

fn written_in_pattern<'a>(pattern: &'a mut Pattern, found: &mut Vec<Written<'a>>) {
    match &mut pattern.operator {
        Operator::Path(path) => written_in_path(path, found),
        Operator::Ordered(paths) => {
            for path in paths {
                written_in_path(path, found);
            }
        }
        Operator::Values(table) => {
            let constants = table.rows.iter_mut().flatten().flatten();
            found.extend(constants.map(Written::Constant));
        }
        Operator::Given(_) | Operator::Nodes(_) | Operator::LookUp(_) => {}
        Operator::Join(inputs) | Operator::Union(inputs) => {
            for input in inputs {
                written_in_pattern(input, found);
            }
        }
        Operator::LeftJoin {
            left,
            right,
            condition,
        } => {
            written_in_pattern(left, found);
            written_in_pattern(right, found);
            if let Some(condition) = condition {
                written_in_expression(condition, found);
            }
        }
        Operator::Minus { left, right } => {
            written_in_pattern(left, found);
            written_in_pattern(right, found);
        }
        Operator::Filter {
            input,
            condition: expression,
        }
        | Operator::Extend {
            input, expression, ..
        }
        | Operator::Unwind {
            input,
            list: expression,
            ..
        } => {
            written_in_pattern(input, found);
            written_in_expression(expression, found);
        }
        Operator::Group {
            input, aggregates, ..
        } => {
            written_in_pattern(input, found);
            for argument in aggregates.iter_mut().flat_map(|each| &mut each.argument) {
                written_in_expression(argument, found);
            }
        }
        Operator::Order { input, keys } => {
            written_in_pattern(input, found);
            for key in keys {
                written_in_expression(&mut key.expression, found);
            }
        }
        Operator::Project { input, .. } | Operator::Distinct(input) => {
            written_in_pattern(input, found)
        }
        Operator::Slice {
            input,
            offset,
            limit,
        } => {
            written_in_pattern(input, found);
            found.push(Written::Rows(offset));
            found.extend(limit.as_mut().map(Written::Rows));
        }
    }
}

fn written_in_expression<'a>(expression: &'a mut Expression, found: &mut Vec<Written<'a>>) {
    match expression {
        Expression::Constant(constant) => found.push(Written::Constant(constant)),
        Expression::Exists(pattern) => written_in_pattern(pattern, found),
        Expression::Subquery(pattern, _, arguments) => {
            written_in_pattern(pattern, found);
            arguments
                .iter_mut()
                .for_each(|argument| written_in_expression(argument, found));
        }
        _ => {
            for argument in expression.arguments_mut() {
                written_in_expression(argument, found);
            }
        }
    }
}
