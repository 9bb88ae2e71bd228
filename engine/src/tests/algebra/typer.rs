//! The typer is sound through every operator: on random statements, what it says never contradicts
//! the rows that they have when they run with no types and no rules.

use fastrand::Rng;
use wendb_value::Sort;

use super::generate::{self, Statements};
use super::{add_records, database, rows};
use crate::tests::strategies::seeds;
use crate::{Database, QueryOptions, Snapshot, Term};

fn sorted_rows(db: &Database, statement: &str, options: &QueryOptions) -> Vec<Vec<Term>> {
    let mut rows =
        rows(db, statement, options).unwrap_or_else(|error| panic!("{error}: {statement}"));
    rows.sort();
    rows
}

/// Whether `term` can stand in a column that `check` calls `type_name`.
fn fits(snapshot: &Snapshot, term: &Term, type_name: &str) -> bool {
    if *term == Term::Unbound {
        return !matches!(type_name, "(count)" | "(not a node)") && type_name.starts_with('(');
    }
    let store = &snapshot.0.store;
    let node = store.node(&term.parts().encode()).unwrap();
    let sort = term.parts().sort().bit();
    match type_name {
        "(any)" => true,
        "(not a node)" => node.is_none(),
        "(count)" | "(number)" => sort & Sort::NUMBERS != 0,
        "(string)" => sort == Sort::String.bit(),
        "(boolean)" => sort == Sort::Boolean.bit(),
        "(name)" => sort == Sort::Name.bit(),
        "(list)" => sort & Sort::LISTS != 0,
        "(list of numbers)" => sort & Sort::lists_of(Sort::NUMBERS) != 0,
        "(list of strings)" => sort & Sort::lists_of(Sort::String.bit()) != 0,
        "(list of booleans)" => sort & Sort::lists_of(Sort::Boolean.bit()) != 0,
        "(list of names)" => sort & Sort::lists_of(Sort::Name.bit()) != 0,
        label if *term == Term::name(label) => true,
        "(literal)" => matches!(term, Term::Literal(_)),
        _ => node.is_some_and(|node| {
            let class = store.class_map().unwrap().of(node).unwrap();
            store.classes()[usize::from(class)].name == type_name
        }),
    }
}

#[test]
fn the_types_never_contradict_the_rows() {
    let mut plain = QueryOptions::new().typed(false);
    plain.rules = Some(Vec::new());
    let mut answered = 0;
    let mut refuted = 0;
    let with_lists = seeds(8).map(|seed| (seed, true));
    for (seed, has_lists) in seeds(20).map(|seed| (seed, false)).chain(with_lists) {
        let mut random = Rng::with_seed(seed);
        let mut edges = generate::graph(&mut random);
        if has_lists {
            edges.extend(generate::lists(&mut random));
        }
        let db = database(&edges);
        let mut statements = Statements::with_native_paths(random);
        statements.has_lists = has_lists;
        add_records(&db, &edges, &mut statements);
        let snapshot = db.snapshot();
        for _ in 0..100 {
            let statement = statements.query();
            let context = format!("seed {seed}: {statement}");
            let expected = sorted_rows(&db, &statement, &plain);
            assert_eq!(
                sorted_rows(&db, &statement, &QueryOptions::new()),
                expected,
                "{context}"
            );

            let is_refuted = db.query(&statement).unwrap().why_empty().unwrap().is_some();
            // Aggregates of nothing are a row all the same.
            let may_aggregate = statement.starts_with("SELECT") && expected.len() == 1;
            assert!(
                !is_refuted || expected.is_empty() || may_aggregate,
                "{context}"
            );

            let check = snapshot.check(&statement).unwrap();
            assert!(check.satisfiable || expected.is_empty(), "{context}");
            // The rows of the other forms are edges, and not values of the columns.
            let solutions = if statement.starts_with("SELECT") {
                &expected[..]
            } else {
                &[]
            };
            for row in solutions.iter().step_by(solutions.len() / 10 + 1) {
                let fits_row = |types: &Vec<String>| {
                    row.iter()
                        .zip(types)
                        .all(|(term, name)| fits(&snapshot, term, name))
                };
                assert!(
                    check.types.iter().any(fits_row),
                    "{row:?} in {:?}\n{context}",
                    check.types
                );
            }
            if let Some(feedback) = &check.feedback {
                assert_eq!(
                    sorted_rows(&db, feedback, &plain),
                    expected,
                    "{feedback}\n{context}"
                );
            }
            answered += usize::from(!expected.is_empty());
            refuted += usize::from(!check.satisfiable);
        }
    }
    assert!(
        answered > 500 && refuted > 200,
        "{answered} had answers and {refuted} were refuted"
    );
}

#[test]
fn what_is_constructed_conforms_to_the_output_schema() {
    let mut outputs = 0;
    for seed in seeds(8) {
        let mut random = Rng::with_seed(seed);
        let db = database(&generate::graph(&mut random));
        let snapshot = db.snapshot();
        let mut statements = Statements::with_native_paths(random);
        for _ in 0..40 {
            let statement = statements.construct();
            let edges = sorted_rows(&db, &statement, &QueryOptions::new());
            if edges.is_empty() {
                continue;
            }
            let edges = edges.into_iter().map(|edge| edge.try_into().unwrap());
            let output = database(&edges.collect());
            let inferred = snapshot.output_schema(&statement).unwrap();
            let validation = output.snapshot().validate(inferred.schema()).unwrap();
            if let Some(violation) = validation.violations().next() {
                panic!(
                    "{}\nseed {seed}: {statement}\n{}",
                    violation.unwrap(),
                    inferred.schema()
                );
            }
            outputs += 1;
        }
    }
    assert!(outputs > 50, "only {outputs} statements made an edge");
}
