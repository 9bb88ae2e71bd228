//! The expressions that no operator holds together: literals, calls, lists, maps and subqueries.

use wendb_value::cypher::fault;
use wendb_value::{Result, Term};

use super::Parser;
use crate::cypher::lower::is_aggregate;
use crate::cypher::tokens::TokenKind;
use crate::cypher::tree::{
    Case, Clause, ClauseKind, Expression, Item, Iteration, Kind, Match, Projection, Quantifier,
    Reduce, SubqueryKind, Union, Word,
};

const QUANTIFIERS: [(&str, Quantifier); 4] = [
    ("all (", Quantifier::All),
    ("any (", Quantifier::Any),
    ("none (", Quantifier::None),
    ("single (", Quantifier::Single),
];

const SUBQUERIES: [(&str, SubqueryKind); 3] = [
    ("EXISTS {", SubqueryKind::Exists),
    ("COUNT {", SubqueryKind::Count),
    ("COLLECT {", SubqueryKind::Collect),
];

/// The words that begin or end a clause. As a variable, one would hide the real mistake.
const RESERVED: [&str; 8] = [
    "MATCH", "RETURN", "WITH", "WHERE", "UNWIND", "THEN", "AS", "AND",
];

impl Parser<'_> {
    pub(super) fn primary(&mut self) -> Result<Expression> {
        let start = self.here();
        let kind = if let Some(literal) = self.literal()? {
            self.next += 1;
            literal
        } else if self.is_pattern_at(self.next) {
            Kind::Pattern(self.subquery(|parser| {
                let patterns = vec![parser.path_pattern()?];
                Ok(vec![ClauseKind::Match(Match {
                    patterns,
                    condition: None,
                    is_optional: false,
                })])
            })?)
        } else if self.take("(") {
            let inner = self.expression()?;
            self.require(")")?;
            inner.kind
        } else if self.take("[") {
            self.bracketed()?
        } else if self.take("{") {
            Kind::Map(self.until("}", |parser| {
                let key = parser.word("a key")?;
                parser.require(":")?;
                Ok((key, parser.expression()?))
            })?)
        } else if self.take("CASE") {
            self.case()?
        } else if let Some(&(_, kind)) = SUBQUERIES.iter().find(|it| self.take(it.0)) {
            Kind::Subquery(kind, self.braced_subquery()?)
        } else if let Some(&(_, quantifier)) = QUANTIFIERS.iter().find(|it| self.take(it.0)) {
            let iteration = self.iteration()?;
            self.require(")")?;
            Kind::Quantified(quantifier, Box::new(iteration))
        } else if self.take("reduce (") {
            self.reduce()?
        } else if self.sees("shortestPath (") || self.sees("allShortestPaths (") {
            self.shortest_paths()?
        } else {
            self.named()?
        };
        Ok(self.made(kind, start))
    }

    /// The next token as a literal or a parameter, if it is one.
    fn literal(&self) -> Result<Option<Kind>> {
        Ok(Some(Kind::Literal(
            match self.peek().map(|token| &token.kind) {
                Some(TokenKind::Parameter(name)) => return Ok(Some(Kind::Parameter(name.clone()))),
                Some(TokenKind::String(text)) => Term::string(text),
                Some(&TokenKind::Float(float)) => float.into(),
                Some(&TokenKind::Integer(digits)) => match i64::try_from(digits) {
                    Ok(integer) => integer.into(),
                    Err(_) => {
                        return Err(fault::INTEGER_OVERFLOW
                            .error("this integer has more than 64 bits")
                            .at(self.here()));
                    }
                },
                _ if self.sees("true") => true.into(),
                _ if self.sees("false") => false.into(),
                _ if self.sees("null") => Term::Unbound,
                _ => return Ok(None),
            },
        )))
    }

    /// A call, a variable or a map projection.
    fn named(&mut self) -> Result<Kind> {
        let mut last = self.next;
        while self.is_at(last + 1, ".") && self.is_name_at(last + 2) {
            last += 2;
        }
        if RESERVED.iter().any(|word| self.sees(word)) {
            return Err(self.expected("an expression"));
        }
        if !self.is_at(last + 1, "(") {
            let variable = Expression::variable(&self.word("an expression")?);
            return if self.take("{") {
                self.map_projection(variable)
            } else {
                Ok(variable.kind)
            };
        }

        let name = self.dotted_name("an expression")?.text.to_lowercase();
        self.next += 1;
        self.aggregates += usize::from(is_aggregate(&name));
        let is_distinct = self.take("DISTINCT");
        let arguments = match name == "count" && self.take("* )") {
            true => Vec::new(),
            false if name == "count" && self.sees(")") => {
                return Err(self.expected("`*` or an expression"));
            }
            false => self.until(")", Self::expression)?,
        };
        Ok(Kind::Call {
            name,
            is_distinct,
            arguments,
        })
    }

    fn map_projection(&mut self, of: Expression) -> Result<Kind> {
        let entries = self.until("}", |parser| {
            if parser.take(". *") {
                return Ok(None);
            }
            let is_property = parser.take(".");
            let key = parser.word("a key")?;
            let value = if is_property {
                Expression::new(
                    Kind::Property(Box::new(of.clone()), key.clone()),
                    *key.place,
                )
            } else {
                parser
                    .after(":")?
                    .unwrap_or_else(|| Expression::variable(&key))
            };
            Ok(Some((key, value)))
        })?;
        let has_all = entries.iter().any(Option::is_none);
        Ok(Kind::MapProjection {
            of: Box::new(of),
            has_all,
            entries: entries.into_iter().flatten().collect(),
        })
    }

    /// What follows a `[`: a list or a comprehension.
    fn bracketed(&mut self) -> Result<Kind> {
        let mut last_bar = None;
        let mut has_comma = false;
        let mut number = self.next;
        while number < self.partners[self.next - 1] {
            has_comma |= self.is_at(number, ",");
            last_bar = if self.is_at(number, "|") {
                Some(number)
            } else {
                last_bar
            };
            number = self.partners[number] + 1;
        }
        let is_of_list = self.is_name_at(self.next)
            && self.is_at(self.next + 1, "IN")
            && self.literal()?.is_none();
        if has_comma || (!is_of_list && last_bar.is_none()) {
            return Ok(Kind::List(self.until("]", Self::expression)?));
        }

        let outer_bar = std::mem::replace(&mut self.closing_bar, last_bar);
        let kind = if is_of_list {
            Kind::Comprehension(Box::new(self.iteration()?), self.after("|")?.map(Box::new))
        } else {
            let body = self.subquery(|parser| {
                let pattern = parser.match_body(false)?;
                parser.require("|")?;
                Ok(vec![
                    ClauseKind::Match(pattern),
                    returning(parser.expression()?),
                ])
            });
            Kind::Subquery(SubqueryKind::Collect, body?)
        };
        self.closing_bar = outer_bar;
        self.require("]").map(|()| kind)
    }

    fn iteration(&mut self) -> Result<Iteration> {
        let item = self.word("a variable")?;
        self.require("IN")?;
        Ok(Iteration {
            item,
            list: self.expression()?,
            condition: self.condition()?,
        })
    }

    fn reduce(&mut self) -> Result<Kind> {
        let total = self.word("a variable")?;
        self.require("=")?;
        let initial = self.expression()?;
        self.require(",")?;
        let item = self.word("a variable")?;
        self.require("IN")?;
        let iteration = Iteration {
            item,
            list: self.expression()?,
            condition: None,
        };
        self.require("|")?;
        let step = self.expression()?;
        self.require(")")?;
        Ok(Kind::Reduce(Box::new(Reduce {
            total,
            initial,
            iteration,
            step,
        })))
    }

    fn case(&mut self) -> Result<Kind> {
        let operand = (!self.sees("WHEN"))
            .then(|| self.expression())
            .transpose()?;
        let mut branches = Vec::new();
        while branches.is_empty() || self.sees("WHEN") {
            self.require("WHEN")?;
            self.deepen()?;
            let tests = self.separated(Self::expression)?;
            self.require("THEN")?;
            let value = self.expression()?;
            let span = tests[0].place.to(*value.place);
            // With an operand, each branch has the list of the values that lead to it.
            let test = if operand.is_some() {
                Kind::List(tests)
            } else {
                Kind::Or(tests)
            };
            branches.push([Expression::new(test, span), value]);
        }
        let otherwise = self.after("ELSE")?;
        self.require("END")?;
        Ok(Kind::Case(Box::new(Case {
            operand,
            branches,
            otherwise,
        })))
    }

    /// `shortestPath(…)` as a value is the first path that the pattern matches.
    fn shortest_paths(&mut self) -> Result<Kind> {
        let start = self.here();
        let is_single = self.sees("shortestPath");
        let body = self.subquery(|parser| {
            let mut pattern = parser.path_pattern()?;
            let path = Word {
                text: " path".to_owned(),
                place: pattern.place,
            };
            let value = Expression::variable(pattern.variable.insert(path));
            let pattern = Match {
                patterns: vec![pattern],
                condition: None,
                is_optional: false,
            };
            Ok(vec![ClauseKind::Match(pattern), returning(value)])
        })?;
        let all = Kind::Subquery(SubqueryKind::Collect, body);
        Ok(match is_single {
            true => Kind::Call {
                name: "head".to_owned(),
                is_distinct: false,
                arguments: vec![self.made(all, start)],
            },
            false => all,
        })
    }

    /// Patterns or whole clauses, and then a `}`.
    fn braced_subquery(&mut self) -> Result<Box<Union>> {
        let is_bare = self.sees("(") || self.is_at(self.next + 1, "=");
        let body = if is_bare {
            self.subquery(|parser| Ok(vec![ClauseKind::Match(parser.match_body(false)?)]))?
        } else {
            Box::new(self.apart(Self::union)?)
        };
        self.require("}").map(|()| body)
    }

    /// The subquery of the clauses that `read` gives.
    fn subquery(
        &mut self,
        read: impl FnOnce(&mut Self) -> Result<Vec<ClauseKind>>,
    ) -> Result<Box<Union>> {
        let start = self.here();
        let kinds = self.apart(read)?;
        let place = self.since(start);
        Ok(Box::new(Union::of(
            kinds
                .into_iter()
                .map(|kind| Clause::new(kind, place))
                .collect(),
            place,
        )))
    }

    /// Reads a subquery, whose aggregates are its own.
    fn apart<T>(&mut self, read: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let aggregates = self.aggregates;
        let inner = self.nested(read);
        self.aggregates = aggregates;
        self.subqueries += 1;
        inner
    }
}

fn returning(value: Expression) -> ClauseKind {
    let alias = Some(Word {
        text: " value".to_owned(),
        place: value.place,
    });
    ClauseKind::Return(Projection::of(vec![Item {
        value,
        alias,
        has_aggregate: false,
    }]))
}
