"""The partitioned plan: the product of a path's automaton and the graph, searched by joins.

What has been found is a DataFrame of `start` and `node`: the pairs that a beginning of the path relates.
Each position of the automaton is a relation, of `node` and `next`, which is joined to that. A position
on no loop is joined once. The positions of a loop are joined round after round, with the position as a
third column, and each round goes on only from the rows that are new.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import reduce

import pyarrow
from pyspark.sql import DataFrame
from pyspark.sql import functions as sql

from .. import _wendb
from ._program import Automaton, Condition, Operator, Path, Position, Program
from ._summary import Tables, partitions_for, small_table

BROADCAST_ROWS = 200_000
"""A round with no more rows than this sends them to the edges, and shuffles none of those."""

KEPT_ROUNDS = 8
"""After so many rounds, the rows that new ones are checked against become one table. The starts whose search has
ended are left out of it, so the late rounds of a few long paths do not shuffle all that has been found."""

STEPWISE_REPEATS = 16
"""A counter that must repeat more often than this goes by squaring."""


def _union(frames: Iterable[DataFrame]) -> DataFrame:
    """It pairs them off, so that the plan of a thousand frames is not a thousand deep."""
    left = list(frames)
    while len(left) > 1:
        left = [reduce(DataFrame.union, left[start : start + 2]) for start in range(0, len(left), 2)]
    return left[0]


def _keep(frame: DataFrame) -> DataFrame:
    """Computes `frame` now, and cuts off its lineage. A local checkpoint would be lost with its executor."""
    return frame.checkpoint()


def _identity(nodes: DataFrame) -> DataFrame:
    return nodes.select(sql.col("node").alias("start"), "node")


def _compose(pairs: DataFrame, more: DataFrame) -> DataFrame:
    return pairs.join(more.toDF("node", "next"), "node").select("start", sql.col("next").alias("node")).distinct()


def _reversed(automaton: Automaton) -> Automaton:
    """The automaton of the inverse path. Its positions keep their links, and are in reverse order."""
    last = len(automaton.positions) - 1
    turned = [replace(it, is_first=it.is_last, is_last=it.is_first, follow=[]) for it in reversed(automaton.positions)]
    for place, position in enumerate(automaton.positions):
        for following in position.follow:
            turned[last - following].follow.append(last - place)
    return Automaton(turned, automaton.nullable)


def _blocks(positions: list[Position]) -> Iterator[range]:
    """The positions in order: those of each outermost loop together, and any other by itself."""
    start = 0
    while start < len(positions):
        end = start + 1
        for place in range(start, len(positions)):
            if any(start <= following < end and following <= place for following in positions[place].follow):
                end = max(end, place + 1)
        yield range(start, end)
        start = end


def loop_count(path: Path) -> int:
    """How many outermost loops the automata of `path` have."""
    blocks = ((it.positions, block) for it in path.automata for block in _blocks(it.positions))
    return sum(any(following in block for place in block for following in at[place].follow) for at, block in blocks)


class _Search:
    """Evaluates one path. Where a method takes `seeds`, `None` stands for every node paired with itself."""

    def __init__(self, tables: Tables, path: Path) -> None:
        self._tables = tables
        self._path = path
        self._spark = tables.edges.sparkSession
        self._nothing = small_table(self._spark, [], "start string, node string")
        self._all_classes = list(range(len(tables.summary.classes)))
        self._passing: dict[tuple[int, tuple[int, ...]], DataFrame] = {}

    def pairs(
        self, number: int, seeds: DataFrame | None, backward: bool, classes: list[int] | None = None
    ) -> DataFrame:
        """The distinct pairs that automaton `number`, or its inverse, leads `seeds` to.

        Without seeds, only the matches that start in these `classes` need be found.
        """
        return self._run(number, seeds, backward, self._all_classes if classes is None else classes, True)

    def _run(
        self, number: int, seeds: DataFrame | None, backward: bool, classes: list[int], has_starts: bool
    ) -> DataFrame:
        """As `pairs`. Without `has_starts`, every `start` is the same, so that only nodes are told apart."""
        automaton = self._path.automata[number]
        positions = (_reversed(automaton) if backward else automaton).positions

        def begun(pairs: DataFrame) -> DataFrame:
            return (
                pairs.toDF("start", "node")
                if has_starts
                else pairs.toDF("start", "node").withColumn("start", sql.lit(""))
            )

        ends = (
            [begun(_identity(self._tables.nodes_of(classes))) if seeds is None else seeds] if automaton.nullable else []
        )
        waiting: list[list[DataFrame]] = [[seeds] if seeds is not None and it.is_first else [] for it in positions]
        for block in _blocks(positions):
            live = [place for place in block if positions[place].live]
            is_loop = any(following in block for place in live for following in positions[place].follow)
            relations = {place: self._relation(positions[place], backward) for place in live} if is_loop else {}
            entered = {}
            for place in live:
                position = positions[place]
                found = []
                if waiting[place]:
                    before = _union(waiting[place])
                    relation = relations[place] if is_loop else self._relation(position, backward, before)
                    found.append(_compose(before, relation))
                if seeds is None and position.is_first:
                    found.append(begun(relations[place] if is_loop else self._relation(position, backward)))
                if found:
                    entered[place] = _union(found)
            if entered and is_loop:
                entered = self._close(positions, entered, relations)
            for place, reached in entered.items():
                position = positions[place]
                following = [it for it in position.follow if it not in block and positions[it].live]
                if not is_loop and len(following) + position.is_last > 1:
                    reached = _keep(reached)
                for later in following:
                    waiting[later].append(reached)
                if position.is_last:
                    ends.append(reached)
        return _union(ends).distinct() if ends else self._nothing

    def _close(
        self, positions: list[Position], entered: dict[int, DataFrame], relations: dict[int, DataFrame]
    ) -> dict[int, DataFrame]:
        """For each position of a loop, all the pairs that are at it, given those that have `entered` the loop."""

        def moves_to(place: int) -> DataFrame:
            states = [state for state in relations if place in positions[state].follow]
            state = sql.explode(sql.lit(states).cast("array<int>")).alias("state")
            return (
                relations[place].toDF("node", "next").select(state, "node", "next", sql.lit(place).alias("next_state"))
            )

        links = self._tables.summary.links
        edges = sum(links[link].edges for place in relations for link, _ in positions[place].links or [])
        partitions = partitions_for(self._spark, edges)
        tasks = max(partitions, 2 * self._spark.sparkContext.defaultParallelism)
        # The moves are partitioned by node once, and no round shuffles them again.
        moves = _union(map(moves_to, relations)).repartition(partitions, "state", "node").persist()
        try:
            new = _union(
                pairs.select("start", sql.lit(place).alias("state"), "node") for place, pairs in entered.items()
            )
            new = _keep(new.distinct())
            rounds = []
            seen = []
            while count := new.count():
                rounds.append(new)
                seen.append(new)
                hint = sql.broadcast if count <= BROADCAST_ROWS else lambda frame: frame
                if len(seen) == KEPT_ROUNDS:
                    seen = [_keep(_union(seen).join(hint(new.select("start")), "start", "left_semi").coalesce(tasks))]
                reached = hint(new).join(moves, ["state", "node"])
                reached = reached.select("start", sql.col("next_state").alias("state"), sql.col("next").alias("node"))
                new = _keep(reached.join(_union(seen), reached.columns, "left_anti").distinct())
        finally:
            moves.unpersist()
        if not rounds:
            return {}
        found = _union(rounds).coalesce(tasks)
        return {place: found.where(sql.col("state") == place).select("start", "node") for place in relations}

    def _relation(self, position: Position, backward: bool, before: DataFrame | None = None) -> DataFrame:
        """What `position` does, as two columns. It need be right only for the nodes of the pairs `before` it."""
        if position.condition is not None:
            return _identity(self._nodes_passing(position.condition, position.live))
        if position.operator is not None:
            seeds = None if before is None else _keep(_identity(before).distinct())
            return self._operate(self._path.operators[position.operator], seeds, backward)
        sides = [self._nothing]
        for direction, columns in [(backward, ["source", "target"]), (not backward, ["target", "source"])]:
            if links := [link for link, is_backward in position.links or [] if is_backward == direction]:
                sides.append(self._tables.edges_of(links).select(columns).toDF("start", "node"))
        return _union(sides[1:] or sides)

    def _operate(self, operator: Operator, seeds: DataFrame | None, backward: bool) -> DataFrame:
        if operator.kind != "repeat":
            left, right = (self.pairs(part, seeds, backward) for part in operator.parts)
            return left.join(right, ["start", "node"], "left_semi" if operator.kind == "both" else "left_anti")
        once = _keep(self.pairs(operator.parts[0], None, backward))
        pairs = _identity(self._tables.nodes) if seeds is None else seeds
        power = once
        left_to_do = operator.least
        while left_to_do and not pairs.isEmpty():
            if left_to_do % 2 or left_to_do <= STEPWISE_REPEATS:
                pairs = _keep(_compose(pairs, power))
                left_to_do -= 1
            else:
                power = _keep(_compose(power, power))
                left_to_do //= 2
        new = pairs
        for _ in range(operator.least, operator.most):
            new = _keep(_compose(new, once).join(pairs, ["start", "node"], "left_anti"))
            if new.isEmpty():
                break
            pairs = _keep(pairs.union(new))
        return pairs

    def _nodes_passing(self, number: int, classes: list[int]) -> DataFrame:
        """The nodes of `classes` at which condition `number` holds."""
        key = (number, tuple(classes))
        if key not in self._passing:
            self._passing[key] = self._filter(self._tables.nodes_of(classes), self._path.conditions[number], classes)
        return self._passing[key]

    def _filter(self, nodes: DataFrame, condition: Condition, classes: list[int]) -> DataFrame:
        parts = condition.parts
        match condition.kind:
            case "exists":
                # One search backward from everywhere finds all the nodes that a match starts at.
                return nodes.join(self._run(parts[0], None, True, classes, False), "node", "left_semi")
            case "loop":
                return self.pairs(parts[0], _identity(nodes), False).where("start = node").select("node")
            case "not":
                return nodes.join(self._nodes_passing(parts[0], classes), "node", "left_anti")
            case "all":
                for part in parts:
                    nodes = nodes.join(self._nodes_passing(part, classes), "node", "left_semi")
                return nodes
            case "any":
                return _union(self._nodes_passing(part, classes) for part in parts).distinct()
            case "join":
                left, right = (self.pairs(part, _identity(nodes), False).groupBy("start") for part in parts)
                sides = left.agg(sql.collect_list("node")).join(right.agg(sql.collect_list("node")), "start")
                return _meeting(sides.toDF("node", "left", "right"), condition.sign == "=")
            case _:
                return _comparing(nodes, condition)


# Values are compared by the library on each executor, so that `1 = 1.0` means here what it does there.


def _comparing(nodes: DataFrame, condition: Condition) -> DataFrame:
    test = (condition.sign, condition.constant, condition.kind == "spelled")

    def passing(batches: Iterator[pyarrow.RecordBatch]) -> Iterator[pyarrow.RecordBatch]:
        for batch in batches:
            yield batch.filter(pyarrow.array(_wendb.compare_keys(batch["node"].to_pylist(), *test), pyarrow.bool_()))

    return nodes.mapInArrow(passing, "node string")


def _meeting(sides: DataFrame, equal: bool) -> DataFrame:
    def passing(batches: Iterator[pyarrow.RecordBatch]) -> Iterator[pyarrow.RecordBatch]:
        for batch in batches:
            holds = [_wendb.values_meet(row["left"], row["right"], equal) for row in batch.to_pylist()]
            yield batch.select(["node"]).filter(pyarrow.array(holds, pyarrow.bool_()))

    return sides.mapInArrow(passing, "node string")


def _matches(tables: Tables, path: Path, bound: DataFrame | None, names: dict[str, str]) -> DataFrame:
    """The distinct values of the variables of `path`, searched from a constant or from a column of `bound`."""
    spark = tables.edges.sparkSession
    variables = [None if end.variable is None else names[end.variable] for end in path.ends]
    constants = [place for place, end in enumerate(path.ends) if end.key is not None]
    joined = [place for place, name in enumerate(variables) if bound is not None and name in bound.columns]
    start = [*constants, *joined, 0][0]
    seeds = None
    if constants:
        seeds = small_table(spark, [(path.ends[start].key,) * 2], "start string, node string")
    elif joined and bound is not None:
        # An earlier path may have bound a constant that is no node, which a variable cannot match here.
        seeds = _identity(bound.select(variables[start]).toDF("node").distinct())
        seeds = seeds.join(tables.nodes, "node", "left_semi").select("start", "node") if path.can_stay else seeds

    if absent := [end for end in path.ends if end.absent_matches is not None]:
        pairs = small_table(
            spark, [(end.key, end.key) for end in absent[:1] if end.absent_matches], "a string, b string"
        )
    else:
        pairs = _Search(tables, path).pairs(len(path.automata) - 1, seeds, start == 1, path.classes[0])
    pairs = pairs.toDF(f"end{start}", f"end{1 - start}")
    for place in constants:
        pairs = pairs.where(sql.col(f"end{place}") == path.ends[place].key)
    if variables[0] is not None and variables[0] == variables[1]:
        pairs = pairs.where("end0 = end1")
    columns = {name: sql.col(f"end{place}").alias(name) for place, name in enumerate(variables) if name}
    return pairs.select(*columns.values())


def run(tables: Tables, program: Program) -> DataFrame:
    """The distinct rows, as keys in columns `c0` and on. Loops are run now, and the rest when the rows are read."""
    variables = [*program.columns, *(end.variable for path in program.paths for end in path.ends if end.variable)]
    names = {variable: f"c{place}" for place, variable in enumerate(dict.fromkeys(variables))}
    rows: DataFrame | None = None
    waiting = list(program.paths)
    while waiting:
        known = [] if rows is None else rows.columns
        path = max(
            waiting, key=lambda it: (any(names.get(end.variable or "") in known for end in it.ends), it.is_anchored)
        )
        waiting.remove(path)
        # Until a constant has narrowed the rows, starting from them would save little and cost a shuffle.
        is_narrow = any(it.is_anchored for it in program.paths if it not in waiting and it is not path)
        matches = _matches(tables, path, rows if is_narrow or loop_count(path) else None, names)
        shared = [name for name in matches.columns if name in known]
        rows = matches if rows is None else rows.join(matches, shared) if shared else rows.crossJoin(matches)
    assert rows is not None, "a program that is run has a path"
    columns = [names[column] for column in program.columns]
    kept = rows.select(
        *(name if name in rows.columns else sql.lit(None).cast("string").alias(name) for name in columns)
    )
    return kept if set(rows.columns) <= set(columns) else kept.distinct()
