//! Telling the user what went wrong, with the place underlined where there is one.

use std::io::{IsTerminal, Write};

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};
use wendb::Diagnostic;
use wendb::text::visible;

/// The exit status for an error. One is for a check that says no.
pub const ERROR_STATUS: u8 = 2;

pub type Outcome<T = ()> = Result<T, Failure>;

/// A statement or schema, and where it came from.
#[derive(Clone, Debug)]
pub struct Source {
    pub text: String,
    pub file: Option<String>,
    pub first_line: usize,
}

impl Source {
    pub fn typed(text: impl Into<String>) -> Source {
        Source {
            text: text.into(),
            file: None,
            first_line: 1,
        }
    }

    pub fn read(file: &std::path::Path) -> Outcome<Source> {
        Ok(Source {
            text: wendb::text::read(file)?,
            file: Some(file.display().to_string()),
            first_line: 1,
        })
    }

    /// For `map_err`, on an error that may point into this text.
    pub fn blame(&self) -> impl Fn(wendb::Error) -> Failure {
        move |error| Failure::Wendb(error, Some(self.clone()))
    }

    pub fn warn(&self, warnings: &[Diagnostic]) {
        for warning in warnings {
            match warning.is_note() {
                true => self.note(warning),
                false => print(Level::WARNING, warning, Some(self)),
            }
        }
    }

    pub fn note(&self, note: &Diagnostic) {
        print(Level::NOTE, note, Some(self));
    }
}

#[derive(Debug)]
pub enum Failure {
    Wendb(wendb::Error, Option<Source>),
    Output(std::io::Error),
    Message(String),
}

impl From<wendb::Error> for Failure {
    fn from(error: wendb::Error) -> Self {
        Failure::Wendb(error, None)
    }
}

impl From<std::io::Error> for Failure {
    fn from(error: std::io::Error) -> Self {
        Failure::Output(error)
    }
}

impl Failure {
    /// For `map_err`, on an error in writing `file`.
    pub fn writing(file: &std::path::Path) -> impl Fn(std::io::Error) -> Failure {
        move |error| Failure::Message(format!("cannot write {}: {error}", file.display()))
    }

    /// Whoever read our output has had enough, which is no error.
    pub fn is_closed_pipe(&self) -> bool {
        let cause = match self {
            Failure::Output(error) => Some(error),
            Failure::Wendb(error, _) => {
                std::error::Error::source(error).and_then(|source| source.downcast_ref())
            }
            Failure::Message(_) => None,
        };
        cause.is_some_and(|error| error.kind() == std::io::ErrorKind::BrokenPipe)
    }

    pub fn print(&self) {
        match self {
            Failure::Wendb(error, source) => {
                print(Level::ERROR, error.diagnostic(), source.as_ref())
            }
            Failure::Output(error) => emit(Group::with_title(
                Level::ERROR.primary_title(format!("cannot write the output: {error}")),
            )),
            Failure::Message(message) => emit(Group::with_title(
                Level::ERROR.primary_title(visible(message)),
            )),
        }
    }
}

/// Whether `stream` is a terminal whose user has not turned colour off.
pub fn wants_colour(stream: &impl IsTerminal) -> bool {
    let is_set = |name, wanted: fn(&std::ffi::OsStr) -> bool| {
        std::env::var_os(name).is_some_and(|value| wanted(&value))
    };
    stream.is_terminal()
        && !is_set("NO_COLOR", |value| !value.is_empty())
        && !is_set("TERM", |value| value == "dumb")
}

/// Writes a line to standard error. Unlike `eprintln!`, it does not panic if that is closed.
pub fn say(line: impl AsRef<str>) {
    crate::progress::clear();
    let _ = writeln!(std::io::stderr(), "{}", visible(line.as_ref()));
}

pub fn warn(warning: &Diagnostic) {
    print(Level::WARNING, warning, None);
}

fn print(level: Level, diagnostic: &Diagnostic, source: Option<&Source>) {
    emit(group(level, diagnostic, source));
}

/// `diagnostic` as plain text, with its place underlined if it points into `text`.
pub fn rendered(diagnostic: &Diagnostic, text: Option<&str>) -> String {
    let source = text.map(Source::typed);
    Renderer::plain().render(&[group(Level::ERROR.no_name(), diagnostic, source.as_ref())])
}

fn group<'a>(level: Level<'a>, diagnostic: &Diagnostic, source: Option<&Source>) -> Group<'a> {
    let snippet = source
        .zip(diagnostic.span())
        .filter(|(source, span)| source.text.get(span.clone()).is_some());
    let place = match (diagnostic.file(), diagnostic.line()) {
        (Some(file), Some(line)) if snippet.is_none() => format!("{}:{line}: ", file.display()),
        (Some(file), None) => format!("{}: ", file.display()),
        _ => String::new(),
    };
    let mut group = Group::with_title(
        level.primary_title(visible(&format!("{place}{}", diagnostic.message()))),
    );
    if let Some((source, span)) = snippet {
        // Each piece is made safe by itself, so that the underline stays under the same text.
        let safe = |text: &str| {
            text.split('\n')
                .map(|line| visible(&line.replace(['\t', '\r'], " ")))
                .collect::<Vec<_>>()
                .join("\n")
        };
        let [before, marked, after] = [
            &source.text[..span.start],
            &source.text[span.clone()],
            &source.text[span.end..],
        ]
        .map(safe);
        let underline = AnnotationKind::Primary.span(before.len()..before.len() + marked.len());
        let snippet =
            Snippet::source([before, marked, after].concat()).line_start(source.first_line);
        group = group.element(
            snippet
                .path(source.file.as_deref().map(visible))
                .annotation(underline),
        );
    }
    let group = group.elements(
        diagnostic
            .details()
            .iter()
            .map(|detail| Level::NOTE.message(visible(detail))),
    );
    group.elements(
        diagnostic
            .help()
            .map(|help| Level::HELP.message(visible(help))),
    )
}

fn emit(group: Group) {
    crate::progress::clear();
    let renderer = if wants_colour(&std::io::stderr()) {
        Renderer::styled()
    } else {
        Renderer::plain()
    };
    let _ = writeln!(std::io::stderr(), "{}", renderer.render(&[group]));
}
