//! Formats that are not read. Each is refused by its name and with a way to convert it, since
//! reading it as something else would give a wrong graph.

use crate::{Error, Result};

fn refusal(format: &str, remedy: &str) -> Error {
    Error::input(format_args!("this is {format}, which is not read")).help(remedy)
}

const AS_CSV: &str =
    "save each sheet as CSV, as `libreoffice --headless --convert-to csv FILE` does for the first";
const BY_ROBOT: &str = "convert it to Turtle, as with `robot convert --input FILE --output FILE.ttl` or Protégé's \"Save as\"";

/// Fails if `bytes` begin a file that is not text.
pub fn binary(bytes: &[u8]) -> Result<()> {
    let has = |mark: &[u8]| memchr::memmem::find(bytes, mark).is_some();
    let is_zip = bytes.starts_with(b"PK\x03\x04");
    let (format, remedy) = match () {
        () if is_zip && (has(b"xl/workbook") || has(b"xl/worksheets")) => {
            ("an Excel workbook (xlsx)", AS_CSV)
        }
        () if is_zip && has(b"opendocument.spreadsheet") => {
            ("an OpenDocument spreadsheet (ods)", AS_CSV)
        }
        () if is_zip => (
            "a zip archive, or a spreadsheet such as xlsx",
            "unpack it, or export the data as CSV",
        ),
        () if bytes.starts_with(b"\xD0\xCF\x11\xE0") => ("an Excel workbook (xls)", AS_CSV),
        () if bytes.starts_with(b"\xFD7zXZ\0") => (
            "xz",
            "unpack it, or pipe it in: `xzcat FILE | wendb load DB -`",
        ),
        () if bytes.get(257..263) == Some(b"ustar\0")
            || bytes.get(257..264) == Some(b"ustar  ") =>
        {
            ("a tar archive", "unpack it, and load the folder")
        }
        () if bytes.starts_with(b"SQLite format 3\0") => (
            "an SQLite database",
            "export each table as CSV, and load the folder",
        ),
        () if bytes.starts_with(b"ARROW1\0") => ("Arrow (Feather)", "save it as Parquet"),
        () => return Ok(()),
    };
    Err(Error::input(format_args!("this is {format}, not a text file")).help(remedy))
}

/// Fails for a text that begins with `start`, and in XML has the first tag `root`.
pub fn textual(start: &str, root: &str) -> Result<()> {
    let mut lines = start
        .split(['\n', '\r'])
        .filter(|line| !line.starts_with('%') && !line.trim().is_empty());
    let first = lines.next().unwrap_or("").trim().to_ascii_lowercase();
    let after = |word: &str| first.strip_prefix(word).map(str::trim_start);
    let is_followed_by = |mark: char| {
        ["prefix", "ontology"]
            .iter()
            .any(|it| after(it).is_some_and(|rest| rest.starts_with(mark)))
    };
    let element = root
        .split_whitespace()
        .next()
        .and_then(|name| name.rsplit(':').next());
    let is_pajek = after("*vertices")
        .is_some_and(|rest| rest.starts_with(|c: char| c.is_ascii_digit()))
        || (after("*network").is_some() && lines.next().is_some_and(|it| it.starts_with('*')));
    if element == Some("Ontology")
        && root.contains("www.w3.org/2002/07/owl")
        && !root.contains(":about")
    {
        Err(refusal(
            "OWL/XML",
            &format!("{BY_ROBOT}; `--input-format xml` gives its tree"),
        ))
    } else if is_followed_by('(') {
        Err(refusal("OWL's functional syntax", BY_ROBOT))
    } else if is_followed_by(':') && first.contains('<') && start.contains("Ontology:") {
        Err(refusal("OWL's Manchester syntax", BY_ROBOT))
    } else if is_pajek {
        let remedy =
            "convert it to GraphML, as with igraph's `Graph.Read_Pajek(FILE).write_graphml(OUT)`";
        Err(refusal("a Pajek network", remedy))
    } else {
        Ok(())
    }
}

/// Fails for TOML and YAML, whose lines would pass for rows such as `name = "app"`.
pub fn settings(start: &str, extension: &str) -> Result<()> {
    let as_json = |module: &str, call: &str| {
        format!(
            "convert it to JSON, as with `python3 -c 'import json, sys, {module}; json.dump({module}.{call}(sys.stdin.buffer), sys.stdout, default=str)' < FILE > FILE.json`"
        )
    };
    // JSON is YAML too, and is read.
    let is_yaml = ["yaml", "yml"].contains(&extension) && !start.starts_with(['{', '[']);
    if extension == "toml" || is_toml(start) {
        Err(refusal("TOML", &as_json("tomllib", "load")))
    } else if is_yaml || start.starts_with("%YAML") {
        Err(refusal("YAML", &as_json("yaml", "safe_load")))
    } else {
        Ok(())
    }
}

/// Whether `start` begins with a `[table]` or a `key = "value"`, and soon has both.
fn is_toml(start: &str) -> bool {
    let is_key = |key: &str| {
        let is_bare = |c: char| c.is_ascii_alphanumeric() || "_-.".contains(c);
        !key.is_empty() && key.chars().all(is_bare)
    };
    let is_table = |line: &str| {
        line.starts_with('[') && line.ends_with(']') && is_key(line.trim_matches(['[', ']']))
    };
    let is_entry = |line: &str| {
        line.split_once('=').is_some_and(|(key, value)| {
            let value = value.trim_start();
            let is_value = value.starts_with(|c: char| c.is_ascii_digit() || "\"'[{".contains(c));
            is_key(key.trim_end()) && (is_value || value == "true" || value == "false")
        })
    };
    let lines = || start.lines().map(str::trim).take(100);
    lines()
        .next()
        .is_some_and(|first| is_table(first) || is_entry(first))
        && lines().any(is_table)
        && lines().any(is_entry)
}

/// Whether a line of N-Triples has `<<` outside its strings.
pub fn has_quoted_triple(line: &str) -> bool {
    line.split('"')
        .next()
        .is_some_and(|before| before.contains("<<"))
}

pub fn rdf_star() -> Error {
    refusal(
        "RDF-star, with statements about statements",
        "write those with `rdf:Statement`, or as further columns of a table of edges, which become properties",
    )
}
