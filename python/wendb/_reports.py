"""What a load, a commit, a check and a validation tell."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple


def visible(text: str) -> str:
    """`text` with escapes in place of the characters that a terminal would act on."""
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)


class Text(str):
    """A text of several lines that a prompt shows as it is, without quotes."""

    def __repr__(self) -> str:
        return str(self)


@dataclass(frozen=True)
class FileReport:
    """How one file or table was read."""

    path: Path
    description: str
    edges: int
    """The edges in it, repeats included."""
    properties: list[str]
    notes: list[str]
    """What was worked out or left out."""
    skipped: int
    bad_rows: list[tuple[int | None, str]]
    """The first of the skipped rows, each as its line and its fault."""
    first_edges: list[str]
    """Filled in by a dry run."""


@dataclass(frozen=True, repr=False)
class LoadReport:
    """What a load did."""

    files: list[FileReport]
    edges_added: int
    nodes_added: int
    records_added: int
    edges_removed: int = 0
    records_removed: int = 0
    """Those that a merge has replaced."""

    def __repr__(self) -> str:
        lines = []
        for file in self.files:
            name = "table" if file.path == Path("-") else file.path
            lines.append(f"{name}: {file.description}; {file.edges:,} edges")
            lines += [f"  note: {note}" for note in file.notes]
            lines += [f"  skipped line {line}: {fault}" for line, fault in file.bad_rows[:10]]
            lines += [f"    {edge}" for edge in file.first_edges]
        if self.edges_removed or self.records_removed:
            lines.append(f"removed {self.edges_removed:,} edges and {self.records_removed:,} records")
        lines.append(f"added {self.edges_added:,} edges and {self.nodes_added:,} nodes")
        return "\n".join(map(visible, lines))


@dataclass(frozen=True)
class Committed:
    """What a commit did."""

    edges_added: int
    edges_removed: int
    records_added: int
    records_removed: int
    records_changed: int = 0
    """How many times `set` has changed a relationship."""


class Key(NamedTuple):
    """A promise that no two nodes of a type, or relationships of a label, share a property's value."""

    owner: str
    property: str


@dataclass(frozen=True)
class Check:
    """What the types say of a statement. It is true if the statement is satisfiable."""

    satisfiable: bool
    exact: bool
    """Whether "satisfiable" is certain, and not merely unrefuted."""
    columns: list[str]
    types: list[list[str]]
    """Each way to give the columns a type."""
    feedback: str | None
    """The statement with its wildcards and dead branches reduced."""
    reason: str | None
    """Why it is not satisfiable."""
    repairs: list[str]
    """Up to three statements that may be what was meant, the best first."""
    warnings: list[str]

    def __bool__(self) -> bool:
        return self.satisfiable


class Violation(NamedTuple):
    """A node that has no type, the type that it comes nearest to, and what it lacks for that."""

    node: str
    type: str
    reason: str


@dataclass(frozen=True)
class Validation:
    """Whether a graph conforms to a schema. It is true if so."""

    valid: bool
    violations: list[Violation]

    def __bool__(self) -> bool:
        return self.valid


@dataclass(frozen=True)
class Stats:
    """The size of a graph, with the edges of each label and the nodes of each type."""

    nodes: int
    edges: int
    labels: dict[str, int]
    types: dict[str, int]
