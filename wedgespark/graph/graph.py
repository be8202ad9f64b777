"""A graph in shards, and the passes over them. A pass joins requests to the shards; it never shuffles."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Generic, TypeVar

import pyarrow as pa

from wedgespark.engines.base import Engine, Flow, Message, Shared, Table, WorkerFiles
from wedgespark.graph import pieces
from wedgespark.graph.census import Census
from wedgespark.graph.keeping import KeptShards, copy_name
from wedgespark.kernels.arrays import Array
from wedgespark.kernels.ranking import Ranking, extra_bits_for, shard_levels
from wedgespark.kernels.shard import Shard
from wedgespark.kernels.strata import Countable
from wedgespark.kernels.view import Memory, ShardView
from wedgespark.reading.ids import IdKind

T = TypeVar("T")
Visitor = Callable[[int, ShardView, Any], Iterable[T]]  # shard number, shard, request


@dataclass(frozen=True)
class Provenance:
    """What the edges were before they were cleaned."""

    inputs: Sequence[str]
    rows: int
    self_loops: int
    bad_rows: int
    id_kind: IdKind
    salt: int  # of the names' hash
    two_mode: bool = False
    folds_ids: bool = False
    warnings: Sequence[str] = ()


@dataclass(frozen=True)
class Graph:
    engine: Engine
    kept: KeptShards
    shards: int
    census: Census
    provenance: Provenance
    labels: Sequence[str] | None = None
    counts: dict[Countable, Array] = field(default_factory=dict)  # shards by classes, as far as they are known

    @classmethod
    def ranked(cls, engine: Engine, kept: KeptShards, shards: int, census: Census, provenance: Provenance) -> Graph:
        """The graph of newly kept shards. If it has too many vertices for their ranking, a pass makes a finer one."""
        graph, bits = cls(engine, kept, shards, census, provenance), extra_bits_for(census.vertices)
        if not bits:
            return graph
        with engine.stage("rank the vertices"):
            own_index = {index: index for index in kept.checksums}
            levels = graph.ask(lambda view, index: shard_levels(view.shard, index, shards, bits), own_index)
        return replace(graph, census=replace(census, ranking=Ranking(levels, shards, bits)))

    @property
    def has_names(self) -> bool:
        return self.provenance.id_kind is not IdKind.INTEGER

    def release(self) -> None:
        self.kept.release()

    def unkept(self) -> Graph:
        """For tables that must outlive `release`."""
        return replace(self, kept=KeptShards(self.kept.recipe, self.kept.recipe, self.kept.checksums))

    def ask(
        self, answer: Callable[[ShardView, Any], T], requests: Mapping[int, Any] | None = None, *, names: bool = False
    ) -> dict[int, T]:
        """Each shard's answer to its request, on the driver. Without requests, every shard answers."""
        kept = self.kept
        waiting = set(kept.checksums) if requests is None else requests.keys() & kept.checksums.keys()
        answers: dict[int, T] = {}
        if not waiting:
            return answers
        visit = self._visit(
            lambda index, view, request: [Message(index, "answer", answer(view, request))], requests, names
        )
        try:
            if kept.copies is not None:
                flow = kept.beside_copies(self.engine.parallelism).map(partial(visit.on_copies, kept.copies))
                answers = {message.shard: message.data for message in flow.collect()}
            if waiting := waiting - answers.keys():
                rest = replace(visit, only=waiting)
                flow = self.messages(names=names or kept.copies is not None).map(partial(rest.on_pieces, kept.copies))
                answers |= {message.shard: message.data for message in flow.collect()}
        finally:
            visit.requests.clear()
        return answers

    def map(self, visit: Visitor[Message], requests: Mapping[int, Any] | None = None, *, names: bool = False) -> Flow:
        return self.messages(names=names).map(partial(self._visit(visit, requests, names).on_pieces, None))

    def table(
        self,
        visit: Visitor[pa.RecordBatch],
        schema: pa.Schema,
        requests: Mapping[int, Any] | None = None,
        *,
        names: bool = False,
    ) -> Table:
        return self.messages(names=names).table(partial(self._visit(visit, requests, names).on_pieces, None), schema)

    def messages(self, *, names: bool) -> Flow:
        wanted = [pieces.CHECKSUM, pieces.FILED, *pieces.STRUCTURE, *pieces.LABELS, *(pieces.NAMES if names else ())]
        return self.kept.flow.select(wanted)

    def _visit(self, visit: Visitor[T], requests: Mapping[int, Any] | None, names: bool) -> _Visit[T]:
        shared, only = self.engine.share(requests or {}), set(self.kept.checksums if requests is None else requests)
        return _Visit(visit, shared, only, self.kept.checksums, self.census.ranking, self.labels, names)


@dataclass(frozen=True)
class _Visit(Generic[T]):
    """A pass, as a task sees it: a broadcast join of the requests to the shards."""

    visit: Visitor[T]
    requests: Shared
    only: set[int]
    checksums: pieces.Checksums
    ranking: Ranking
    labels: Sequence[str] | None
    needs_names: bool

    def _view(self, shard: Shard, memory: Memory | None = None) -> ShardView:
        shard = shard if self.needs_names else replace(shard, name_offsets=None, name_text=None)
        return ShardView(shard, self.ranking, self.labels, memory)

    def on_pieces(self, copies: WorkerFiles | None, incoming: Iterator[Message]) -> Iterator[T]:
        messages = (message for message in pieces.verified(incoming, self.checksums) if message.shard in self.only)
        for index, shard in pieces.shards_in(messages):
            if copies is not None:  # its copy was lost with an executor
                copies.put(copy_name(index, self.checksums[index]), dict(shard.arrays()))
            yield from self.visit(index, self._view(shard), self.requests.get(index))

    def on_copies(self, copies: WorkerFiles, checksums: Iterator[Message]) -> Iterator[T]:
        """Passes over a shard whose copy is not here."""
        for message in checksums:
            pieces.verify(message, self.checksums)
            index, name = message.shard, copy_name(message.shard, message.data)
            if index in self.only and (arrays := copies.get(name)) is not None:
                view = self._view(Shard(**arrays), _ShardMemory(copies, name))
                yield from self.visit(index, view, self.requests.get(index))


@dataclass(frozen=True)
class _ShardMemory:
    copies: WorkerFiles
    shard_name: str

    def put(self, name: str, value: Any) -> None:
        self.copies.put(f"{self.shard_name}-{name}", value)

    def get(self, name: str) -> Any:
        return self.copies.get(f"{self.shard_name}-{name}")
