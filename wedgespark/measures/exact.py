"""Exact mode: every triangle, by one more shuffle. `kernels.exchange` has the method."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import groupby
from operator import attrgetter
from time import perf_counter
from typing import Any

import pyarrow as pa

from wedgespark.engines.base import Flow, Message, Table
from wedgespark.graph.graph import Graph
from wedgespark.kernels import exchange, loops
from wedgespark.kernels.classes import Classes
from wedgespark.kernels.enumeration import Counter, Enumerator, warm_up
from wedgespark.kernels.tallies import TriangleTally
from wedgespark.kernels.view import ShardView
from wedgespark.measures import passes, rows
from wedgespark.measures.passes import ALL_ORDERED
from wedgespark.support.progress import log

_LONG_SECONDS = 20


def wedges_to_check(graph: Graph) -> int:
    passes.count_strata(graph, [ALL_ORDERED.numbering])
    return passes.population(graph, ALL_ORDERED)


def is_worth_compiling(steps: int) -> bool:
    return steps >= loops.COMPILED_FROM_WEDGES


def counted(graph: Graph, stage: str, flow: Flow, steps: int) -> list[Any]:
    """The results of tasks that each also say which loops they ran."""
    names: set[str] = set()
    with graph.engine.stage(stage), advising_numba(lambda: is_worth_compiling(steps) and loops.NUMPY in names):
        results = [message.data for message in flow.collect()]
        names.update(name for _, name in results)
    graph.engine.loops |= names
    return [result for result, _ in results]


@contextmanager
def advising_numba(would_help: Callable[[], bool]) -> Iterator[None]:
    started = perf_counter()
    yield
    if perf_counter() - started >= _LONG_SECONDS and would_help():
        log.warning('the extra "fast" counts several times faster. Install it on the workers: pip install numba')


def tally_triangles(graph: Graph, classifications: Sequence[Classes], *, directed: bool = False) -> TriangleTally:
    wedges = wedges_to_check(graph)
    compiles = is_worth_compiling(wedges)

    def tally_shards(messages: Iterator[Message]) -> Iterator[Message]:
        for index, enumerator in enumerators(messages):
            tally, own = TriangleTally(classifications), loops.loops(compiles)
            counter = Counter(enumerator, own, classifications=classifications, by_type=directed)
            tally.add_sums(enumerator.vertices, counter.add_all(), counter.classifications)
            yield Message(index, "tally", (tally, own.name))

    total = TriangleTally(classifications)
    tallies = exchanged(graph, directed=directed, compiles=compiles).map(tally_shards)
    for tally in counted(graph, "enumerate triangles", tallies, wedges):
        total.merge(tally)
    return total


def all_triangles(graph: Graph, *, directed: bool) -> Table:
    schema = rows.triangle_schema(graph, directed=directed)

    def to_rows(messages: Iterator[Message]) -> Iterator[pa.RecordBatch]:
        for _, enumerator in enumerators(messages):
            for found in enumerator.triangles():
                yield from rows.triangle_batches(found, schema)

    return exchanged(graph, directed=directed, names=True).table(to_rows, schema)


def exchanged(
    graph: Graph, *, directed: bool = False, names: bool = False, every_edge: bool = False, compiles: bool = False
) -> Flow:
    log.info("exact mode: checking %s wedges", f"{wedges_to_check(graph):,}")
    shards, has_triangles = graph.shards, not graph.provenance.two_mode

    def send(index: int, view: ShardView, _: None) -> Iterator[Message]:
        if compiles and index == 0:  # while the other threads send. Later, they would all wait for the compiler
            warm_up(loops.loops(True))
        lists = exchange.upward_lists(view, with_links=directed)
        yield from as_messages(exchange.local_parts(view, lists, index, shards, every_edge=every_edge))
        yield from as_messages(lists.visits(shards)) if has_triangles else ()

    return graph.map(send, names=names).shuffle(shards, ordered=True)


def as_messages(parts: Iterator[tuple[int, exchange.Part]]) -> Iterator[Message]:
    return (Message(target, "part", part, piece=int(isinstance(part, exchange.Visitors))) for target, part in parts)


def enumerators(messages: Iterator[Message]) -> Iterator[tuple[int, Enumerator]]:
    for index, own in groupby(messages, key=attrgetter("shard")):
        yield index, Enumerator(message.data for message in own)
