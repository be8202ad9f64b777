"""What all exact counts share: sizing their tasks, carrying their messages, and choosing their loops."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from importlib.util import find_spec
from itertools import chain, groupby
from operator import attrgetter
from time import perf_counter
from typing import Any, NamedTuple, TypeVar

from wedgespark.engines.base import Flow, Message
from wedgespark.graph import pieces, sizing
from wedgespark.graph.graph import Graph
from wedgespark.kernels.counting import loops
from wedgespark.kernels.shards.view import ShardView
from wedgespark.measures import passes
from wedgespark.measures.passes import ALL_ORDERED
from wedgespark.support import thresholds
from wedgespark.support.progress import warn

T = TypeVar("T")
_USE_NUMBA = 'the extra "fast" counts several times faster. Install it on the workers: pip install numba'
_NUMPY_STEPS_A_SECOND = 30_000_000


class TaskResult(NamedTuple):
    """What a task counted, and the name of the loops that it ran."""

    value: Any
    loops: str | None = None


class Present(NamedTuple):
    """Each shard that sends to a shuffle also tells the first task so, which then misses any that was lost."""

    shard: int
    senders: int


def message(task: int, content: Any, order: int = 0) -> Message:
    """Makes a message that is named for its type. A task gets those of a lower order first."""
    return Message(task, type(content).__name__, content, order)


def by_task(messages: Iterator[Message]) -> Iterator[tuple[int, Iterator[Any]]]:
    """Returns each task's number and the contents of its messages, after an ordered shuffle."""
    for task, of_one_task in groupby(messages, key=attrgetter("shard")):
        present, received = leading(Present, (message.data for message in of_one_task))
        if present:
            pieces.check_all_present(range(len({sender.shard for sender in present})), range(present[0].senders))
        yield task, received


def sent(graph: Graph, send: Callable[[int, ShardView], Iterable[Message]], *, names: bool = False) -> Flow:
    """Makes a pass in which every shard sends messages, for an ordered shuffle that `by_task` reads."""
    senders = len(graph.kept.checksums)

    def visit(index: int, view: ShardView, _: None) -> Iterator[Message]:
        yield message(0, Present(index, senders), order=-1)
        yield from send(index, view)

    return graph.map(visit, names=names)


def leading(kind: type[T], received: Iterator[Any]) -> tuple[list[T], Iterator[Any]]:
    """Returns the contents of this type that come first, and then all the rest."""
    found: list[T] = []
    for content in received:
        if not isinstance(content, kind):
            return found, chain([content], received)
        found.append(content)
    return found, iter(())


def sent_home(graph: Graph, messages: Flow, receivers: int) -> Flow:
    """Shuffles messages to so many receivers, in order. On one machine, small ones take turns in a task."""
    tasks = sizing.task_count(receivers, graph.census.edges, graph.engine)
    shuffled = messages.shuffle(receivers, ordered=True)
    return shuffled if tasks == receivers else shuffled.coalesce(tasks)


def wedges_to_check(graph: Graph) -> int:
    passes.count_strata(graph, [ALL_ORDERED.numbering])
    return passes.population(graph, ALL_ORDERED)


def most_wedges_to_check(graph: Graph) -> int:
    """Gives that number if it has been counted. Otherwise it estimates it from the degrees, which spares a pass."""
    if ALL_ORDERED.numbering in graph.counts:
        return wedges_to_check(graph)
    wedges = higher = 0
    for degree, count in reversed(list(graph.census.vertices_by_degree.items())):
        higher += count  # An upward list holds only vertices of about this degree or more.
        wedges += count * math.comb(min(degree, higher), 2)
    return wedges


def is_worth_compiling(steps: int) -> bool:
    return steps >= thresholds.current.compiled_from_steps


def collected(graph: Graph, stage: str, results: Flow, steps: int) -> list[tuple[int, Any]]:
    """Runs a flow of `TaskResult`s, notes their loops for the summary, and returns each one's task and value."""
    started = perf_counter()
    with graph.engine.stage(stage):
        found = [(message.shard, TaskResult(*message.data)) for message in results.collect()]
    names = {result.loops for _, result in found if result.loops}
    graph.engine.loops |= names
    was_slow = perf_counter() - started >= thresholds.current.advice_from_seconds
    if was_slow and is_worth_compiling(steps) and loops.NUMPY in names:
        warn(_USE_NUMBA)
    return [(task, result.value) for task, result in found]


def advise_numba_for_a_table(graph: Graph) -> None:
    """A table does not say which loops made it. But on one machine, the workers have this process's packages."""
    if graph.engine.is_one_machine and graph.may_have_triangles and find_spec("numba") is None:
        seconds = wedges_to_check(graph) / _NUMPY_STEPS_A_SECOND / graph.engine.parallelism
        if seconds >= thresholds.current.advice_from_seconds:
            warn(_USE_NUMBA)
