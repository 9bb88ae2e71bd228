//! Golden scripts: statements with their plans and rows, so that a change of plan reads as a diff.
//!
//! Each rule has a script of its name in `golden/`. A script's comments and its statements, after
//! `native>`, `sparql>` or `cypher>`, are written by hand. `WENDB_BLESS=1` writes all the rest anew.

use std::fmt::Write;
use std::path::{Path, PathBuf};

use wendb_query::Language;

use crate::optimise::rules::RULES;
use crate::{Database, OnViolation, QueryOptions, Schema, Term};

fn in_crate(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// The walk needs a document. Every other script asks about the rivers.
fn database(script: &str) -> Database {
    let db = Database::temporary().unwrap();
    if script == "walk_document" {
        db.load([in_crate("../samples/library.xml")]).unwrap();
        let schema = Schema::parse_dtd(include_str!("../../../samples/library.dtd")).unwrap();
        db.set_schema(&schema, OnViolation::default()).unwrap();
    } else {
        db.load([in_crate("../samples/rivers.tsv")]).unwrap();
    }
    db
}

/// The header and the rows, which are sorted unless the statement orders them.
fn rows(db: &Database, statement: &str, options: &QueryOptions) -> Vec<String> {
    let rows = db.query_with(statement, options).unwrap();
    let mut lines = vec![rows.columns().join(" | ")];
    for row in rows {
        let row = row.unwrap();
        let cells: Vec<&str> = row.iter().map(Term::text).collect();
        lines.push(cells.join(" | ").trim_end().to_owned());
    }
    if !statement.contains("ORDER BY") {
        lines[1..].sort();
    }
    lines
}

/// The plan and the rows of `statement`, which must be the same without types and without any rule.
fn outcome(db: &Database, statement: &str, language: Language) -> String {
    let options = QueryOptions::new().language(language);
    let expected = rows(db, statement, &options);
    let mut variants = vec![options.clone().typed(false)];
    for left_out in RULES.iter().map(|rule| Some(rule.name)).chain([None]) {
        let mut variant = options.clone();
        let kept = RULES
            .iter()
            .filter(|rule| left_out.is_some_and(|name| name != rule.name));
        variant.rules = Some(kept.copied().collect());
        variants.push(variant);
    }
    for variant in variants {
        assert_eq!(
            rows(db, statement, &variant),
            expected,
            "{statement}\n{variant:?}"
        );
    }

    let report = db
        .snapshot()
        .explain(statement, &options)
        .unwrap()
        .to_string();
    let mut text = String::new();
    for line in report.lines().skip(1) {
        writeln!(text, "{line}").unwrap();
    }
    for (place, line) in expected.iter().enumerate() {
        let line = format!("{:<10} {line}", if place == 0 { "rows" } else { "" });
        writeln!(text, "{}", line.trim_end()).unwrap();
    }
    text
}

/// Runs a script, and returns it with what it should say.
fn run(name: &str, script: &str) -> String {
    let db = database(name);
    let mut text = String::new();
    for line in script.lines() {
        let language = match line.split_once("> ") {
            Some(("native", statement)) => Some((Language::Native, statement)),
            Some(("sparql", statement)) => Some((Language::Sparql, statement)),
            Some(("cypher", statement)) => Some((Language::Cypher, statement)),
            _ => None,
        };
        if let Some((language, statement)) = language {
            writeln!(text, "{line}\n{}", outcome(&db, statement, language)).unwrap();
        } else if line.starts_with('#') {
            writeln!(text, "{line}").unwrap();
        }
    }
    format!("{}\n", text.trim_end())
}

#[test]
fn plans_and_rows_are_as_in_the_scripts() {
    let mut changed = Vec::new();
    for entry in std::fs::read_dir(in_crate("src/tests/golden")).unwrap() {
        let path = entry.unwrap().path();
        let name = path.file_stem().unwrap().to_str().unwrap();
        let script = std::fs::read_to_string(&path).unwrap();
        let actual = run(name, &script);
        if std::env::var_os("WENDB_BLESS").is_some() {
            std::fs::write(&path, actual).unwrap();
        } else if actual != script {
            changed.push(format!("{} would now be:\n{actual}", path.display()));
        }
    }
    assert!(
        changed.is_empty(),
        "{}\nWENDB_BLESS=1 accepts this",
        changed.join("\n")
    );
}

#[test]
fn each_rule_is_applied_in_its_script() {
    for rule in RULES {
        let path = in_crate(&format!("src/tests/golden/{}.txt", rule.name));
        let script = std::fs::read_to_string(&path).unwrap_or_default();
        let names_it = |line: &str| line.starts_with("rules") && line.contains(rule.name);
        assert!(
            script.lines().any(names_it),
            "{} never applies its rule",
            path.display()
        );
    }
}
