//! Operators, from the loosest to the tightest.

use wendb_value::cypher::Function;
use wendb_value::{Comparison, Result, Span, Term};

use super::Parser;
use crate::cypher::tokens::TokenKind;
use crate::cypher::tree::{Expression, Kind, TextTest};

type Level<'a> = fn(&mut Parser<'a>) -> Result<Expression>;

const COMPARISONS: [(&str, Comparison); 7] = [
    ("=", Comparison::Equal),
    ("<>", Comparison::NotEqual),
    ("!=", Comparison::NotEqual),
    ("<", Comparison::Less),
    ("<=", Comparison::LessOrEqual),
    (">", Comparison::Greater),
    (">=", Comparison::GreaterOrEqual),
];

const TEXT_TESTS: [(&str, TextTest); 4] = [
    ("STARTS WITH", TextTest::StartsWith),
    ("ENDS WITH", TextTest::EndsWith),
    ("CONTAINS", TextTest::Contains),
    ("=~", TextTest::Matches),
];

impl<'a> Parser<'a> {
    pub(super) fn expression(&mut self) -> Result<Expression> {
        self.nested(|parser| parser.listed("OR", Self::exclusive, Kind::Or))
    }

    /// `kind`, from `start` to here.
    pub(super) fn made(&self, kind: Kind, start: Span) -> Expression {
        Expression {
            kind,
            place: self.since(start),
        }
    }

    fn take_one_of<T: Copy>(&mut self, choices: &[(&str, T)]) -> Option<T> {
        choices
            .iter()
            .find(|choice| self.take(choice.0))
            .map(|choice| choice.1)
    }

    fn listed(
        &mut self,
        keyword: &str,
        operand: Level<'a>,
        join: fn(Vec<Expression>) -> Kind,
    ) -> Result<Expression> {
        let start = self.here();
        let mut parts = vec![operand(self)?];
        while self.take(keyword) {
            parts.push(operand(self)?);
        }
        Ok(if parts.len() == 1 {
            parts.remove(0)
        } else {
            self.made(join(parts), start)
        })
    }

    /// Operators that group to the left. Each is counted for as long as the chain goes on.
    fn chain(&mut self, signs: &[(&str, Function)], operand: Level<'a>) -> Result<Expression> {
        let start = self.here();
        let mut left = operand(self)?;
        while let Some(function) = self.take_one_of(signs) {
            self.deepen()?;
            let right = operand(self)?;
            left = self.made(Kind::Operator(function, vec![left, right]), start);
        }
        Ok(left)
    }

    fn exclusive(&mut self) -> Result<Expression> {
        self.chain(&[("XOR", Function::Xor)], |parser| {
            parser.listed("AND", Self::negation, Kind::And)
        })
    }

    fn negation(&mut self) -> Result<Expression> {
        let start = self.here();
        if !self.take("NOT") {
            return self.comparison();
        }
        let inner = self.nested(Self::negation)?;
        Ok(self.made(Kind::Not(Box::new(inner)), start))
    }

    /// `a < b < c` is `a < b AND b < c`.
    fn comparison(&mut self) -> Result<Expression> {
        let start = self.here();
        let mut left = self.predicate()?;
        let mut parts = Vec::new();
        while let Some(comparison) = self.take_one_of(&COMPARISONS) {
            let chains = self.chains;
            let right = self.predicate()?;
            let span = left.place.to(*right.place);
            let is_shared = COMPARISONS.iter().any(|(sign, _)| self.sees(sign));
            if is_shared && self.chains > chains {
                // It is copied, and copies within copies would double the statement each time.
                return Err(
                    self.expected("`AND`, since this chain of comparisons has another in it")
                );
            }
            self.chains += usize::from(is_shared);
            let next = if is_shared {
                right.clone()
            } else {
                Expression::new(Kind::List(Vec::new()), span)
            };
            let sides = [std::mem::replace(&mut left, next), right];
            parts.push(Expression::new(
                Kind::Compare(comparison, Box::new(sides)),
                span,
            ));
        }
        Ok(match parts.len() {
            0 => left,
            1 => parts.remove(0),
            _ => self.made(Kind::And(parts), start),
        })
    }

    fn predicate(&mut self) -> Result<Expression> {
        let start = self.here();
        let mut left = self.sum()?;
        loop {
            let kind = if let Some(test) = self.take_one_of(&TEXT_TESTS) {
                Kind::Text(test, Box::new([left, self.sum()?]))
            } else if self.take("IN") {
                Kind::In(Box::new([left, self.sum()?]))
            } else if self.take("IS NULL") {
                Kind::IsNull(Box::new(left))
            } else if self.take("IS NOT NULL") {
                Kind::Not(Box::new(self.made(Kind::IsNull(Box::new(left)), start)))
            } else {
                return Ok(left);
            };
            self.deepen()?;
            left = self.made(kind, start);
        }
    }

    fn sum(&mut self) -> Result<Expression> {
        self.chain(
            &[
                ("+", Function::Add),
                ("||", Function::Add),
                ("-", Function::Subtract),
            ],
            Self::product,
        )
    }

    fn product(&mut self) -> Result<Expression> {
        let signs = [
            ("*", Function::Multiply),
            ("/", Function::Divide),
            ("%", Function::Modulo),
        ];
        self.chain(&signs, |parser| {
            parser.chain(&[("^", Function::Power)], Self::signed)
        })
    }

    fn signed(&mut self) -> Result<Expression> {
        let start = self.here();
        let Some(function) = self.take_one_of(&[("-", Function::Negate), ("+", Function::Plus)])
        else {
            return self.postfixed();
        };
        // The least integer has no positive twin, so its sign is a part of it.
        if let (Function::Negate, Some(&TokenKind::Integer(digits))) =
            (function, self.peek().map(|it| &it.kind))
            && digits == 1 << 63
        {
            self.next += 1;
            return Ok(self.made(Kind::Literal(i64::MIN.into()), start));
        }
        let inner = self.nested(Self::signed)?;
        Ok(self.made(Kind::Operator(function, vec![inner]), start))
    }

    /// A value with any keys, indexes and labels after it.
    pub(super) fn postfixed(&mut self) -> Result<Expression> {
        let start = self.here();
        let outer = self.depth;
        let mut value = self.primary()?;
        loop {
            let kind = if self.take(".") {
                Kind::Property(Box::new(value), self.word("a key")?)
            } else if self.take("[") {
                self.index(value)?
            } else if self.take(":") {
                Kind::HasLabels(Box::new(value), self.labels()?)
            } else {
                self.depth = outer;
                return Ok(value);
            };
            self.deepen()?;
            value = self.made(kind, start);
        }
    }

    fn index(&mut self, whole: Expression) -> Result<Kind> {
        let end = |parser: &mut Self, is_open: bool, default: i64| match is_open {
            true => Ok(Expression::new(
                Kind::Literal(Term::integer(default)),
                parser.here(),
            )),
            false => parser.expression(),
        };
        let from = end(self, self.sees(".."), 0)?;
        let kind = match self.take("..") {
            true => Kind::Operator(
                Function::Slice,
                vec![whole, from, end(self, self.sees("]"), i64::MAX)?],
            ),
            false => Kind::Operator(Function::Index, vec![whole, from]),
        };
        self.require("]").map(|()| kind)
    }
}
