//! Patterns of nodes and relationships.

use wendb_value::Result;
use wendb_value::cypher::fault;

use super::Parser;
use crate::cypher::tokens::TokenKind;
use crate::cypher::tree::{
    Direction, Labels, Link, NodePattern, PathPattern, Place, RelationshipPattern, Repetition,
    Selector,
};

/// The least and the most times that something is repeated.
type Bounds = (u32, Option<u32>);

impl Parser<'_> {
    /// Whether a node and then a relationship begin at the token with this `number`. If not, a `(`
    /// there begins an expression, as in `(a) - 1`.
    pub(super) fn is_pattern_at(&self, number: usize) -> bool {
        if !self.is_at(number, "(") {
            return false;
        }
        let filler = number + 1 + usize::from(self.is_name_at(number + 1));
        let is_node = [")", ":", "{", "WHERE"]
            .iter()
            .any(|sign| self.is_at(filler, sign));
        let mut arrow = self.partners[number] + 1;
        arrow += usize::from(self.is_at(arrow, "<"));
        let second_dash = if self.is_at(arrow + 1, "[") {
            self.partners[arrow + 1]
        } else {
            arrow
        } + 1;
        is_node
            && self.is_at(arrow, "-")
            && self.is_at(second_dash, "-")
            && [">", "(", "{", "+", "*"]
                .iter()
                .any(|sign| self.is_at(second_dash + 1, sign))
    }

    pub(super) fn path_pattern(&mut self) -> Result<PathPattern> {
        let start = self.here();
        let mut variable = None;
        if self.is_at(self.next + 1, "=") {
            variable = Some(self.word("a pattern")?);
            self.next += 1;
        }
        let selector = self.selector()?;
        let mut pattern = self.nested(Self::elements)?;
        if selector.is_some_and(|selector| selector.is_function) {
            self.require(")")?;
        }
        pattern.variable = variable;
        pattern.selector = selector;
        pattern.place = self.since(start);
        Ok(pattern)
    }

    fn selector(&mut self) -> Result<Option<Selector>> {
        let mut selector = Selector {
            count: 1,
            counts_lengths: false,
            is_function: false,
        };
        if self.take("shortestPath (") {
            selector.is_function = true;
        } else if self.take("allShortestPaths (") {
            selector.is_function = true;
            selector.counts_lengths = true;
        } else if self.take("ALL SHORTEST") {
            selector.counts_lengths = true;
        } else if self.take("ANY SHORTEST") || self.take("ANY") || self.take("SHORTEST") {
            selector.count = self.count().unwrap_or(1);
        } else {
            _ = self.take("ALL PATHS") || self.take("ALL");
            return Ok(None);
        }
        _ = self.take("PATHS") || self.take("PATH");
        selector.counts_lengths |= self.take("GROUPS") || self.take("GROUP");
        Ok(Some(selector))
    }

    /// A node that is left out, as beside `((a)-->(b))+`, is any node.
    fn elements(&mut self) -> Result<PathPattern> {
        let start = self.here();
        let mut nodes = Vec::new();
        let mut links = Vec::new();
        loop {
            let is_repetition = self.sees("( (") || self.sees("( -") || self.sees("( <");
            let link = if is_repetition {
                Link::Repeated(self.nested(Self::repetition)?)
            } else if self.sees("(") && nodes.len() == links.len() {
                nodes.push(self.node()?);
                continue;
            } else if !nodes.is_empty() && (self.sees("-") || self.sees("< -")) {
                self.relationship()?
            } else {
                break;
            };
            nodes.resize_with(links.len() + 1, NodePattern::default);
            links.push(link);
        }
        if nodes.len() == links.len()
            && !matches!(links.last(), Some(Link::Repeated(it)) if self.text[it.place.start..].starts_with('('))
        {
            return Err(self.expected("a node, such as `(n)`"));
        }
        nodes.resize_with(links.len() + 1, NodePattern::default);
        Ok(PathPattern {
            variable: None,
            selector: None,
            nodes,
            links,
            place: self.since(start),
        })
    }

    fn repetition(&mut self) -> Result<Repetition> {
        let start = self.here();
        self.require("(")?;
        let inner = self.elements()?;
        let condition = self.condition()?;
        self.require(")")?;
        let (least, most) = self
            .quantifier()?
            .ok_or_else(|| self.expected("`+`, `*` or a quantifier such as `{1,3}`"))?;
        let single = |link| match link {
            Link::One(relationship) => Some(relationship),
            Link::Repeated(_) => None,
        };
        let relationships: Option<Vec<_>> = inner.links.into_iter().map(single).collect();
        let Some(relationships) = relationships.filter(|all| !all.is_empty()) else {
            let error = fault::UNEXPECTED_SYNTAX
                .error("what is repeated must have a relationship, and no repetition of its own");
            return Err(error.at(*inner.place));
        };
        Ok(Repetition {
            nodes: inner.nodes,
            relationships,
            condition,
            least,
            most,
            place: self.since(start),
        })
    }

    fn bound(&mut self) -> Option<u32> {
        self.count()
            .map(|count| count.try_into().unwrap_or(u32::MAX))
    }

    /// `+`, `*`, `{2}` or `{1,3}`.
    fn quantifier(&mut self) -> Result<Option<Bounds>> {
        Ok(if self.take("+") {
            Some((1, None))
        } else if self.take("*") {
            Some((0, None))
        } else if self.take("{") {
            let least = self.bound();
            let most = if self.take(",") { self.bound() } else { least };
            self.require("}")?;
            Some((least.unwrap_or(0), most))
        } else {
            None
        })
    }

    /// `*`, `*2` or `*1..3`, within the brackets of a relationship.
    fn length(&mut self) -> Result<Option<Bounds>> {
        if self.sees("* SHORTEST") || self.sees("* ALL") {
            return Err(self.unsupported(
                "this way to ask for shortest paths",
                "write `shortestPath((a)-[*]->(b))` or `allShortestPaths(…)`",
            ));
        }
        let has_star = self.take("*");
        let least = if has_star { self.bound() } else { None };
        let most = if has_star && self.take("..") {
            self.bound()
        } else {
            least
        };
        if self.sees("..") || self.sees("-") {
            let error = fault::INVALID_RELATIONSHIP.error("this is no length of a path");
            return Err(error
                .at(self.here())
                .help("write one as `*`, `*2` or `*1..3`"));
        }
        Ok(has_star.then_some((least.unwrap_or(1), most)))
    }

    fn node(&mut self) -> Result<NodePattern> {
        let start = self.here();
        self.require("(")?;
        let mut node = self.name_and_labels()?;
        self.conditions(&mut node)?;
        self.require(")")?;
        node.place = self.since(start);
        Ok(node)
    }

    fn name_and_labels(&mut self) -> Result<NodePattern> {
        let start = self.here();
        let is_named =
            self.is_name_at(self.next) && !(self.sees("WHERE") && self.is_name_at(self.next + 1));
        let variable = is_named.then(|| self.word("a variable")).transpose()?;
        let labels = (self.take(":") || self.take("IS"))
            .then(|| self.labels())
            .transpose()?;
        Ok(NodePattern {
            variable,
            labels,
            place: self.since(start),
            ..NodePattern::default()
        })
    }

    fn conditions(&mut self, filler: &mut NodePattern) -> Result<()> {
        if self.sees("{")
            || matches!(
                self.peek().map(|token| &token.kind),
                Some(TokenKind::Parameter(_))
            )
        {
            filler.properties = Some(self.primary()?);
        }
        filler.condition = self.condition()?;
        Ok(())
    }

    fn relationship(&mut self) -> Result<Link> {
        let start = self.here();
        let points_left = self.take("<");
        self.require("-")?;
        let mut filler = NodePattern::default();
        let mut length = None;
        if self.take("[") {
            filler = self.name_and_labels()?;
            length = self.length()?;
            self.conditions(&mut filler)?;
            self.require("]")?;
        }
        self.require("-")?;
        let direction = match (points_left, self.take(">")) {
            (false, true) => Direction::Right,
            (true, false) => Direction::Left,
            _ => Direction::Either,
        };

        let relationship = RelationshipPattern {
            filler,
            direction,
            place: self.since(start),
        };
        let Some((least, most)) = (if length.is_some() {
            length
        } else {
            self.quantifier()?
        }) else {
            return Ok(Link::One(relationship));
        };
        let place: Place = self.since(start);
        let nodes = vec![NodePattern::default(); 2];
        Ok(Link::Repeated(Repetition {
            nodes,
            relationships: vec![relationship],
            condition: None,
            least,
            most,
            place,
        }))
    }

    /// What follows a colon: `A`, `A:B`, `A|B`, `A&!B` and so on.
    pub(super) fn labels(&mut self) -> Result<Labels> {
        let mut alternatives = vec![self.all_labels()?];
        while self.closing_bar != Some(self.next) && self.take("|") {
            self.take(":");
            alternatives.push(self.all_labels()?);
        }
        Ok(joined(alternatives, Labels::Either))
    }

    fn all_labels(&mut self) -> Result<Labels> {
        let mut parts = vec![self.one_label()?];
        while self.take(":") || self.take("&") {
            parts.push(self.one_label()?);
        }
        Ok(joined(parts, Labels::All))
    }

    fn one_label(&mut self) -> Result<Labels> {
        if self.take("!") {
            Ok(Labels::Not(Box::new(self.nested(Self::one_label)?)))
        } else if self.take("%") {
            Ok(Labels::Any)
        } else if self.take("(") {
            let inner = self.nested(Self::labels)?;
            self.require(")").map(|()| inner)
        } else {
            self.word("a label").map(Labels::Named)
        }
    }
}

fn joined(mut parts: Vec<Labels>, join: fn(Vec<Labels>) -> Labels) -> Labels {
    if parts.len() == 1 {
        parts.remove(0)
    } else {
        join(parts)
    }
}
