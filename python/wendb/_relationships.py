"""The relationships of one edge."""

from collections.abc import Iterator, Sequence
from typing import overload

from ._terms import Relationship
from ._wendb import Records

READ_AT_ONCE = 1024
SHOWN = 10


class Relationships(Sequence[Relationship]):
    """Those of one edge in order of arrival, as they were when `Transaction.records` was called.

    It acts as a list, but reads only what is taken from it. So the last of 100,000 costs no more than the first.
    """

    def __init__(self, records: Records) -> None:
        self._records = records

    def __len__(self) -> int:
        return self._records.count

    @overload
    def __getitem__(self, index: int) -> Relationship: ...
    @overload
    def __getitem__(self, index: slice) -> list[Relationship]: ...
    def __getitem__(self, index: int | slice) -> Relationship | list[Relationship]:
        if not isinstance(index, slice):
            if not -len(self) <= index < len(self):
                raise IndexError(f"the edge has {len(self):,} relationships, and none at {index}")
            return self._records.read(index % len(self), index % len(self) + 1)[0]
        places = range(len(self))[index]
        if places.step == 1:
            return self._records.read(places.start, max(places.start, places.stop))
        return [self[place] for place in places]

    def __iter__(self) -> Iterator[Relationship]:
        for start in range(0, len(self), READ_AT_ONCE):
            yield from self[start : start + READ_AT_ONCE]

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Relationships | list):
            return NotImplemented
        return len(self) == len(other) and list(self) == list(other)

    def __repr__(self) -> str:
        more = [f"and {len(self) - SHOWN:,} more"] if len(self) > SHOWN else []
        return f"[{', '.join([*map(repr, self[:SHOWN]), *more])}]"
