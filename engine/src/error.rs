//! Errors and warnings.

use std::fmt::{self, Display, Formatter};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use wendb_query::SyntaxError;
use wendb_query::syntax::tree::Span;
use wendb_storage::Fault;

/// The result of anything in this crate that can fail.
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
}

impl Diagnostic {
    pub(crate) fn new(message: impl Display) -> Self {
        Diagnostic {
            message: message.to_string(),
            ..Self::default()
        }
    }

    pub(crate) fn note(message: impl Display) -> Self {
        Diagnostic {
            is_note: true,
            ..Self::new(message)
        }
    }

    pub(crate) fn at(self, span: Span) -> Self {
        Diagnostic {
            span: Some(span.start..span.end),
            ..self
        }
    }

    pub(crate) fn with_message(self, message: impl Display) -> Self {
        let message = message.to_string();
        Diagnostic { message, ..self }
    }

    pub(crate) fn with_help(self, help: Option<String>) -> Self {
        Diagnostic { help, ..self }
    }

    pub(crate) fn with_details(self, details: Vec<String>) -> Self {
        Diagnostic { details, ..self }
    }

    pub(crate) fn in_file(self, file: &Path, line: Option<u64>) -> Self {
        Diagnostic {
            place: Some((file.to_owned(), line)),
            ..self
        }
    }

    /// What is the matter, without its place or remedy.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// Whether this warning is only a note: the statement may well mean what it says.
    pub fn is_note(&self) -> bool {
        self.is_note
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

impl From<wendb_typing::Reason> for Diagnostic {
    fn from(reason: wendb_typing::Reason) -> Self {
        Diagnostic::new(reason.message).at(reason.span)
    }
}

/// Anything that went wrong.
#[derive(Clone, Debug)]
pub struct Error(Box<(ErrorKind, Diagnostic, Option<Arc<std::io::Error>>)>);

impl Error {
    #[cold]
    pub(crate) fn new(kind: ErrorKind, message: impl Display) -> Self {
        Error(Box::new((kind, Diagnostic::new(message), None)))
    }

    pub(crate) fn input(message: impl Display) -> Self {
        Self::new(ErrorKind::Input, message)
    }

    pub(crate) fn of(diagnostic: Diagnostic) -> Self {
        Error(Box::new((ErrorKind::Input, diagnostic, None)))
    }

    fn map(mut self, change: impl FnOnce(Diagnostic) -> Diagnostic) -> Self {
        self.0.1 = change(std::mem::take(&mut self.0.1));
        self
    }

    pub(crate) fn at(self, span: Span) -> Self {
        self.map(|diagnostic| diagnostic.at(span))
    }

    pub(crate) fn help(self, help: impl Display) -> Self {
        self.map(|diagnostic| diagnostic.with_help(Some(help.to_string())))
    }

    pub(crate) fn in_file(self, file: &Path, line: Option<u64>) -> Self {
        self.map(|diagnostic| diagnostic.in_file(file, line))
    }

    /// For an error in `text`, which is that of `file`: gives it the line of its span.
    pub(crate) fn in_text(self, file: &Path, text: &str) -> Self {
        let line = self
            .0
            .1
            .span()
            .map(|span| text[..span.start].matches('\n').count() as u64 + 1);
        self.in_file(file, line)
    }

    /// The same without its span, for a text that the caller does not have.
    pub(crate) fn without_span(self) -> Self {
        self.map(|diagnostic| Diagnostic {
            span: None,
            ..diagnostic
        })
    }

    pub(crate) fn details(self, details: Vec<String>) -> Self {
        self.map(|diagnostic| diagnostic.with_details(details))
    }

    /// For a failure of a writer that the caller gave.
    pub(crate) fn output(error: std::io::Error) -> Self {
        let mut own = Self::new(
            ErrorKind::Io,
            format_args!("cannot write the output: {error}"),
        );
        own.0.2 = Some(Arc::new(error));
        own
    }

    /// Its kind.
    pub fn kind(&self) -> ErrorKind {
        self.0.0
    }

    /// Its message, place and remedy.
    pub fn diagnostic(&self) -> &Diagnostic {
        &self.0.1
    }
}

impl Display for Error {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        self.0.1.fmt(f)
    }
}

impl std::error::Error for Error {
    /// The [`std::io::Error`] of a writer that the caller gave, if that is what failed.
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.0.2.as_deref().map(|error| error as _)
    }
}

impl From<SyntaxError> for Error {
    fn from(error: SyntaxError) -> Self {
        let kind = if error.limit {
            ErrorKind::Limit
        } else {
            ErrorKind::Input
        };
        Error(Box::new((
            kind,
            Diagnostic::new(error.message)
                .at(error.span)
                .with_help(error.help),
            None,
        )))
    }
}

impl From<wendb_storage::Error> for Error {
    #[cold]
    fn from(error: wendb_storage::Error) -> Self {
        let (kind, help) = match error.fault() {
            Fault::NoDatabase => (ErrorKind::NoDatabase, None),
            Fault::ReadOnly => (ErrorKind::ReadOnly, None),
            Fault::Io => (ErrorKind::Io, None),
            Fault::Corrupt => (
                ErrorKind::Corrupt,
                Some("restore a backup, or salvage what is readable with `wendb repair DB COPY`"),
            ),
            Fault::Locked => (
                ErrorKind::Locked,
                Some("try again when that write has ended, or wait longer, as with `--wait 1min`"),
            ),
            Fault::Limit => (ErrorKind::Limit, None),
            Fault::Cancelled => (ErrorKind::Cancelled, None),
        };
        Error(Box::new((
            kind,
            Diagnostic::new(error).with_help(help.map(str::to_owned)),
            None,
        )))
    }
}
