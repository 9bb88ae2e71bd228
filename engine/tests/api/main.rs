//! The library as its users see it. One program, so that RocksDB is linked once.

mod assistance;
mod classes;
mod column_types;
mod cypher;
mod documents;
mod effort;
mod encodings;
mod exporting;
mod exporting_lists;
mod formats;
mod frames;
mod graph_dialects;
mod graph_files;
mod joins;
mod keys;
mod limits;
mod lists;
mod load_plans;
mod loading;
mod loading_properties;
mod mappings;
mod merging;
mod named_paths;
mod narrowing;
mod operators;
mod paths;
mod plain_names;
mod planning;
mod properties;
mod property_graph;
mod records;
mod relationships;
mod repairs;
mod scale;
mod schema_files;
mod schemas;
mod shapes;
mod sparql;
mod table_layouts;
mod tables;
mod terms;
mod typing;
mod updates;
mod values;
mod wildcards;
mod writing;

use std::path::PathBuf;

use wendb::{Database, LoadOptions, LoadReport, QueryOptions};

/// A file in a folder of its own.
struct Sample {
    path: PathBuf,
    _folder: tempfile::TempDir,
}

fn sample(name: &str, content: impl AsRef<[u8]>) -> Sample {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join(name);
    std::fs::write(&path, content).unwrap();
    Sample {
        path,
        _folder: folder,
    }
}

/// A folder with these files in it.
fn folder(files: &[(&str, &str)]) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    for (name, content) in files {
        let path = folder.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, content).unwrap();
    }
    folder
}

fn try_load(
    db: &Database,
    name: &str,
    content: impl AsRef<[u8]>,
    options: &LoadOptions,
) -> wendb::Result<LoadReport> {
    db.load_with([&sample(name, content).path], options)
}

fn database(name: &str, content: impl AsRef<[u8]>) -> Database {
    let db = Database::temporary().unwrap();
    try_load(&db, name, content, &LoadOptions::new()).unwrap_or_else(|error| panic!("{error}"));
    db
}

/// A graph from `source label target` triples with commas between them.
fn graph(edges: &str) -> Database {
    let rows: String = edges
        .split(',')
        .map(|edge| edge.split_whitespace().collect::<Vec<_>>().join("\t") + "\n")
        .collect();
    database("graph.tsv", format!("source\tlabel\ttarget\n{rows}"))
}

/// The sorted rows, with spaces between terms and commas between rows. Both modes must agree.
fn answer(db: &Database, statement: &str) -> String {
    let [typed, untyped] = [true, false].map(|typed| {
        let mut rows = db
            .query_with(statement, &QueryOptions::new().typed(typed))
            .unwrap_or_else(|error| panic!("{statement}: {error}"));
        let mut text = String::new();
        while rows.push_line(&mut text).unwrap() {}
        if rows.columns().is_empty() {
            return (!text.is_empty()).to_string();
        }
        let mut lines: Vec<_> = text.lines().map(|line| line.replace('\t', " ")).collect();
        lines.sort();
        lines.join(", ")
    });
    assert_eq!(typed, untyped, "{statement}");
    typed
}

/// Every edge and record, as sorted lines of terms.
fn contents(db: &Database) -> Vec<String> {
    let mut text = Vec::new();
    db.snapshot()
        .export(wendb::ExportFormat::Tsv, &mut text)
        .unwrap();
    let text = String::from_utf8(text).unwrap();
    let mut lines = text.lines().map(|line| line.split('\t'));
    let headings = Vec::from_iter(lines.next().into_iter().flatten());
    let spelled = |fields: std::str::Split<char>| {
        let filled = headings
            .iter()
            .zip(fields)
            .filter(|(_, field)| !field.is_empty());
        let mut named = Vec::from_iter(filled.map(|(heading, field)| format!("{heading}={field}")));
        named.sort();
        named.join(" ")
    };
    let mut rows = Vec::from_iter(lines.map(spelled));
    rows.sort();
    rows
}

#[track_caller]
fn assert_answers(db: &Database, cases: &[(&str, &str)]) {
    for (statement, expected) in cases {
        assert_eq!(answer(db, statement), *expected, "{statement}");
    }
}

fn edges_read(db: &Database, statement: &str, typed: bool) -> u64 {
    db.snapshot()
        .count_with(statement, &QueryOptions::new().typed(typed))
        .unwrap()
        .edges_read
}
