//! Tests on steps and `PATHS BY`, on random weighted multigraphs.
//!
//! To the naive evaluator a tested step is one more label, whose edges are those that pass. Cheapest
//! matches are found by Dijkstra's algorithm on the product with Thompson's automaton.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;

use super::generate::{self, Paths};
use super::naive::{Edge, Graph, Path, Test, name};
use super::strategies::{seeds, tuning};
use crate::{Database, Options, QueryOptions, Record, Term};

const NODES: u32 = 12;
const STORED_LABELS: u32 = 3;

#[derive(Clone, Copy, Default)]
struct Flight {
    /// In tenths, if the graph has decimals.
    cost: Option<i64>,
    stops: Option<u32>,
}

/// A test as it is written, the stored label that it follows, and what it means.
struct StepTest(&'static str, u32, fn(Flight) -> bool);

const TESTS: [StepTest; 4] = [
    StepTest("stops < 2", 0, |flight| {
        flight.stops.is_some_and(|stops| stops < 2)
    }),
    StepTest("cost >= 0 and not stops = 1", 1, |flight| {
        flight.cost >= Some(0) && flight.stops != Some(1)
    }),
    StepTest("not stops or stops != 0.0", 2, |flight| {
        flight.stops != Some(0)
    }),
    StepTest("cost or speed", 0, |flight| flight.cost.is_some()),
];

/// The stored label behind a label of the naive graph.
fn stored_label(label: u32) -> u32 {
    label
        .checked_sub(STORED_LABELS)
        .map_or(label, |test| TESTS[test as usize].1)
}

struct Network {
    db: Database,
    has_decimals: bool,
    /// With a label for each test. An edge without records has an empty one here.
    flights: BTreeMap<Edge, Vec<Flight>>,
    graph: Graph,
    /// The stored labels that have costs.
    priced: BTreeSet<u32>,
}

impl Network {
    /// `l2` is free. In one network in three, a few costs are missing or negative.
    fn new(random: &mut Rng) -> Network {
        let db = Options::new().threads(2).temporary().unwrap();
        let has_decimals = random.bool();
        let has_faults = random.u32(..3) == 0;
        let mut flights = BTreeMap::<Edge, Vec<Flight>>::new();
        let mut transaction = db.transaction().unwrap();
        let edges = BTreeSet::from_iter(generate::graph(random, NODES, STORED_LABELS, 14));
        for edge @ (source, label, target) in edges {
            let written = format!("l{label}");
            transaction
                .insert(name(source), &written, name(target))
                .unwrap();
            for _ in 0..random.u32(u32::from(label < 2)..4) {
                let cost = match random.u32(..30) {
                    _ if label == 2 => None,
                    0 if has_faults => None,
                    1 if has_faults => Some(-10),
                    _ => Some(random.i64(0..25)),
                };
                let stops = Some(random.u32(..4)).filter(|&stops| stops < 3);
                let mut record =
                    Record::from_iter(stops.map(|stops| ("stops", Term::integer(stops))));
                if let Some(cost) = cost {
                    record = record.with("cost", cost_term(cost, has_decimals));
                }
                transaction
                    .insert_record(name(source), &written, name(target), &record)
                    .unwrap();
                flights
                    .entry(edge)
                    .or_default()
                    .push(Flight { cost, stops });
            }
            let own = flights
                .entry(edge)
                .or_insert(vec![Flight::default()])
                .clone();
            for (test, number) in TESTS
                .iter()
                .zip(STORED_LABELS..)
                .filter(|(test, _)| test.1 == label)
            {
                for &flight in own.iter().filter(|&&flight| test.2(flight)) {
                    flights
                        .entry((source, number, target))
                        .or_default()
                        .push(flight);
                }
            }
        }
        transaction.commit().unwrap();
        let is_priced = |flights: &[Flight]| flights.iter().any(|flight| flight.cost.is_some());
        let priced = flights.iter().filter(|(_, flights)| is_priced(flights));
        Network {
            db,
            has_decimals,
            graph: Graph::new(&Vec::from_iter(flights.keys().copied())),
            priced: priced.map(|(edge, _)| stored_label(edge.1)).collect(),
            flights,
        }
    }

    /// A random path, and its text. A negated set would tell a test's label from the stored one.
    fn path(&self, random: &mut Rng, costly: bool) -> (Path, String) {
        let labels = STORED_LABELS + TESTS.len() as u32;
        loop {
            let depth = random.u32(1..4);
            let mut path = Paths {
                random,
                labels,
                nodes: NODES,
                costly,
            }
            .path(depth);
            // A test that names a node pins that end of the path.
            for is_first in [true, false].into_iter().filter(|_| !costly) {
                if random.u32(..5) == 0 {
                    let inner = random.bool().then(|| Path::Label(random.u32(..labels)));
                    let test = Test::Compare(inner, "=", random.u32(..NODES));
                    let test = Box::new(Path::Test(test.into()));
                    path = match is_first {
                        true => Path::Sequence(test, path.into()),
                        false => Path::Sequence(path.into(), test),
                    };
                }
            }
            let mut text = path.to_string();
            for (StepTest(test, label, _), number) in TESTS.iter().zip(STORED_LABELS..) {
                text = text.replace(&format!("l{number}"), &format!("l{label}{{| {test} |}}"));
            }
            if !text.contains("!(") && Automaton::size(&path) < 100 {
                return (path, text);
            }
        }
    }

    /// A source and a target as they are written, each with its node if it is a constant.
    fn ends(&self, random: &mut Rng) -> [(String, Option<u32>); 2] {
        let variables = if random.u32(..6) == 0 {
            ["?a", "?a"]
        } else {
            ["?a", "?b"]
        };
        variables.map(|variable| match random.choice(&self.graph.nodes) {
            Some(&node) if random.bool() => (name(node), Some(node)),
            _ => (variable.to_owned(), None),
        })
    }

    fn rows(&self, statement: &str, random: &mut Rng) -> crate::Result<Vec<Vec<Term>>> {
        let mut options = QueryOptions::new().typed(random.bool());
        options.limits.tuning = Some(tuning(random, NODES));
        let rows = self.db.query_with(statement, &options)?;
        rows.map(|row| Ok(row?.into_terms())).collect()
    }
}

fn cost_term(cost: i64, has_decimals: bool) -> Term {
    match has_decimals && cost % 10 != 0 {
        true => Term::typed(
            format!("{}.{}", cost / 10, cost % 10),
            format!("{}decimal", wendb_value::xsd::XSD),
        ),
        false => Term::integer(if has_decimals { cost / 10 } else { cost }),
    }
}

fn node_of(text: &str) -> u32 {
    text.trim_matches(['v', '<', '>']).parse().unwrap()
}

/// Whether the pair fits `ends`.
fn fits(ends: &[(String, Option<u32>); 2], source: u32, target: u32) -> bool {
    ends[0].1.is_none_or(|node| node == source)
        && ends[1].1.is_none_or(|node| node == target)
        && (ends[0].0 != ends[1].0 || source == target)
}

#[test]
fn a_tested_step_is_the_label_of_the_edges_that_pass() {
    let mut answered = 0;
    for seed in seeds(15) {
        let mut random = Rng::with_seed(seed);
        let network = Network::new(&mut random);
        for _ in 0..60 {
            let (path, text) = network.path(&mut random, true);
            let ends = network.ends(&mut random);
            let mut expected = BTreeSet::new();
            for &source in &network.graph.nodes {
                for target in network.graph.ends(&path, false, source) {
                    let mut row = vec![(&ends[0], source), (&ends[1], target)];
                    row.retain(|(end, _)| end.1.is_none());
                    row.dedup_by_key(|(end, _)| end.0.clone());
                    let row: Vec<Term> = row.iter().map(|&(_, node)| name(node).into()).collect();
                    expected.extend(fits(&ends, source, target).then_some(row));
                }
            }
            answered += usize::from(!expected.is_empty() && text.contains("{|"));
            let statement = format!("{} {text} {}", ends[0].0, ends[1].0);
            let feedback = network.db.snapshot().check(&statement).unwrap().feedback;
            for statement in [statement.clone(), statement].into_iter().chain(feedback) {
                let mut found = network.rows(&statement, &mut random).unwrap();
                found.sort();
                assert_eq!(
                    found,
                    Vec::from_iter(expected.clone()),
                    "seed {seed}: {statement}"
                );
            }
        }
    }
    assert!(answered > 150, "only {answered} had a test and answers");
}

enum Transition {
    Free,
    Test(Test),
    /// By a label, or by any, and whether it is backward.
    Step(Option<u32>, bool),
}

/// Thompson's automaton. It starts in state 0 and accepts in state 1.
struct Automaton(Vec<Vec<(Transition, usize)>>);

impl Automaton {
    fn size(path: &Path) -> u32 {
        match path {
            Path::Inverse(p) => Self::size(p),
            Path::Sequence(p, q) | Path::Union(p, q) => Self::size(p) + Self::size(q),
            Path::Repeat(p, min, max) => Self::size(p) * max.unwrap_or(min + 1),
            _ => 1,
        }
    }

    fn state(&mut self) -> usize {
        self.0.push(Vec::new());
        self.0.len() - 1
    }

    fn add(&mut self, path: &Path, back: bool, from: usize, to: usize) {
        match path {
            Path::Label(label) => self.0[from].push((Transition::Step(Some(*label), back), to)),
            Path::Any => self.0[from].push((Transition::Step(None, back), to)),
            Path::Identity => self.0[from].push((Transition::Free, to)),
            Path::Test(test) => self.0[from].push((Transition::Test((**test).clone()), to)),
            Path::Inverse(p) => self.add(p, !back, from, to),
            Path::Union(p, q) => [p, q]
                .iter()
                .for_each(|side| self.add(side, back, from, to)),
            Path::Sequence(p, q) => {
                let middle = self.state();
                self.add(if back { q } else { p }, back, from, middle);
                self.add(if back { p } else { q }, back, middle, to);
            }
            Path::Repeat(p, min, max) => {
                let mut here = from;
                for round in 0..max.unwrap_or(*min) {
                    self.0[here].extend((round >= *min).then_some((Transition::Free, to)));
                    let next = self.state();
                    self.add(p, back, here, next);
                    here = next;
                }
                let last = self.state();
                self.0[here].push((Transition::Free, last));
                self.0[last].push((Transition::Free, to));
                if max.is_none() {
                    self.add(p, back, last, last);
                }
            }
            other => panic!("`PATHS` cannot show {other}"),
        }
    }

    /// For each node, the least cost and length of a match from `source`. Those with an invalid
    /// cost are kept apart. With `only`, a match must take just these steps: each a stored label,
    /// whether it is backward, and the node that it leads to.
    fn dijkstra(
        &self,
        network: &Network,
        source: u32,
        only: Option<&[(u32, bool, u32)]>,
    ) -> BTreeMap<(u32, bool), (i64, usize)> {
        let mut found = BTreeMap::new();
        let mut settled = BTreeSet::new();
        let mut queue = BTreeSet::from([(0, 0, 0, source, false)]);
        while let Some((cost, length, state, node, is_invalid)) = queue.pop_first() {
            if !settled.insert((state, node, is_invalid, only.map(|_| length))) {
                continue;
            }
            if state == 1 && only.is_none_or(|steps| steps.len() == length) {
                found.insert((node, is_invalid), (cost, length));
            }
            for (transition, next) in &self.0[state] {
                let &Transition::Step(wanted, back) = transition else {
                    if !matches!(transition, Transition::Test(test) if !network.graph.holds(test, node))
                    {
                        queue.insert((cost, length, *next, node, is_invalid));
                    }
                    continue;
                };
                for &(label, other) in network.graph.edges.get(&(node, back)).into_iter().flatten()
                {
                    let step = (stored_label(label), back, other);
                    if wanted.is_some_and(|wanted| wanted != label)
                        || only.is_some_and(|steps| steps.get(length) != Some(&step))
                    {
                        continue;
                    }
                    let edge = if back {
                        (other, label, node)
                    } else {
                        (node, label, other)
                    };
                    for flight in &network.flights[&edge] {
                        let own = if network.priced.contains(&step.0) {
                            flight.cost
                        } else {
                            Some(0)
                        };
                        let own = own.filter(|&own| own >= 0);
                        queue.insert((
                            cost + own.unwrap_or(0),
                            length + 1,
                            *next,
                            other,
                            is_invalid || own.is_none(),
                        ));
                    }
                }
            }
        }
        found
    }
}

/// The steps of a path that is spelled like `v1 -l0-> v2 <-l1- v3`.
fn steps_of(path: &str) -> Vec<(u32, bool, u32)> {
    let words: Vec<&str> = path.split(' ').skip(1).collect();
    let label = |arrow: &str| arrow.trim_matches(['<', '-', '>', 'l']).parse().unwrap();
    let steps = words.chunks(2);
    steps
        .map(|step| (label(step[0]), step[0].starts_with('<'), node_of(step[1])))
        .collect()
}

#[test]
fn cheapest_matches_are_those_of_a_naive_dijkstra() {
    let mut matches = 0;
    let mut refused = 0;
    for seed in seeds(20) {
        let mut random = Rng::with_seed(seed);
        let network = Network::new(&mut random);
        for _ in 0..40 {
            let (path, text) = network.path(&mut random, false);
            let ends = network.ends(&mut random);
            let mut automaton = Automaton(vec![Vec::new(), Vec::new()]);
            automaton.add(&path, false, 0, 1);
            let mut expected = BTreeMap::new();
            let mut has_invalid_cost = false;
            for &source in network
                .graph
                .nodes
                .iter()
                .filter(|&&node| ends[0].1.is_none_or(|own| own == node))
            {
                for ((target, is_invalid), best) in automaton.dijkstra(&network, source, None) {
                    if fits(&ends, source, target) {
                        has_invalid_cost |= is_invalid;
                        expected.insert((source, target), best);
                    }
                }
            }

            let statement = format!("PATHS BY cost {} {text} {}", ends[0].0, ends[1].0);
            let context = format!("seed {seed}: {statement}");
            let rows = network.rows(&statement, &mut random);
            if has_invalid_cost {
                assert!(
                    rows.expect_err(&context).to_string().contains("the edge `"),
                    "{context}"
                );
                refused += 1;
                continue;
            }
            for row in rows.unwrap_or_else(|error| panic!("{error}\n{context}")) {
                let [source, target] = [0, 1].map(|end| node_of(row[end].text()));
                let (cost, length) = expected.remove(&(source, target)).expect(&context);
                let scale = if network.has_decimals { 10.0 } else { 1.0 };
                assert_eq!(row[3].text().parse(), Ok(cost as f64 / scale), "{context}");
                let steps = steps_of(row[4].text());
                assert_eq!(row[2], Term::integer(steps.len() as u64), "{context}");
                assert!(network.has_decimals || steps.len() == length, "{context}");
                let along = automaton.dijkstra(&network, source, Some(&steps));
                assert_eq!(
                    along.get(&(target, false)),
                    Some(&(cost, steps.len())),
                    "{row:?} {context}"
                );
                matches += 1;
            }
            assert!(expected.is_empty(), "{expected:?} are missing\n{context}");
        }
    }
    assert!(
        matches > 2000 && refused > 15,
        "{matches} matches, {refused} refusals"
    );
}
