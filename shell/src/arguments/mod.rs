//! The command line.

mod key;
pub mod map;
pub mod serve;

use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::{Args, Parser, Subcommand, ValueEnum};
use wendb::{LoadOptions, Options, QueryOptions};

use self::key::{KeyNames, key_names};
use crate::render::Format;

/// An embedded graph database for path queries, whose planner knows the graph's types.
#[derive(Parser)]
#[command(
    name = "wendb",
    version,
    arg_required_else_help = true,
    override_usage = "wendb [OPTIONS] <COMMAND>\n       wendb [OPTIONS] <DB | FILE...>",
    after_help = "Examples:\n  wendb friends.tsv\n  wendb load my.db friends.tsv\n  wendb query my.db 'alice knows+ ?x'"
)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Option<Command>,
    /// Opens the shell on a database, or on a scratch copy of some files
    #[arg(value_name = "DB | FILE")]
    pub paths: Vec<PathBuf>,
    #[command(flatten)]
    pub machine: Machine,
}

#[derive(Args, Clone, Copy)]
#[command(next_help_heading = "Resources")]
pub struct Machine {
    /// The most threads to use [default: one per core]
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
    /// The memory budget, such as 512M or 4G [default: half of the machine's]
    #[arg(long, global = true, value_name = "SIZE", value_parser = size)]
    pub memory: Option<usize>,
    /// How long a write waits for another writer to finish, such as 0 or 2min [default: 5s]
    #[arg(long, global = true, value_name = "TIME", value_parser = duration)]
    wait: Option<Duration>,
}

impl Machine {
    pub fn options(self) -> Options {
        let options = self
            .threads
            .into_iter()
            .fold(Options::new(), |options, threads| {
                options.threads(threads.into())
            });
        let options = self.wait.into_iter().fold(options, Options::wait);
        self.memory.into_iter().fold(options, Options::memory)
    }
}

#[derive(Subcommand)]
pub enum Command {
    /// Creates or extends a database from files, all or nothing
    #[command(
        after_help = "Examples:\n  wendb load my.db friends.tsv ontology.ttl.gz\n  wendb load my.db export-folder --skip-bad\n  cut -f 1,2 calls.tsv | wendb load my.db - --label called"
    )]
    Load(Load),
    /// Answers a statement, or runs INSERT DATA or DELETE DATA
    #[command(after_help = "Example:\n  wendb query my.db 'alice knows+/livesIn ?city' --limit 10")]
    Query(Query),
    /// Shows a statement's types, what was pruned and why, and its plan
    #[command(after_help = "Example:\n  wendb explain my.db 'alice _*/title ?x' --analyze")]
    Explain(Explain),
    /// Types a statement without running it; exits 1 if it cannot have an answer
    #[command(
        override_usage = "wendb check [OPTIONS] <DB> <STATEMENT>\n       wendb check [OPTIONS] --schema <FILE> <STATEMENT>",
        after_help = "Examples:\n  wendb check my.db 'creator/series'\n  wendb check --schema papers.schema '_/_' --format json"
    )]
    Check(Check),
    /// Prints, draws, sets or drops a database's schema, or examines a schema file
    #[command(
        after_help = "Examples:\n  wendb schema my.db\n  wendb schema my.db --set papers.schema\n  wendb schema --check papers.schema"
    )]
    Schema(Schema),
    /// Checks the data against a schema; exits 1 if a node has no type
    #[command(
        after_help = "Examples:\n  wendb validate my.db papers.schema\n  wendb validate my.db people.shex --node ex:ann --type ex:Person"
    )]
    Validate(Validate),
    /// Writes a random graph that conforms to a schema, as TSV
    #[command(
        after_help = "Example:\n  wendb generate papers.schema --edges 100000 --seed 1 > papers.tsv"
    )]
    Generate(Generate),
    /// Reshapes a graph by a mapping, or queries it as if that had been done
    #[command(
        subcommand,
        after_help = "Examples:\n  wendb map apply authors.map papers.db authors.db\n  wendb map query authors.map papers.db 'ann coauthor ?x'"
    )]
    Map(map::Map),
    /// Serves a SPARQL endpoint, and a workbench for the browser
    #[command(
        after_help = "Examples:\n  wendb serve my.db\n  wendb serve my.db --port 8000 --write\n  WENDB_TOKEN=a-long-secret wendb serve my.db --host 0.0.0.0"
    )]
    Serve(serve::Serve),
    /// Shows a database's size, labels and types
    #[command(after_help = "Example:\n  wendb stats my.db")]
    Stats(Stats),
    /// Writes the whole graph in a form that loads again
    #[command(
        after_help = "Examples:\n  wendb export my.db graph.ttl\n  wendb export my.db --format nt | gzip > graph.nt.gz"
    )]
    Export(Export),
    /// Checks a database's parts against each other; exits 1 if it is damaged
    #[command(after_help = "Example:\n  wendb verify my.db")]
    Verify {
        /// The database's folder
        db: PathBuf,
    },
    /// Copies a database to a new folder, and checks the copy
    #[command(after_help = "Example:\n  wendb backup my.db backups/monday.db")]
    Backup {
        /// The database's folder
        db: PathBuf,
        /// A folder that is absent or empty
        copy: PathBuf,
    },
    /// Salvages what is readable of a damaged database into a new one, and says what was lost
    #[command(after_help = "Example:\n  wendb repair my.db rescued.db")]
    Repair {
        /// The damaged database's folder, which is not changed
        db: PathBuf,
        /// A folder that is absent or empty
        copy: PathBuf,
    },
    /// Infers the classes anew and frees the room of what was deleted
    #[command(after_help = "Example:\n  wendb compact my.db")]
    Compact {
        /// The database's folder
        db: PathBuf,
    },
    /// Times each statement of a workload, typed against untyped
    #[command(after_help = "Example:\n  wendb bench my.db queries.txt --runs 9")]
    Bench(Bench),
    /// Writes a script that completes wendb's commands and flags in your shell
    #[command(
        after_help = "Example:\n  wendb completions bash > ~/.local/share/bash-completion/completions/wendb"
    )]
    Completions {
        /// The shell to write it for
        shell: clap_complete::Shell,
    },
}

#[derive(Args)]
pub struct Load {
    /// The database's folder
    pub db: PathBuf,
    #[command(flatten)]
    pub files: Files,
}

/// What `load` and the shell's `.load` share.
#[derive(Parser, Default)]
#[command(name = ".load", no_binary_name = true, about = "Adds files to the database, all or nothing", long_about = None)]
pub struct Files {
    /// Tables, RDF, graph files such as GraphML, XML or JSON, compressed or not; folders of them; -
    /// for standard input
    #[arg(required = true, value_name = "FILE")]
    pub paths: Vec<PathBuf>,
    /// Leaves out bad rows and lists them, instead of loading nothing
    #[arg(long)]
    pub skip_bad: bool,
    /// Shows how each file would be read, with its first edges, and writes nothing
    #[arg(long)]
    pub dry_run: bool,
    /// Has a row replace what its node or relationship had, so that the same files change nothing
    #[arg(long)]
    pub merge: bool,
    /// Reads the tables as this plan says, and works out only what it leaves out
    #[arg(long, value_name = "FILE")]
    pub plan: Option<PathBuf>,
    /// Writes how each table was read, as a plan that can be corrected
    #[arg(long, value_name = "FILE")]
    pub write_plan: Option<PathBuf>,
    /// About how many edges a pipe will bring, so that the time left can be shown
    #[arg(long, value_name = "N")]
    pub expect_edges: Option<u64>,
    /// Stores this schema too, in place of any other
    #[arg(long, value_name = "FILE")]
    pub schema: Option<PathBuf>,
    /// What to do if a node would have no type in the schema
    #[arg(long, default_value = "refuse", value_name = "ACTION")]
    pub on_violation: OnViolation,
    #[command(flatten)]
    pub reading: Reading,
}

#[derive(Clone, Copy, Default, ValueEnum)]
pub enum OnViolation {
    /// Write nothing
    #[default]
    Refuse,
    /// Write it, with a warning
    Warn,
}

impl From<OnViolation> for wendb::OnViolation {
    fn from(action: OnViolation) -> Self {
        match action {
            OnViolation::Refuse => wendb::OnViolation::Refuse,
            OnViolation::Warn => wendb::OnViolation::Warn,
        }
    }
}

#[derive(Args, Default)]
#[command(next_help_heading = "Reading files (worked out from each file unless given)")]
pub struct Reading {
    /// table, nt, nq, ttl, trig, rdf, jsonld, xml, json, jsonl, graphml, gexf, node-link, gml, dot, mtx
    /// or obo
    #[arg(long, value_name = "FORMAT")]
    input_format: Option<wendb::Format>,
    /// Such as utf-8, utf-16le, windows-1252 or shift_jis
    #[arg(long)]
    encoding: Option<String>,
    /// tab, comma, semicolon, pipe, space, or one character
    #[arg(long, value_parser = delimiter)]
    delimiter: Option<char>,
    /// The first row names the columns
    #[arg(long)]
    header: bool,
    /// The first row is an edge
    #[arg(long, conflicts_with = "header")]
    no_header: bool,
    /// What each column holds: source, label, target, skip, or a property such as km or km:int
    #[arg(long, value_delimiter = ',')]
    columns: Option<Vec<String>>,
    /// Reads each table that has this column as nodes, named by it: a heading, a number from 1, or
    /// TABLE.COLUMN
    #[arg(long, value_name = "COLUMN", conflicts_with = "columns")]
    id: Vec<String>,
    /// Makes a column edges to the nodes of TABLE, or else of its own table, and not values
    #[arg(long, value_name = "COLUMN[=TABLE]")]
    link: Vec<String>,
    /// The character that puts a field in quotes, or none [default: "]
    #[arg(long, value_name = "CHAR", value_parser = quote)]
    quote: Option<Quote>,
    /// The character between the values of a list in one field [default: ;]
    #[arg(long, value_name = "CHAR", value_parser = delimiter)]
    array_delimiter: Option<char>,
    /// What stands for no value in a table; may be repeated
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    null: Vec<String>,
    /// The label for edge lists that have none [default: the file's name], or the type of the nodes
    /// of a single table
    #[arg(long, value_parser = clap::builder::NonEmptyStringValueParser::new())]
    label: Option<String>,
    /// The IRI that relative IRIs are resolved against [default: the file's]
    #[arg(long, value_name = "IRI")]
    base: Option<String>,
}

/// The value of `--quote`.
#[derive(Clone, Copy)]
struct Quote(Option<char>);

fn quote(word: &str) -> Result<Quote, &'static str> {
    match word {
        "none" | "" => Ok(Quote(None)),
        mark => mark
            .parse()
            .map(|mark| Quote(Some(mark)))
            .map_err(|_| "expected one character, or none"),
    }
}

impl Reading {
    pub fn options(&self) -> LoadOptions {
        let mut options = LoadOptions::new();
        options = self
            .input_format
            .into_iter()
            .fold(options, LoadOptions::format);
        options = self.encoding.iter().fold(options, LoadOptions::encoding);
        options = self
            .delimiter
            .into_iter()
            .fold(options, LoadOptions::delimiter);
        options = (self.header || self.no_header)
            .then_some(self.header)
            .into_iter()
            .fold(options, LoadOptions::header);
        options = self
            .columns
            .clone()
            .into_iter()
            .fold(options, LoadOptions::named_columns);
        options = self.id.iter().fold(options, LoadOptions::id);
        for link in &self.link {
            options = match link.split_once('=') {
                Some((column, table)) => options.link(column, Some(table)),
                None => options.link(link, None),
            };
        }
        options = self
            .quote
            .iter()
            .map(|quote| quote.0)
            .fold(options, LoadOptions::quote);
        options = self
            .array_delimiter
            .into_iter()
            .fold(options, LoadOptions::array_delimiter);
        options = self.null.iter().fold(options, LoadOptions::null);
        options = self.label.iter().fold(options, LoadOptions::label);
        self.base.iter().fold(options, LoadOptions::base)
    }
}

#[derive(Args)]
pub struct Statement {
    /// Such as 'alice knows+ ?x'
    #[arg(required_unless_present = "file", allow_negative_numbers = true)]
    pub statement: Option<String>,
    /// Reads the statement from a file
    #[arg(short, long, conflicts_with = "statement")]
    pub file: Option<PathBuf>,
}

#[derive(Clone, Copy, Default, ValueEnum)]
pub enum Language {
    /// Paths and patterns on plain names, with distinct rows
    #[default]
    Native,
    /// SPARQL 1.1, to the letter
    Sparql,
    /// openCypher, with the subqueries and paths of Neo4j 5
    #[value(alias = "opencypher")]
    Cypher,
}

impl From<Language> for wendb::Language {
    fn from(language: Language) -> Self {
        match language {
            Language::Native => wendb::Language::Native,
            Language::Sparql => wendb::Language::Sparql,
            Language::Cypher => wendb::Language::Cypher,
        }
    }
}

#[derive(Args)]
pub struct Dialect {
    /// The language that statements are written in
    #[arg(long, default_value = "native", ignore_case = true)]
    language: Language,
    /// For Cypher, the value of a `$parameter` as Cypher writes it, such as "name='Ann'" or ids=[1,2]
    #[arg(long = "param", value_name = "NAME=VALUE", value_parser = parameter)]
    parameters: Vec<(String, wendb::Term)>,
}

/// Reads `NAME=VALUE`.
pub fn parameter(text: &str) -> Result<(String, wendb::Term), String> {
    let (name, value) = text
        .split_once('=')
        .ok_or("write a name, `=` and a value")?;
    let value = wendb::text::cypher_value(value).map_err(|error| {
        let cause = wendb::text::visible(error.diagnostic().message());
        format!("{cause}; a string needs quotes that your shell passes on, as in \"name='Ann'\"")
    })?;
    Ok((name.trim().trim_start_matches('$').to_owned(), value))
}

impl Dialect {
    /// The options for reading statements, which may come from `file`. In SPARQL, a file is the
    /// base of its relative IRIs.
    pub fn options(&self, file: Option<&Path>) -> QueryOptions {
        let mut options = QueryOptions::new().language(self.language.into());
        for (name, value) in &self.parameters {
            options = options.parameter(name, value);
        }
        match (self.language, file) {
            (Language::Sparql, Some(file)) if file != "-" => {
                options.base(wendb::text::file_iri(file))
            }
            _ => options,
        }
    }
}

#[derive(Args)]
pub struct Running {
    #[command(flatten)]
    dialect: Dialect,
    /// Plans and runs without the graph's types
    #[arg(long)]
    untyped: bool,
    /// Stops the search after this many rows
    #[arg(long, value_name = "N")]
    limit: Option<u64>,
    /// Fails after this long, such as 500ms or 5s
    #[arg(long, value_name = "TIME", value_parser = duration)]
    timeout: Option<Duration>,
}

impl Running {
    pub fn options(&self, statement: &Statement) -> QueryOptions {
        let options = self.dialect.options(statement.file.as_deref());
        let options = options.typed(!self.untyped);
        let options = self.limit.into_iter().fold(options, QueryOptions::limit);
        self.timeout
            .into_iter()
            .fold(options, QueryOptions::timeout)
    }
}

#[derive(Args)]
pub struct Query {
    /// The database's folder
    pub db: PathBuf,
    #[command(flatten)]
    pub statement: Statement,
    /// How to write the rows [default: table on a terminal, else tsv]
    #[arg(long, ignore_case = true)]
    pub format: Option<Format>,
    /// Writes a plain name in the rows as an IRI, such as urn:wendb:name:ann
    #[arg(long)]
    pub absolute_iris: bool,
    /// What a write does if a node would have no type in the schema
    #[arg(long, default_value = "refuse", value_name = "ACTION")]
    pub on_violation: OnViolation,
    #[command(flatten)]
    pub running: Running,
}

#[derive(Args)]
pub struct Explain {
    /// The database's folder
    pub db: PathBuf,
    #[command(flatten)]
    pub statement: Statement,
    /// Runs the statement too, and shows the work done at each step
    #[arg(long)]
    pub analyze: bool,
    /// How to write the report
    #[arg(long, default_value = "table", ignore_case = true)]
    pub format: ReportFormat,
    #[command(flatten)]
    pub running: Running,
}

/// The formats of a report, as opposed to rows.
#[derive(Clone, Copy, Default, PartialEq, Eq, ValueEnum)]
pub enum ReportFormat {
    /// For people
    #[default]
    #[value(alias = "text")]
    Table,
    /// For programs
    Json,
}

#[derive(Args)]
pub struct Check {
    /// The database's folder, unless --schema is given, and the statement, unless --file is
    #[arg(value_name = "DB, STATEMENT", num_args = 0..=2, allow_negative_numbers = true)]
    pub operands: Vec<String>,
    /// Checks against this schema alone, for every graph that conforms to it
    #[arg(long, value_name = "FILE")]
    pub schema: Option<PathBuf>,
    /// Keeps to the solutions in which a variable has this type or label; may be repeated
    #[arg(long, value_name = "?x=TYPE", value_parser = assumption, value_delimiter = ',')]
    pub assume: Vec<(String, String)>,
    /// For a CONSTRUCT, prints a schema that its output conforms to
    #[arg(long, conflicts_with_all = ["assume", "target"])]
    pub output_schema: bool,
    /// For a CONSTRUCT, tells whether its output conforms to this schema; exits 1 if it may not
    #[arg(long, value_name = "FILE", conflicts_with = "assume")]
    pub target: Option<PathBuf>,
    /// Reads the statement from a file
    #[arg(short, long)]
    pub file: Option<PathBuf>,
    #[command(flatten)]
    pub dialect: Dialect,
    /// How to write the report
    #[arg(long, default_value = "table", ignore_case = true)]
    pub format: ReportFormat,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum SchemaFormat {
    /// The schema language, or a report for people
    #[value(aliases = ["table", "schema"])]
    Text,
    /// ShExC
    #[value(alias = "shexc")]
    Shex,
    /// The report of --check, for programs
    Json,
    /// A drawing for Graphviz
    Dot,
    /// A drawing for Mermaid
    Mermaid,
}

#[derive(Args)]
pub struct Schema {
    /// The database's folder
    #[arg(required_unless_present = "check", conflicts_with = "check")]
    pub db: Option<PathBuf>,
    /// Examines a schema by itself; exits 1 if it is empty or has a dangling label
    #[arg(long, value_name = "FILE", group = "action")]
    pub check: Option<PathBuf>,
    /// Validates the data against a schema, and stores it
    #[arg(long, value_name = "FILE", group = "action")]
    pub set: Option<PathBuf>,
    /// Removes the declared schema
    #[arg(long, group = "action")]
    pub drop: bool,
    /// Adds a key, as in User.email: no two nodes of a type, or relationships of a label, may share that property's value; may be repeated
    #[arg(long, value_name = "TYPE.PROPERTY", group = "action", value_parser = key_names)]
    pub key: Vec<KeyNames>,
    /// Removes a key
    #[arg(long, value_name = "TYPE.PROPERTY", group = "action", value_parser = key_names)]
    pub drop_key: Option<KeyNames>,
    /// Lists the keys
    #[arg(long, group = "action")]
    pub keys: bool,
    /// Prints the inferred schema even if one is declared
    #[arg(long, group = "action")]
    pub inferred: bool,
    /// What --set does if a node has no type in the schema
    #[arg(long, default_value = "refuse", value_name = "ACTION")]
    pub on_violation: OnViolation,
    /// How to write the schema or the report
    #[arg(long, default_value = "text", ignore_case = true)]
    pub format: SchemaFormat,
}

#[derive(Args)]
pub struct Validate {
    /// The database's folder
    pub db: PathBuf,
    /// A .schema, .shex or .dtd file [default: the database's own schema]
    #[arg(value_name = "FILE")]
    pub schema: Option<PathBuf>,
    /// Checks only this node, and what its type depends on; may be repeated
    #[arg(long, allow_negative_numbers = true)]
    pub node: Vec<String>,
    /// The type that each --node must have [default: the schema's start or root]
    #[arg(long = "type", value_name = "TYPE", requires = "node", alias = "shape")]
    pub of: Option<String>,
    /// Checks only the nodes and types of a shape map, in the compact syntax or JSON
    #[arg(long, value_name = "FILE", alias = "map")]
    pub shape_map: Option<PathBuf>,
    /// Allows each node only one type
    #[arg(long)]
    pub single_type: bool,
    /// Also lists each node that has a type, with its types
    #[arg(long)]
    pub typing: bool,
    /// Lists at most this many violations
    #[arg(long, value_name = "N")]
    pub limit: Option<usize>,
    /// How to write the report
    #[arg(long, default_value = "table", ignore_case = true)]
    pub format: ReportFormat,
}

#[derive(Args)]
pub struct Generate {
    /// The schema
    #[arg(value_name = "FILE")]
    pub schema: PathBuf,
    /// About how many edges to make
    #[arg(long, default_value_t = 1000, value_name = "N")]
    pub edges: u64,
    /// The same seed gives the same graph
    #[arg(long, default_value_t = 1, value_name = "S")]
    pub seed: u64,
}

#[derive(Args)]
pub struct Stats {
    /// The database's folder
    pub db: PathBuf,
    /// How to write the report
    #[arg(long, default_value = "table", ignore_case = true)]
    pub format: ReportFormat,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum ExportFormat {
    /// Terms as they are written in a statement
    Tsv,
    /// N-Triples
    #[value(aliases = ["ntriples", "n-triples"])]
    Nt,
    /// Turtle
    #[value(alias = "turtle")]
    Ttl,
    /// GraphML, for Gephi, igraph and NetworkX
    Graphml,
    /// Node-link JSON, for NetworkX and D3
    #[value(alias = "json")]
    NodeLink,
    /// A table of edges, for data frames
    Parquet,
}

#[derive(Args)]
pub struct Export {
    /// The database's folder
    pub db: PathBuf,
    /// The file to write, or for Parquet a new folder with no extension, which is partitioned by
    /// label [default: standard output]
    pub file: Option<PathBuf>,
    /// The same, as a flag
    #[arg(short, long, value_name = "FILE", conflicts_with = "file")]
    pub output: Option<PathBuf>,
    /// How to write it [default: by the file's extension, else tsv]
    #[arg(long, ignore_case = true)]
    pub format: Option<ExportFormat>,
}

#[derive(Args)]
pub struct Bench {
    /// The database's folder
    pub db: PathBuf,
    /// A file with one statement on each line
    pub workload: PathBuf,
    #[command(flatten)]
    pub dialect: Dialect,
    /// How many timed runs of each mode follow the warm-up
    #[arg(long, default_value_t = 5, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    pub runs: u32,
    /// Also draws the times as a chart in this file
    #[arg(long, value_name = "FILE", alias = "chart")]
    pub svg: Option<PathBuf>,
    /// Gives up on a mode whose run takes longer, such as 500ms or 5s
    #[arg(long, value_name = "TIME", value_parser = duration)]
    pub timeout: Option<Duration>,
    /// How to write the report
    #[arg(long, default_value = "table", ignore_case = true)]
    pub format: ReportFormat,
}

/// The bytes of a memory budget such as `512M`.
pub fn size(text: &str) -> Result<usize, String> {
    let lower = text.trim().to_ascii_lowercase();
    let (number, unit) = lower.split_at(
        lower
            .find(|c: char| c.is_ascii_alphabetic())
            .unwrap_or(lower.len()),
    );
    let power = ["", "k", "m", "g", "t"]
        .iter()
        .position(|&known| known == unit.trim_end_matches('b').trim_end_matches('i'));
    match number
        .trim()
        .parse::<f64>()
        .ok()
        .zip(power)
        .map(|(number, power)| number * 1024f64.powi(power as i32))
    {
        Some(bytes) if bytes >= f64::from(1 << 20) => Ok(bytes as usize),
        Some(_) => Err("the budget must be at least 1M".into()),
        None => Err("write a size such as 512M or 4G".into()),
    }
}

/// A bare number is seconds.
pub fn duration(text: &str) -> Result<Duration, String> {
    let seconds = text
        .parse()
        .ok()
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    seconds
        .or_else(|| humantime::parse_duration(text).ok())
        .ok_or_else(|| "write a time such as 500ms, 5s or 2min".into())
}

fn delimiter(text: &str) -> Result<char, String> {
    match text {
        "tab" | "\\t" => Ok('\t'),
        "comma" => Ok(','),
        "semicolon" => Ok(';'),
        "pipe" => Ok('|'),
        "space" => Ok(' '),
        _ => text
            .parse()
            .map_err(|_| "write tab, comma, semicolon, pipe, space or one character".into()),
    }
}

fn assumption(text: &str) -> Result<(String, String), String> {
    let (variable, name) = text
        .split_once('=')
        .ok_or("write a variable and a type, as in ?x=Paper")?;
    Ok((
        variable.trim().trim_start_matches('?').to_owned(),
        name.trim().to_owned(),
    ))
}
