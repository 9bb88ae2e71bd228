//! `FILT`, `FULL` and `PATHS` against their definitions, which go by the structure of the path.

use std::collections::BTreeSet;

use fastrand::Rng;

use super::generate::{self, Paths};
use super::naive::{Edge, Graph, Nodes, Path, Test, name};
use super::strategies::{Trial, seeds};
use crate::{ErrorKind, Options, QueryOptions};

struct Definition<'a> {
    graph: &'a Graph,
    is_full: bool,
    edges: BTreeSet<Edge>,
}

/// `path` with its counter spelled out once.
fn unfolded(body: &Path, min: u32, max: u32) -> Path {
    let rest = Path::Repeat(body.clone().into(), min.saturating_sub(1), Some(max - 1));
    Path::Sequence(body.clone().into(), rest.into())
}

/// The ways in which one step leaves `node`: each edge, and where it leads.
fn steps(graph: &Graph, step: &Path, back: bool, node: u32) -> Vec<(Edge, u32)> {
    let all = [false, true].into_iter().flat_map(|incoming| {
        graph
            .edges
            .get(&(node, incoming))
            .into_iter()
            .flatten()
            .map(move |&(label, other)| (incoming, label, other))
    });
    let allowed = |&(incoming, label, _): &(bool, u32, u32)| match step {
        Path::Label(wanted) => incoming == back && label == *wanted,
        Path::AnyBut(labels) => {
            labels.iter().any(|&(_, way)| way == (incoming != back))
                && !labels.contains(&(label, incoming != back))
        }
        _ => incoming == back,
    };
    all.filter(allowed)
        .map(|(incoming, label, other)| {
            (
                if incoming {
                    (other, label, node)
                } else {
                    (node, label, other)
                },
                other,
            )
        })
        .collect()
}

impl Definition<'_> {
    /// Adds the edges on the matches of `path` from `from` into `to`; for `FULL`, on all that they
    /// begin.
    fn path(&mut self, path: &Path, back: bool, from: &Nodes, to: &Nodes) {
        let (graph, is_full) = (self.graph, self.is_full);
        match path {
            _ if from.is_empty() => {}
            Path::Label(_) | Path::Any | Path::AnyBut(_) => {
                self.edges.extend(
                    from.iter()
                        .flat_map(|&node| steps(graph, path, back, node))
                        .filter(|(_, end)| is_full || to.contains(end))
                        .map(|(edge, _)| edge),
                );
            }
            Path::Inverse(inner) => self.path(inner, !back, from, to),
            Path::Sequence(p, q) => {
                let (first, second) = if back { (q, p) } else { (p, q) };
                self.path(first, back, from, &graph.image(second, !back, to));
                self.path(second, back, &graph.image(first, back, from), to);
            }
            Path::Union(p, q) => [p, q]
                .into_iter()
                .for_each(|side| self.path(side, back, from, to)),
            Path::Repeat(body, min, None) => {
                let [before, after] =
                    [0, min.saturating_sub(1)].map(|least| Path::Repeat(body.clone(), least, None));
                if *min > 0 {
                    let once = [(**body).clone(), after];
                    let [first, second] = if back {
                        [once[1].clone(), once[0].clone()]
                    } else {
                        once
                    };
                    return self.path(&Path::Sequence(first.into(), second.into()), back, from, to);
                }
                self.path(
                    body,
                    back,
                    &graph.image(&before, back, from),
                    &graph.image(&before, !back, to),
                );
            }
            Path::Repeat(body, min, Some(max @ 1..)) => {
                let Path::Sequence(first, rest) = unfolded(body, *min, *max) else {
                    unreachable!()
                };
                self.path(
                    &if back {
                        Path::Sequence(rest, first)
                    } else {
                        Path::Sequence(first, rest)
                    },
                    back,
                    from,
                    to,
                );
            }
            Path::Test(test) => from
                .iter()
                .filter(|&&node| is_full || (to.contains(&node) && graph.holds(test, node)))
                .for_each(|&node| self.test(test, true, node)),
            _ => {}
        }
    }

    fn test(&mut self, test: &Test, truth: bool, node: u32) {
        let (graph, here) = (self.graph, Nodes::from([node]));
        match test {
            _ if !self.is_full && graph.holds(test, node) != truth => {}
            Test::Exists(path) => self.path(path, false, &here, &graph.nodes),
            Test::Compare(Some(path), operator, other) => {
                self.path(
                    path,
                    false,
                    &here,
                    &graph
                        .nodes
                        .iter()
                        .copied()
                        .filter(|&end| super::naive::compares(end, operator, *other))
                        .collect(),
                );
            }
            Test::Not(inner) => self.test(inner, !truth, node),
            Test::And(a, b) | Test::Or(a, b) => [a, b]
                .into_iter()
                .for_each(|part| self.test(part, truth, node)),
            _ => {}
        }
    }
}

/// For each pair that `path` relates, the fewest edges on a match.
fn lengths(graph: &Graph, path: &Path, back: bool) -> Lengths {
    let closed = |body: &Lengths, mut all: Lengths, rounds: u32| {
        for _ in 0..rounds.min(graph.nodes.len() as u32) {
            all = least(composed(&all, body).into_iter().chain(all));
        }
        all
    };
    let each = |ends: &dyn Fn(u32) -> Vec<(u32, u32)>| {
        graph
            .nodes
            .iter()
            .flat_map(|&node| {
                ends(node)
                    .into_iter()
                    .map(move |(end, length)| ((node, end), length))
            })
            .collect()
    };
    match path {
        Path::Label(_) | Path::Any | Path::AnyBut(_) => each(&|node| {
            steps(graph, path, back, node)
                .into_iter()
                .map(|(_, end)| (end, 1))
                .collect()
        }),
        Path::Inverse(inner) => lengths(graph, inner, !back),
        Path::Sequence(p, q) => {
            let (first, second) = if back { (q, p) } else { (p, q) };
            composed(&lengths(graph, first, back), &lengths(graph, second, back))
        }
        Path::Union(p, q) => least(
            lengths(graph, p, back)
                .into_iter()
                .chain(lengths(graph, q, back)),
        ),
        Path::Repeat(body, min, max) => {
            let body = lengths(graph, body, back);
            closed(
                &body,
                (0..*min).fold(lengths(graph, &Path::Identity, back), |all, _| {
                    composed(&all, &body)
                }),
                max.unwrap_or(u32::MAX) - min,
            )
        }
        _ => each(&|node| {
            graph
                .ends(path, back, node)
                .into_iter()
                .map(|end| (end, 0))
                .collect()
        }),
    }
}

type Lengths = std::collections::BTreeMap<(u32, u32), u32>;

fn least(pairs: impl Iterator<Item = ((u32, u32), u32)>) -> Lengths {
    let mut sorted: Vec<_> = pairs.collect();
    sorted.sort_unstable_by(|a, b| b.cmp(a));
    sorted.into_iter().collect()
}

fn composed(first: &Lengths, second: &Lengths) -> Lengths {
    least(first.iter().flat_map(|(&(start, middle), before)| {
        second
            .range((middle, 0)..(middle + 1, 0))
            .map(move |(&(_, end), after)| ((start, end), before + after))
    }))
}

fn check_paths(trial: &Trial, statement: &str, expected: &BTreeSet<Vec<String>>) {
    let edges = trial
        .model
        .edges
        .iter()
        .flat_map(|(&(node, incoming), edges)| {
            edges.iter().map(move |&(label, other)| {
                format!(
                    "{} {} {}",
                    name(node),
                    if incoming {
                        format!("<-l{label}-")
                    } else {
                        format!("-l{label}->")
                    },
                    name(other)
                )
            })
        });
    let edges: BTreeSet<_> = edges.collect();
    for typed in [true, false] {
        let rows = trial
            .db
            .query_with(statement, &QueryOptions::new().typed(typed))
            .unwrap();
        let mut rows: Vec<Vec<String>> = rows
            .map(|row| {
                row.unwrap()
                    .iter()
                    .map(|term| term.text().to_owned())
                    .collect()
            })
            .collect();
        for row in &mut rows {
            let spelled = row.pop().unwrap();
            let words: Vec<_> = spelled.split(' ').collect();
            assert_eq!(
                [
                    words[0],
                    words[words.len() - 1],
                    &(words.len() / 2).to_string()
                ],
                row[..],
                "{statement}"
            );
            assert!(
                words
                    .windows(3)
                    .step_by(2)
                    .all(|step| edges.contains(&step.join(" "))),
                "{statement}: {spelled}"
            );
        }
        rows.sort();
        assert!(
            rows.iter().eq(expected),
            "{statement}: {rows:?}, not {expected:?}"
        );
    }
}

#[test]
fn answer_graphs_and_shortest_paths_are_as_defined() {
    let mut answered = 0;
    for seed in seeds(12) {
        let mut random = Rng::with_seed(seed);
        let (nodes, labels) = (
            if seed % 12 == 0 {
                70
            } else {
                random.u32(3..14)
            },
            if seed % 8 == 7 { 40 } else { random.u32(1..6) },
        );
        let mut trial = Trial::new(
            seed,
            generate::graph(&mut random, nodes, labels, 10),
            Options::new(),
        );
        for round in 0..if nodes > 64 { 4 } else { 20 } {
            let path = Paths {
                random: &mut random,
                labels,
                nodes,
                costly: round % 2 == 1,
            }
            .path(1 + round % 3);
            // The definition takes too long over a large counter, unless its body is one step.
            let has_large_counter = path
                .to_string()
                .split(['{', ',', '}'])
                .any(|bound| bound.parse::<u32>().is_ok_and(|bound| bound > 10));
            if has_large_counter && (round % 3 > 0 || nodes > 6) {
                continue;
            }
            if let Err(error) = trial.db.query(&format!("FILT {path}")) {
                assert!(
                    error.kind() == ErrorKind::Limit || error.to_string().contains("cannot show"),
                    "{path}: {error}"
                );
                continue;
            }
            let (all, lengths) = (
                trial.model.nodes.clone(),
                lengths(&trial.model, &path, false),
            );
            let [source, target] = [(); 2].map(|()| *random.choice(&all).unwrap());
            for (from, to) in [
                (None, None),
                (Some(source), None),
                (None, Some(target)),
                (Some(source), Some(target)),
                (None, Some(u32::MAX)),
            ] {
                let end = to.map_or("?y".into(), |to| {
                    if to == u32::MAX {
                        "?x".into()
                    } else {
                        name(to)
                    }
                });
                let parts = format!("{} {path} {end}", from.map_or("?x".into(), name));
                let ends = |start: u32| {
                    to.map_or(all.clone(), |to| {
                        Nodes::from([if to == u32::MAX { start } else { to }])
                    })
                };
                let starts = from.map_or(all.clone(), |from| Nodes::from([from]));
                for (keyword, is_full) in [("FILT", false), ("FULL", true)] {
                    let rows = starts.iter().flat_map(|&start| {
                        let mut definition = Definition {
                            graph: &trial.model,
                            is_full,
                            edges: BTreeSet::new(),
                        };
                        definition.path(&path, false, &Nodes::from([start]), &ends(start));
                        definition
                            .edges
                            .into_iter()
                            .map(move |(source, label, target)| {
                                vec![name(start), name(source), format!("l{label}"), name(target)]
                            })
                    });
                    trial.expect_text(&format!("{keyword} {parts}"), rows.collect(), 3);
                }
                let pairs = lengths.iter().filter(|((start, end), _)| {
                    starts.contains(start) && ends(*start).contains(end)
                });
                check_paths(
                    &trial,
                    &format!("PATHS {parts}"),
                    &pairs
                        .map(|(&(start, end), length)| {
                            vec![name(start), name(end), length.to_string()]
                        })
                        .collect(),
                );
            }
        }
        answered += trial.answered;
    }
    assert!(answered > 1000, "{answered} had answers");
}
