"""A graph that grows with a stream.

    STATE/checkpoint/       Spark's
    STATE/batch-N/          the prepared graph after batch N; none if there has been no row yet
    STATE/batch-N.json      written last, so it says that the batch is done; it names the query and the columns

Spark delivers a batch again if it was killed before it noted the batch as done. The graph after that batch is then
either whole, and is used as it is, or is made again from the one before, which is removed only later.
"""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import pyarrow as pa

from wedgespark.engines.base import Engine
from wedgespark.engines.choice import engine_for
from wedgespark.engines.owner import Owner
from wedgespark.errors import InputError
from wedgespark.graph import merging, opening, stored
from wedgespark.graph.graph import Graph
from wedgespark.graph.groups import Labels
from wedgespark.library.calls import public
from wedgespark.library.inputs import labels_for, reading_options
from wedgespark.library.keywords import InputOptions
from wedgespark.measures.options import Options
from wedgespark.measures.summarizing import summarize
from wedgespark.output.folder import replace_file, writing_to
from wedgespark.reading.descriptions.options import ReadOptions
from wedgespark.reading.source import Source
from wedgespark.reading.values.weights import WeightRule
from wedgespark.storage.base import WritableStorage
from wedgespark.summary import Summary

CHECKPOINT = "checkpoint"
_OWN_NAME = re.compile(r"batch-(0|[1-9][0-9]*)(?:\.json)?")
_NO_EDGES = pa.schema({"src": pa.int64(), "dst": pa.int64()}).empty_table()


class _Done(NamedTuple):
    """The content of batch-N.json."""

    query: str | None
    has_graph: bool
    columns: Sequence[str] | None = None  # Release 0.2.0 noted none, and none are chosen before the first row.


@dataclass(frozen=True)
class Follower:
    """The function for foreachBatch. On Connect it runs on the server, so it holds no session."""

    state: str
    on_summary: Callable[[Summary, int], object]
    options: Options
    groups: Any
    input_options: InputOptions

    @public
    def __call__(self, batch: Any, batch_id: int) -> None:
        engine = engine_for("spark", batch.sparkSession, self.input_options.get("scratch"))
        state = _State(engine.writable_storage(self.state), self.state)
        with writing_to(self.state):
            last, done = state.last_batch(batch_id)
        earlier = list(filter(None, [stored.find(engine, state.folder(last))])) if done.has_graph else []
        is_replay, source = last == batch_id, None
        if is_replay:  # A stateful query, such as one with dropDuplicates, commits its state only as its rows are read.
            with engine.stage("read the batch again"):
                batch.write.format("noop").mode("overwrite").save()
        elif done.columns is not None or not batch.isEmpty():
            source = self._source(engine, batch, done.columns)
        with Owner(engine) as call:
            call.hold_broadcasts()
            graph = call.hold(self._grown(engine, earlier, source))
            with writing_to(self.state):
                if not is_replay:
                    state.write(batch_id, graph, source.parts[0].layout.column_names if source else None)
                summary = summarize(graph, self.options, Labels.of(labels_for(engine, self.groups, self.input_options)))
                state.remove_before(batch_id)
        self.on_summary(summary, batch_id)

    def _source(self, engine: Engine, batch: Any, columns: Sequence[str] | None) -> Source:
        """The first rows choose the columns for good. A later batch may be too small to tell, or may tell otherwise."""
        given = reading_options(self.input_options).given()
        chosen: dict[str, Any] = dict(zip(("src", "dst"), columns or (), strict=False))
        return Source.find(engine, batch, ReadOptions(**chosen | given))

    def _grown(self, engine: Engine, earlier: list[stored.StoredGraph], source: Source | None) -> Graph:
        if source is None and earlier:
            return stored.load(engine, earlier[0])
        if source is None:
            asked = reading_options(self.input_options)
            source = Source.find(engine, _NO_EDGES, ReadOptions(two_mode=asked.two_mode))
            source = replace(source, weighting=WeightRule.of(asked))
        graphs = [opening.as_earlier(engine, graph) for graph in earlier]
        return merging.merge(engine, graphs, source, self.input_options.get("partitions"), may_be_empty=True)


class _State:
    def __init__(self, storage: WritableStorage, path: str) -> None:
        self._storage, self._path = storage, storage.resolve(path)

    def folder(self, batch_id: int) -> str:
        return f"{self._path}/batch-{batch_id}"

    def _batch_ids(self) -> list[int]:
        """Lists the batches of which anything is left, the latest first."""
        names = self._storage.names_starting(self._path, "batch-")
        return sorted({int(match[1]) for match in map(_OWN_NAME.fullmatch, names) if match}, reverse=True)

    def _query(self) -> str | None:
        metadata = self._storage.read_note(f"{self._path}/{CHECKPOINT}/metadata")
        return None if metadata is None else str(json.loads(metadata)["id"])

    def _done(self, batch_id: int) -> _Done | None:
        if (content := self._storage.read_note(path := f"{self.folder(batch_id)}.json")) is None:
            return None
        try:
            note = json.loads(content)
            return _Done(note["query"], note["has_graph"], note.get("columns"))
        except (ValueError, TypeError, KeyError):
            raise InputError(f"{path} is part of the stream's state, and was damaged or overwritten.") from None

    def last_batch(self, batch_id: int) -> tuple[int, _Done]:
        """Finds the batch to build on: the one before, or this one itself if it was done already."""
        finished = ((number, done) for number in self._batch_ids() if (done := self._done(number)))
        last, done = next(finished, (-1, _Done(self._query(), has_graph=False)))
        is_whole = not done.has_graph or self._storage.read_note(f"{self.folder(last)}/{stored.MANIFEST}")
        if last not in (batch_id - 1, batch_id) or done.query != self._query() or not is_whole:
            raise InputError(
                f"the graph in {self._path} does not go with the stream's checkpoint, which is at batch {batch_id}: "
                "one of them was removed or replaced. Restore it, or start afresh with an empty state folder."
            )
        return last, done

    def write(self, batch_id: int, graph: Graph, columns: Sequence[str] | None) -> None:
        storage, folder = self._storage, self.folder(batch_id)
        stored.remove(storage, folder)  # A killed run may have left a part of it.
        if graph.census.vertices:
            replace_file(storage, f"{folder}/{stored.MANIFEST}", stored.write(graph, storage, folder))
        done = _Done(self._query(), bool(graph.census.vertices), columns)
        replace_file(storage, f"{folder}.json", json.dumps(done._asdict()).encode())

    def remove_before(self, batch_id: int) -> None:
        """Only what `write` wrote goes, since a user may keep other files here."""
        storage = self._storage
        for folder in (self.folder(number) for number in self._batch_ids() if number < batch_id):
            stored.remove(storage, folder)
            if storage.status(folder) and not storage.children(folder):
                storage.delete(folder)
            storage.delete(f"{folder}.json")
