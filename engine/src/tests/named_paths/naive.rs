//! Paths by their definitions: every walk of a small multigraph is listed, and then matched.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::{self, Display, Formatter};

use fastrand::Rng;

pub const NODES: u32 = 5;
/// The last has no records.
pub const LABELS: [&str; 3] = ["a", "b", "c"];

#[derive(Clone, Copy)]
pub struct Relationship {
    pub source: u32,
    pub label: usize,
    pub target: u32,
    pub cost: u32,
    pub day: Option<u32>,
}

pub struct Graph {
    pub relationships: Vec<Relationship>,
    /// The nodes that have a `mark`.
    pub marked: BTreeSet<u32>,
}

/// A relationship is given by its place. A loop can be crossed in only one way.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Debug)]
pub struct Walk {
    pub nodes: Vec<u32>,
    pub steps: Vec<usize>,
}

impl Walk {
    pub fn ends(&self) -> [u32; 2] {
        [self.nodes[0], self.nodes[self.steps.len()]]
    }

    pub fn is_trail(&self) -> bool {
        BTreeSet::from_iter(&self.steps).len() == self.steps.len()
    }

    pub fn is_simple(&self) -> bool {
        let steps = self.steps.len();
        [&self.nodes[1..], &self.nodes[..steps]]
            .iter()
            .all(|nodes| BTreeSet::from_iter(*nodes).len() == steps)
    }
}

/// A test as it is written, and whether a relationship passes it after another.
type Test = (&'static str, fn(Relationship, Option<Relationship>) -> bool);

/// On a first step, this is `if_first`.
fn days(
    own: Relationship,
    before: Option<Relationship>,
    if_first: bool,
    holds: fn(&u32, &u32) -> bool,
) -> bool {
    before.map_or(if_first, |before| {
        own.day.zip(before.day).is_some_and(|(a, b)| holds(&a, &b))
    })
}

const TESTS: [Test; 7] = [
    ("day", |own, _| own.day.is_some()),
    ("not day", |own, _| own.day.is_none()),
    ("day > previous day", |own, before| {
        days(own, before, true, u32::gt)
    }),
    ("previous day >= day", |own, before| {
        days(own, before, true, u32::le)
    }),
    ("day and day > previous day", |own, before| {
        own.day.is_some() && days(own, before, true, u32::gt)
    }),
    ("not day > previous day", |own, before| {
        !days(own, before, false, u32::gt)
    }),
    ("not day or day = previous day", |own, before| {
        own.day.is_none() || days(own, before, true, u32::eq)
    }),
];

pub enum Path {
    Step {
        label: usize,
        is_backward: bool,
        test: Option<Test>,
    },
    Marked(bool),
    Sequence(Box<[Path; 2]>),
    Union(Box<[Path; 2]>),
    Repeat(Box<Path>, usize, Option<usize>),
}

impl Display for Path {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        match self {
            Path::Step {
                label,
                is_backward,
                test,
            } => {
                write!(
                    f,
                    "({}{})",
                    if *is_backward { "^" } else { "" },
                    LABELS[*label]
                )?;
                test.iter()
                    .try_for_each(|(test, _)| write!(f, "{{| {test} |}}"))
            }
            Path::Marked(is_marked) => write!(f, "[{}mark]", if *is_marked { "" } else { "not " }),
            Path::Sequence(parts) => write!(f, "({}/{})", parts[0], parts[1]),
            Path::Union(parts) => write!(f, "({}|{})", parts[0], parts[1]),
            Path::Repeat(inner, least, Some(most)) => write!(f, "({inner}){{{least},{most}}}"),
            Path::Repeat(inner, least, None) => write!(f, "({inner}){{{least},}}"),
        }
    }
}

impl Path {
    /// Its steps have the first few `tests`. With two labels in most steps, it can often match one
    /// walk in several ways.
    pub fn random(random: &mut Rng, depth: u32, tests: usize) -> Path {
        let choice = if depth == 0 {
            random.u32(..8)
        } else {
            random.u32(6..20)
        };
        let mut inner = || Path::random(random, depth.saturating_sub(1), tests);
        match choice {
            0 => Path::Marked(random.bool()),
            1..8 => Path::Step {
                label: [0, 0, 0, 1, 1, 2][random.usize(..6)],
                is_backward: random.u32(..4) == 0,
                test: random.bool().then(|| TESTS[random.usize(..tests)]),
            },
            8..11 => Path::Sequence([inner(), inner()].into()),
            11..15 => Path::Union([inner(), inner()].into()),
            15..18 => Path::Repeat(inner().into(), random.usize(..2), None),
            _ => Path::Repeat(inner().into(), random.usize(..3), Some(random.usize(2..4))),
        }
    }

    /// `None` if there is no bound.
    pub fn most_steps(&self) -> Option<usize> {
        match self {
            Path::Step { .. } => Some(1),
            Path::Marked(_) => Some(0),
            Path::Sequence(parts) => Some(parts[0].most_steps()? + parts[1].most_steps()?),
            Path::Union(parts) => Some(parts[0].most_steps()?.max(parts[1].most_steps()?)),
            Path::Repeat(inner, _, most) => Some(inner.most_steps()? * (*most)?),
        }
    }

    /// The places in `walk` where a match can end that begins at one of `starts`. Both are bits.
    fn ends(&self, graph: &Graph, walk: &Walk, starts: u32) -> u32 {
        let those = |fits: &dyn Fn(usize) -> bool| {
            let places =
                (0..walk.nodes.len()).filter(|&place| starts >> place & 1 == 1 && fits(place));
            places.fold(0, |bits, place| bits | 1 << place)
        };
        match self {
            Path::Step {
                label,
                is_backward,
                test,
            } => {
                let step = |place: usize| walk.steps.get(place).map(|&it| graph.relationships[it]);
                let fits = |place: usize| {
                    step(place).is_some_and(|own| {
                        let from = if *is_backward { own.target } else { own.source };
                        let before = place.checked_sub(1).and_then(step);
                        own.label == *label
                            && from == walk.nodes[place]
                            && test.is_none_or(|it| it.1(own, before))
                    })
                };
                those(&fits) << 1
            }
            Path::Marked(is_marked) => {
                those(&|place| graph.marked.contains(&walk.nodes[place]) == *is_marked)
            }
            Path::Sequence(parts) => parts[1].ends(graph, walk, parts[0].ends(graph, walk, starts)),
            Path::Union(parts) => {
                parts[0].ends(graph, walk, starts) | parts[1].ends(graph, walk, starts)
            }
            Path::Repeat(inner, least, most) => {
                let mut all = (0..*least).fold(starts, |ends, _| inner.ends(graph, walk, ends));
                for _ in *least..most.unwrap_or(usize::MAX) {
                    let more = inner.ends(graph, walk, all) & !all;
                    if more == 0 {
                        break;
                    }
                    all |= more;
                }
                all
            }
        }
    }
}

impl Graph {
    /// One in three has no cycle. Relationships with records cost `least_cost` or more.
    pub fn random(random: &mut Rng, least_cost: u32) -> Graph {
        let is_acyclic = random.u32(..3) == 0;
        let mut relationships = Vec::<Relationship>::new();
        for _ in 0..7 {
            let mut ends = [random.u32(..NODES), random.u32(..NODES)];
            if is_acyclic {
                ends[0] = random.u32(..NODES - 1);
                ends[1] = random.u32(ends[0] + 1..NODES);
            }
            let mut label = [0, 0, 0, 1, 1, 2][random.usize(..6)];
            if let Some(last) = relationships.last().filter(|_| random.u32(..5) == 0) {
                (ends, label) = ([last.source, last.target], last.label);
            }
            let [source, target] = ends;
            let is_known = |it: &Relationship| {
                it.label == 2 && [[it.source, it.target], [it.target, it.source]].contains(&ends)
            };
            // An edge without records is free, and is told from others only by its two nodes.
            if label == 2 && (least_cost > 0 || relationships.iter().any(is_known)) {
                label = 1;
            }
            let has_record = label < 2;
            relationships.push(Relationship {
                source,
                label,
                target,
                cost: if has_record {
                    random.u32(least_cost..4)
                } else {
                    0
                },
                day: Some(random.u32(1..5)).filter(|_| has_record && random.u32(..8) > 0),
            });
        }
        let marked = (0..NODES).filter(|_| random.bool()).collect();
        Graph {
            relationships,
            marked,
        }
    }

    /// Every walk that `is_allowed`, where that also holds of the start of each that is.
    pub fn walks(&self, is_allowed: impl Fn(&Walk) -> bool) -> Vec<Walk> {
        let mut walks = Vec::from_iter((0..NODES).map(|node| Walk {
            nodes: vec![node],
            steps: Vec::new(),
        }));
        let mut done = 0;
        while let Some(walk) = walks.get(done).cloned() {
            done += 1;
            for (place, step) in self.relationships.iter().enumerate() {
                let mut longer = walk.clone();
                longer.steps.push(place);
                longer.nodes.push(match walk.ends()[1] {
                    end if end == step.source => step.target,
                    end if end == step.target => step.source,
                    _ => continue,
                });
                walks.extend(is_allowed(&longer).then_some(longer));
            }
        }
        walks
    }

    /// Those of `walks` that `path` matches, by their ends.
    pub fn matches(&self, path: &Path, walks: &[Walk]) -> BTreeMap<[u32; 2], Vec<Walk>> {
        let mut by_ends = BTreeMap::<_, Vec<_>>::new();
        for walk in walks {
            if path.ends(self, walk, 1) >> walk.steps.len() & 1 == 1 {
                by_ends.entry(walk.ends()).or_default().push(walk.clone());
            }
        }
        by_ends
    }

    pub fn cost(&self, steps: &[usize]) -> u32 {
        steps
            .iter()
            .map(|&step| self.relationships[step].cost)
            .sum()
    }

    /// Whether `walk` comes back to a node at no cost.
    pub fn has_free_cycle(&self, walk: &Walk) -> bool {
        let mut parts =
            (0..walk.nodes.len()).flat_map(|end| (0..end).map(move |start| (start, end)));
        parts.any(|(start, end)| {
            walk.nodes[start] == walk.nodes[end] && self.cost(&walk.steps[start..end]) == 0
        })
    }
}
