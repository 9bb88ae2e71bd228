//! Joins against SPARQL's algebra, evaluated bottom up by brute force.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::{self, Display, Formatter};

use fastrand::Rng;

use super::generate::{self, Paths};
use super::naive::{Graph, Path, compares, name};
use super::strategies::{Trial, seeds};
use crate::Options;

/// Node variables are `?v0` and on. This one is for labels, and label `l` is the value
/// `LABELS + l`.
const LABEL: u8 = 9;
const LABELS: u32 = 1000;
const VARIABLES: u8 = 4;

type Solution = BTreeMap<u8, u32>;

#[derive(Clone, Copy)]
enum End {
    Variable(u8),
    Node(u32),
}

enum Element {
    Triple(End, Option<Path>, End),
    Values(u8, Vec<Option<u32>>),
    Filter(Condition),
    Optional(Group),
    Union(Vec<Group>),
}

enum Condition {
    Compare(u8, &'static str, End),
    Bound(u8),
    Exists(Group),
    Not(Box<Condition>),
    Or(Box<Condition>, Box<Condition>),
}

struct Group(Vec<Element>);

impl Display for End {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        match self {
            End::Variable(number) => write!(f, "?v{number}"),
            End::Node(node) => f.write_str(&name(*node)),
        }
    }
}

impl Display for Condition {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        match self {
            Condition::Compare(left, operator, right) => write!(f, "(?v{left} {operator} {right})"),
            Condition::Bound(variable) => write!(f, "BOUND(?v{variable})"),
            Condition::Exists(group) => write!(f, "EXISTS {group}"),
            Condition::Not(inner) => write!(f, "(!{inner})"),
            Condition::Or(left, right) => write!(f, "({left} || {right})"),
        }
    }
}

impl Display for Group {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        let text = |element: &Element| match element {
            Element::Triple(source, Some(path), target) => format!("{source} {path} {target} ."),
            Element::Triple(source, None, target) => format!("{source} ?v{LABEL} {target} ."),
            Element::Values(variable, values) => format!(
                "VALUES ?v{variable} {{ {} }}",
                values
                    .iter()
                    .map(|value| value.map_or("UNDEF".into(), name))
                    .collect::<Vec<_>>()
                    .join(" ")
            ),
            Element::Filter(condition) => format!("FILTER {condition}"),
            Element::Optional(group) => format!("OPTIONAL {group}"),
            Element::Union(groups) => groups
                .iter()
                .map(Group::to_string)
                .collect::<Vec<_>>()
                .join(" UNION "),
        };
        write!(
            f,
            "{{ {} }}",
            self.0.iter().map(text).collect::<Vec<_>>().join(" ")
        )
    }
}

impl Paths<'_> {
    fn end(&mut self) -> End {
        if self.random.u32(..6) == 0 {
            End::Node(self.random.u32(..=self.nodes))
        } else {
            End::Variable(self.random.u8(..VARIABLES))
        }
    }

    fn triple(&mut self) -> Element {
        let depth = [0, 0, 0, 1, 1, 2][self.random.usize(..6)];
        Element::Triple(
            self.end(),
            (self.random.u32(..12) > 0).then(|| self.path(depth)),
            self.end(),
        )
    }

    fn group(&mut self, depth: u32) -> Group {
        let size = self.random.u32(1..=2 + depth);
        let element = |_| match self.random.u32(..14) {
            0 | 1 if depth > 0 => Element::Optional(self.group(depth - 1)),
            2 if depth > 0 => Element::Union(
                (0..self.random.u32(1..3))
                    .map(|_| self.group(depth - 1))
                    .collect(),
            ),
            3 | 4 => Element::Filter(self.condition()),
            5 => Element::Values(
                self.random.u8(..VARIABLES),
                (0..5)
                    .map(|_| self.random.u32(..self.nodes + 2))
                    .map(|node| Some(node).filter(|&node| node <= self.nodes))
                    .collect(),
            ),
            _ => self.triple(),
        };
        Group((0..size).map(element).collect())
    }

    fn condition(&mut self) -> Condition {
        match self.random.u32(..8) {
            0 | 1 => Condition::Not(self.condition().into()),
            2 => Condition::Or(self.condition().into(), self.condition().into()),
            3 => Condition::Bound(self.random.u8(..VARIABLES)),
            4 | 5 => Condition::Exists(Group(
                (0..self.random.u32(1..3)).map(|_| self.triple()).collect(),
            )),
            _ => Condition::Compare(
                self.random.u8(..VARIABLES),
                ["=", "!=", "<"][self.random.usize(..3)],
                self.end(),
            ),
        }
    }
}

fn merged(mut solution: Solution, more: impl IntoIterator<Item = (u8, u32)>) -> Option<Solution> {
    more.into_iter()
        .all(|(variable, value)| *solution.entry(variable).or_insert(value) == value)
        .then_some(solution)
}

fn join<'a>(left: &'a Solution, right: &'a BTreeSet<Solution>) -> impl Iterator<Item = Solution> {
    right
        .iter()
        .filter_map(|other| merged(left.clone(), other.clone()))
}

impl Graph {
    fn triple(&self, source: End, path: Option<&Path>, target: End) -> BTreeSet<Solution> {
        let mut starts = self.nodes.clone();
        for end in [source, target] {
            if let End::Node(node) = end {
                starts.insert(node);
            }
        }
        let matches = starts.iter().flat_map(|&start| match path {
            Some(path) => self
                .ends(path, false, start)
                .into_iter()
                .map(|end| (start, None, end))
                .collect::<Vec<_>>(),
            None => self
                .edges
                .get(&(start, false))
                .into_iter()
                .flatten()
                .map(|&(label, end)| (start, Some((LABEL, LABELS + label)), end))
                .collect(),
        });
        let bind = |solution, (end, value)| match end {
            End::Variable(variable) => merged(solution, [(variable, value)]),
            End::Node(node) => (node == value).then_some(solution),
        };
        matches
            .filter_map(|(start, label, end)| {
                [(source, start), (target, end)]
                    .into_iter()
                    .try_fold(label.into_iter().collect(), bind)
            })
            .collect()
    }

    fn truth(&self, condition: &Condition, solution: &Solution) -> Option<bool> {
        match condition {
            Condition::Compare(left, operator, right) => {
                let (left, right) = (
                    *solution.get(left)?,
                    match right {
                        End::Variable(right) => *solution.get(right)?,
                        End::Node(node) => *node,
                    },
                );
                (*operator != "<" || left.is_multiple_of(5) == right.is_multiple_of(5))
                    .then(|| compares(left, operator, right))
            }
            Condition::Bound(variable) => Some(solution.contains_key(variable)),
            Condition::Exists(group) => {
                Some(join(solution, &self.unfiltered(group)).next().is_some())
            }
            Condition::Not(inner) => self.truth(inner, solution).map(|truth| !truth),
            Condition::Or(left, right) => {
                match [left, right].map(|side| self.truth(side, solution)) {
                    [Some(true), _] | [_, Some(true)] => Some(true),
                    [left, right] => left.and(right),
                }
            }
        }
    }

    fn passes(&self, group: &Group, solution: &Solution) -> bool {
        group.0.iter().all(
            |element| !matches!(element, Element::Filter(condition) if self.truth(condition, solution) != Some(true)),
        )
    }

    fn unfiltered(&self, group: &Group) -> BTreeSet<Solution> {
        group
            .0
            .iter()
            .fold(BTreeSet::from([Solution::new()]), |before, element| {
                let right = match element {
                    Element::Triple(source, path, target) => {
                        self.triple(*source, path.as_ref(), *target)
                    }
                    Element::Values(variable, values) => values
                        .iter()
                        .map(|value| value.map(|value| (*variable, value)).into_iter().collect())
                        .collect(),
                    Element::Filter(_) => return before,
                    Element::Union(groups) => groups
                        .iter()
                        .flat_map(|group| self.solutions(group))
                        .collect(),
                    Element::Optional(inner) => {
                        let right = self.unfiltered(inner);
                        let extended = |left: &Solution| {
                            Some(
                                join(left, &right)
                                    .filter(|both| self.passes(inner, both))
                                    .collect::<Vec<_>>(),
                            )
                            .filter(|some| !some.is_empty())
                        };
                        return before
                            .iter()
                            .flat_map(|left| extended(left).unwrap_or_else(|| vec![left.clone()]))
                            .collect();
                    }
                };
                before.iter().flat_map(|left| join(left, &right)).collect()
            })
    }

    fn solutions(&self, group: &Group) -> BTreeSet<Solution> {
        self.unfiltered(group)
            .into_iter()
            .filter(|solution| self.passes(group, solution))
            .collect()
    }
}

fn text(value: Option<&u32>) -> String {
    value.map_or(String::new(), |&value| {
        value
            .checked_sub(LABELS)
            .map_or_else(|| name(value), |label| format!("l{label}"))
    })
}

/// Every row must have one of the assignments that `check` gives, and the feedback the same rows.
fn check_types(trial: &mut Trial, statement: &str, rows: &BTreeSet<Vec<String>>) {
    let (db, check) = (
        trial.db.snapshot(),
        trial.db.snapshot().check(statement).unwrap(),
    );
    let fits = |value: &String, of: &String| match db.describe(value, 0) {
        _ if of == "(any)" => true,
        Ok(described) => described.types.contains(of),
        Err(_) => {
            of == if value.is_empty() {
                "(unbound)"
            } else if value.starts_with('l') {
                value
            } else {
                "(not a node)"
            }
        }
    };
    for row in rows.iter().step_by(rows.len() / 8 + 1) {
        assert!(
            check
                .types
                .iter()
                .any(|types| row.iter().zip(types).all(|(value, of)| fits(value, of))),
            "{statement}: {row:?} in {:?}",
            check.types
        );
    }
    check
        .feedback
        .into_iter()
        .for_each(|feedback| trial.expect_text(&feedback, rows.clone(), 1));
}

#[test]
fn random_patterns_agree_with_the_algebra() {
    let (mut answered, mut refuted) = (0, 0);
    for seed in seeds(40) {
        let mut random = Rng::with_seed(seed);
        let (nodes, labels) = (random.u32(3..9), random.u32(1..5));
        let mut trial = Trial::new(
            seed,
            generate::graph(&mut random, nodes, labels, 8),
            Options::new(),
        );
        for round in 0..30 {
            let mut paths = Paths {
                random: &mut random,
                labels,
                nodes,
                costly: true,
            };
            let group = if round % 3 == 0 {
                Group((0..2 + round % 4).map(|_| paths.triple()).collect())
            } else {
                paths.group(round % 3)
            };
            let solutions = trial.model.solutions(&group);
            let columns: Vec<u8> = (0..VARIABLES)
                .chain([LABEL])
                .filter(|&variable| variable == 0 || round % 2 == 0 || random.u32(..3) == 0)
                .collect();
            let header: String = columns
                .iter()
                .map(|variable| format!(" ?v{variable}"))
                .collect();
            let rows: BTreeSet<_> = solutions
                .iter()
                .map(|solution| {
                    columns
                        .iter()
                        .map(|variable| text(solution.get(variable)))
                        .collect()
                })
                .collect();
            let statement = format!("SELECT{header} {group}");
            check_types(&mut trial, &statement, &rows);
            trial.expect_text(&statement, rows, 6);
            trial.expect_text(
                &format!("ASK {group}"),
                solutions.first().map(|_| Vec::new()).into_iter().collect(),
                2,
            );
            trial.expect_text(
                &format!("SELECT (COUNT(*) AS ?n) {group}"),
                [vec![solutions.len().to_string()]].into(),
                3,
            );

            let counted = |key: Option<&u32>| {
                let values: Vec<_> = solutions
                    .iter()
                    .filter(|solution| solution.get(&0) == key)
                    .filter_map(|solution| solution.get(&1))
                    .collect();
                vec![
                    text(key),
                    values.iter().collect::<BTreeSet<_>>().len().to_string(),
                    values.len().to_string(),
                ]
            };
            let groups = |width: usize| {
                solutions
                    .iter()
                    .map(|solution| counted(solution.get(&0))[..width].to_vec())
                    .collect()
            };
            trial.expect_text(
                &format!("SELECT ?v0 (COUNT(DISTINCT ?v1) AS ?d) {group} GROUP BY ?v0"),
                groups(2),
                1,
            );
            trial.expect_text(
                &format!(
                    "SELECT ?v0 (COUNT(DISTINCT ?v1) AS ?d) (COUNT(?v1) AS ?n) {group} GROUP BY ?v0"
                ),
                groups(3),
                1,
            );
        }
        (answered, refuted) = (answered + trial.answered, refuted + trial.refuted);
    }
    assert!(
        answered > 2500 && refuted > 300,
        "{answered} had answers and {refuted} were refuted"
    );
}

#[test]
fn joins_of_many_chunks_on_two_threads() {
    for seed in seeds(2) {
        let mut random = Rng::with_seed(seed);
        let edges = (0..600)
            .map(|_| (random.u32(..150), random.u32(..2), random.u32(..150)))
            .collect();
        let mut trial = Trial::new(seed, edges, Options::new());
        let link =
            |from, path, to| Element::Triple(End::Variable(from), Some(path), End::Variable(to));
        let closure = || Path::Repeat(Path::Label(0).into(), 1, None);
        for last in [
            link(2, Path::Label(1), 0),
            link(2, Path::Label(0), 3),
            link(0, closure(), 2),
            Element::Optional(Group(vec![link(2, Path::Label(1), 3)])),
        ] {
            let group = Group(vec![
                link(0, Path::Label(0), 1),
                link(1, Path::Label(1), 2),
                last,
            ]);
            let rows = trial
                .model
                .solutions(&group)
                .iter()
                .map(|solution| {
                    (0..VARIABLES)
                        .map(|variable| text(solution.get(&variable)))
                        .collect()
                })
                .collect();
            trial.expect_text(&format!("SELECT ?v0 ?v1 ?v2 ?v3 {group}"), rows, 12);
        }
        assert!(trial.answered >= 3);
    }
}
