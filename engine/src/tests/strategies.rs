//! The comparisons themselves.

use std::collections::BTreeSet;

use fastrand::Rng;

use super::generate::Paths;
use super::naive::{Edge, Path, name};
use super::{generate, naive};
use crate::optimise::rules::RULES;
use crate::traverse::Tuning;
use crate::{Database, LoadOptions, Options, QueryOptions};

/// Each threshold at random: as shipped, never or always.
pub fn tuning(random: &mut Rng, nodes: u32) -> Tuning {
    let usual = Tuning::for_graph(nodes);
    let mut pick = |choices: [u64; 3]| choices[random.usize(..3)];
    Tuning {
        list_nodes: pick([usual.list_nodes as u64, 0, 9]) as usize,
        walk_nodes: pick([usual.walk_nodes as u64, 0, 3]) as usize,
        heavy_nodes: pick([usual.heavy_nodes as u64, 0, 2]) as usize,
        lane_sharing: pick([usual.lane_sharing, 0, u64::MAX]),
        lane_sources: pick([usual.lane_sources as u64, 1, 1]) as usize,
        condense_sources: pick([u64::from(u32::MAX), 1, 1]) as usize,
        parallel_cost: pick([usual.parallel_cost, usual.parallel_cost, 1]),
        pull_margin: pick([usual.pull_margin, 0, u64::MAX]),
        test_cost: pick([usual.test_cost, 0, u64::MAX]),
        filter_trial: pick([usual.filter_trial, 0, 2]),
        rarity: pick([usual.rarity, 0, 1 << 20]),
        condense_work: pick([usual.condense_work, 0, 1 << 20]),
        quick_work: usual.quick_work,
        walks: Some(pick([0, 1, 1]) == 1),
        trial_time: std::time::Duration::from_micros(pick([0, 50, 1 << 30])),
        spill_bytes: [None, Some(0), Some(300)][pick([0, 1, 2]) as usize],
    }
}

pub fn load(db: &Database, edges: &[Edge]) -> crate::Result<()> {
    let rows: String = edges
        .iter()
        .map(|&(source, label, target)| format!("{}\tl{label}\t{}\n", name(source), name(target)))
        .collect();
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, format!("source\tlabel\ttarget\n{rows}")).unwrap();
    db.load_with([file.path()], &LoadOptions::new()).map(drop)
}

pub struct Trial {
    pub random: Rng,
    pub db: Database,
    pub model: naive::Graph,
    /// How many statements had an answer, and how many the types refuted.
    pub answered: usize,
    pub refuted: usize,
}

impl Trial {
    /// Loads most of `edges` at once and, on odd seeds, the rest in two small loads.
    pub fn new(seed: u64, mut edges: Vec<Edge>, options: Options) -> Trial {
        let (mut random, db) = (
            Rng::with_seed(seed),
            options.threads(2).temporary().unwrap(),
        );
        random.shuffle(&mut edges);
        let (first, later) =
            edges.split_at(edges.len() - if seed % 2 == 1 { edges.len() / 6 } else { 0 });
        for part in [first].into_iter().chain(later.chunks(later.len() / 2 + 1)) {
            load(&db, part).unwrap();
        }
        Trial {
            random,
            db,
            model: naive::Graph::new(&edges),
            answered: 0,
            refuted: 0,
        }
    }

    /// Rows, counts and limits, typed and untyped, under the usual and under random thresholds.
    fn expect(&mut self, statement: &str, rows: impl IntoIterator<Item = Vec<u32>>, rounds: usize) {
        self.expect_text(
            statement,
            rows.into_iter()
                .map(|row| row.into_iter().map(name).collect())
                .collect(),
            rounds,
        );
    }

    pub fn expect_text(&mut self, statement: &str, expected: BTreeSet<Vec<String>>, rounds: usize) {
        self.answered += usize::from(!expected.is_empty());
        self.refuted += usize::from(
            self.db
                .query(statement)
                .unwrap()
                .why_empty()
                .unwrap()
                .is_some(),
        );
        for round in 0..rounds {
            let tuning =
                (round > 1).then(|| tuning(&mut self.random, self.model.nodes.len() as u32));
            let mut options = QueryOptions::new().typed(round % 2 == 0);
            options.limits.tuning = tuning;
            if round % 4 == 3 {
                let some = RULES.iter().filter(|_| self.random.u32(..3) > 0);
                options.rules = Some(some.copied().collect());
            }
            let context = || format!("{statement}\n{options:?}");
            let read = |options: &QueryOptions| {
                let rows = self
                    .db
                    .query_with(statement, options)
                    .unwrap_or_else(|error| panic!("{error}: {}", context()));
                let mut rows: Vec<Vec<String>> = rows
                    .map(|row| {
                        row.unwrap()
                            .iter()
                            .map(|term| term.text().to_owned())
                            .collect()
                    })
                    .collect();
                rows.sort();
                rows
            };
            let rows = read(&options);
            assert!(
                rows.iter().eq(&expected),
                "{} rows, expected {}: {}",
                rows.len(),
                expected.len(),
                context()
            );
            assert_eq!(
                self.db
                    .snapshot()
                    .count_with(statement, &options)
                    .unwrap()
                    .rows,
                expected.len() as u64,
                "{}",
                context()
            );
            if round % 3 == 2 {
                let limit = self.random.usize(1..=expected.len() + 1);
                let some: BTreeSet<_> = read(&options.clone().limit(limit as u64))
                    .into_iter()
                    .collect();
                assert!(
                    some.len() == limit.min(expected.len()) && some.is_subset(&expected),
                    "limit {limit}: {}",
                    context()
                );
            }
        }
    }

    /// The statements with a constant end, which is now and then not in the graph.
    pub fn check_anchored(&mut self, path: &Path, rounds: usize) {
        let limit = self.model.nodes.last().unwrap() + 2;
        let (source, target) = (self.random.u32(..limit), self.random.u32(..limit));
        let ends = self.model.ends(path, false, source);
        self.expect(
            &format!("{} {path} ?x", name(source)),
            ends.iter().map(|&end| vec![end]),
            rounds,
        );
        self.expect(
            &format!("?x {path} {}", name(target)),
            self.model
                .ends(path, true, target)
                .into_iter()
                .map(|end| vec![end]),
            rounds,
        );
        for target in ends.last().copied().into_iter().chain([target]) {
            self.expect(
                &format!("{} {path} {}", name(source), name(target)),
                ends.contains(&target).then(Vec::new),
                rounds,
            );
        }
    }

    pub fn check_free(&mut self, path: &Path, rounds: usize) {
        let ends = |&source: &u32| {
            self.model
                .ends(path, false, source)
                .into_iter()
                .map(move |target| vec![source, target])
        };
        let pairs: Vec<_> = self.model.nodes.iter().flat_map(ends).collect();
        self.expect(
            &format!("?x {path} ?x"),
            pairs
                .iter()
                .filter(|pair| pair[0] == pair[1])
                .map(|pair| vec![pair[0]]),
            rounds,
        );
        self.expect(&format!("?x {path} ?y"), pairs, rounds);
    }
}

/// `WENDB_SEEDS=20` runs twenty times as many cases.
pub fn seeds(usual: u64) -> std::ops::Range<u64> {
    0..usual * std::env::var("WENDB_SEEDS").map_or(1, |times| times.parse().unwrap())
}

#[test]
fn small_graphs_and_every_operator() {
    let (mut answered, mut refuted) = (0, 0);
    for seed in seeds(40) {
        let mut random = Rng::with_seed(seed);
        let (nodes, labels) = (
            random.u32(3..24),
            if seed % 8 == 7 { 40 } else { random.u32(1..10) },
        );
        let mut trial = Trial::new(
            seed,
            generate::graph(&mut random, nodes, labels, 12),
            Options::new(),
        );
        for round in 0..24 {
            let path = Paths {
                random: &mut random,
                labels,
                nodes,
                costly: true,
            }
            .path(1 + round % 4);
            trial.check_anchored(&path, 6);
            trial.check_free(&path, 8);
        }
        (answered, refuted) = (answered + trial.answered, refuted + trial.refuted);
    }
    assert!(
        answered > 2000 && refuted > 500,
        "{answered} had answers and {refuted} were refuted"
    );
}

#[test]
fn automata_of_more_than_64_states() {
    for seed in seeds(6) {
        let mut random = Rng::with_seed(seed);
        let mut trial = Trial::new(seed, generate::graph(&mut random, 30, 4, 8), Options::new());
        let path = Paths {
            random: &mut random,
            labels: 4,
            nodes: 30,
            costly: false,
        }
        .long();
        trial.check_anchored(&path, 6);
        trial.check_free(&path, 6);
        assert!(trial.answered > 0);
    }
}

#[test]
fn more_sources_than_lanes() {
    for seed in seeds(4) {
        let mut random = Rng::with_seed(seed);
        let mut trial = Trial::new(
            seed,
            generate::graph(&mut random, 600, 3, 300),
            Options::new(),
        );
        for _ in 0..3 {
            let body = Paths {
                random: &mut random,
                labels: 3,
                nodes: 600,
                costly: false,
            }
            .path(1);
            trial.check_free(&Path::Repeat(Box::new(body), 1, None), 6);
        }
        assert!(trial.answered > 0);
    }
}

#[test]
fn graphs_of_many_blocks_with_hubs_in_a_small_cache() {
    for seed in seeds(4) {
        let mut random = Rng::with_seed(seed);
        let mut edges = generate::graph(&mut random, 9_000, 5, 12_000);
        edges.extend((0..5_000).flat_map(|spoke| [(7, 0, spoke), (spoke, 1, 8)]));
        let memory = if seed % 4 < 2 { 1 << 20 } else { 1 << 30 };
        let mut trial = Trial::new(seed, edges, Options::new().memory(memory));
        for round in 0..12 {
            let path = Paths {
                random: &mut random,
                labels: 5,
                nodes: 9_000,
                costly: false,
            }
            .path(1 + round % 3);
            let through_hub = Path::Sequence(
                Box::new(Path::Repeat(Box::new(Path::Any), 0, Some(3))),
                Box::new(path.clone()),
            );
            trial.check_anchored(if round % 2 == 0 { &path } else { &through_hub }, 5);
        }
        trial.check_free(
            &Path::Sequence(Box::new(Path::Label(2)), Box::new(Path::Label(3))),
            4,
        );
        assert!(trial.answered > 5);
    }
}
