"""What all exact counts share: sizing their tasks, carrying their messages, and choosing their loops."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from itertools import chain, groupby
from operator import attrgetter
from time import perf_counter
from typing import Any, NamedTuple, TypeVar

from wedgespark.engines.base import Flow, Message
from wedgespark.graph import pieces, sizing
from wedgespark.graph.graph import Graph
from wedgespark.kernels.counting import exchange, loops
from wedgespark.kernels.counting.exchange import Cargo, Visitors
from wedgespark.kernels.counting.grid import Grid
from wedgespark.kernels.counting.receiving import Receiver
from wedgespark.kernels.shards.view import ShardView
from wedgespark.measures import passes
from wedgespark.measures.passes import ALL_ORDERED
from wedgespark.support import thresholds
from wedgespark.support.progress import log, warn

T = TypeVar("T")


class TaskResult(NamedTuple):
    """What a task counted, and the name of the loops that it ran."""

    value: Any
    loops: str


class Present(NamedTuple):
    """Each shard that sends to a shuffle also tells the first task so, which then misses any that was lost."""

    shard: int
    senders: int


def message(task: int, content: Any, order: int = 0) -> Message:
    """Makes a message that is named for its type. A task gets those of a lower order first."""
    return Message(task, type(content).__name__, content, order)


def by_task(messages: Iterator[Message]) -> Iterator[Iterator[Any]]:
    """Returns the contents of the messages after an ordered shuffle, task by task."""
    for _, of_one_task in groupby(messages, key=attrgetter("shard")):
        present, received = leading(Present, (one.data for one in of_one_task))
        pieces.check_all_present(
            range(len({one.shard for one in present})), range(present[0].senders if present else 0)
        )
        yield received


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


def grid_of(graph: Graph, *, weighted: bool = False) -> Grid:
    census, engine = graph.census, graph.engine
    cores = sizing.usable_cores(census.edges, engine)
    return Grid.sized(census.edges, census.centers, cores, shares_memory=engine.name == "numpy", weighted=weighted)


def sent_home(graph: Graph, messages: Flow) -> Flow:
    """Shuffles counts back to the graph's shards."""
    tasks = sizing.task_count(graph.shards, graph.census.edges, graph.engine)
    shuffled = messages.shuffle(graph.shards, ordered=True)
    return shuffled if tasks == graph.shards else shuffled.coalesce(tasks)


def wedges_to_check(graph: Graph) -> int:
    passes.count_strata(graph, [ALL_ORDERED.numbering])
    return passes.population(graph, ALL_ORDERED)


def is_worth_compiling(steps: int) -> bool:
    return steps >= thresholds.current.compiled_from_steps


def exchanged(graph: Graph, grid: Grid, cargo: Cargo, warm_up: Callable[[], object] = lambda: None) -> Flow:
    """Makes the shuffle that brings every triangle to one task. `receivers` reads it."""
    log.info("exact mode: checking %s wedges", f"{wedges_to_check(graph):,}")
    has_triangles = graph.may_have_triangles

    def send(index: int, view: ShardView) -> Iterator[Message]:
        if index == 0:  # The loops compile while the other threads send. Later, they would all wait for it.
            warm_up()
        for task, parcel in exchange.parcels(view, index, grid, cargo) if has_triangles else ():
            if isinstance(parcel, Visitors):
                yield message(task * grid.copies + (index + parcel.chunk) % grid.copies, parcel, order=1)
            else:
                yield from (message(task * grid.copies + copy, parcel) for copy in range(grid.copies))

    return sent(graph, send, names=cargo.names).shuffle(grid.tasks * grid.copies, ordered=True)


def receivers(messages: Iterator[Message]) -> Iterator[Receiver]:
    return map(Receiver, by_task(messages))


def counted(
    graph: Graph, grid: Grid, cargo: Cargo, count: Callable[[Receiver, loops.Loops], Iterable[Message]]
) -> Flow:
    """Returns the messages that `count` makes in each task of the exchange."""
    compiles = is_worth_compiling(wedges_to_check(graph))

    def count_each(messages: Iterator[Message]) -> Iterator[Message]:
        for receiver in receivers(messages):
            yield from count(receiver, loops.loops(compiles))

    shuffled = exchanged(graph, grid, cargo, lambda: compiles and list(count(Receiver([]), loops.loops(True))))
    return shuffled.map(count_each)


def collected(graph: Graph, stage: str, results: Flow, steps: int) -> list[Any]:
    """Runs a flow of `TaskResult`s, notes their loops for the summary, and returns their values."""
    names: set[str] = set()
    with graph.engine.stage(stage), advising_numba(lambda: is_worth_compiling(steps) and loops.NUMPY in names):
        found = [one.data for one in results.collect()]
        names.update(result.loops for result in found)
    graph.engine.loops |= names
    return [result.value for result in found]


@contextmanager
def advising_numba(would_help: Callable[[], bool]) -> Iterator[None]:
    started = perf_counter()
    yield
    if perf_counter() - started >= thresholds.current.advice_from_seconds and would_help():
        warn('the extra "fast" counts several times faster. Install it on the workers: pip install numba')
