//! The meaning of paths, straight from the definitions. It shares no code with the engine: it has
//! its own tree, which it prints for the engine to parse.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::{self, Display, Formatter};

/// Node `n` is called `v{n}`, except that every fifth is the name `{n}`, which compares as a
/// number.
pub fn name(node: u32) -> String {
    if node.is_multiple_of(5) {
        node.to_string()
    } else {
        format!("v{node}")
    }
}

pub type Edge = (u32, u32, u32);
pub type Nodes = BTreeSet<u32>;

#[derive(Clone, Debug)]
pub enum Path {
    Label(u32),
    Any,
    AnyBut(Vec<(u32, bool)>),
    Identity,
    Inverse(Box<Path>),
    Sequence(Box<Path>, Box<Path>),
    Union(Box<Path>, Box<Path>),
    Intersection(Box<Path>, Box<Path>),
    Difference(Box<Path>, Box<Path>),
    Complement(Box<Path>),
    Repeat(Box<Path>, u32, Option<u32>),
    Test(Box<Test>),
}

#[derive(Clone, Debug)]
pub enum Test {
    Exists(Path),
    Not(Box<Test>),
    And(Box<Test>, Box<Test>),
    Or(Box<Test>, Box<Test>),
    /// Some end of the path, or the node itself, compares so with a node's name.
    Compare(Option<Path>, &'static str, u32),
    Join(Path, bool, Path),
}

impl Display for Path {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        match self {
            Path::Label(label) => write!(f, "l{label}"),
            Path::Any => write!(f, "_"),
            Path::AnyBut(labels) => {
                let labels: Vec<_> = labels
                    .iter()
                    .map(|(label, back)| format!("{}l{label}", if *back { "^" } else { "" }))
                    .collect();
                write!(f, "!({})", labels.join("|"))
            }
            Path::Identity => write!(f, "()"),
            Path::Inverse(p) => write!(f, "(^{p})"),
            Path::Sequence(p, q) => write!(f, "({p}/{q})"),
            Path::Union(p, q) => write!(f, "({p}|{q})"),
            Path::Intersection(p, q) => write!(f, "({p} & {q})"),
            Path::Difference(p, q) => write!(f, "({p} except {q})"),
            Path::Complement(p) => write!(f, "(~{p})"),
            Path::Repeat(p, min, Some(max)) => write!(f, "{p}{{{min},{max}}}"),
            Path::Repeat(p, min, None) => write!(f, "{p}{{{min},}}"),
            Path::Test(t) => write!(f, "[{t}]"),
        }
    }
}

impl Display for Test {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        match self {
            Test::Exists(p) => write!(f, "{p}"),
            Test::Not(t) => write!(f, "not ({t})"),
            Test::And(t, u) => write!(f, "({t}) and ({u})"),
            Test::Or(t, u) => write!(f, "({t}) or ({u})"),
            Test::Compare(Some(p), operator, node) => write!(f, "{p} {operator} {}", name(*node)),
            Test::Compare(None, operator, node) => write!(f, ". {operator} {}", name(*node)),
            Test::Join(p, equal, q) => write!(f, "{p} {} ({q})", if *equal { "=" } else { "!=" }),
        }
    }
}

pub fn compares(left: u32, operator: &str, right: u32) -> bool {
    let order = match (left.is_multiple_of(5), right.is_multiple_of(5)) {
        (true, true) => left.cmp(&right),
        (false, false) => name(left).cmp(&name(right)),
        _ => return operator == "!=",
    };
    match operator {
        "=" => order.is_eq(),
        "!=" => order.is_ne(),
        "<" => order.is_lt(),
        "<=" => order.is_le(),
        ">" => order.is_gt(),
        _ => order.is_ge(),
    }
}

pub struct Graph {
    pub nodes: Nodes,
    /// For each node and direction, its labels and neighbours.
    pub edges: BTreeMap<(u32, bool), Vec<(u32, u32)>>,
}

impl Graph {
    pub fn new(list: &[Edge]) -> Graph {
        let mut edges = BTreeMap::<_, Vec<_>>::new();
        for &(source, label, target) in list {
            edges
                .entry((source, false))
                .or_default()
                .push((label, target));
            edges
                .entry((target, true))
                .or_default()
                .push((label, source));
        }
        Graph {
            nodes: edges.keys().map(|&(node, _)| node).collect(),
            edges,
        }
    }

    fn step(&self, from: &Nodes, back: bool, allowed: impl Fn(u32) -> bool) -> Nodes {
        let edges = from
            .iter()
            .filter_map(|&node| self.edges.get(&(node, back)))
            .flatten();
        edges
            .filter(|(label, _)| allowed(*label))
            .map(|&(_, node)| node)
            .collect()
    }

    pub fn ends(&self, path: &Path, back: bool, node: u32) -> Nodes {
        self.image(path, back, &Nodes::from([node]))
    }

    /// The nodes that `path`, or its inverse if `back`, relates some node of `from` to.
    pub fn image(&self, path: &Path, back: bool, from: &Nodes) -> Nodes {
        let each = |ends: &dyn Fn(u32) -> Nodes| from.iter().flat_map(|&node| ends(node)).collect();
        match path {
            Path::Label(wanted) => self.step(from, back, |label| label == *wanted),
            Path::Any => self.step(from, back, |_| true),
            Path::AnyBut(labels) => {
                let directions = [false, true]
                    .into_iter()
                    .filter(|&direction| labels.iter().any(|&(_, other)| other == direction));
                directions
                    .flat_map(|direction| {
                        self.step(from, direction != back, |label| {
                            !labels.contains(&(label, direction))
                        })
                    })
                    .collect()
            }
            Path::Identity => from.clone(),
            Path::Inverse(p) => self.image(p, !back, from),
            Path::Sequence(p, q) if back => self.image(p, back, &self.image(q, back, from)),
            Path::Sequence(p, q) => self.image(q, back, &self.image(p, back, from)),
            Path::Union(p, q) => &self.image(p, back, from) | &self.image(q, back, from),
            Path::Intersection(p, q) => {
                each(&|node| &self.ends(p, back, node) & &self.ends(q, back, node))
            }
            Path::Difference(p, q) => {
                each(&|node| &self.ends(p, back, node) - &self.ends(q, back, node))
            }
            Path::Complement(p) => each(&|node| {
                if self.nodes.contains(&node) {
                    &self.nodes - &self.ends(p, back, node)
                } else {
                    Nodes::new()
                }
            }),
            Path::Repeat(p, min, max) => {
                let mut found =
                    (0..*min).fold(from.clone(), |nodes, _| self.image(p, back, &nodes));
                let mut new = found.clone();
                for _ in *min..max.unwrap_or(u32::MAX) {
                    new = &self.image(p, back, &new) - &found;
                    if new.is_empty() {
                        break;
                    }
                    found.extend(&new);
                }
                found
            }
            Path::Test(test) => from
                .iter()
                .copied()
                .filter(|&node| self.holds(test, node))
                .collect(),
        }
    }

    pub fn holds(&self, test: &Test, node: u32) -> bool {
        match test {
            Test::Exists(p) => !self.ends(p, false, node).is_empty(),
            Test::Not(t) => !self.holds(t, node),
            Test::And(t, u) => self.holds(t, node) && self.holds(u, node),
            Test::Or(t, u) => self.holds(t, node) || self.holds(u, node),
            Test::Compare(p, operator, other) => self
                .ends(p.as_ref().unwrap_or(&Path::Identity), false, node)
                .iter()
                .any(|&end| compares(end, operator, *other)),
            Test::Join(p, equal, q) => {
                let right = self.ends(q, false, node);
                self.ends(p, false, node)
                    .iter()
                    .any(|left| right.iter().any(|right| (left == right) == *equal))
            }
        }
    }
}
