//! Reading statements from a terminal, with editing and history.

use std::path::PathBuf;

use rustyline::error::ReadlineError;
use rustyline::history::FileHistory;
use rustyline::validate::{ValidationContext, ValidationResult, Validator};
use rustyline::{Config, Editor};

use super::session::{Flow, Session};
use crate::commands::stats::summary;
use crate::failure::{Failure, Outcome, Source, say};

const HISTORY_LINES: usize = 10_000;

struct Assistant;

impl rustyline::Helper for Assistant {}

impl rustyline::completion::Completer for Assistant {
    type Candidate = String;
}

impl rustyline::hint::Hinter for Assistant {
    type Hint = String;
}

impl rustyline::highlight::Highlighter for Assistant {}

impl Validator for Assistant {
    /// An empty line ends an unfinished statement, so that its error shows what is missing.
    fn validate(&self, context: &mut ValidationContext) -> rustyline::Result<ValidationResult> {
        let open = super::continues(context.input()) && !context.input().ends_with('\n');
        Ok(if open { ValidationResult::Incomplete } else { ValidationResult::Valid(None) })
    }
}

fn history_file() -> Option<PathBuf> {
    std::env::var_os("WENDB_HISTORY").map(PathBuf::from).or_else(|| Some(std::env::home_dir()?.join(".wendb_history")))
}

pub fn converse(session: &mut Session) -> Outcome {
    let broken = |error: ReadlineError| Failure::Message(format!("cannot use the terminal: {error}"));
    let config = Config::builder().max_history_size(HISTORY_LINES).map_err(broken)?.auto_add_history(true).build();
    let mut editor = Editor::<Assistant, FileHistory>::with_config(config).map_err(broken)?;
    editor.set_helper(Some(Assistant));
    // The shell works without its history, as in a home folder that cannot be written.
    let history = history_file();
    history.iter().for_each(|file| _ = editor.load_history(file));

    say(format!("wendb {}: {}", env!("CARGO_PKG_VERSION"), summary(&session.db.read()?.snapshot().stats()?)));
    say("Type a statement, .help for examples, or .quit.");
    loop {
        let text = match editor.readline("wendb> ") {
            Ok(text) => text,
            Err(ReadlineError::Interrupted) => continue,
            Err(ReadlineError::Eof) => return Ok(()),
            Err(error) => return Err(broken(error)),
        };
        history.iter().for_each(|file| _ = editor.append_history(file));
        // Pasted text may hold several statements.
        let outcome = match text.trim_end().contains('\n') {
            true => super::run_script(session, text.lines().map(|line| Ok(line.to_owned())), None),
            false => session.execute(&Source::typed(text)),
        };
        match outcome {
            Ok(Flow::Quit) => return Ok(()),
            Ok(Flow::Continue) => {}
            Err(failure) if failure.is_closed_pipe() => return Err(failure),
            Err(failure) => failure.print(),
        }
    }
}
