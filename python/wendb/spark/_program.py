"""A statement as the library has typed and pruned it. `engine/src/distributed/program.rs` explains each part."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from ._keys import SORTS
from ._summary import Summary


@dataclass
class End:
    """A variable, or else a constant."""

    variable: str | None = None
    key: str | None = None
    text: str | None = None
    absent_matches: bool | None = None


@dataclass
class Position:
    """A step along `links`, a test of a `condition`, or a move by an `operator`."""

    live: list[int]
    is_first: bool
    is_last: bool
    follow: list[int]
    links: list[tuple[int, bool]] | None = None
    condition: int | None = None
    operator: int | None = None


@dataclass
class Automaton:
    positions: list[Position]
    nullable: bool


@dataclass
class Condition:
    kind: str
    parts: list[int] = field(default_factory=list)
    sign: str = ""
    constant: str = ""


@dataclass
class Operator:
    kind: str
    parts: list[int]
    least: int = 0
    most: int = 0


@dataclass
class Path:
    ends: list[End]
    classes: list[list[int]]
    text: str
    automata: list[Automaton]
    conditions: list[Condition]
    operators: list[Operator]
    can_stay: bool
    outer_hops: Sequence[list[tuple[int, bool]] | None]

    @staticmethod
    def of(made: dict[str, Any]) -> "Path":
        automata = [
            Automaton([Position(**each) for each in it["positions"]], it["nullable"]) for it in made["automata"]
        ]
        parts = {
            "ends": [End(**each) for each in made["ends"]],
            "automata": automata,
            "conditions": [Condition(**each) for each in made["conditions"]],
            "operators": [Operator(**each) for each in made["operators"]],
        }
        return Path(**{**made, **parts})

    @property
    def is_anchored(self) -> bool:
        return any(end.variable is None for end in self.ends)


@dataclass
class Program:
    columns: list[str]
    is_count: bool
    paths: list[Path]
    """None if the types show that there is no row."""

    @staticmethod
    def of(made: dict[str, Any]) -> "Program":
        return Program(made["columns"], made["is_count"], [Path.of(path) for path in made["paths"]])

    def links(self) -> frozenset[int]:
        """The links of the summary that some step can use."""
        positions = (position for path in self.paths for automaton in path.automata for position in automaton.positions)
        return frozenset(link for position in positions for link, _ in position.links or [])

    def lone_classes(self) -> frozenset[int]:
        """The classes whose nodes may match without any of those edges, as all do in `?x knows* ?y`."""
        unanchored = (path for path in self.paths if path.can_stay and not path.is_anchored)
        return frozenset(of for path in unanchored for of in path.classes[0])

    def sorts(self, variable: str, summary: Summary) -> set[int]:
        """The sorts of term that `variable` can be."""
        sorts = set(SORTS) if self.paths else set()
        for path in self.paths:
            # A constant that is no node has no class, and may match itself.
            if not any(end.absent_matches for end in path.ends):
                for end, classes in zip(path.ends, path.classes, strict=True):
                    if end.variable == variable:
                        sorts &= {summary.classes[of].sort for of in classes}
        return sorts
