//! `SELECT`, `ASK` and `CONSTRUCT`, around their patterns.

use super::finish;
use super::lexical::{
    Parsed, Source, expected, invalid, keyword, require, sign, skip, unsupported, word,
};
use crate::syntax::pattern::{
    Count, Element, Expression, Form, Group, Piece, Selection, is_hidden,
};
use crate::syntax::tree::{Constant, End};

/// The columns of a `SELECT`, each after where it is written; `None` for `*`.
type Columns<'a> = Option<Vec<(&'a str, String)>>;

impl Source {
    /// `input` begins with the statement's keyword.
    pub(super) fn selection<'a>(
        &self,
        input: &'a str,
        mut selection: Selection,
    ) -> Parsed<'a, Selection> {
        let (mut rest, mut columns) = (word(input)?.0, Some(Vec::new()));
        let is_select = keyword(input, "select").is_some();
        let is_short = keyword(input, "construct").and_then(|after| keyword(after, "where"));
        if is_select {
            (rest, columns) = self.columns(
                keyword(rest, "distinct")
                    .or(keyword(rest, "reduced"))
                    .unwrap_or(rest),
                &mut selection.counts,
            )?;
        } else if keyword(input, "construct").is_some() {
            let (after, edges) = self.template(is_short.unwrap_or(rest))?;
            (rest, selection.form) = (
                if is_short.is_some() { rest } else { after },
                Form::Construct(edges),
            );
        }
        if keyword(rest, "from").is_some() {
            return unsupported(rest, "a database is one graph; leave the clause out");
        }
        (rest, selection.pattern) = self.group(keyword(rest, "where").unwrap_or(rest))?;
        let (rest, ()) = self.modifiers(rest, &mut selection)?;

        let possible = selection.pattern.possible();
        if selection.is_grouped() && (columns.is_none() || !is_select) {
            return invalid(
                input,
                "groups of solutions need `SELECT` with a list of columns",
                "name the grouped variables and the counts",
            );
        }
        for (place, (at, name)) in columns.iter().flatten().enumerate() {
            let is_count = selection.counts.iter().any(|count| count.name == *name);
            if columns
                .iter()
                .flatten()
                .take(place)
                .any(|(_, earlier)| earlier == name)
                || (is_count && possible.contains(&name.as_str()))
            {
                return invalid(
                    at,
                    "this column's name is in use already",
                    "give it another",
                );
            }
            if selection.is_grouped() && !is_count && !selection.group_by.contains(name) {
                return invalid(
                    at,
                    "this variable is neither grouped nor counted",
                    "add it to `GROUP BY`",
                );
            }
        }
        if is_select {
            let all = || {
                possible
                    .iter()
                    .filter(|name| !is_hidden(name))
                    .map(|&name| name.to_owned())
                    .collect()
            };
            selection.form = Form::Select(columns.map_or_else(all, |columns| {
                columns.into_iter().map(|(_, name)| name).collect()
            }));
        }
        finish(
            rest,
            selection,
            "`GROUP BY`, `ORDER BY`, `LIMIT`, `OFFSET` or the end of the statement",
        )
    }

    fn columns<'a>(&self, mut input: &'a str, counts: &mut Vec<Count>) -> Parsed<'a, Columns<'a>> {
        if let Some(rest) = sign(input, "*") {
            return Ok((rest, None));
        }
        let mut columns = Vec::new();
        loop {
            self.spend(input)?;
            let (rest, name) = if let Some(inside) = sign(input, "(") {
                let (rest, count) = self.count(inside)?;
                let Some(rest) = keyword(rest, "as") else {
                    return expected(rest, "`AS` and a variable");
                };
                let (rest, name) = self.variable(rest)?;
                counts.push(Count {
                    name: name.clone(),
                    ..count
                });
                (require(rest, ")", "`)`")?.0, name)
            } else if word(input).is_ok_and(|(after, _)| sign(after, "(").is_some()) {
                let (rest, count) = self.count(input)?;
                counts.push(Count {
                    name: "count".into(),
                    ..count
                });
                (rest, "count".into())
            } else if columns.is_empty() || sign(input, "?").or(sign(input, "$")).is_some() {
                self.variable(input)?
            } else {
                return Ok((input, Some(columns)));
            };
            columns.push((input, name));
            input = rest;
        }
    }

    fn count<'a>(&self, input: &'a str) -> Parsed<'a, Count> {
        let Some(rest) = keyword(input, "count") else {
            return match word(input) {
                Ok(_) => unsupported(input, "a column is a variable or a `COUNT`"),
                Err(_) if skip(input).is_empty() => expected(input, "`COUNT`"),
                Err(_) => invalid(
                    input,
                    "an expression in `SELECT` is not supported",
                    "a column is a variable or a `COUNT`",
                ),
            };
        };
        let (rest, ()) = require(rest, "(", "`(`")?;
        let distinct = keyword(rest, "distinct");
        let rest = distinct.unwrap_or(rest);
        let (rest, of) = sign(rest, "*").map_or_else(
            || self.variable(rest).map(|(rest, name)| (rest, Some(name))),
            |rest| Ok((rest, None)),
        )?;
        Ok((
            require(rest, ")", "`)`")?.0,
            Count {
                name: String::new(),
                distinct: distinct.is_some() && of.is_some(),
                of,
            },
        ))
    }

    fn modifiers<'a>(&self, mut input: &'a str, selection: &mut Selection) -> Parsed<'a, ()> {
        let by = |input| {
            keyword(input, "by").map_or_else(|| expected(input, "`BY`"), |rest| Ok((rest, ())))
        };
        if let Some(rest) = keyword(input, "group") {
            input = by(rest)?.0;
            while selection.group_by.is_empty() || sign(input, "?").is_some() {
                if sign(input, "(")
                    .or(word(input).ok().map(|(rest, _)| rest))
                    .is_some()
                {
                    return invalid(
                        input,
                        "an expression in `GROUP BY` is not supported",
                        "group by variables",
                    );
                }
                self.spend(input)?;
                let (rest, name) = self.variable(input)?;
                if !selection.group_by.contains(&name) {
                    selection.group_by.push(name);
                }
                input = rest;
            }
        }
        if keyword(input, "having").is_some() {
            return unsupported(input, "sort by the count instead");
        }
        if let Some(rest) = keyword(input, "order") {
            input = by(rest)?.0;
            let ends = |input| {
                skip(input).is_empty()
                    || sign(input, ";").is_some()
                    || ["limit", "offset", "values"]
                        .iter()
                        .any(|word| keyword(input, word).is_some())
            };
            while selection.order_by.is_empty() || !ends(input) {
                input = self.sort_key(input, selection)?.0;
            }
        }
        let mut offset = None;
        loop {
            let (rest, bound) = match (keyword(input, "limit"), keyword(input, "offset")) {
                (Some(rest), _) if selection.limit.is_none() => (rest, &mut selection.limit),
                (_, Some(rest)) if offset.is_none() => (rest, &mut offset),
                _ => break,
            };
            let Some((rest, number)) = word(rest)
                .ok()
                .and_then(|(rest, digits)| Some((rest, digits.parse().ok()?)))
            else {
                return expected(rest, "a number of rows");
            };
            (input, *bound) = (rest, Some(number));
        }
        selection.offset = offset.unwrap_or(0);
        if let Some(rest) = keyword(input, "values") {
            if selection.is_grouped() {
                return invalid(
                    input,
                    "`VALUES` after grouping is not supported",
                    "move it into the pattern",
                );
            }
            let (rest, values) = self.values(rest)?;
            selection.pattern = Group(vec![
                Element::Union(vec![std::mem::take(&mut selection.pattern)]),
                values,
            ]);
            input = rest;
        }
        Ok((input, ()))
    }

    fn sort_key<'a>(&self, input: &'a str, selection: &mut Selection) -> Parsed<'a, ()> {
        self.spend(input)?;
        let descending = keyword(input, "desc");
        let start = descending.or(keyword(input, "asc")).unwrap_or(input);
        let inside = sign(start, "(");
        let (rest, key) = if keyword(inside.unwrap_or(start), "count").is_some() {
            let ((rest, count), name) = (
                self.count(inside.unwrap_or(start))?,
                format!("({})", selection.counts.len()),
            );
            selection.counts.push(Count {
                name: name.clone(),
                ..count
            });
            (
                if inside.is_some() {
                    require(rest, ")", "`)`")?.0
                } else {
                    rest
                },
                Expression::Term(End::Variable(name)),
            )
        } else {
            self.primary(start)?
        };
        if matches!(key, Expression::Term(End::Constant(_))) {
            return expected(start, "a `?variable` or a function of one to sort by");
        }
        if !key.groups().is_empty() {
            return invalid(
                start,
                "`EXISTS` in `ORDER BY` is not supported",
                "bind a variable with `OPTIONAL`, and sort by it",
            );
        }
        selection.order_by.push((key, descending.is_some()));
        Ok((rest, ()))
    }

    fn template<'a>(&self, input: &'a str) -> Parsed<'a, Vec<[Piece; 3]>> {
        let mut edges = Vec::new();
        let piece = |input, what| self.piece(input, what);
        let label = |input| match self.variable(input) {
            Ok((rest, name)) => Ok((rest, Piece::Given(End::Variable(name)))),
            Err(_) => self
                .label(input, "a label or a `?variable`")
                .map(|(rest, name)| (rest, Piece::Given(End::Constant(Constant::Name(name))))),
        };
        let (rest, ()) = super::update::triples(
            require(input, "{", "`{` and a template")?.0,
            piece,
            label,
            |source, label, target| edges.push([source, label, target]),
        )?;
        edges.iter().try_for_each(|_| self.spend(input).map(drop))?;
        Ok((rest, edges))
    }

    fn piece<'a>(&self, input: &'a str, what: &'static str) -> Parsed<'a, Piece> {
        if let Some(rest) = sign(input, "[").and_then(|inside| sign(inside, "]")) {
            return Ok((rest, Piece::Blank(self.anonymous(input))));
        }
        let (rest, end) = self.end(input, what)?;
        match (end, rest.strip_prefix('(')) {
            (End::Constant(Constant::Name(function)), Some(mut rest)) => {
                let mut arguments = Vec::new();
                while sign(rest, ")").is_none() {
                    let (after, argument) = self.variable(if arguments.is_empty() {
                        rest
                    } else {
                        require(rest, ",", "`,` or `)`")?.0
                    })?;
                    self.spend(rest)?;
                    arguments.push(argument);
                    rest = after;
                }
                Ok((&skip(rest)[1..], Piece::Skolem(function, arguments)))
            }
            (end, _) => Ok((
                rest,
                super::group::blank_label(&end).map_or(Piece::Given(end), Piece::Blank),
            )),
        }
    }
}
