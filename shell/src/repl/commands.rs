//! The shell's dot commands.

use std::path::{Path, PathBuf};

use clap::{Parser, ValueEnum};
use wendb::Direction;

use super::session::{Flow, Session};
use crate::arguments::{Files, Language, ReportFormat, SchemaFormat};
use crate::commands::{bench, check, explain, load, map, schema, stats};
use crate::failure::{Failure, Outcome, Source, say};
use crate::interrupt::cancellable;
use crate::progress::Meter;
use crate::render::{Format, Table, grouped};

const BENCH_RUNS: u32 = 5;
const DESCRIBED_NEIGHBOURS: usize = 5;
const READ_DEPTH: usize = 16;

const STATEMENTS: &str = "\
Statements
  alice knows+ ?x                  where a path leads from a node
  ?x creator/^creator bob          from where it leads to a node
  alice knows{1,3} bob             whether it connects two nodes
  knows[age > 30 and not livesIn]  every pair that it relates
  COUNT ?x knows+ ?x               how many rows
  SELECT * { ?a knows ?b; age 9 }  joins, in SPARQL's syntax
  PATHS alice knows+ bob           a shortest way; FILT gives every edge of every way
  INSERT DATA { ann knows bob }    adds edges; DELETE DATA removes them
  DELETE WHERE { ann knows ?x }    removes the edges that match
Keys
  Tab completes, Ctrl-R searches the history, Ctrl-C cancels, Ctrl-D quits
Commands
";

/// What follows a command's name.
#[derive(Clone, Copy)]
pub enum Argument {
    None,
    Statement,
    Node,
    Number,
    Parameter,
    /// One of these, which have `|` between them.
    Word(&'static str),
    Files(&'static str),
}

pub struct Command {
    pub name: &'static str,
    pub argument: Argument,
    purpose: &'static str,
}

impl Command {
    fn usage(&self) -> String {
        let argument = match self.argument {
            Argument::None => "",
            Argument::Statement => "STATEMENT",
            Argument::Node => "NODE",
            Argument::Number => "N",
            Argument::Parameter => "NAME=VALUE",
            Argument::Word(text) | Argument::Files(text) => text,
        };
        format!(".{} {argument}", self.name).trim_end().to_owned()
    }
}

const fn command(name: &'static str, argument: Argument, purpose: &'static str) -> Command {
    Command {
        name,
        argument,
        purpose,
    }
}

pub const COMMANDS: &[Command] = &[
    command(
        "load",
        Argument::Files("FILE..."),
        "adds files; takes the flags of `wendb load`",
    ),
    command(
        "stats",
        Argument::None,
        "the graph's size, labels and types",
    ),
    command("labels", Argument::None, "the labels, with their counts"),
    command(
        "schema",
        Argument::Word("inferred|shex|dot|mermaid"),
        "the schema; the word is optional",
    ),
    command("describe", Argument::Node, "a node's type and edges"),
    command(
        "check",
        Argument::Statement,
        "its types, or why it is empty",
    ),
    command(
        "explain",
        Argument::Statement,
        "what was pruned, and its plan",
    ),
    command(
        "analyze",
        Argument::Statement,
        "runs it, and shows the work of each step",
    ),
    command(
        "bench",
        Argument::Statement,
        "times it, typed against untyped",
    ),
    command(
        "map",
        Argument::Files("[FILE]"),
        "runs statements through a mapping, or no longer",
    ),
    command(
        "language",
        Argument::Word("native|sparql|cypher"),
        "the language of later statements",
    ),
    command(
        "param",
        Argument::Parameter,
        "gives a `$parameter` of Cypher a value",
    ),
    command(
        "typed",
        Argument::Word("on|off"),
        "whether to use the graph's types",
    ),
    command(
        "timer",
        Argument::Word("on|off"),
        "whether to time each statement",
    ),
    command(
        "format",
        Argument::Word("table|tsv|csv|json|jsonl|xml|markdown|edges|nt|ttl|dot|mermaid|html"),
        "how to write rows",
    ),
    command("maxrows", Argument::Number, "how many rows a table shows"),
    command(
        "output",
        Argument::Files("[FILE]"),
        "sends results to a file, or back here",
    ),
    command(
        "read",
        Argument::Files("FILE"),
        "runs the statements and commands in a file",
    ),
    command("help", Argument::None, "this"),
    command("quit", Argument::None, "leaves"),
];

fn help() -> String {
    let line = |command: &Command| match command.usage() {
        usage if usage.len() > 32 => format!("  {usage}\n{:35}{}\n", "", command.purpose),
        usage => format!("  {usage:32} {}\n", command.purpose),
    };
    COMMANDS
        .iter()
        .map(line)
        .fold(STATEMENTS.to_owned(), |help, line| help + &line)
}

/// Words as a shell would split them, with `~/` for the home folder.
fn words(text: &str) -> Outcome<Vec<PathBuf>> {
    let words = shlex::split(text)
        .ok_or_else(|| Failure::Message("a quotation mark is not closed".into()))?;
    let at_home = |word: &str| Some(std::env::home_dir()?.join(word.strip_prefix("~/")?));
    Ok(words
        .iter()
        .map(|word| at_home(word).unwrap_or_else(|| word.into()))
        .collect())
}

/// The argument of a command that takes one file at most, whose name may have spaces without being
/// quoted.
fn one_file(text: &str) -> Outcome<Option<PathBuf>> {
    let words = words(text)?.into_iter().map(PathBuf::into_os_string);
    Ok(words
        .reduce(|name, word| [name, word].join(" ".as_ref()))
        .map(PathBuf::from))
}

impl Session {
    pub fn command(&mut self, name: &str, argument: Source) -> Outcome<Flow> {
        let name = name.trim_end_matches(';').to_ascii_lowercase();
        let name = match name.as_str() {
            "exit" | "q" => "quit",
            "mode" => "format",
            other => other,
        };
        let Some(command) = COMMANDS.iter().find(|command| command.name == name) else {
            let near = wendb::text::nearest(name, COMMANDS.iter().map(|command| command.name));
            let help = near.map_or("`.help` lists them".into(), |near| {
                format!("did you mean `.{near}`?")
            });
            return Err(Failure::Message(format!(
                "`.{name}` is not a command; {help}"
            )));
        };
        let usage = || Failure::Message(format!("write `{}`", command.usage()));
        let word = argument.text.trim_end_matches(';').to_ascii_lowercase();
        let switch = || {
            ["off", "on"]
                .iter()
                .position(|known| *known == word)
                .map(|on| on == 1)
                .ok_or_else(usage)
        };
        match (name, command.argument) {
            ("quit", _) => return Ok(Flow::Quit),
            ("help", _) => self.out().write_all(help().as_bytes())?,
            (_, Argument::None) if !word.is_empty() => return Err(usage()),
            (_, Argument::Statement | Argument::Node) if word.is_empty() => return Err(usage()),
            ("language", _) => {
                let language = Language::from_str(&word, true).map_err(|_| usage())?;
                self.language = language.into();
            }
            ("param", _) => {
                let given = crate::arguments::parameter(argument.text.trim_end_matches(';'));
                self.parameters.push(given.map_err(Failure::Message)?);
            }
            ("typed", _) => self.typed = switch()?,
            ("timer", _) => self.timer = switch()?,
            ("format", _) => {
                self.format = Some(Format::from_str(&word, true).map_err(|_| usage())?)
            }
            ("maxrows", _) => self.table_rows = word.parse().map_err(|_| usage())?,
            ("map", _) => match &one_file(&argument.text)?.filter(|file| file != "off") {
                None => self.mapping = None,
                Some(file) => {
                    let mapping = map::read_for(file, &self.db.read()?.snapshot())?.0;
                    say(format!(
                        "statements now ask about the target of this {} mapping; `.map` alone ends that",
                        mapping.class()
                    ));
                    self.mapping = Some(mapping);
                }
            },
            ("check" | "describe" | "labels" | "stats", _) if self.mapping.is_some() => {
                say(format!(
                    "note: `.{name}` is about the source, not the mapping's target"
                ));
                self.report(name, &self.with_prefixes(&argument))?;
            }
            ("load", _) => self.load(&words(&argument.text)?)?,
            ("output", _) => match one_file(&argument.text)?.filter(|file| file != "stdout") {
                None => self.output = None,
                Some(file) => self.redirect(&file)?,
            },
            ("read", _) => return self.read(&one_file(&argument.text)?.ok_or_else(usage)?),
            ("schema", _) => {
                let format = SchemaFormat::from_str(&word, true).ok();
                let format = format
                    .or(["", "inferred"]
                        .contains(&&*word)
                        .then_some(SchemaFormat::Text))
                    .ok_or_else(usage)?;
                schema::show(
                    &self.db.read()?.snapshot(),
                    word == "inferred",
                    format,
                    &mut self.out(),
                )?;
            }
            _ => self.report(name, &self.with_prefixes(&argument))?,
        }
        Ok(Flow::Continue)
    }

    /// The commands that read the graph.
    fn report(&mut self, name: &str, source: &Source) -> Outcome {
        let database = self.db.read()?;
        let (db, out) = (database.snapshot(), &mut self.out());
        cancellable(|cancel| {
            let options = self.options().cancel_with(cancel);
            match name {
                "stats" => stats::report(&database, ReportFormat::Table, out),
                "labels" => Ok(out.write_all(
                    stats::labels(&db.stats()?)
                        .fitted(self.fit().width)
                        .as_bytes(),
                )?),
                "check" => check::report(
                    &db.check_with(&source.text, &[], &options)
                        .map_err(source.blame())?,
                    source,
                    ReportFormat::Table,
                    out,
                ),
                "explain" | "analyze" => {
                    let analyze = name == "analyze";
                    explain::report(&db, source, &options, analyze, ReportFormat::Table, out)
                }
                "bench" => {
                    let _meter = Meter::query();
                    let subject = bench::Subject {
                        db: &db,
                        open_anew: &|| self.db.open_anew(),
                    };
                    bench::write_table(&[subject.measure(source, BENCH_RUNS, &options)?], out)
                }
                _ => {
                    let found = db
                        .describe(&source.text, DESCRIBED_NEIGHBOURS)
                        .map_err(source.blame())?;
                    let mut table = Table::new(&["step", "leads to", "edges"]).numbers_from(2);
                    for edges in &found.edges {
                        let arrow = if edges.direction == Direction::Incoming {
                            "^"
                        } else {
                            ""
                        };
                        let more = if edges.count > edges.sample.len() as u64 {
                            ", …"
                        } else {
                            ""
                        };
                        table.push([
                            format!("{arrow}{}", edges.label),
                            edges.sample.join(", ") + more,
                            grouped(edges.count),
                        ]);
                    }
                    let types = wendb::text::visible(&found.types.join(" and "));
                    Ok(write!(
                        out,
                        "{} is of type {types}\n{}",
                        found.node,
                        table.fitted(self.fit().width)
                    )?)
                }
            }
        })
    }

    fn load(&mut self, words: &[PathBuf]) -> Outcome {
        match Files::try_parse_from(words) {
            Ok(files) if files.paths.iter().any(|path| path == "-") => {
                Err(Failure::Message("standard input is the shell's own".into()))
            }
            Ok(files) => load::load_files(self.db.write(), &files),
            Err(help) if !help.use_stderr() => Ok(write!(self.out(), "{help}")?),
            Err(error) => {
                let text = error.to_string();
                let cause = text
                    .trim_start_matches("error: ")
                    .split("\n\n")
                    .next()
                    .unwrap_or("");
                Err(Failure::Message(format!(
                    "{}; see `.load --help`",
                    cause.split_whitespace().collect::<Vec<_>>().join(" ")
                )))
            }
        }
    }

    fn redirect(&mut self, file: &Path) -> Outcome {
        let format = file
            .extension()
            .and_then(|extension| Format::from_str(extension.to_str()?, true).ok());
        self.output = Some((
            std::fs::File::create(file).map_err(Failure::writing(file))?,
            format.unwrap_or(Format::Tsv),
        ));
        Ok(())
    }

    fn read(&mut self, file: &Path) -> Outcome<Flow> {
        if self.depth == READ_DEPTH {
            return Err(Failure::Message(format!(
                "`.read` nests more than {READ_DEPTH} deep; does {} read itself?",
                file.display()
            )));
        }
        let script = Source::read(file)?;
        self.depth += 1;
        let outcome = super::run_script(
            self,
            script.text.lines().map(|line| Ok(line.to_owned())),
            script.file.as_deref(),
        );
        self.depth -= 1;
        outcome
    }
}
