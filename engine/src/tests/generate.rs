//! Seeded random graphs and paths.

use fastrand::Rng;

use super::naive::{Edge, Path, Test};

/// A graph with types to find: each label joins one or two pairs of kinds of node, and some labels
/// are mandatory. Targets are skewed, so there are hubs.
pub fn graph(random: &mut Rng, nodes: u32, labels: u32, edges_per_label: u32) -> Vec<Edge> {
    let kinds = random.u32(1..=4).min(nodes);
    let mut edges = Vec::new();
    for label in 0..labels {
        for _ in 0..random.u32(1..=2) {
            let (from, to, mandatory) = (
                random.u32(..kinds),
                random.u32(..kinds),
                random.u32(..3) == 0,
            );
            let members = nodes / kinds;
            for index in 0..if mandatory {
                members
            } else {
                random.u32(1..=edges_per_label)
            } {
                let source = if mandatory {
                    index
                } else {
                    random.u32(..members)
                };
                let target = (random.f64().powi(2) * f64::from(members)) as u32;
                edges.push((source * kinds + from, label, target * kinds + to));
            }
        }
    }
    edges
}

pub struct Paths<'a> {
    pub random: &'a mut Rng,
    /// One more label than this is used, which no edge has.
    pub labels: u32,
    pub nodes: u32,
    /// Whether to use what the naive evaluator does node by node, which is slow on a large graph.
    pub costly: bool,
}

impl Paths<'_> {
    fn label(&mut self) -> u32 {
        if self.random.u32(..30) == 0 {
            self.labels
        } else {
            self.random.u32(..self.labels)
        }
    }

    fn boxed(&mut self, depth: u32) -> Box<Path> {
        Box::new(self.path(depth))
    }

    pub fn path(&mut self, depth: u32) -> Path {
        let Some(depth) = depth.checked_sub(1) else {
            return match self.random.u32(..16) {
                0 | 1 => Path::Any,
                2 => Path::AnyBut(
                    (0..self.random.u32(1..4))
                        .map(|_| (self.label(), self.random.bool()))
                        .collect(),
                ),
                3 => Path::Identity,
                4..=7 => Path::Inverse(Box::new(Path::Label(self.label()))),
                _ => Path::Label(self.label()),
            };
        };
        match self.random.u32(..if self.costly { 24 } else { 19 }) {
            0..=4 => Path::Sequence(self.boxed(depth), self.boxed(depth)),
            5..=8 => Path::Union(self.boxed(depth), self.boxed(depth)),
            9..=11 => Path::Repeat(self.boxed(depth), self.random.u32(..2), None),
            12 | 13 => {
                let min = if self.random.u32(..6) == 0 {
                    self.random.u32(20..60)
                } else {
                    self.random.u32(..4)
                };
                let extra = [Some(0), Some(1), Some(3), Some(55), None][self.random.usize(..5)];
                Path::Repeat(
                    self.boxed(if min > 3 { depth.min(1) } else { depth }),
                    min,
                    extra.map(|extra| min + extra),
                )
            }
            14 => Path::Inverse(self.boxed(depth)),
            15 | 16 => Path::Test(Box::new(self.test(if self.costly { depth } else { 0 }))),
            17 | 18 => self.path(0),
            19 | 20 => Path::Intersection(self.boxed(depth), self.boxed(depth)),
            21 => Path::Difference(self.boxed(depth), self.boxed(depth)),
            22 => Path::Intersection(self.boxed(depth), Box::new(Path::Identity)),
            _ => Path::Complement(self.boxed(depth)),
        }
    }

    fn test(&mut self, depth: u32) -> Test {
        let less = depth.saturating_sub(1);
        match self.random.u32(..12) {
            0..=2 => Test::Not(Box::new(self.test(depth))),
            3 => Test::And(Box::new(self.test(less)), Box::new(self.test(less))),
            4 => Test::Or(Box::new(self.test(less)), Box::new(self.test(less))),
            5 | 6 => {
                let operator = ["=", "=", "!=", "<", "<=", ">", ">="][self.random.usize(..7)];
                Test::Compare(
                    self.random.bool().then(|| self.path(less)),
                    operator,
                    self.random.u32(..self.nodes + 2),
                )
            }
            7 if self.costly => Test::Join(self.path(less), self.random.bool(), self.path(less)),
            _ => Test::Exists(self.path(depth)),
        }
    }

    /// A path of more than 64 positions that still has matches.
    pub fn long(&mut self) -> Path {
        (0..70).fold(self.path(0), |whole, index| {
            let part = Box::new(Path::Repeat(self.boxed(0), 0, (index % 9 > 0).then_some(1)));
            if index % 10 == 0 {
                Path::Union(Box::new(whole), part)
            } else {
                Path::Sequence(Box::new(whole), part)
            }
        })
    }
}
