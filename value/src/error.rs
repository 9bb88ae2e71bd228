//! Errors and warnings.

use std::fmt::{self, Display, Formatter};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::Span;

/// The result of anything in wendb that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What kind of thing went wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A statement, a schema or a file to load has a mistake in it.
    Input,
    /// The path holds no database that this version can open.
    NoDatabase,
    /// A write to a database that was opened read-only.
    ReadOnly,
    /// The operating system refused to read or write.
    Io,
    /// The stored bytes are not what was written.
    Corrupt,
    /// Another writer has the database open, in this process or another, and the wait ran out.
    Locked,
    /// One of the documented limits, or the memory budget, would be passed.
    Limit,
    /// A write would leave a node without a type in the schema.
    Violation,
    /// A search for a typing ran out of its budget, so it is not known whether there is one.
    Undecided,
    /// The query ran past its timeout.
    Timeout,
    /// A [`Cancel`](crate::Cancel) handle was triggered.
    Cancelled,
    /// The chosen format cannot hold something that was to be written, as XML cannot U+0007.
    Unrepresentable,
}

/// A message about a statement or a file: a warning, a reason, or the body of an [`Error`].
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Diagnostic {
    message: String,
    details: Vec<String>,
    help: Option<String>,
    span: Option<Range<usize>>,
    place: Option<(PathBuf, Option<u64>)>,
    is_note: bool,
    code: Option<&'static str>,
}

/// For the crates of wendb, which make diagnostics. A program only reads them.
#[doc(hidden)]
impl Diagnostic {
    pub fn new(message: impl Display) -> Self {
        Diagnostic {
            message: message.to_string(),
            ..Self::default()
        }
    }

    pub fn note(message: impl Display) -> Self {
        Diagnostic {
            is_note: true,
            ..Self::new(message)
        }
    }

    pub fn at(self, span: Span) -> Self {
        Diagnostic {
            span: Some(span.start..span.end),
            ..self
        }
    }

    pub fn with_message(self, message: impl Display) -> Self {
        let message = message.to_string();
        Diagnostic { message, ..self }
    }

    pub fn with_help(self, help: Option<String>) -> Self {
        Diagnostic { help, ..self }
    }

    pub fn with_details(self, details: Vec<String>) -> Self {
        Diagnostic { details, ..self }
    }

    pub fn in_file(self, file: &Path, line: Option<u64>) -> Self {
        Diagnostic {
            place: Some((file.to_owned(), line)),
            ..self
        }
    }
}

impl Diagnostic {
    /// What is the matter, without its place or remedy.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// The same as a [note](Self::is_note).
    #[doc(hidden)]
    pub fn into_note(self) -> Self {
        Diagnostic {
            is_note: true,
            ..self
        }
    }

    /// Whether this warning is only a note: the statement may well mean what it says.
    pub fn is_note(&self) -> bool {
        self.is_note
    }

    /// For a mistake in Cypher, the class and the detail that openCypher gives it, as in
    /// `SyntaxError.UndefinedVariable`.
    pub fn code(&self) -> Option<&'static str> {
        self.code
    }

    /// Further lines, such as the nodes at fault.
    pub fn details(&self) -> &[String] {
        &self.details
    }

    /// What to do about it.
    pub fn help(&self) -> Option<&str> {
        self.help.as_deref()
    }

    /// The bytes of the statement or schema text that it is about.
    pub fn span(&self) -> Option<Range<usize>> {
        self.span.clone()
    }

    /// The file that it is about.
    pub fn file(&self) -> Option<&Path> {
        self.place.as_ref().map(|(file, _)| file.as_path())
    }

    /// The line in that file, counted from one.
    pub fn line(&self) -> Option<u64> {
        self.place.as_ref()?.1
    }
}

/// Writes `file:line: message; details; help`, leaving out the parts that there are not.
impl Display for Diagnostic {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        match &self.place {
            Some((file, Some(line))) => write!(f, "{}:{line}: ", file.display())?,
            Some((file, None)) => write!(f, "{}: ", file.display())?,
            None => {}
        }
        f.write_str(&self.message)?;
        self.details
            .iter()
            .chain(&self.help)
            .try_for_each(|more| write!(f, "; {more}"))
    }
}

/// Anything that went wrong.
#[derive(Clone, Debug)]
pub struct Error(Box<Failure>);

/// What an [`Error`] holds. It is boxed to keep `Result` cheap in inner loops.
#[derive(Clone, Debug)]
struct Failure {
    kind: ErrorKind,
    diagnostic: Diagnostic,
    source: Option<Arc<std::io::Error>>,
}

/// For the crates of wendb, which make errors. A program only reads them.
#[doc(hidden)]
impl Error {
    #[cold]
    pub fn new(kind: ErrorKind, message: impl Display) -> Self {
        Self::with_diagnostic(kind, Diagnostic::new(message))
    }

    pub fn input(message: impl Display) -> Self {
        Self::new(ErrorKind::Input, message)
    }

    pub fn of(diagnostic: Diagnostic) -> Self {
        Self::with_diagnostic(ErrorKind::Input, diagnostic)
    }

    pub fn with_diagnostic(kind: ErrorKind, diagnostic: Diagnostic) -> Self {
        Error(Box::new(Failure {
            kind,
            diagnostic,
            source: None,
        }))
    }

    fn map(mut self, change: impl FnOnce(Diagnostic) -> Diagnostic) -> Self {
        self.0.diagnostic = change(std::mem::take(&mut self.0.diagnostic));
        self
    }

    pub fn at(self, span: Span) -> Self {
        self.map(|diagnostic| diagnostic.at(span))
    }

    /// [`at`](Self::at), unless it has a place already.
    pub fn or_at(self, span: Span) -> Self {
        match self.0.diagnostic.span {
            Some(_) => self,
            None => self.at(span),
        }
    }

    pub fn with_code(self, code: &'static str) -> Self {
        self.map(|diagnostic| Diagnostic {
            code: Some(code),
            ..diagnostic
        })
    }

    pub fn help(self, help: impl Display) -> Self {
        self.map(|diagnostic| diagnostic.with_help(Some(help.to_string())))
    }

    pub fn in_file(self, file: &Path, line: Option<u64>) -> Self {
        self.map(|diagnostic| diagnostic.in_file(file, line))
    }

    /// For an error in `text`, which is that of `file`: gives it the line of its span.
    pub fn in_text(self, file: &Path, text: &str) -> Self {
        let line = self
            .0
            .diagnostic
            .span()
            .map(|span| text[..span.start].matches('\n').count() as u64 + 1);
        self.in_file(file, line)
    }

    /// The same without its span, for a text that the caller does not have.
    pub fn without_span(self) -> Self {
        self.map(|diagnostic| Diagnostic {
            span: None,
            ..diagnostic
        })
    }

    pub fn details(self, details: Vec<String>) -> Self {
        self.map(|diagnostic| diagnostic.with_details(details))
    }

    /// For a failure of a writer that the caller gave.
    pub fn output(error: std::io::Error) -> Self {
        let mut own = Self::new(
            ErrorKind::Io,
            format_args!("cannot write the output: {error}"),
        );
        own.0.source = Some(Arc::new(error));
        own
    }
}

impl Error {
    /// Its kind.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// Its message, place and remedy.
    pub fn diagnostic(&self) -> &Diagnostic {
        &self.0.diagnostic
    }
}

impl Display for Error {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        self.0.diagnostic.fmt(f)
    }
}

impl std::error::Error for Error {
    /// The [`std::io::Error`] of a writer that the caller gave, if that is what failed.
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.0.source.as_deref().map(|error| error as _)
    }
}
