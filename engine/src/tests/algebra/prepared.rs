//! A prepared statement's generic plan gives what a plan with the values in place does.

use std::time::Duration;

use fastrand::Rng;
use regex::Regex;
use wendb_query::Language;

use super::database;
use super::generate::{self, Statements};
use crate::tests::strategies::seeds;
use crate::traverse::Tuning;
use crate::{Prepared, QueryOptions, Rows};

fn with_trial(language: Language, trial_time: Duration) -> QueryOptions {
    let mut options = QueryOptions::new().language(language);
    options.limits.tuning = Some(Tuning {
        trial_time,
        ..Tuning::for_graph(20)
    });
    options
}

fn sorted(rows: Rows) -> Vec<crate::Row> {
    let mut rows: Vec<_> = rows.map(Result::unwrap).collect();
    rows.sort();
    rows
}

#[test]
fn one_plan_serves_every_value() {
    let node = Regex::new("<n([0-9])>").unwrap();
    let mut generic_answers = 0;
    for seed in seeds(10) {
        let mut random = Rng::with_seed(seed);
        let snapshot = database(&generate::graph(&mut random)).snapshot();
        let language = [Language::Native, Language::Sparql][seed as usize % 2];
        let generic = with_trial(language, Duration::from_secs(600));
        let specific = with_trial(language, Duration::ZERO);
        let mut statements = Statements::new(random.fork());
        for _ in 0..50 {
            let text = node.replace_all(&statements.query(), "$$p$1").into_owned();
            // In SPARQL, a variable cannot stand everywhere that a constant can.
            let Ok(unbound) = Prepared::new_with(&text, &generic) else {
                continue;
            };
            let names: Vec<_> = unbound
                .parameters()
                .filter(|name| name.starts_with('p'))
                .collect();
            for _ in 0..names.len().min(1) * 4 {
                let mut bound = unbound.clone();
                for name in &names {
                    bound = bound.bind(name, format!("n{}", random.u32(..10))).unwrap();
                }
                let found = bound.query_with(&snapshot, &generic).unwrap();
                let expected = bound.query_with(&snapshot, &specific).unwrap();
                let context = || format!("seed {seed}: {text}\n{bound:?}");
                assert_eq!(found.columns(), expected.columns(), "{}", context());
                let messages = |rows: &Rows| format!("{:?}", (rows.warnings(), rows.why_empty()));
                assert_eq!(messages(&found), messages(&expected), "{}", context());
                let is_generic = found.has_generic_plan();
                let found = sorted(found);
                generic_answers += usize::from(is_generic && !found.is_empty());
                assert_eq!(found, sorted(expected), "{}", context());
            }
        }
    }
    assert!(generic_answers > 100, "only {generic_answers} were generic");
}
