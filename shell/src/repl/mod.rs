//! The shell: statements and dot commands, from a terminal or a pipe.

mod assistant;
mod commands;
mod connection;
mod editor;
mod session;

use std::io::{BufRead, IsTerminal};
use std::path::PathBuf;
use std::process::ExitCode;

use wendb::text::{Completeness, completeness, completeness_in};
use wendb::{Database, Language, Options};

use self::connection::Connection;
use self::session::{Flow, Session};
use crate::arguments::Files;
use crate::commands::load::load_files;
use crate::failure::{Failure, Outcome, Source};

fn is_interactive() -> bool {
    std::io::stdin().is_terminal()
}

pub fn run(paths: &[PathBuf], options: &Options) -> Outcome<ExitCode> {
    let db = match paths {
        _ if paths.iter().any(|path| path == "-") => {
            return Err(Failure::Message(
                "the shell reads statements from standard input; load it with `wendb load DB -`"
                    .into(),
            ));
        }
        [only] if !only.exists() => {
            return Err(Failure::Message(format!(
                "`{}` is not a command, a database or a file; see `wendb --help`",
                only.display()
            )));
        }
        [only] if Database::exists(only) => Connection::stored(only, options)?,
        files => {
            let scratch = options.temporary()?;
            if !files.is_empty() {
                load_files(
                    &scratch,
                    &Files {
                        paths: files.to_vec(),
                        ..Files::default()
                    },
                )?;
            }
            Connection::scratch(scratch, options)
        }
    };
    let mut session = Session::new(db);
    if is_interactive() {
        editor::converse(session)?;
    } else {
        run_script(&mut session, piped_lines()?, None)?;
    }
    Ok(ExitCode::SUCCESS)
}

/// The lines of standard input. UTF-8 is taken as it comes, so that a program can converse through
/// pipes. Input that begins as anything else is a saved script, and is read whole as a file would
/// be.
fn piped_lines() -> Outcome<Box<dyn Iterator<Item = Outcome<String>>>> {
    let unreadable =
        |line, error| Failure::Message(format!("cannot read line {line} of the input: {error}"));
    let mut input = std::io::stdin().lock();
    let first = input.fill_buf().map_err(|error| unreadable(1, error))?;
    let is_utf8 = !first.contains(&0)
        && std::str::from_utf8(first)
            .err()
            .is_none_or(|cut| cut.error_len().is_none());
    if is_utf8
        && first
            .windows(2)
            .all(|two| two[0] != b'\r' || two[1] == b'\n')
    {
        return Ok(Box::new(input.lines().zip(1..).map(move |(text, line)| {
            text.map_err(|error| unreadable(line, error))
        })));
    }
    drop(input);
    Ok(Box::new(
        Vec::from_iter(
            wendb::text::read("-")?
                .lines()
                .map(|line| Ok(line.to_owned())),
        )
        .into_iter(),
    ))
}

/// Whether `text` is the beginning of a statement that goes on in the next line.
fn continues(text: &str, language: Language) -> bool {
    !text.trim_start().starts_with('.')
        && completeness_in(text, language) == Completeness::Unfinished
}

/// Whether `line` may belong to a statement that could have ended before it.
fn may_extend(line: &str, language: Language) -> bool {
    // Only `;` ends Cypher, since a line of its `RETURN` can begin with anything.
    (language == Language::Cypher && !line.trim_start().starts_with('.'))
        || begins_a_clause(line)
        || line.trim_start().starts_with(';')
        || completeness(line) == Completeness::Blank
}

/// Whether `line` begins a clause that follows a pattern.
fn begins_a_clause(line: &str) -> bool {
    let words: Vec<_> = wendb::text::tokens(line)
        .map(|(span, _)| line[span].to_ascii_lowercase())
        .take(2)
        .collect();
    match &words.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["order" | "group", "by"]
        | ["order" | "group" | "limit" | "offset"]
        | ["having" | "values", "("]
        | ["where" | "having"]
        | ["where", "{"] => true,
        ["limit" | "offset" | "skip", number] => number.parse::<u64>().is_ok(),
        ["values", variable] => variable.starts_with(['?', '$']),
        _ => false,
    }
}

/// Runs a script, and stops at its first error.
fn run_script(
    session: &mut Session,
    lines: impl Iterator<Item = Outcome<String>>,
    file: Option<&str>,
) -> Outcome<Flow> {
    let mut source = Source {
        text: String::new(),
        file: file.map(str::to_owned),
        first_line: 1,
    };
    let mut lines = lines.zip(1..).peekable();
    while let Some((line, number)) = lines.next() {
        source.text += line?.trim_start_matches('\u{feff}');
        let mut is_extended = || {
            lines.peek().is_some_and(|(next, _)| {
                next.as_deref()
                    .is_ok_and(|next| may_extend(next, session.language))
            })
        };
        let is_extensible =
            || completeness_in(&source.text, session.language) == Completeness::Extensible;
        if continues(&source.text, session.language) || (is_extensible() && is_extended()) {
            source.text.push('\n');
            continue;
        }
        if session.execute(&source)? == Flow::Quit {
            return Ok(Flow::Quit);
        }
        (source.text, source.first_line) = (String::new(), number + 1);
    }
    session.execute(&source)
}
