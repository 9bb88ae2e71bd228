//! The W3C's SPARQL 1.0 and 1.1 suites, through the command line with `--language sparql`.
//!
//! Each test passes, or is listed with its reason in `excluded.txt` and then must fail, so that the
//! list stays true. The protocol's tests need a server and are not read.

mod manifest;
mod results;

use std::collections::{BTreeMap, HashMap};

use sparesults::QueryResultsFormat;

use self::manifest::Test;
use self::results::{Answer, Rules};
use crate::{Place, Ran};

/// Why a test failed.
type Verdict = Result<(), String>;

struct Runner {
    place: Place,
    /// The database that holds each list of files, for the tests that only read.
    loaded: HashMap<Vec<String>, String>,
    databases: usize,
}

fn succeeded(ran: Ran) -> Result<String, String> {
    match ran.status {
        0 => Ok(ran.out),
        _ => Err(ran.err),
    }
}

impl Runner {
    fn new_database(&mut self, files: &[String]) -> String {
        self.databases += 1;
        let name = format!("db{}", self.databases);
        let db = wendb::Database::create(self.place.path().join(&name)).unwrap();
        if !files.is_empty() {
            db.load(files).unwrap();
        }
        name
    }

    fn shared_database(&mut self, files: &[String]) -> String {
        if !self.loaded.contains_key(files) {
            let name = self.new_database(files);
            self.loaded.insert(files.to_vec(), name);
        }
        self.loaded[files].clone()
    }

    fn query(&self, db: &str, test: &Test, flags: &[&str]) -> Ran {
        let command = ["query", db, "--language", "sparql", "-f", &test.statement];
        self.place.run(&[&command, flags].concat())
    }

    fn run(&mut self, test: &Test) -> Verdict {
        match test.kind.trim_end_matches("11") {
            _ if test.has_named_graphs => Err("its dataset has named graphs".into()),
            "PositiveSyntaxTest" | "NegativeSyntaxTest" => {
                let db = self.shared_database(&[]);
                self.syntax(&db, test)
            }
            "PositiveUpdateSyntaxTest" | "NegativeUpdateSyntaxTest" => {
                let db = self.new_database(&[]);
                self.syntax(&db, test)
            }
            "QueryEvaluationTest" => self.evaluation(test),
            "CSVResultFormatTest" => self.csv(test),
            "UpdateEvaluationTest" => self.update(test),
            other => panic!("{}: no test is a {other}", test.name),
        }
    }

    fn syntax(&self, db: &str, test: &Test) -> Verdict {
        let ran = self.query(db, test, &[]);
        match ran.status {
            _ if test.kind.starts_with("Positive") => succeeded(ran).map(drop),
            2 if ran.err.contains("-->") => Ok(()),
            _ => Err(format!("no mistake is pointed at: {ran:?}")),
        }
    }

    /// The typed mode writes the format of the expected file, and the untyped mode writes JSON.
    fn evaluation(&mut self, test: &Test) -> Verdict {
        let db = self.shared_database(&test.data);
        let file = &test.results[0];
        let expected = Answer::read_file(file);
        let rules = Rules::of(test);
        let format = match file.rsplit('.').next() {
            Some("tsv") => QueryResultsFormat::Tsv,
            Some("srj") => QueryResultsFormat::Json,
            _ => QueryResultsFormat::Xml,
        };
        for (format, mode) in [
            (format, &[][..]),
            (QueryResultsFormat::Json, &["--untyped"]),
        ] {
            let is_graph = matches!(expected, Answer::Graph(_));
            let name = if is_graph {
                "nt"
            } else {
                format.file_extension()
            };
            let out = succeeded(self.query(&db, test, &[&["--format", name], mode].concat()))?;
            let found = if is_graph {
                Answer::read_ntriples(&out)
            } else {
                Answer::read_results(format, out.as_bytes())
            };
            found.agrees_with(&expected, rules)?;
        }
        // The native language has the same paths, and gives each of their rows once.
        if test.name.contains("/property-path/") {
            let command = ["query", &db, "-f", &test.statement, "--format", "json"];
            let out = succeeded(self.place.run(&command))?;
            let found = Answer::read_results(QueryResultsFormat::Json, out.as_bytes());
            found.agrees_with(&expected, rules.without_repeats())?;
        }
        Ok(())
    }

    fn csv(&mut self, test: &Test) -> Verdict {
        let db = self.shared_database(&test.data);
        let found = succeeded(self.query(&db, test, &["--format", "csv"]))?;
        let expected = std::fs::read_to_string(&test.results[0]).unwrap();
        // A blank node may have any label.
        let cells = |line: &str| -> Vec<String> {
            let unlabelled =
                |cell: &str| if cell.starts_with("_:") { "_:" } else { cell }.to_owned();
            line.split(',').map(unlabelled).collect()
        };
        let lines = found.split_terminator("\r\n").map(cells);
        if lines.eq(expected.lines().map(cells)) {
            Ok(())
        } else {
            Err(format!("expected\n{expected}found\n{found}"))
        }
    }

    fn update(&mut self, test: &Test) -> Verdict {
        let db = self.new_database(&test.data);
        succeeded(self.query(&db, test, &[]))?;
        self.place.ok(&["verify", &db]);
        let found = self.place.ok(&["export", &db, "--format", "nt"]).out;
        let expected = match test.results.first() {
            Some(file) => Answer::read_file(file),
            None => Answer::Graph(Vec::new()),
        };
        Answer::read_ntriples(&found).agrees_with(&expected, Rules::of(test))
    }
}

#[test]
#[ignore = "needs WENDB_SUITES"]
fn every_test_passes_or_is_excluded_for_a_reason() {
    let lines = include_str!("excluded.txt").lines();
    let mut excluded: BTreeMap<&str, &str> = lines
        .filter(|line| !line.is_empty() && !line.starts_with('#'))
        .map(|line| line.split_once(": ").expect("a test and its reason"))
        .collect();
    let mut runner = Runner {
        place: Place::new(),
        loaded: HashMap::new(),
        databases: 0,
    };
    let mut faults = Vec::new();
    let mut passed = 0;
    for test in manifest::all_tests() {
        match (runner.run(&test), excluded.remove(test.name.as_str())) {
            (Ok(()), None) => passed += 1,
            (Ok(()), Some(_)) => faults.push(format!("{} passes, and is excluded", test.name)),
            (Err(cause), None) => faults.push(format!("{} fails: {cause}", test.name)),
            (Err(_), Some(_)) => {}
        }
    }
    faults.extend(excluded.keys().map(|name| format!("{name} is not a test")));
    println!("{passed} tests pass");
    assert!(faults.is_empty(), "{}", faults.join("\n"));
    assert!(passed > 700, "only {passed} tests were found");
}
