//! What each command does. The shell calls the same functions.

pub mod bench;
pub mod check;
pub mod cypher;
pub mod explain;
mod export;
pub mod load;
pub mod map;
pub mod query;
pub mod schema;
pub mod stats;
mod upkeep;
mod validate;

use std::process::ExitCode;

use crate::arguments::{Arguments, Command, Statement};
use crate::failure::{Failure, Outcome, Source};
use crate::render::{Fit, Format};

impl Statement {
    fn source(&self) -> Outcome<Source> {
        self.file.as_deref().map_or_else(
            || Ok(Source::typed(self.statement.clone().unwrap_or_default())),
            Source::read,
        )
    }
}

/// The exit status for a yes or a no.
fn verdict(yes: bool) -> ExitCode {
    if yes {
        ExitCode::SUCCESS
    } else {
        ExitCode::FAILURE
    }
}

pub fn run(
    Arguments {
        command,
        paths,
        machine,
    }: Arguments,
) -> Outcome<ExitCode> {
    let (options, out) = (machine.options(), &mut crate::progress::Stdout);
    let Some(command) = command else {
        return crate::repl::run(&paths, &options);
    };
    if let Some(stray) = paths.first() {
        return Err(Failure::Message(format!(
            "`{}` stands before the command; write the command first",
            stray.display()
        )));
    }
    let read = |db| Outcome::Ok(options.open_read_only(db)?.snapshot());
    match command {
        Command::Load(load) => load::create_or_extend(&load, &options)?,
        Command::Query(query) => {
            let format = query.format.unwrap_or_else(Format::for_stdout);
            let source = query.statement.source()?;
            let running = query.running.options(&query.statement);
            let fit = Fit {
                absolute_iris: query.absolute_iris,
                ..Fit::for_stdout()
            };
            if running.chosen_language() == wendb::Language::Cypher {
                cypher::run(&query, &source, &options, &running, (format, fit), out)?;
            } else if wendb::text::is_update_in(&source.text, running.chosen_language()) {
                let db = options.open(&query.db)?;
                query::update(&db, &source, &running, query.on_violation.into())?;
            } else {
                query::answer(&read(&query.db)?, &source, &running, (format, fit), out)?;
            }
        }
        Command::Explain(explain) => {
            explain::report(
                &read(&explain.db)?,
                &explain.statement.source()?,
                &explain.running.options(&explain.statement),
                explain.analyze,
                explain.format,
                out,
            )?;
        }
        Command::Check(arguments) => return check::run(&arguments, &options, out).map(verdict),
        Command::Schema(arguments) => return schema::run(&arguments, &options, out).map(verdict),
        Command::Validate(arguments) => {
            return validate::run(&read(&arguments.db)?, &arguments, out).map(verdict);
        }
        Command::Map(command) => return map::run(command, &options, out).map(verdict),
        Command::Generate(arguments) => schema::generate(&arguments, out)?,
        Command::Serve(arguments) => crate::serve::run(&arguments, &options, out)?,
        Command::Stats(stats) => {
            stats::report(&options.open_read_only(&stats.db)?, stats.format, out)?
        }
        Command::Verify { db } => return upkeep::verify(&db, &options, out).map(verdict),
        Command::Backup { db, copy } => upkeep::backup(&read(&db)?, &copy)?,
        Command::Repair { db, copy } => upkeep::repair(&db, &copy, &options, out)?,
        Command::Compact { db } => upkeep::compact(&options.open(db)?)?,
        Command::Export(arguments) => export::run(&read(&arguments.db)?, &arguments, out)?,
        Command::Completions { shell } => {
            // The generator panics if it cannot write, so it writes to memory.
            let mut script = Vec::new();
            clap_complete::generate(
                shell,
                &mut <Arguments as clap::CommandFactory>::command(),
                "wendb",
                &mut script,
            );
            std::io::Write::write_all(out, &script)?;
        }
        Command::Bench(bench) => bench::run(&bench, &options, out)?,
    }
    Ok(ExitCode::SUCCESS)
}
