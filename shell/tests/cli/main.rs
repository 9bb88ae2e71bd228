//! The `wendb` binary as a script or a person sees it.

mod air_routes;
mod commands;
mod cypher;
mod cypher_mutants;
mod diagnoses;
mod keys;
mod languages;
mod list_output;
#[cfg(unix)]
mod manual;
mod mappings;
mod mondial;
mod mutants;
mod output;
mod page;
mod requests;
#[cfg(unix)]
mod scratch;
mod sharing;
mod shell;
mod shex_suite;
mod sparql_suite;
mod suites;
mod syntax_suites;
#[cfg(unix)]
mod terminal;

use std::io::Write;
use std::path::Path;
use std::process::{Command, Stdio};

/// A folder to run `wendb` in.
struct Place(tempfile::TempDir);

#[derive(Debug)]
struct Ran {
    status: i32,
    out: String,
    err: String,
}

impl Ran {
    fn json(&self) -> serde_json::Value {
        serde_json::from_str(&self.out).unwrap_or_else(|error| panic!("{error}: {self:?}"))
    }

    /// The lines after the header, sorted.
    fn rows(&self) -> Vec<&str> {
        let mut rows: Vec<_> = self.out.lines().skip(1).collect();
        rows.sort_unstable();
        rows
    }
}

impl Place {
    fn new() -> Place {
        Place(tempfile::tempdir().unwrap())
    }

    /// With `edges` loaded into the database `db`.
    fn with_graph(edges: &str) -> Place {
        let place = Place::new();
        place.write("edges.tsv", edges);
        place.ok(&["load", "db", "edges.tsv"]);
        place
    }

    fn path(&self) -> &Path {
        self.0.path()
    }

    fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::write(self.path().join(name), content).unwrap();
    }

    fn command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_wendb"));
        command
            .args(arguments)
            .current_dir(self.path())
            .env("WENDB_HISTORY", self.path().join("history"));
        command
    }

    fn pipe(&self, arguments: &[&str], input: impl AsRef<[u8]>) -> Ran {
        let mut child = self
            .command(arguments)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        // A command that fails early may not read its input.
        let _ = child.stdin.take().unwrap().write_all(input.as_ref());
        let output = child.wait_with_output().unwrap();
        let [out, err] =
            [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        Ran {
            status: output.status.code().unwrap(),
            out,
            err,
        }
    }

    fn run(&self, arguments: &[&str]) -> Ran {
        self.pipe(arguments, "")
    }

    #[track_caller]
    fn ok(&self, arguments: &[&str]) -> Ran {
        let ran = self.run(arguments);
        assert_eq!(ran.status, 0, "{arguments:?}: {ran:?}");
        ran
    }
}

/// A ring of `nodes` nodes, whose closure is too large to list.
fn ring(nodes: u32) -> String {
    (0..nodes)
        .map(|node| format!("n{node}\tnext\tn{}\n", (node + 1) % nodes))
        .collect()
}
