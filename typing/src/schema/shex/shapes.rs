//! Shape expressions and triple expressions. An expression that is `inline` stands in a triple
//! constraint, which then owns the annotations after it.

use wendb_query::SyntaxError;
use wendb_query::algebra::Name;
use wendb_query::automaton::Hop;
use wendb_value::Span;
use wendb_value::xsd::RDF_TYPE;

use super::lexer::Token;
use super::{INCLUSION, Parsed, Parser};
use crate::schema::{Bounds, Content, Rule, Shape};

type Operand<'p> = fn(&mut Parser<'p>, bool) -> Parsed<Rule>;

impl<'p> Parser<'p> {
    pub(super) fn typed(&mut self, inline: bool, operand: Operand<'p>) -> Parsed<usize> {
        let start = self.at;
        let rule = operand(self, inline)?;
        self.helper(rule, start)
    }

    pub(super) fn expression(&mut self, inline: bool) -> Parsed<Rule> {
        self.nested(|this| {
            this.joined(inline, "or", Rule::Any, |this, inline| {
                this.joined(inline, "and", Rule::All, Self::negation)
            })
        })
    }

    fn joined(
        &mut self,
        inline: bool,
        word: &str,
        join: fn(Vec<usize>) -> Rule,
        operand: Operand<'p>,
    ) -> Parsed<Rule> {
        let start = self.at;
        let first = operand(self, inline)?;
        if !self.is(word) {
            return Ok(first);
        }
        let mut parts = vec![self.helper(first, start)?];
        while self.take(word) {
            parts.push(self.typed(inline, operand)?);
        }
        Ok(join(parts))
    }

    fn negation(&mut self, inline: bool) -> Parsed<Rule> {
        if !self.take("not") {
            return self.atom(inline);
        }
        let start = self.at;
        Ok(match self.atom(inline)? {
            Rule::Not(twice) => Rule::All(vec![twice]),
            rule => Rule::Not(self.helper(rule, start)?),
        })
    }

    fn begins_shape(&self) -> bool {
        ["{", "@", "closed", "extra", "extends"]
            .iter()
            .any(|word| self.is(word))
    }

    fn atom(&mut self, inline: bool) -> Parsed<Rule> {
        let start = self.at;
        if self.take(".") {
            return Ok(Rule::All(Vec::new()));
        }
        if self.take("(") {
            let rule = self.expression(false)?;
            return self.require(")", "`AND`, `OR` or `)`").map(|()| rule);
        }
        let (first, goes_on, second): (_, _, Operand) = if self.begins_shape() {
            (
                self.shape_or_reference(inline)?,
                self.begins_node_kind(),
                |this, _| this.constraint(),
            )
        } else {
            let is_for_nodes = self.begins_node_kind();
            (
                self.constraint()?,
                is_for_nodes && self.begins_shape(),
                Self::shape_or_reference,
            )
        };
        if goes_on {
            return Ok(Rule::All(vec![
                self.helper(first, start)?,
                self.typed(inline, second)?,
            ]));
        }
        if !inline {
            self.annotations()?;
        }
        Ok(first)
    }

    fn shape_or_reference(&mut self, inline: bool) -> Parsed<Rule> {
        if self.take("@") {
            return Ok(Rule::All(vec![self.shape("a shape's label")?]));
        }
        let mut shape = Shape::open(Content::All(Vec::new()));
        while !self.take("{") {
            if self.take("extra") {
                shape.extra.push(self.predicate()?);
                while self.begins_predicate() {
                    shape.extra.push(self.predicate()?);
                }
            } else if self.take("extends") {
                self.require("@", "`@` and a shape's label")?;
                shape.extends.push(self.shape("a shape's label")?);
            } else {
                self.require("closed", "`{`, `CLOSED`, `EXTRA` or `EXTENDS`")?;
                shape.closed = true;
            }
        }
        if !self.is("}") {
            shape.content = self.choice()?;
        }
        self.require("}", "`;`, `|` or `}`")?;
        if !inline {
            self.annotations()?;
        }
        Ok(Rule::Shape(shape))
    }

    fn begins_predicate(&self) -> bool {
        self.is_iri() || *self.peek() == Token::Word("a".into())
    }

    fn predicate_iri(&mut self) -> Parsed<String> {
        if self.begins_predicate() && self.take("a") {
            Ok(RDF_TYPE.into())
        } else {
            self.iri("a predicate")
        }
    }

    fn predicate(&mut self) -> Parsed<u32> {
        let start = self.at;
        let iri = self.predicate_iri()?;
        let text = (self.whole.name_of)(&iri);
        let span = if self.file == 0 {
            self.span(start)
        } else {
            Span::default()
        };
        let labels = &mut self.whole.schema.labels;
        Ok(*self.whole.labels.entry(text.clone()).or_insert_with(|| {
            labels.push(Name::exact(text, span));
            labels.len() as u32 - 1
        }))
    }

    fn annotations(&mut self) -> Parsed<()> {
        while self.take("//") {
            self.predicate_iri()?;
            if self.is_iri() {
                self.iri("")?;
            } else {
                self.literal().map(drop)?;
            }
        }
        Ok(())
    }

    fn choice(&mut self) -> Parsed<Content> {
        let single = |mut parts: Vec<Content>, join: fn(Vec<Content>) -> Content| {
            if parts.len() == 1 {
                parts.remove(0)
            } else {
                join(parts)
            }
        };
        let mut branches = Vec::new();
        loop {
            let mut parts = vec![self.unary()?];
            while self.take(";") && !["}", ")", "|"].iter().any(|sign| self.is(sign)) {
                parts.push(self.unary()?);
            }
            branches.push(single(parts, Content::All));
            if !self.take("|") {
                return Ok(single(branches, Content::One));
            }
        }
    }

    fn unary(&mut self) -> Parsed<Content> {
        let start = self.at;
        if self.take("&") {
            let inclusion = (
                self.label("a triple expression's label")?,
                self.file,
                self.span(start),
            );
            self.whole.inclusions.push(inclusion);
            return Ok(Content::edge(
                INCLUSION,
                Some(self.whole.inclusions.len() - 1),
            ));
        }
        let label = if self.take("$") {
            Some(self.label("a label")?)
        } else {
            None
        };
        let label_span = self.span(start);
        let once = if self.take("(") {
            let group = self.nested(Self::choice)?;
            self.require(")", "`;`, `|` or `)`").map(|()| group)?
        } else {
            let inverse = self.take("^");
            let predicate = self.predicate()?;
            let value = self.at;
            let other = match self.expression(true)? {
                Rule::All(parts) if parts.is_empty() => None,
                rule => Some(self.helper(rule, value)?),
            };
            Content::Edge {
                label: Hop::new(predicate, inverse).index() as u32,
                other,
                span: if self.file == 0 {
                    self.span(start)
                } else {
                    Span::default()
                },
            }
        };
        let times = match *self.peek() {
            Token::Sign("*") => Some(Bounds::ANY),
            Token::Sign("+") => Some(Bounds::new(1, Bounds::MANY)),
            Token::Sign("?") => Some(Bounds::new(0, 1)),
            Token::Counter(bounds) => Some(bounds),
            _ => None,
        };
        self.at += usize::from(times.is_some());
        self.annotations()?;
        let content = once.repeated(times.unwrap_or(Bounds::ONE));
        if label.is_some_and(|label| {
            self.whole
                .expressions
                .insert(label, (content.clone(), self.file, label_span))
                .is_some()
        }) {
            return Err(
                SyntaxError::new(label_span, "two triple expressions have this label")
                    .help("rename one"),
            );
        }
        Ok(content)
    }
}
