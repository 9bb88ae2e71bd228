//! Reading statements from a terminal, with editing and history.

use std::cell::RefCell;
use std::path::PathBuf;

use rustyline::error::ReadlineError;
use rustyline::history::FileHistory;
use rustyline::{CompletionType, Config, Editor};
use wendb::text::{Completeness, completeness_in, is_update_in};

use super::assistant::Assistant;
use super::session::{Flow, Session};
use crate::commands::stats::summary;
use crate::failure::{Failure, Outcome, Source, say};

const HISTORY_LINES: usize = 10_000;

fn history_file() -> Option<PathBuf> {
    std::env::var_os("WENDB_HISTORY")
        .map(PathBuf::from)
        .or_else(|| Some(std::env::home_dir()?.join(".wendb_history")))
}

pub fn converse(session: Session) -> Outcome {
    crate::interrupt::survive();
    let session = RefCell::new(session);
    let broken =
        |error: ReadlineError| Failure::Message(format!("cannot use the terminal: {error}"));
    let config = Config::builder()
        .max_history_size(HISTORY_LINES)
        .map_err(broken)?
        .auto_add_history(true);
    let config = config
        .completion_type(CompletionType::List)
        .completion_show_all_if_ambiguous(true)
        .build();
    let mut editor = Editor::<Assistant, FileHistory>::with_config(config).map_err(broken)?;
    editor.set_helper(Some(Assistant(&session)));
    // The shell works without its history, as in a home folder that cannot be written.
    let history = history_file();
    history
        .iter()
        .for_each(|file| _ = editor.load_history(file));

    say(format!(
        "wendb {}: {}",
        env!("CARGO_PKG_VERSION"),
        summary(&session.borrow().db.read()?.snapshot().stats()?)
    ));
    say("Type a statement, .help for examples, or .quit.");
    // The last query, if a clause such as `ORDER BY` could still follow it.
    let mut extensible: Option<String> = None;
    loop {
        let mut text = match editor.readline("wendb> ") {
            Ok(text) => text,
            Err(ReadlineError::Interrupted) => continue,
            Err(ReadlineError::Eof) => return Ok(()),
            Err(error) => return Err(broken(error)),
        };
        history
            .iter()
            .for_each(|file| _ = editor.append_history(file));
        let session = &mut *session.borrow_mut();
        if let Some(last) = extensible.take_if(|_| super::begins_a_clause(&text)) {
            text = format!("{last}\n{text}");
        }
        // Pasted text may hold several statements.
        let outcome = match text.trim_end().contains('\n') {
            true => super::run_script(session, text.lines().map(|line| Ok(line.to_owned())), None),
            false => session.execute(&Source::typed(&text)),
        };
        let language = session.language;
        let can_go_on = completeness_in(&text, language) == Completeness::Extensible;
        extensible = (can_go_on && !is_update_in(&text, language)).then_some(text);
        match outcome {
            Ok(Flow::Quit) => return Ok(()),
            Ok(Flow::Continue) => {}
            Err(failure) if failure.is_closed_pipe() => return Err(failure),
            Err(failure) => failure.print(),
        }
    }
}
