//! `SELECT`, `ASK`, `CONSTRUCT` and `DESCRIBE`, around their patterns.

use super::Parser;
use super::triples::Place;
use crate::algebra::RowCount;
use crate::syntax::parse::lexical::{
    Parsed, expected, invalid, require, sign, skip, unsupported, word,
};
use crate::syntax::statement::{
    Column, ExpressionKind, Form, Group, GroupKey, Modifiers, Node, Selection, SortKey, Variable,
};

/// The words that begin the clauses after a pattern.
const CLAUSES: [&str; 6] = ["group", "having", "order", "limit", "offset", "values"];

impl Parser {
    /// `input` begins with the statement's keyword.
    pub(super) fn selection<'a>(&mut self, input: &'a str) -> Parsed<'a, Selection> {
        let after_word = skip(input).trim_start_matches(|c: char| c.is_ascii_alphabetic());
        let keyword = self.span(input, after_word);
        let (rest, (form, pattern)) = self.form_and_pattern(input)?;
        let (rest, modifiers) = self.modifiers(rest)?;
        let selection = Selection {
            form,
            keyword,
            pattern,
            modifiers,
        };
        Ok((rest, selection))
    }

    fn form_and_pattern<'a>(&mut self, input: &'a str) -> Parsed<'a, (Form, Group)> {
        let (rest, form) = if let Some(after) = self.keyword(input, "select") {
            self.select_clause(after)?
        } else if let Some(after) = self.keyword(input, "describe") {
            self.described(after)?
        } else if let Some(after) = self.keyword(input, "construct") {
            self.refuse_dataset(after)?;
            if let Some(block) = self.keyword(after, "where") {
                let (rest, (template, pattern)) = self.template_and_pattern(block)?;
                return Ok((rest, (Form::Construct(template), pattern)));
            }
            let (rest, template) = self.triples_block(after, Place::ConstructTemplate)?;
            (rest, Form::Construct(template))
        } else {
            (self.require_keyword(input, "ask", "`ASK`")?.0, Form::Ask)
        };
        self.refuse_dataset(rest)?;
        let after_where = self.keyword(rest, "where");
        let has_pattern = after_where.is_some() || sign(rest, "{").is_some();
        if matches!(form, Form::Describe(_)) && !has_pattern {
            let empty = Group {
                elements: Vec::new(),
                span: self.span(input, rest),
            };
            return Ok((rest, (form, empty)));
        }
        let (rest, pattern) = self.group(after_where.unwrap_or(rest))?;
        Ok((rest, (form, pattern)))
    }

    fn refuse_dataset<'a>(&self, input: &'a str) -> Parsed<'a, ()> {
        match self.keyword(input, "from") {
            Some(_) => unsupported(
                input,
                "a database is one graph, and has no named graphs; leave the clause out",
            ),
            None => Ok((input, ())),
        }
    }

    fn select_clause<'a>(&mut self, input: &'a str) -> Parsed<'a, Form> {
        let after_distinct = self.keyword(input, "distinct");
        let distinct = after_distinct.is_some();
        let mut input = after_distinct
            .or(self.keyword(input, "reduced"))
            .unwrap_or(input);
        if let Some(rest) = sign(input, "*") {
            let columns = None;
            return Ok((rest, Form::Select { distinct, columns }));
        }
        let mut columns = Vec::new();
        while columns.is_empty() || self.begins_column(input) {
            self.source.spend(input)?;
            let (rest, column) = self.column(input)?;
            columns.push(column);
            input = rest;
        }
        let columns = Some(columns);
        Ok((input, Form::Select { distinct, columns }))
    }

    fn begins_column(&self, input: &str) -> bool {
        skip(input).starts_with(['?', '$', '('])
            || word(input).is_ok_and(|(after, _)| sign(after, "(").is_some())
    }

    fn column<'a>(&mut self, input: &'a str) -> Parsed<'a, Column> {
        let (rest, variable, expression) = if let Some(inside) = sign(input, "(") {
            let (rest, expression) = self.expression(inside)?;
            let (rest, variable) = self.alias(rest)?;
            (rest, variable, Some(expression))
        } else if let Ok((after, function)) = word(input)
            && sign(after, "(").is_some()
        {
            if self.is_sparql() || self.inside_aggregate(input).is_none() {
                let help = "write it as in `(COUNT(*) AS ?n)`";
                return invalid(input, "a column that is computed needs a name", help);
            }
            // The native language names the column after the aggregate.
            let (rest, aggregate) = self.primary(input)?;
            let variable = Variable {
                name: function.to_ascii_lowercase(),
                span: self.span(input, after),
            };
            (rest, variable, Some(aggregate))
        } else {
            let (rest, variable) = self.variable(input)?;
            (rest, variable, None)
        };
        let column = Column {
            variable,
            expression,
        };
        Ok((rest, column))
    }

    fn described<'a>(&mut self, mut input: &'a str) -> Parsed<'a, Form> {
        const NODE: &str = "a node, a `?variable` or `*` to describe";
        if let Some(rest) = sign(input, "*") {
            return Ok((rest, Form::Describe(None)));
        }
        let mut nodes = Vec::new();
        while nodes.is_empty() || !self.ends_described(input) {
            self.source.spend(input)?;
            let (rest, node) = match self.try_variable(input) {
                Some((rest, variable)) => (rest, Node::Variable(variable)),
                None if self.is_sparql() && !self.begins_iri(input) => {
                    return expected(input, NODE);
                }
                None => {
                    let (rest, constant) = self.constant(input, NODE)?;
                    (rest, Node::Constant(constant))
                }
            };
            nodes.push(node);
            input = rest;
        }
        Ok((input, Form::Describe(Some(nodes))))
    }

    fn ends_described(&self, input: &str) -> bool {
        self.ends_clause(input)
            || sign(input, "{").is_some()
            || self.begins_with_any(input, &["where", "from"])
    }

    fn ends_clause(&self, input: &str) -> bool {
        let next = skip(input);
        next.is_empty() || next.starts_with([';', '}']) || self.begins_with_any(next, &CLAUSES)
    }

    /// One or more of what `item` reads, up to the next clause.
    fn clause<'a, T>(
        &mut self,
        mut input: &'a str,
        item: fn(&mut Parser, &'a str) -> Parsed<'a, T>,
    ) -> Parsed<'a, Vec<T>> {
        let mut items = Vec::new();
        while items.is_empty() || !self.ends_clause(input) {
            self.source.spend(input)?;
            let (rest, next) = item(self, input)?;
            items.push(next);
            input = rest;
        }
        Ok((input, items))
    }

    fn modifiers<'a>(&mut self, mut input: &'a str) -> Parsed<'a, Modifiers> {
        let mut modifiers = Modifiers::default();
        if let Some(after) = self.keyword(input, "group") {
            let (keys, ()) = self.require_keyword(after, "by", "`BY`")?;
            (input, modifiers.group_by) = self.clause(keys, Parser::group_key)?;
        }
        if let Some(conditions) = self.keyword(input, "having") {
            (input, modifiers.having) = self.clause(conditions, Parser::constraint)?;
        }
        if let Some(after) = self.keyword(input, "order") {
            let (keys, ()) = self.require_keyword(after, "by", "`BY`")?;
            (input, modifiers.order_by) = self.clause(keys, Parser::sort_key)?;
        }
        loop {
            let (number, bound) =
                match (self.keyword(input, "limit"), self.keyword(input, "offset")) {
                    (Some(number), _) if modifiers.limit.is_none() => {
                        (number, &mut modifiers.limit)
                    }
                    (_, Some(number)) if modifiers.offset.is_none() => {
                        (number, &mut modifiers.offset)
                    }
                    _ => break,
                };
            let (rest, rows) = self.row_count(number)?;
            *bound = Some(rows);
            input = rest;
        }
        if let Some(after) = self.keyword(input, "values") {
            let (rest, values) = self.values(after)?;
            modifiers.values = Some(values);
            input = rest;
        }
        Ok((input, modifiers))
    }

    fn group_key<'a>(&mut self, input: &'a str) -> Parsed<'a, GroupKey> {
        let Some(inside) = sign(input, "(") else {
            let (rest, expression) = self.primary(input)?;
            if matches!(expression.kind, ExpressionKind::Constant(_)) {
                return expected(input, "a `?variable` or a function of one to group by");
            }
            let alias = None;
            return Ok((rest, GroupKey { expression, alias }));
        };
        let (rest, expression) = self.expression(inside)?;
        let (rest, alias) = match sign(rest, ")") {
            Some(rest) => (rest, None),
            None => self.alias(rest).map(|(rest, alias)| (rest, Some(alias)))?,
        };
        Ok((rest, GroupKey { expression, alias }))
    }

    fn sort_key<'a>(&mut self, input: &'a str) -> Parsed<'a, SortKey> {
        let after_desc = self.keyword(input, "desc");
        let after_direction = after_desc.or(self.keyword(input, "asc"));
        let start = after_direction.unwrap_or(input);
        if self.is_sparql() && after_direction.is_some() {
            require(start, "(", "`(`, as in `DESC(?x)`")?;
        }
        let (rest, expression) = self.primary(start)?;
        let is_constant = matches!(expression.kind, ExpressionKind::Constant(_));
        if is_constant && !(self.is_sparql() && sign(start, "(").is_some()) {
            return expected(start, "a `?variable` or a function of one to sort by");
        }
        let key = SortKey {
            expression,
            descending: after_desc.is_some(),
        };
        Ok((rest, key))
    }

    /// The number after `LIMIT` or `OFFSET`. No answer has more rows than the largest `u64`.
    fn row_count<'a>(&self, input: &'a str) -> Parsed<'a, RowCount> {
        const WHAT: &str = "a number of rows";
        match word(input) {
            Ok((rest, digits)) if digits.bytes().all(|byte| byte.is_ascii_digit()) => {
                Ok((rest, RowCount::Given(digits.parse().unwrap_or(u64::MAX))))
            }
            _ if !self.is_sparql() && sign(input, "$").is_some() => {
                let (rest, name) = self.source.name(input, WHAT)?;
                Ok((rest, RowCount::Parameter(name)))
            }
            _ => expected(input, WHAT),
        }
    }
}
