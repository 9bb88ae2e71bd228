"""Exceptions and warnings. The text of each has the place underlined, and the help."""

import sys
import warnings
from pathlib import Path
from types import FrameType


class _Diagnostic(Exception):
    """The parts of a message, for a program. Each but `message` is `None` where there is none."""

    message: str
    help: str | None = None
    span: tuple[int, int] | None = None
    """The characters of the statement that it is about."""
    file: Path | None = None
    line: int | None = None
    row: int | None = None
    """The place of the row that `upsert_many` failed at, from 0."""

    def __init__(self, *args: object) -> None:
        super().__init__(*args)
        # The extension replaces this where the text has a place or help beside the message.
        self.message = str(self)


class Error(_Diagnostic):
    """Any failure of wendb's."""


class InputError(Error, ValueError):
    """A statement, a schema, a file or an argument has a mistake."""


class NoDatabaseError(Error, FileNotFoundError):
    """There is no database at that path."""


class ReadOnlyError(Error):
    """The database was opened with `read_only=True`."""


class IoError(Error, OSError):
    """The operating system refused. After a failed commit, connect anew before writing again."""


class CorruptError(Error):
    """Stored bytes are not what was written."""


class LockedError(Error):
    """Another process is writing to the database, or this thread has a transaction open on it."""


class LimitError(Error):
    """A limit or the memory budget would be passed."""


class ViolationError(Error):
    """A write would break the declared schema, so nothing was written."""


class UndecidedError(Error):
    """The search for a typing ran out of its budget."""


class QueryTimeoutError(Error, TimeoutError):
    """The statement took longer than its `timeout`."""


class ClosedError(Error):
    """The database is closed, or the transaction has ended."""


class ForkError(Error):
    """This process was forked from one that had opened a database."""


class Warning(_Diagnostic, UserWarning):
    """Something that is probably not meant, such as a label that no edge has."""


class EmptyAnswerWarning(Warning):
    """Why a statement has no rows. Its help is a repaired statement, if one was found."""


def issue(warning: Warning) -> None:
    """Issues `warning` at the first caller that is outside this package."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__package__") == __package__:
        frame = frame.f_back
        level += 1
    warnings.warn(warning, stacklevel=level)
