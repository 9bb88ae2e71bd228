"""An embedded graph database for path queries, whose planner knows the graph's types.

>>> import wendb
>>> db = wendb.connect()
>>> _ = db.load([("Inn", "flowsInto", "Danube"), ("Danube", "flowsInto", "BlackSea")])
>>> sorted(db.query("$river flowsInto+ ?water", river="Inn"))
[('BlackSea',), ('Danube',)]
"""

import atexit
import os

from . import _wendb
from ._database import Database, Snapshot, connect
from ._errors import (
    ClosedError,
    CorruptError,
    EmptyAnswerWarning,
    Error,
    ForkError,
    InputError,
    IoError,
    LimitError,
    LockedError,
    NoDatabaseError,
    QueryTimeoutError,
    ReadOnlyError,
    UndecidedError,
    ViolationError,
    Warning,
)
from ._relationships import Relationships
from ._reports import Check, Committed, FileReport, Key, LoadReport, Stats, Validation, Violation
from ._terms import Blank, Literal, Node, Path, Relationship
from ._transaction import Transaction
from ._wendb import Mapping, Rows, Schema

__version__: str = _wendb.VERSION

__all__ = [
    "Blank",
    "Check",
    "ClosedError",
    "Committed",
    "CorruptError",
    "Database",
    "EmptyAnswerWarning",
    "Error",
    "FileReport",
    "ForkError",
    "InputError",
    "IoError",
    "Key",
    "LimitError",
    "Literal",
    "LoadReport",
    "LockedError",
    "Mapping",
    "NoDatabaseError",
    "Node",
    "Path",
    "QueryTimeoutError",
    "ReadOnlyError",
    "Relationship",
    "Relationships",
    "Rows",
    "Schema",
    "Snapshot",
    "Stats",
    "Transaction",
    "UndecidedError",
    "Validation",
    "Violation",
    "ViolationError",
    "Warning",
    "connect",
]

atexit.register(_wendb.before_exit)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_wendb.after_fork)
