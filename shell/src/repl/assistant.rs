//! What the line editor asks while a statement is typed: its colours, its completions and its end.

use std::borrow::Cow;
use std::cell::RefCell;

use rustyline::Context;
use rustyline::completion::{Completer, FilenameCompleter, Pair};
use rustyline::highlight::{CmdKind, Highlighter};
use rustyline::validate::{ValidationContext, ValidationResult, Validator};
use wendb::Language;
use wendb::text::{TokenKind, tokens_in, visible};

use super::commands::{Argument, COMMANDS};
use super::session::Session;
use crate::failure::wants_colour;

pub struct Assistant<'a>(pub &'a RefCell<Session>);

impl rustyline::Helper for Assistant<'_> {}

impl rustyline::hint::Hinter for Assistant<'_> {
    type Hint = String;
}

fn pairs(candidates: impl IntoIterator<Item = String>) -> Vec<Pair> {
    candidates
        .into_iter()
        .map(|replacement| Pair {
            display: replacement.clone(),
            replacement,
        })
        .collect()
}

impl Assistant<'_> {
    /// Completes the statement that begins at `start` of `text`. A failure offers nothing.
    fn statement(&self, text: &str, start: usize, suffix: &str) -> (usize, Vec<Pair>) {
        let session = self.0.borrow();
        let before = format!("{}{suffix}", session.preamble());
        let (text, mut options) = ([&before, &text[start..]].concat(), session.options());
        if !suffix.is_empty() && session.language == Language::Cypher {
            options = options.language(Language::Native);
        }
        let found = session
            .db
            .read()
            .ok()
            .and_then(|db| db.snapshot().complete_with(&text, &options).ok());
        found.map_or((0, Vec::new()), |found| {
            (
                start + found.start.saturating_sub(before.len()),
                pairs(found.candidates),
            )
        })
    }
}

impl Completer for Assistant<'_> {
    type Candidate = Pair;

    fn complete(
        &self,
        line: &str,
        cursor: usize,
        _: &Context,
    ) -> rustyline::Result<(usize, Vec<Pair>)> {
        let text = &line[..cursor];
        let Some(command) = text.trim_start().strip_prefix('.') else {
            return Ok(self.statement(text, 0, ""));
        };
        let starting = |word: &str, words: &mut dyn Iterator<Item = &str>| {
            (
                cursor - word.len(),
                pairs(
                    words
                        .filter(|known| known.starts_with(word))
                        .map(str::to_owned),
                ),
            )
        };
        let Some((name, argument)) = command.split_once(' ') else {
            return Ok(starting(
                command,
                &mut COMMANDS.iter().map(|command| command.name),
            ));
        };
        Ok(
            match COMMANDS
                .iter()
                .find(|command| command.name == name)
                .map(|command| command.argument)
            {
                Some(Argument::Statement) => self.statement(text, cursor - argument.len(), ""),
                // Only a node can follow this much of a statement.
                Some(Argument::Node) => self.statement(text, cursor - argument.len(), "?x () "),
                Some(Argument::Word(words)) => {
                    starting(argument.trim_start(), &mut words.split('|'))
                }
                Some(Argument::Files(_)) => {
                    let (start, mut files) =
                        FilenameCompleter::new().complete_path(line, cursor)?;
                    files.retain(|file| visible(&file.replacement) == file.replacement);
                    (start, files)
                }
                _ => (0, Vec::new()),
            },
        )
    }
}

impl Highlighter for Assistant<'_> {
    fn highlight<'l>(&self, line: &'l str, _: usize) -> Cow<'l, str> {
        if !wants_colour(&std::io::stdout()) {
            return line.into();
        }
        let name = line
            .strip_prefix('.')
            .map(|command| command.split(char::is_whitespace).next().unwrap_or(""));
        let command = name.and_then(|name| COMMANDS.iter().find(|command| command.name == name));
        let (head, rest) = line.split_at(name.map_or(0, |name| name.len() + 1));
        let mut painted = if command.is_some() {
            format!("\x1b[1m{head}\x1b[0m")
        } else {
            head.to_owned()
        };
        let is_statement = name.is_none()
            || command.is_some_and(|command| {
                matches!(command.argument, Argument::Statement | Argument::Node)
            });
        let mut done = 0;
        let statement = if is_statement { rest } else { "" };
        for (span, kind) in tokens_in(statement, self.0.borrow().language) {
            let colour = match kind {
                TokenKind::Keyword => "1;34",
                TokenKind::Variable => "36",
                TokenKind::Literal => "32",
                TokenKind::Sign => "33",
                TokenKind::Comment => "2",
                _ => continue,
            };
            painted.extend([
                &rest[done..span.start],
                "\x1b[",
                colour,
                "m",
                &rest[span.clone()],
                "\x1b[0m",
            ]);
            done = span.end;
        }
        (painted + &rest[done..]).into()
    }

    fn highlight_char(&self, _: &str, _: usize, kind: CmdKind) -> bool {
        kind != CmdKind::MoveCursor && wants_colour(&std::io::stdout())
    }
}

impl Validator for Assistant<'_> {
    /// An empty line ends an unfinished statement, so that its error shows what is missing.
    fn validate(&self, context: &mut ValidationContext) -> rustyline::Result<ValidationResult> {
        let language = self.0.borrow().language;
        let open = super::continues(context.input(), language) && !context.input().ends_with('\n');
        Ok(if open {
            ValidationResult::Incomplete
        } else {
            ValidationResult::Valid(None)
        })
    }
}
