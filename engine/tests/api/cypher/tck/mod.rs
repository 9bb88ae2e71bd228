//! The openCypher Technology Compatibility Kit, from the folder that `WENDB_SUITES` names.
//!
//! Side effects are not taken from what a statement says of itself. They are the difference between
//! the graph before it and after.

mod gherkin;
mod notation;

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use wendb::{Database, QueryOptions, Result};

use self::gherkin::{Scenario, Step};
use self::notation::canonical;

/// The header, and then the rows.
type Table = Vec<Vec<String>>;

fn table(db: &Database, statement: &str, options: &QueryOptions) -> Result<Table> {
    let mut rows = db.cypher_with(statement, options)?;
    let (mut table, mut line) = (vec![rows.columns().to_vec()], String::new());
    while rows.push_line(&mut line)? {
        table.push(line.trim_end().split('\t').map(str::to_owned).collect());
        line.clear();
    }
    Ok(table)
}

/// Everything that the kit counts, by its name for it.
type State = BTreeMap<&'static str, BTreeSet<Vec<String>>>;

fn state(db: &Database) -> State {
    let mut state = State::new();
    for (kind, statement) in [
        ("nodes", "MATCH (n) RETURN elementId(n)"),
        ("relationships", "MATCH ()-[r]->() RETURN elementId(r)"),
        ("labels", "MATCH (n) UNWIND labels(n) AS label RETURN label"),
        (
            "properties",
            "MATCH (n) UNWIND keys(n) AS key RETURN elementId(n), key, n[key]",
        ),
        (
            "properties",
            "MATCH ()-[r]->() UNWIND keys(r) AS key RETURN elementId(r), key, r[key]",
        ),
    ] {
        let rows = table(db, statement, &QueryOptions::new().typed(false)).unwrap();
        state
            .entry(kind)
            .or_default()
            .extend(rows.into_iter().skip(1));
    }
    state
}

fn side_effects(before: &State, after: &State) -> Table {
    let mut effects = Table::new();
    for (kind, old) in before {
        for (sign, changed) in [('+', &after[kind] - old), ('-', old - &after[kind])] {
            if !changed.is_empty() {
                effects.push(vec![format!("{sign}{kind}"), changed.len().to_string()]);
            }
        }
    }
    effects
}

/// What is wrong, if anything.
type Verdict = std::result::Result<(), String>;

fn compare(found: &[Vec<String>], expected: &[Vec<String>], words: &str) -> Verdict {
    let tidy = |rows: &[Vec<String>]| {
        let cell = |cell: &String| canonical(cell, words.contains("ignoring element order"));
        let mut rows = Table::from_iter(rows.iter().map(|row| row.iter().map(cell).collect()));
        if !words.contains("in order") {
            rows.sort();
        }
        rows
    };
    match tidy(found) == tidy(expected) {
        true => Ok(()),
        false => Err(format!("found {found:?}\nexpected {expected:?}")),
    }
}

/// Checks a step that begins with `Then`.
fn judge(step: &Step, outcome: &Result<Table>) -> Verdict {
    match (step.words.split_once(" should be raised at "), outcome) {
        (Some((class, detail)), outcome) => {
            let detail = detail.split_once(": ").unwrap().1.trim_matches('*');
            let expected = format!("{}.{detail}", class.split_once(' ').unwrap().1);
            match outcome.as_ref().map_err(wendb::Error::diagnostic) {
                Err(error) if error.code().is_some_and(|code| code.starts_with(&expected)) => {
                    Ok(())
                }
                Err(error) => Err(format!(
                    "{:?} ({}), not {expected}",
                    error.code(),
                    error.message()
                )),
                Ok(rows) => Err(format!("{rows:?}, not {expected}")),
            }
        }
        (None, Err(error)) => Err(error.to_string()),
        (None, Ok(found)) if step.table.is_empty() => compare(&found[1..], &[], ""),
        (None, Ok(found)) => {
            compare(&found[..1], &step.table[..1], "")?;
            compare(&found[1..], &step.table[1..], &step.words)
        }
    }
}

/// Runs `scenario` on `db`, which is empty.
fn run(kit: &Path, scenario: &Scenario, db: &Database, typed: bool) -> Verdict {
    let (mut options, mut outcome) = (QueryOptions::new().typed(typed), Ok(Table::new()));
    let mut effects = Table::new();
    let set_up = |text: &str| {
        db.cypher(text)
            .map(drop)
            .map_err(|error| format!("{text}\n{error}"))
    };
    let mut asked = "";
    for step in &scenario.steps {
        let verdict = match &step.words[..] {
            "an empty graph" | "any graph" => Ok(()),
            "having executed:" => set_up(&step.text),
            "parameters are:" => {
                for row in &step.table {
                    options =
                        options.parameter(&row[0], wendb::text::cypher_value(&row[1]).unwrap());
                }
                Ok(())
            }
            "executing query:" => {
                let before = state(db);
                (asked, outcome) = (&step.text, table(db, &step.text, &options));
                effects = side_effects(&before, &state(db));
                match (&outcome, &effects[..]) {
                    (Err(_), [_, ..]) => Err(format!("it failed, and left {effects:?}")),
                    _ => Ok(()),
                }
            }
            "executing control query:" => {
                outcome = table(db, &step.text, &options);
                Ok(())
            }
            "no side effects" | "the side effects should be:" => {
                let expected =
                    Table::from_iter(step.table.iter().filter(|row| row[1] != "0").cloned());
                compare(&effects, &expected, "")
            }
            words => match words
                .strip_prefix("the ")
                .and_then(|rest| rest.strip_suffix(" graph"))
            {
                Some(name) => {
                    let file = kit.join(format!("graphs/{name}/{name}.cypher"));
                    set_up(&std::fs::read_to_string(file).unwrap())
                }
                None => judge(step, &outcome),
            },
        };
        verdict.map_err(|wrong| format!("{asked}\n{wrong}"))?;
    }
    Ok(())
}

/// Checks that the scenarios that fail are just those in `exclusions.txt`.
fn check_kit(typed: bool) {
    let kit = PathBuf::from(std::env::var("WENDB_SUITES").unwrap()).join("suites/opencypher-tck");
    let lines = include_str!("exclusions.txt").lines();
    let excluded =
        BTreeSet::from_iter(lines.filter(|line| !line.is_empty() && !line.starts_with('#')));
    let (mut db, mut count, mut surprises) = (Database::temporary().unwrap(), 0, Vec::new());
    for file in walkdir::WalkDir::new(kit.join("features")).sort_by_file_name() {
        let path = file.unwrap().into_path();
        if path
            .extension()
            .is_none_or(|extension| extension != "feature")
        {
            continue;
        }
        for scenario in gherkin::scenarios(&std::fs::read_to_string(&path).unwrap()) {
            if scenario
                .steps
                .iter()
                .any(|step| step.words.starts_with("there exists a procedure"))
            {
                continue;
            }
            let name = format!(
                "{} {}",
                path.file_stem().unwrap().display(),
                scenario.number
            );
            match (
                run(&kit, &scenario, &db, typed),
                excluded.contains(&name[..]),
            ) {
                (Err(wrong), false) => surprises.push(format!("== {name}\n{wrong}")),
                (Ok(()), true) => surprises.push(format!("== {name} is excluded, but passes")),
                _ => {}
            }
            if db.refresh().unwrap().stats().unwrap().nodes > 0 {
                db = Database::temporary().unwrap();
            }
            count += 1;
        }
    }
    assert!(
        surprises.is_empty(),
        "{}\n{} of {count}",
        surprises.join("\n"),
        surprises.len()
    );
    assert!(
        count > 3800 && excluded.len() * 50 <= count,
        "{count} scenarios"
    );
}

#[test]
#[ignore = "needs WENDB_SUITES"]
fn typed() {
    check_kit(true);
}

#[test]
#[ignore = "needs WENDB_SUITES"]
fn untyped() {
    check_kit(false);
}
