//! Every mode of `PATH`, and `previous`, against [naive] enumeration on random multigraphs.

mod naive;

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;

use self::naive::{Graph, LABELS, NODES, Path, Walk};
use super::strategies::{seeds, tuning};
use crate::optimise::rules::RULES;
use crate::traverse::Tuning;
use crate::{Database, Options, QueryOptions, Record, Term};

/// Walks that repeat anything are listed up to this length, and longer answers are not compared.
const LISTED_STEPS: usize = 5;

type Paths = BTreeMap<[u32; 2], Vec<Walk>>;

fn node(term: &Term) -> u32 {
    term.text()[1..].parse().unwrap()
}

struct Case {
    random: Rng,
    graph: Graph,
    db: Database,
    has_decimals: bool,
}

/// How a statement gives the ends of its path, which it calls `?a` and `?b` in any case.
struct Ends {
    written: [String; 2],
    around: String,
    allows: Box<dyn Fn([u32; 2]) -> bool>,
}

impl Case {
    fn new(seed: u64, least_cost: u32) -> Case {
        let mut random = Rng::with_seed(seed);
        let graph = Graph::random(&mut random, least_cost);
        let has_decimals = random.bool();
        // Numbers and dates are compared by keys, and strings by their values.
        let spelling = random.u32(..3);
        let day = |day: u32| match spelling {
            0 => Term::integer(day),
            1 => Term::typed(
                format!("2020-01-0{day}"),
                "http://www.w3.org/2001/XMLSchema#date",
            ),
            _ => Term::string(day.to_string()),
        };
        let db = Options::new().threads(2).temporary().unwrap();
        let mut transaction = db.transaction().unwrap();
        for (step, id) in graph.relationships.iter().zip(0..) {
            let [source, target] = [step.source, step.target].map(|node| format!("n{node}"));
            let label = LABELS[step.label];
            let cost = match has_decimals {
                true => Term::typed(
                    format!("0.{}", step.cost),
                    "http://www.w3.org/2001/XMLSchema#decimal",
                ),
                false => Term::integer(step.cost),
            };
            let record = Record::from_iter(step.day.map(|it| ("day", day(it))));
            let record = record.with("id", Term::integer(id)).with("cost", cost);
            match label {
                "c" => transaction.insert(source, label, target).unwrap(),
                _ => transaction
                    .insert_record(source, label, target, &record)
                    .unwrap(),
            }
        }
        for node in 0..NODES {
            transaction
                .insert(format!("n{node}"), "kind", "node")
                .unwrap();
            if graph.marked.contains(&node) {
                transaction
                    .insert(format!("n{node}"), "mark", "node")
                    .unwrap();
            }
        }
        transaction.commit().unwrap();
        Case {
            random,
            graph,
            db,
            has_decimals,
        }
    }

    fn path(&mut self) -> Path {
        let (depth, tests) = (self.random.u32(1..4), [2, 3, 7][self.random.usize(..3)]);
        Path::random(&mut self.random, depth, tests)
    }

    fn ends(&mut self) -> Ends {
        let [a, b] = [0; 2].map(|_| self.random.u32(..NODES));
        let ends = |source: &str, target: &str, around: String, allows| Ends {
            written: [source.to_owned(), target.to_owned()],
            around,
            allows,
        };
        let (source, target) = (format!("n{a}"), format!("n{b}"));
        let [is_a, is_b] = [
            format!("BIND ({source} AS ?a)"),
            format!("BIND ({target} AS ?b)"),
        ];
        let marked = self.graph.marked.clone();
        match self.random.u32(..7) {
            0 => ends(&source, "?b", is_a, Box::new(move |it| it[0] == a)),
            1 => ends("?a", &target, is_b, Box::new(move |it| it[1] == b)),
            2 => ends(
                &source,
                &target,
                is_a + &is_b,
                Box::new(move |it| it == [a, b]),
            ),
            3 => ends(
                "?a",
                "?a",
                "BIND (?a AS ?b) FILTER (?a != node)".into(),
                Box::new(|it| it[0] == it[1]),
            ),
            4 => ends(
                "?a",
                "?b",
                "?a kind node . ?b mark node".into(),
                Box::new(move |it| marked.contains(&it[1])),
            ),
            5 => ends(
                "?a",
                "?b",
                "?b mark node".into(),
                Box::new(move |it| marked.contains(&it[1])),
            ),
            _ => ends("?a", "?b", "FILTER (?a != node)".into(), Box::new(|_| true)),
        }
    }

    /// The rows of `statement`, typed or not, and with all rules or without one.
    fn rows(&mut self, statement: &str) -> Vec<Vec<Term>> {
        let mut options = QueryOptions::new().typed(self.random.bool());
        options.limits.tuning = Some(Tuning {
            quick_work: [16, 200, 1 << 16][self.random.usize(..3)],
            ..tuning(&mut self.random, NODES)
        });
        let left_out = self.random.usize(..2 * RULES.len());
        let rules = RULES
            .iter()
            .enumerate()
            .filter(|(place, _)| *place != left_out);
        options.rules = Some(rules.map(|(_, rule)| *rule).collect());
        let rows = self
            .db
            .query_with(statement, &options)
            .and_then(|rows| rows.map(|row| Ok(row?.to_vec())).collect());
        rows.unwrap_or_else(|error| panic!("{statement}\n{error}"))
    }

    /// The paths of `pattern`, each as often as it is found.
    fn paths(&mut self, pattern: &str) -> Paths {
        // With `?p` among the keys, the parts are read from the whole path.
        let parts = "(NODES(?p) AS ?n) (LABELS(?p) AS ?l) (ALONG(?p, id) AS ?i)";
        let statement = match self.random.bool() {
            true => format!("SELECT {parts} (COUNT(*) AS ?times) {{ {pattern} }} GROUP BY ?p"),
            false => {
                format!("SELECT ?n ?l ?i (COUNT(*) AS ?times) {{ {pattern} }} GROUP BY {parts}")
            }
        };
        let mut paths = Paths::new();
        for row in self.rows(&statement) {
            let [nodes, labels, ids] = [0, 1, 2].map(|column| row[column].items().unwrap());
            let nodes: Vec<u32> = nodes.iter().map(node).collect();
            let step = |place: usize| {
                let relationships = &self.graph.relationships;
                let ends = BTreeSet::from_iter(&nodes[place..place + 2]);
                let fits = |&id: &usize| {
                    let own = &relationships[id];
                    LABELS[own.label] == labels[place].text()
                        && BTreeSet::from_iter([&own.source, &own.target]) == ends
                        && (own.label == 2 || ids[place].text() == id.to_string())
                };
                (0..relationships.len()).find(fits).unwrap()
            };
            let walk = Walk {
                steps: (0..ids.len()).map(step).collect(),
                nodes,
            };
            let times = row[3].text().parse().unwrap();
            paths
                .entry(walk.ends())
                .or_default()
                .extend(vec![walk; times]);
        }
        paths.values_mut().for_each(|walks| walks.sort());
        paths
    }

    /// The graph's matches of `path` among `walks`, and the pattern that asks for them.
    fn question(&mut self, mode: &str, path: &Path, walks: &[Walk]) -> (Paths, String) {
        let Ends {
            written: [source, target],
            around,
            allows,
        } = self.ends();
        let mut matches = self.graph.matches(path, walks);
        matches.retain(|&ends, _| allows(ends));
        matches.values_mut().for_each(|walks| walks.sort());
        (
            matches,
            format!("PATH ?p {mode} {{ {source} {path} {target} }} {around}"),
        )
    }

    /// Checks that `pattern` has just the `expected` paths, also by counting and summing them.
    fn check_all(&mut self, pattern: &str, mut expected: Paths) -> usize {
        expected.retain(|_, walks| !walks.is_empty());
        assert_eq!(self.paths(pattern), expected, "{pattern}");
        let columns = "(COUNT(*) AS ?n) (SUM(LIST_PRODUCT(ALONG(?p, id))) AS ?sum)";
        let tallies = self.rows(&format!(
            "SELECT ?a ?b {columns} {{ {pattern} }} GROUP BY ?a ?b"
        ));
        let tallies = tallies.iter().map(|row| {
            (
                [node(&row[0]), node(&row[1])],
                [2, 3].map(|it| row[it].text().parse().ok()),
            )
        });
        let id = |&step: &usize| (self.graph.relationships[step].label < 2).then_some(step);
        let product = |walk: &Walk| walk.steps.iter().map(id).product::<Option<usize>>();
        let sums = expected
            .iter()
            .map(|(&ends, walks)| (ends, [Some(walks.len()), walks.iter().map(product).sum()]));
        assert_eq!(
            BTreeMap::from_iter(tallies),
            BTreeMap::from_iter(sums),
            "{pattern}"
        );
        let pairs = self.rows(&format!("SELECT ?a ?b {{ {pattern} }}"));
        let pairs = BTreeSet::from_iter(pairs.iter().map(|row| [node(&row[0]), node(&row[1])]));
        assert_eq!(pairs, expected.keys().copied().collect(), "{pattern}");
        expected.values().map(Vec::len).sum()
    }

    fn at_most_cost(&self, most: u32) -> String {
        let point = if self.has_decimals { "0." } else { "" };
        format!(" FILTER (LIST_SUM(ALONG(?p, cost)) <= {point}{most})")
    }
}

#[test]
fn simple_paths_and_trails() {
    let mut compared = 0;
    for seed in seeds(60) {
        let mut case = Case::new(seed, 0);
        let modes = [
            ("SIMPLE", case.graph.walks(Walk::is_simple)),
            ("TRAIL", case.graph.walks(Walk::is_trail)),
        ];
        for (mode, walks) in modes.iter().cycle().take(24) {
            let path = case.path();
            let (mut expected, mut pattern) = case.question(mode, &path, walks);
            let most = case.random.u32(..5);
            let choice = case.random.u32(..6);
            let has_costs = |walk: &Walk| {
                walk.steps
                    .iter()
                    .all(|&it| case.graph.relationships[it].label < 2)
            };
            for walks in expected.values_mut() {
                walks.retain(|walk| match choice {
                    0 => walk.steps.len() < most as usize,
                    1 => has_costs(walk) && case.graph.cost(&walk.steps) <= most,
                    _ => true,
                });
            }
            match choice {
                0 => pattern += &format!(" FILTER (LENGTH(?p) < {most})"),
                1 => pattern += &case.at_most_cost(most),
                _ => {}
            }
            compared += case.check_all(&pattern, expected);
        }
    }
    assert!(compared > 2000, "{compared}");
}

#[test]
fn shortest_and_cheapest_paths() {
    let mut compared = 0;
    for seed in seeds(60) {
        let least_cost = (seed % 2) as u32;
        let mut case = Case::new(seed, least_cost);
        let walks = case.graph.walks(|walk| walk.steps.len() <= LISTED_STEPS);
        let simple = case.graph.walks(Walk::is_simple);
        for round in 0..24 {
            let path = case.path();
            let is_listed = path.most_steps().is_some_and(|most| most <= LISTED_STEPS);
            let wanted = [None, Some(1), Some(3)][round % 3];
            // A free walk of any length may be the cheapest.
            let is_by_cost =
                case.random.bool() && (is_listed || least_cost > 0 || wanted == Some(3));
            let mode = ["ALL SHORTEST", "", "SHORTEST 3"][round % 3].to_owned()
                + if is_by_cost { " BY cost" } else { "" };
            let (mut matches, mut pattern) = case.question(
                &mode,
                &path,
                if wanted == Some(3) { &simple } else { &walks },
            );

            let costs: Vec<u32> = case
                .graph
                .relationships
                .iter()
                .map(|it| if is_by_cost { it.cost } else { 1 })
                .collect();
            let distance = |walk: &Walk| {
                (
                    walk.steps.iter().map(|&it| costs[it]).sum::<u32>(),
                    walk.steps.len(),
                )
            };
            if (!is_listed && wanted != Some(3)) || (least_cost > 0 && case.random.bool()) {
                let most = case.random.u32(2..=LISTED_STEPS as u32);
                matches
                    .values_mut()
                    .for_each(|walks| walks.retain(|it| distance(it).0 <= most));
                matches.retain(|_, walks| !walks.is_empty());
                pattern += &match is_by_cost {
                    true => case.at_most_cost(most),
                    false => format!(" FILTER (LENGTH(?p) <= {most})"),
                };
            }
            let Some(wanted) = wanted else {
                for walks in matches.values_mut() {
                    let best = walks.iter().map(distance).min().unwrap();
                    let is_needless = |walk: &Walk| {
                        is_by_cost && distance(walk) != best && case.graph.has_free_cycle(walk)
                    };
                    walks.retain(|walk| distance(walk).0 == best.0 && !is_needless(walk));
                }
                compared += case.check_all(&pattern, matches);
                continue;
            };
            let found = case.paths(&pattern);
            assert!(
                found.keys().eq(matches.keys()),
                "{pattern}\n{found:?}\n{matches:?}"
            );
            for (own, all) in found.values().zip(matches.values()) {
                assert!(
                    own.is_sorted_by(|a, b| a < b) && own.iter().all(|it| all.contains(it)),
                    "{pattern}\n{own:?}"
                );
                let best = |walks: &[Walk]| {
                    let mut costs: Vec<u32> = walks.iter().map(|it| distance(it).0).collect();
                    costs.sort_unstable();
                    costs
                };
                assert_eq!(best(own), best(all)[..wanted.min(all.len())], "{pattern}");
                compared += own.len();
            }
        }
    }
    assert!(compared > 2000, "{compared}");
}

#[test]
fn plain_paths_that_read_the_step_before() {
    let mut compared = 0;
    for seed in seeds(60) {
        let mut case = Case::new(seed, 0);
        let walks = case.graph.walks(|walk| walk.steps.len() <= LISTED_STEPS);
        for _ in 0..24 {
            let path = case.path();
            let listed = BTreeSet::from_iter(case.graph.matches(&path, &walks).into_keys());
            // Those with no short match are taken from `PATH`, which the tests above check.
            let long = format!(
                "SELECT ?a ?b {{ PATH ?p {{ ?a {path} ?b }} FILTER (LENGTH(?p) > {LISTED_STEPS}) }}"
            );
            let pair = |row: &Vec<Term>| [node(&row[0]), node(&row[1])];
            let all = &listed | &case.rows(&long).iter().map(pair).collect();
            let Ends {
                written: [source, target],
                around,
                allows,
            } = case.ends();
            let mut expected = all.clone();
            let pattern = match case.random.u32(..4) {
                0 => format!("{target} ^({path} & {path}) {source}"),
                1 => {
                    expected = all.iter().map(|&[source, _]| [source; 2]).collect();
                    format!("{source} [{path}] {target}")
                }
                _ => format!("{source} {path} {target}"),
            };
            expected.retain(|&ends| allows(ends));
            let statement = format!("SELECT ?a ?b {{ {pattern} . {around} }}");
            assert_eq!(
                BTreeSet::from_iter(case.rows(&statement).iter().map(pair)),
                expected,
                "{statement}"
            );
            compared += expected.len();
        }
    }
    assert!(compared > 1000, "{compared}");
}
