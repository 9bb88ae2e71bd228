//! A part of Cypher by its definition: every way to match is tried, on a graph that is two lists.

use std::collections::BTreeMap;

#[derive(Clone)]
pub struct Node {
    pub id: i64,
    pub labels: Vec<&'static str>,
    pub n: Option<i64>,
}

#[derive(Clone)]
pub struct Relationship {
    /// The ids of its source and its target.
    pub ends: [i64; 2],
    pub kind: &'static str,
    pub n: Option<i64>,
}

#[derive(Clone)]
pub struct Graph {
    pub nodes: Vec<Node>,
    pub relationships: Vec<Relationship>,
}

pub struct NodePattern {
    pub name: char,
    pub label: Option<&'static str>,
}

pub struct Link {
    pub name: Option<char>,
    /// With none, any will do.
    pub kinds: Vec<&'static str>,
    /// Whether it can be taken forward, and whether backward.
    pub ways: [bool; 2],
    /// The least and the most steps, if it repeats.
    pub steps: Option<(usize, Option<usize>)>,
}

pub struct Pattern {
    pub start: NodePattern,
    pub links: Vec<(Link, NodePattern)>,
    /// Whether only the shortest between each two ends count.
    pub is_shortest: bool,
}

pub enum Number {
    Constant(i64),
    /// The property `n` of a node or a relationship.
    Of(char),
    Id(char),
    Count(Pattern),
}

pub enum Condition {
    Less(Number, Number),
    Equal(Number, Number),
    IsNull(char),
    Same(char, char),
    HasLabel(char, &'static str),
    Exists(Pattern),
    Not(Box<Condition>),
    And(Box<[Condition; 2]>),
    Or(Box<[Condition; 2]>),
}

pub struct Match {
    pub patterns: Vec<Pattern>,
    pub condition: Option<Condition>,
    pub is_optional: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Element {
    Null,
    Node(i64),
    /// By its place in the list.
    Relationship(usize),
}

pub type Row = BTreeMap<char, Element>;

/// A row, with the relationships that its clause has taken.
type Partial = (Row, Vec<usize>);

impl Match {
    fn names(&self) -> impl Iterator<Item = char> {
        self.patterns.iter().flat_map(|pattern| {
            let rest = pattern
                .links
                .iter()
                .flat_map(|(link, node)| link.name.into_iter().chain([node.name]));
            rest.chain([pattern.start.name])
        })
    }
}

impl Graph {
    fn node(&self, id: i64) -> &Node {
        self.nodes.iter().find(|node| node.id == id).unwrap()
    }

    pub fn run(&self, clause: &Match, row: &Row) -> Vec<Row> {
        let mut found = vec![(row.clone(), Vec::new())];
        for pattern in &clause.patterns {
            found = found
                .iter()
                .flat_map(|partial| self.matches(pattern, partial))
                .collect();
        }
        let mut rows = Vec::from_iter(found.into_iter().map(|(row, _)| row));
        rows.retain(|row| {
            clause
                .condition
                .iter()
                .all(|it| self.truth(it, row) == Some(true))
        });
        if rows.is_empty() && clause.is_optional {
            let nulls = clause.names().map(|name| (name, Element::Null));
            rows.push(nulls.chain(row.clone()).collect());
        }
        rows
    }

    fn bind(&self, pattern: &NodePattern, id: i64, (row, taken): &Partial) -> Option<Partial> {
        let mut row = row.clone();
        let is_same = *row.entry(pattern.name).or_insert(Element::Node(id)) == Element::Node(id);
        let has_label = pattern
            .label
            .is_none_or(|label| self.node(id).labels.contains(&label));
        (is_same && has_label).then(|| (row, taken.clone()))
    }

    fn matches(&self, pattern: &Pattern, before: &Partial) -> Vec<Partial> {
        let starts = self
            .nodes
            .iter()
            .filter_map(|node| Some((node.id, self.bind(&pattern.start, node.id, before)?)));
        let mut found = Vec::from_iter(starts);
        for (link, node) in &pattern.links {
            let mut reached = Vec::new();
            found
                .into_iter()
                .for_each(|(at, partial)| self.follow(link, at, 0, partial, &mut reached));
            found = reached
                .into_iter()
                .filter_map(|(at, partial)| Some((at, self.bind(node, at, &partial)?)))
                .collect();
        }
        let all = Vec::from_iter(found.into_iter().map(|(_, partial)| partial));
        let is_beaten = |own: &Partial| {
            all.iter()
                .any(|other| other.0 == own.0 && other.1.len() < own.1.len())
        };
        all.iter()
            .filter(|own| !pattern.is_shortest || !is_beaten(own))
            .cloned()
            .collect()
    }

    fn follow(
        &self,
        link: &Link,
        at: i64,
        steps: usize,
        partial: Partial,
        reached: &mut Vec<(i64, Partial)>,
    ) {
        let (least, most) = link.steps.unwrap_or((1, Some(1)));
        for (place, relationship) in self.relationships.iter().enumerate() {
            let fits = link.kinds.is_empty() || link.kinds.contains(&relationship.kind);
            let way = (0..2).find(|&way| link.ways[way] && relationship.ends[way] == at);
            if let Some(way) =
                way.filter(|_| fits && most != Some(steps) && !partial.1.contains(&place))
            {
                let (mut row, mut taken) = partial.clone();
                taken.push(place);
                let own = Element::Relationship(place);
                if link
                    .name
                    .is_none_or(|name| *row.entry(name).or_insert(own) == own)
                {
                    self.follow(
                        link,
                        relationship.ends[1 - way],
                        steps + 1,
                        (row, taken),
                        reached,
                    );
                }
            }
        }
        if steps >= least {
            reached.push((at, partial));
        }
    }

    pub fn number(&self, number: &Number, row: &Row) -> Option<i64> {
        match number {
            Number::Constant(value) => Some(*value),
            Number::Count(pattern) => {
                Some(self.matches(pattern, &(row.clone(), Vec::new())).len() as i64)
            }
            Number::Of(name) | Number::Id(name) => match (row[name], number) {
                (Element::Node(id), Number::Id(_)) => Some(id),
                (Element::Node(id), _) => self.node(id).n,
                (Element::Relationship(place), Number::Of(_)) => self.relationships[place].n,
                _ => None,
            },
        }
    }

    fn truth(&self, condition: &Condition, row: &Row) -> Option<bool> {
        let known = |name: &char| Some(row[name]).filter(|element| *element != Element::Null);
        let connective = |parts: &[Condition; 2], decisive: bool| {
            let truths = parts.each_ref().map(|part| self.truth(part, row));
            let is_decided = truths.contains(&Some(decisive));
            (is_decided || !truths.contains(&None)).then_some(is_decided == decisive)
        };
        Some(match condition {
            Condition::Less(a, b) => self.number(a, row)? < self.number(b, row)?,
            Condition::Equal(a, b) => self.number(a, row)? == self.number(b, row)?,
            Condition::IsNull(name) => known(name).is_none(),
            Condition::Same(a, b) => known(a)? == known(b)?,
            Condition::HasLabel(name, label) => {
                matches!(known(name)?, Element::Node(id) if self.node(id).labels.contains(label))
            }
            Condition::Exists(pattern) => {
                !self.matches(pattern, &(row.clone(), Vec::new())).is_empty()
            }
            Condition::Not(inner) => !self.truth(inner, row)?,
            Condition::And(parts) => connective(parts, false)?,
            Condition::Or(parts) => connective(parts, true)?,
        })
    }
}
