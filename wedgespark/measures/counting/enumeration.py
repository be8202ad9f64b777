"""The one enumeration of a graph's triangles. A caller says what it wants, and gets it all from one exchange.

`kernels/counting/exchange.py` has the method. What the counting tasks reply goes on by one more shuffle, in which each
want has a range of tasks.
"""

from __future__ import annotations

import operator
from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import accumulate, chain
from typing import Any

from wedgespark.engines.base import Flow, Message, union_of
from wedgespark.graph import sizing
from wedgespark.graph.graph import Graph
from wedgespark.kernels.counting import exchange, loops
from wedgespark.kernels.counting.consumers import Consumer, consume
from wedgespark.kernels.counting.exchange import WEIGHT, Cargo, Visitors
from wedgespark.kernels.counting.grid import Grid
from wedgespark.kernels.counting.receiving import Receiver
from wedgespark.kernels.shards.view import ShardView
from wedgespark.measures.counting import shuffles
from wedgespark.measures.counting.shuffles import message
from wedgespark.support import thresholds
from wedgespark.support.progress import log

_PASSING, _STAYING, _VISITING = range(3)  # A counting task gets its messages in this order.
REPLY = 2  # A task gets the replies after all that the shards send it, which must have a lower order.


@dataclass(frozen=True)
class Want:
    consumer: Callable[[Receiver, loops.Loops], Consumer]
    cargo: Cargo = Cargo()  # noqa: RUF009
    tasks: int = 1  # So many tasks get its replies.
    describe: Callable[[int, ShardView, Grid], Iterable[Message]] = lambda *_: ()  # Each shard sends them this too.
    order: Callable[[Any], int] = lambda _: REPLY


def grid_of(graph: Graph, cargo: Cargo) -> Grid:
    census, engine = graph.census, graph.engine
    cores = sizing.usable_cores(census.edges, engine)
    bulk = (1 + (WEIGHT in cargo.edge_columns)) * sizing.bulk_of_edges(engine)
    return Grid.sized(census.edges, census.centers, cores, shares_memory=engine.name == "numpy", bulk=bulk)


class Enumeration:
    def __init__(self, graph: Graph, wants: Sequence[Want]) -> None:
        self._graph, self._cargo = graph, reduce(operator.or_, (want.cargo for want in wants))
        self.grid = grid_of(graph, self._cargo)
        self._wants, self.first_tasks = wants, [0, *accumulate(want.tasks for want in wants)]

    def exchanged(self, *, describes: bool = False) -> tuple[Flow, Callable[[Iterator[Message]], Iterator[Message]]]:
        """Makes the shuffle that brings every triangle to one task, and the kernel that turns it into replies.

        What the shards describe can pass through it too. That spares a pass, and takes their room on disk twice.
        """
        graph, grid, cargo, wants, first_tasks = self._graph, self.grid, self._cargo, self._wants, self.first_tasks
        wedges = shuffles.most_wedges_to_check(graph)
        has_triangles = graph.may_have_triangles
        tasks = grid.tasks * grid.copies
        compiles, describe = shuffles.is_worth_compiling(wedges), self._describer()
        log.info("exact mode: checking up to about %s wedges", f"{wedges:,}")

        def replies_to(parcels: Iterable[exchange.Parcel]) -> Iterator[Message]:
            receiver, own_loops = Receiver(parcels, cargo), loops.loops(compiles)
            consumers = [want.consumer(receiver, own_loops) for want in wants]
            for consumer, replies in consume(receiver, own_loops, consumers):
                at = consumers.index(consumer)
                yield from (message(first_tasks[at] + task, reply, wants[at].order(reply)) for task, reply in replies)

        def send(index: int, view: ShardView) -> Iterator[Message]:
            if index == 0 and compiles:  # The loops compile while the other threads send. Later, all would wait.
                list(replies_to([]))
            for number, described in enumerate(describe(index, view) if describes else (), index):
                yield message(number % tasks, described, _PASSING)
            for task, parcel in exchange.parcels(view, index, grid, cargo) if has_triangles else ():
                if isinstance(parcel, Visitors):
                    yield message(task * grid.copies + (index + parcel.chunk) % grid.copies, parcel, _VISITING)
                else:
                    yield from (message(task * grid.copies + copy, parcel, _STAYING) for copy in range(grid.copies))

        def count(messages: Iterator[Message]) -> Iterator[Message]:
            for _, received in shuffles.by_task(messages):
                for content in received:
                    if not isinstance(content, Message):
                        received = chain([content], received)
                        break
                    yield content
                yield from replies_to(received)

        return shuffles.sent(graph, send, names=cargo.names or describes).shuffle(tasks, ordered=True), count

    def _describer(self) -> Callable[[int, ShardView], Iterator[Message]]:
        grid, starts = self.grid, list(zip(self._wants, self.first_tasks, strict=False))
        return lambda index, view: (
            sent._replace(shard=first + sent.shard)
            for want, first in starts
            for sent in want.describe(index, view, grid)
        )

    def replies(self) -> Flow:
        shuffled, count = self.exchanged()
        return shuffled.map(count)

    def gathered(self, *others: Flow) -> Flow:
        """Brings each want's tasks its replies, what the shards describe to them, and the other flows' messages."""
        graph = self._graph
        passes_through = graph.may_have_triangles and graph.census.edges <= thresholds.current.most_edges_passed_through
        flows = [*others] if passes_through else [*others, shuffles.sent(graph, self._describer(), names=True)]
        if graph.may_have_triangles:
            shuffled, count = self.exchanged(describes=passes_through)
            flows.append(shuffled.map(count))
        return shuffles.sent_home(graph, union_of(flows), self.first_tasks[-1])


def by_want(messages: Iterator[Message], first_tasks: Sequence[int]) -> Iterator[tuple[int, Iterator[Any]]]:
    """Reads what was gathered. It yields the position of each task's want, and the contents of its messages."""
    return ((bisect_right(first_tasks, task) - 1, received) for task, received in shuffles.by_task(messages))
