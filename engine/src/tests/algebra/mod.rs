//! Random statements with every operator against a naive evaluator of the algebra: in both
//! languages, typed and untyped, and with all, none or some of the optimiser's rules.

mod classes;
mod generate;
mod naive;
mod prepared;
mod typer;

use std::collections::BTreeSet;

use fastrand::Rng;
use wendb_query::Language;
use wendb_query::algebra::Action;

use self::generate::Statements;
use self::naive::{Edge, Naive, Records, Solution, instantiate};
use super::strategies::{seeds, tuning};
use crate::optimise::rules::RULES;
use crate::{Database, LoadOptions, Options, QueryOptions, Term};

fn database(edges: &BTreeSet<Edge>) -> Database {
    let db = Options::new().threads(2).temporary().unwrap();
    let edges = edges
        .iter()
        .cloned()
        .map(|[source, label, target]| (source, label.text().to_owned(), target));
    db.load_edges(edges, &LoadOptions::new()).unwrap();
    db
}

/// Gives the edges of `db` random records in one case in two, for `statements` to ask about.
fn add_records(db: &Database, edges: &BTreeSet<Edge>, statements: &mut Statements) -> Records {
    statements.has_annotations = statements.random.bool();
    if !statements.has_annotations {
        return Records::new();
    }
    let records = generate::records(&mut statements.random, edges);
    let mut transaction = db.transaction().unwrap();
    for ([source, label, target], own) in &records {
        for record in own {
            transaction
                .insert_record(source.clone(), label.text(), target.clone(), record)
                .unwrap();
        }
    }
    transaction.commit().unwrap();
    records
}

fn rows(db: &Database, statement: &str, options: &QueryOptions) -> crate::Result<Vec<Vec<Term>>> {
    db.query_with(statement, options)?
        .map(|row| Ok(row?.into_terms()))
        .collect()
}

/// The ways to run a statement, which must all give one answer.
fn ways(language: Language, random: &mut Rng) -> Vec<QueryOptions> {
    let some_rules = RULES
        .iter()
        .filter(|_| random.u32(..3) > 0)
        .copied()
        .collect();
    let choices = [
        (true, None),
        (false, None),
        (random.bool(), Some(Vec::new())),
        (random.bool(), Some(some_rules)),
    ];
    let way = |(typed, rules)| {
        let mut options = QueryOptions::new().language(language).typed(typed);
        options.rules = rules;
        options.limits.tuning = random.bool().then(|| tuning(random, 20));
        options
    };
    choices.into_iter().map(way).collect()
}

/// A database, and the edges that it should have.
#[derive(Clone, Copy)]
struct Case<'a> {
    db: &'a Database,
    edges: &'a BTreeSet<Edge>,
    records: &'a Records,
    seed: u64,
}

impl Case<'_> {
    /// Holds each way to run `statement` to the naive answer. Says whether that has a row.
    fn check(self, statement: &str, language: Language, random: &mut Rng) -> bool {
        let Case {
            db,
            edges,
            records,
            seed,
        } = self;
        let query = wendb_query::parse_query(statement, language);
        let query = query.unwrap_or_else(|error| panic!("{error:?}: {statement}"));
        let mut expected = Naive {
            edges,
            records,
            language,
        }
        .rows(&query);
        let is_ordered = statement.rsplit('}').next().unwrap().contains("ORDER BY");
        if !is_ordered {
            expected.sort();
        }
        for options in ways(language, random) {
            let context = || format!("seed {seed}: {statement}\n{options:?}");
            let found = rows(db, statement, &options);
            let mut found = found.unwrap_or_else(|error| panic!("{error}\n{}", context()));
            if !is_ordered {
                found.sort();
            }
            assert_eq!(found, expected, "{}", context());
            let counted = db.snapshot().count_with(statement, &options).unwrap();
            assert_eq!(counted.rows, expected.len() as u64, "{}", context());
        }
        !expected.is_empty()
    }
}

#[test]
fn every_operator_agrees_with_its_definition() {
    let mut answered = 0;
    for seed in seeds(20) {
        let mut random = Rng::with_seed(seed);
        let edges = generate::graph(&mut random);
        let db = database(&edges);
        let mut statements = Statements::new(random.fork());
        let records = add_records(&db, &edges, &mut statements);
        for _ in 0..50 {
            let statement = statements.query();
            for language in [Language::Native, Language::Sparql] {
                let case = Case {
                    db: &db,
                    records: &records,
                    edges: &edges,
                    seed,
                };
                answered += usize::from(case.check(&statement, language, &mut random));
            }
        }
    }
    assert!(answered > 800, "only {answered} had answers");
}

#[test]
fn lists_agree_with_their_definition() {
    let mut unwound = 0;
    for seed in seeds(12) {
        let mut random = Rng::with_seed(seed);
        let edges = &generate::graph(&mut random) | &generate::lists(&mut random);
        let case = Case {
            db: &database(&edges),
            records: &Records::new(),
            edges: &edges,
            seed,
        };
        let mut statements = Statements::new(random.fork());
        statements.has_lists = true;
        for _ in 0..50 {
            let statement = statements.query();
            let has_rows = case.check(&statement, Language::Native, &mut random);
            unwound += usize::from(has_rows && statement.contains("UNWIND"));
        }
    }
    assert!(unwound > 60, "only {unwound} with an `UNWIND` had answers");
}

#[test]
fn an_update_deletes_and_inserts_what_its_solutions_give() {
    let mut changing = 0;
    for seed in seeds(12) {
        let mut random = Rng::with_seed(seed);
        let language = [Language::Native, Language::Sparql][seed as usize % 2];
        let mut edges = generate::graph(&mut random);
        let db = database(&edges);
        let mut statements = Statements::new(random.fork());
        for _ in 0..20 {
            let text = statements.update();
            let update = wendb_query::parse_update(&text, language).unwrap();
            let Action::Modify {
                delete,
                insert,
                pattern,
            } = &update.operations[0].action
            else {
                panic!("{text}")
            };
            let solutions = Naive {
                records: &Records::new(),
                edges: &edges,
                language,
            }
            .solutions(pattern, &Solution::new());
            let after =
                &(&edges - &instantiate(delete, &solutions)) | &instantiate(insert, &solutions);
            changing += usize::from(after != edges);
            edges = after;

            let options = random.choice(ways(language, &mut random.clone())).unwrap();
            db.execute_with(&text, &options)
                .unwrap_or_else(|error| panic!("{error}: {text}"));
            let stored = rows(&db, "SELECT ?s ?l ?t { ?s ?l ?t }", &QueryOptions::new()).unwrap();
            let expected = edges.iter().map(|edge| edge.to_vec()).collect();
            assert_eq!(BTreeSet::from_iter(stored), expected, "seed {seed}: {text}");
        }
    }
    assert!(changing > 30, "only {changing} changed anything");
}
