//! A shell's settings, and what it does with each piece of input.

use std::io::IsTerminal;
use std::time::Instant;

use clap::ValueEnum;
use wendb::text::{Completeness, completeness, is_update};
use wendb::{OnViolation, QueryOptions};

use super::connection::Connection;

use crate::arguments::ReportFormat;
use crate::commands::{query, stats};
use crate::failure::{Failure, Outcome, Source, say};
use crate::interrupt::cancellable;
use crate::render::{Fit, Format, counted, elapsed};

const TABLE_ROWS: usize = 40;

const HELP: &str = "\
Statements
  alice knows+ ?x              where a path leads from a node
  ?x creator/^creator bob      from where it leads to a node
  alice knows{1,3} bob         whether it connects two nodes
  knows/[not livesIn]          every pair that it relates
  COUNT ?x knows+ ?x           how many rows
Commands
  .explain STATEMENT           its types, what was pruned, and its plan
  .stats                       the graph's size, labels and types
  .typed on|off                whether to use the graph's types
  .format table|tsv|json       how to write rows
  .quit                        or Ctrl-D; Ctrl-C cancels a query
";

#[derive(PartialEq, Eq)]
pub enum Flow {
    Continue,
    Quit,
}

pub struct Session {
    pub db: Connection,
    /// The `PREFIX` lines entered so far, which stand before every later statement.
    prefixes: String,
    typed: bool,
    format: Format,
}

impl Session {
    pub fn new(db: Connection) -> Session {
        Session { db, prefixes: String::new(), typed: true, format: Format::for_stdout() }
    }

    pub fn execute(&mut self, source: &Source) -> Outcome<Flow> {
        if let Some(command) = source.text.trim().strip_prefix('.') {
            let (name, argument) = command.split_once(char::is_whitespace).unwrap_or((command, ""));
            return self.command(name, Source { text: argument.trim().to_owned(), ..source.clone() });
        }
        match completeness(&source.text) {
            Completeness::Blank => {}
            Completeness::Prefixes => self.prefixes += &format!("{}\n", source.text),
            _ if is_update(&source.text) => {
                query::update(&self.db.write()?, &self.with_prefixes(source), OnViolation::Refuse)?
            }
            _ => self.answer(&self.with_prefixes(source))?,
        }
        Ok(Flow::Continue)
    }

    fn with_prefixes(&self, source: &Source) -> Source {
        let first_line = source.first_line.saturating_sub(self.prefixes.lines().count());
        Source { text: format!("{}{}", self.prefixes, source.text), file: source.file.clone(), first_line }
    }

    fn command(&mut self, name: &str, argument: Source) -> Outcome<Flow> {
        let out = &mut std::io::stdout();
        let usage = |usage: &str| Failure::Message(format!("write `.{name} {usage}`"));
        match name {
            "quit" | "exit" | "q" => return Ok(Flow::Quit),
            "help" => std::io::Write::write_all(out, HELP.as_bytes())?,
            "stats" => stats::report(&self.db.read()?, ReportFormat::Table, out)?,
            "explain" => query::explain(
                &self.db.read()?.snapshot(),
                &self.with_prefixes(&argument),
                &self.options(),
                false,
                out,
            )?,
            "typed" => {
                self.typed =
                    ["off", "on"].iter().position(|word| *word == argument.text).ok_or_else(|| usage("on|off"))? == 1
            }
            "format" => self.format = Format::from_str(&argument.text, true).map_err(|_| usage("table|tsv|json"))?,
            _ => return Err(Failure::Message(format!("`.{name}` is not a command; `.help` lists them"))),
        }
        Ok(Flow::Continue)
    }

    fn options(&self) -> QueryOptions {
        QueryOptions::new().typed(self.typed)
    }

    fn answer(&mut self, source: &Source) -> Outcome {
        let (db, began, out) = (self.db.read()?.snapshot(), Instant::now(), &mut std::io::stdout());
        let watched = super::is_interactive() && out.is_terminal();
        let width = terminal_size::terminal_size().map(|(width, _)| width.0.into());
        let fit = if watched { Fit { rows: Some(TABLE_ROWS), width } } else { Fit::default() };
        cancellable(|cancel| {
            let options = self.options().cancel_with(cancel);
            let written = query::answer(&db, source, &options, (self.format, fit), out)?;
            if watched {
                let total = if written.cut { db.count_with(&source.text, &options)?.rows } else { written.rows };
                let shown = if written.cut { format!(", {} shown", written.rows) } else { String::new() };
                say(format!("{}{shown} ({})", counted(total, "row"), elapsed(began.elapsed())));
            }
            Ok(())
        })
    }
}
