"""The k-truss: the largest subgraph in which every edge lies in at least k - 2 triangles.

A round counts the triangles on every edge. If the edges that can still matter fit one task, it peels them to the end.
Otherwise those with too few go, and the rest become the next round's graph. Where a round sheds only a few, one task
first follows their losses through the weakest edges, so that a long chain does not need a round for each link.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from functools import partial
from itertools import count

import numpy as np
import pyarrow as pa

from wedgespark.engines.base import Flow, Message, Table, released_on_error
from wedgespark.graph import building
from wedgespark.graph.graph import Graph
from wedgespark.kernels.arrays import Array, distinct, joined, slices
from wedgespark.kernels.counting import exchange, loops
from wedgespark.kernels.counting.peeling import Adjacency
from wedgespark.kernels.ids import keys
from wedgespark.measures.counting import edge_counts, edge_rows
from wedgespark.measures.counting.edge_counts import CountedEdges
from wedgespark.reading.source import Source
from wedgespark.reading.values.ids import Pairs
from wedgespark.support import progress
from wedgespark.support.progress import log

MOST_EDGES_IN_A_TASK = 1 << 24  # With integer ids, they take about 1.3 GB there.
COMPILED_FROM_EDGES = 500_000
_NAMES_WEIGH = 4  # An edge with names takes the room of this many without.
_FEW_SHED = 1 / 20
_HIGHEST_LEVEL = 4096  # Supports are tallied up to this far above the one that is needed.
_EDGES, _LEVELS = "edges", "levels"


def truss(graph: Graph, k: int) -> tuple[Table, Callable[[], None]]:
    """Returns the table, and a function that frees the last round's edges, which the table reads."""
    engine, form, needed = graph.engine, graph.ids, k - 2
    room = MOST_EDGES_IN_A_TASK // (_NAMES_WEIGH if form.has_names else 1)
    schema, earlier = form.schema(["src", "dst"], triangles=pa.int64()), ExitStack()
    for number in count(1):
        with earlier, engine.stage(f"truss, round {number}"), progress.silenced():
            in_pieces = partial(_in_pieces, needed=needed, top_level=_HIGHEST_LEVEL + 2)
            counted = edge_counts.flow(graph, names=True).map(in_pieces).checkpoint()
        with released_on_error(counted):
            with engine.stage(f"truss, round {number}"):
                levels = sum(
                    (note.data for note in counted.select({_LEVELS}).collect()), np.zeros(_HIGHEST_LEVEL + 3, int)
                )
            edges, doomed, in_triangles = counted.select({_EDGES}), int(levels[:2].sum()), int(levels[1:].sum())
            log.info("round %d: %s of %s edges lie in too few triangles", number, f"{doomed:,}", f"{levels.sum():,}")
            peel = partial(_peeled, needed=needed, compiles=min(in_triangles, room) >= COMPILED_FROM_EDGES)
            # An edge that is in no triangle takes none from any other.
            if not levels[1] or doomed == levels.sum():
                left = edges.map(partial(_with_supports, lowest=needed))
            elif in_triangles <= room:
                log.info("one task peels the rest")
                left = edges.shuffle(1).map(peel)
            else:
                graph = _next_graph(graph, _survivors(edges, levels, needed, room, peel), int(levels.sum()) - doomed)
                earlier = ExitStack()
                earlier.callback(counted.release)
                earlier.callback(graph.release)
                continue
            to_rows = partial(edge_rows.rows_of, form=form, schema=schema)
            return left.table(partial(_each, to_rows), schema), counted.release
    raise AssertionError("Every round removes an edge.")


def _each(
    rows_of: Callable[[CountedEdges], Iterable[pa.RecordBatch]], messages: Iterator[Message]
) -> Iterator[pa.RecordBatch]:
    return (batch for message in messages for batch in rows_of(message.data))


def _in_pieces(messages: Iterator[Message], *, needed: int, top_level: int) -> Iterator[Message]:
    """Level 0 has the doomed edges that are in no triangle, 1 the other doomed ones, and 2 those with just enough."""
    for edges in edge_counts.by_shard(messages):
        levels = np.clip(edges.triangles - needed + 2, 1, top_level) * (edges.triangles >= min(needed, 1))
        yield Message(0, _LEVELS, np.bincount(levels, minlength=top_level + 1))
        kept = np.flatnonzero(levels)
        yield from (
            Message(0, _EDGES, edges.take(kept[piece])) for piece in slices(len(kept), exchange.MESSAGE_ENTRIES)
        )


def _with_supports(messages: Iterable[Message], *, lowest: int, highest: int = 1 << 30) -> Iterator[Message]:
    for message in messages:
        supports = message.data.triangles
        if len(kept := np.flatnonzero((supports >= lowest) & (supports <= highest))):
            yield message._replace(data=message.data._replace(**_at(message.data, kept)))


def _at(edges: CountedEdges, positions: Array) -> dict[str, Array]:
    return {name: getattr(edges, name)[positions] for name in ("lower", "upper", "triangles")}


def _survivors(edges: Flow, levels: Array, needed: int, room: int, peel: Callable[..., Iterable[Message]]) -> Flow:
    weakest = int(np.searchsorted(np.cumsum(levels[1:-1]), room, "right"))  # The levels up to this one fit a task.
    if levels[1] > _FEW_SHED * levels.sum() or weakest < 2:
        return edges.map(partial(_with_supports, lowest=needed))
    weak = edges.map(partial(_with_supports, lowest=0, highest=needed + weakest - 2)).shuffle(1).map(peel)
    return weak.union(edges.map(partial(_with_supports, lowest=needed + weakest - 1)))


def _next_graph(graph: Graph, survivors: Flow, at_most: int) -> Graph:
    def as_pairs(messages: Iterator[Message]) -> Iterator[Message]:
        for edges in (message.data for message in messages):
            ids = edges.vertices.ids
            yield Message(0, _EDGES, Pairs(ids.take(edges.lower), ids.take(edges.upper), mutual=True))

    with progress.silenced():
        source = Source.of_pairs(graph.engine, survivors.map(as_pairs), at_most, graph.ids)
        return building.build(source, None, may_be_empty=True)


def _peeled(messages: Iterator[Message], *, needed: int, compiles: bool) -> Iterator[Message]:
    pieces: list[CountedEdges] = [message.data for message in messages]
    if not pieces:
        return
    numbers = keys.KeyNumbers(distinct(joined([keys.expand(piece.vertices.keys) for piece in pieces], np.uint64)))
    supports = joined([piece.triangles for piece in pieces], np.int32)
    ends, start = np.empty((2, len(supports)), np.int32), 0
    for piece in pieces:
        own = numbers.of(piece.vertices.keys)
        ends[:, start : (start := start + len(piece.lower))] = own.take(piece.lower), own.take(piece.upper)
    loops.loops(compiles).peel(Adjacency.of(ends, len(numbers)), supports, needed)
    del ends
    lowered = np.split(supports, np.cumsum([len(piece.lower) for piece in pieces])[:-1])
    peeled = (Message(0, _EDGES, piece._replace(triangles=own)) for piece, own in zip(pieces, lowered, strict=True))
    yield from _with_supports(peeled, lowest=needed)
