//! A shell's settings, and what it does with each piece of input.

use std::fs::File;
use std::io::{IsTerminal, Write};
use std::time::Instant;

use wendb::text::{Completeness, completeness_in, is_update_in};
use wendb::{Language, Mapping, OnViolation, QueryOptions};

use super::connection::Connection;
use crate::commands::{cypher, query};
use crate::failure::{Failure, Outcome, Source, say};
use crate::interrupt::cancellable;
use crate::progress::{Meter, Stdout};
use crate::render::{Fit, Format, counted, elapsed};

const TABLE_ROWS: usize = 40;

#[derive(PartialEq, Eq)]
pub enum Flow {
    Continue,
    Quit,
}

pub struct Session {
    pub db: Connection,
    /// The `PREFIX` and `BASE` lines entered so far, which stand before every later statement.
    pub prefixes: String,
    pub language: Language,
    /// The values of `$parameters` in Cypher.
    pub parameters: Vec<(String, wendb::Term)>,
    pub typed: bool,
    /// What statements run through.
    pub mapping: Option<Mapping>,
    /// `None` until one is chosen.
    pub format: Option<Format>,
    /// Where results go instead of standard output, and the format that its name suggests.
    pub output: Option<(File, Format)>,
    pub timer: bool,
    pub table_rows: usize,
    /// How many files are being `.read`, one from another.
    pub depth: usize,
}

/// Whether a person is typing and reading.
fn is_watched() -> bool {
    super::is_interactive() && std::io::stdout().is_terminal()
}

impl Session {
    pub fn new(db: Connection) -> Session {
        let (prefixes, format, output, depth) = Default::default();
        Session {
            db,
            prefixes,
            language: Language::Native,
            parameters: Vec::new(),
            typed: true,
            mapping: None,
            format,
            output,
            timer: is_watched(),
            table_rows: TABLE_ROWS,
            depth,
        }
    }

    pub fn execute(&mut self, source: &Source) -> Outcome<Flow> {
        if let Some(command) = source.text.trim().strip_prefix('.') {
            let (name, argument) = command
                .split_once(char::is_whitespace)
                .unwrap_or((command, ""));
            return self.command(
                name,
                Source {
                    text: argument.trim().to_owned(),
                    ..source.clone()
                },
            );
        }
        if let Some(name) = self.command_without_dot(&source.text)? {
            return self.command(name, Source::typed(""));
        }
        let script = match self.language {
            Language::Cypher => cypher::statements(source),
            _ => vec![source.clone()],
        };
        script
            .iter()
            .try_for_each(|statement| self.run(statement))?;
        Ok(Flow::Continue)
    }

    fn run(&mut self, source: &Source) -> Outcome {
        let is_update = is_update_in(&source.text, self.language);
        match completeness_in(&source.text, self.language) {
            Completeness::Blank => {}
            Completeness::Prefixes => self.prefixes += &format!("{}\n", source.text),
            _ if is_update && self.mapping.is_some() => {
                return Err(Failure::Message(
                    "a mapping's target cannot be written to; `.map` alone goes back to the source"
                        .into(),
                ));
            }
            _ if is_update => self.update(&self.with_prefixes(source))?,
            _ => self.answer(&self.with_prefixes(source))?,
        }
        Ok(())
    }

    /// The command that a person means by `help`, `exit` or `quit`, unless the graph has that label.
    fn command_without_dot(&self, text: &str) -> Outcome<Option<&'static str>> {
        let word = text.trim().trim_end_matches(';').trim_end();
        let command = match &word.to_ascii_lowercase()[..] {
            "help" => "help",
            "exit" | "quit" => "quit",
            _ => return Ok(None),
        };
        // As a statement the word is a path, and gets a warning if it is no label.
        let options = self.options().language(Language::Native);
        let as_path = self.db.read()?.snapshot().explain(word, &options)?;
        Ok((!as_path.warnings().is_empty()).then_some(command))
    }

    /// What stands before every statement. Cypher has no prefixes.
    pub fn preamble(&self) -> &str {
        if self.language == Language::Cypher {
            ""
        } else {
            &self.prefixes
        }
    }

    pub fn with_prefixes(&self, source: &Source) -> Source {
        let first_line = source
            .first_line
            .saturating_sub(self.preamble().lines().count());
        Source {
            text: format!("{}{}", self.preamble(), source.text),
            file: source.file.clone(),
            first_line,
        }
    }

    pub fn options(&self) -> QueryOptions {
        let mut options = QueryOptions::new()
            .language(self.language)
            .typed(self.typed);
        for (name, value) in &self.parameters {
            options = options.parameter(name, value);
        }
        self.mapping.iter().fold(options, QueryOptions::through)
    }

    /// Where results go.
    pub fn out(&self) -> Box<dyn Write + '_> {
        self.output.as_ref().map_or_else(
            || Box::new(Stdout) as Box<dyn Write>,
            |(file, _)| Box::new(file),
        )
    }

    /// How much of a table there is room for.
    pub fn fit(&self) -> Fit {
        let width = terminal_size::terminal_size().map(|(width, _)| width.0.into());
        match self.output {
            Some(_) => Fit::default(),
            None if is_watched() => Fit {
                rows: Some(self.table_rows),
                width,
                terminal: true,
                absolute_iris: false,
            },
            None => Fit::for_stdout(),
        }
    }

    fn update(&mut self, source: &Source) -> Outcome {
        let db = self.db.write();
        cancellable(|cancel| {
            let options = self.options().cancel_with(cancel);
            if self.language != Language::Cypher {
                return query::update(db, source, &options, OnViolation::Refuse);
            }
            // The statement cannot be run again for the rest, so no row is left out.
            let fit = Fit {
                rows: None,
                ..self.fit()
            };
            cypher::write(
                db,
                source,
                &options,
                OnViolation::Refuse,
                (self.row_format(), fit),
                &mut self.out(),
            )
        })
    }

    fn row_format(&self) -> Format {
        self.format
            .or(self.output.as_ref().map(|&(_, format)| format))
            .unwrap_or_else(Format::for_stdout)
    }

    fn answer(&mut self, source: &Source) -> Outcome {
        let (db, began) = (self.db.read()?.snapshot(), Instant::now());
        let format = self.row_format();
        cancellable(|cancel| {
            let options = self.options().cancel_with(cancel);
            let written =
                query::answer(&db, source, &options, (format, self.fit()), &mut self.out())?;
            if let Some(rows) = written.rows.filter(|_| is_watched() || self.timer) {
                let _meter = written
                    .cut
                    .then(|| Meter::start("counting the rows; Ctrl-C cancels"));
                let total = if written.cut {
                    db.count_with(&source.text, &options)?.rows
                } else {
                    rows
                };
                let shown = if written.cut {
                    format!(", {rows} shown")
                } else {
                    String::new()
                };
                let time = if self.timer {
                    format!(" ({})", elapsed(began.elapsed()))
                } else {
                    String::new()
                };
                say(format!("{}{shown}{time}", counted(total, "row")));
            }
            Ok(())
        })
    }
}
