"""Joining the user's table of vertices to a graph. Its values go to the shards, and its other vertices beside them.

A row may hold for one slice, or for many. So it meets the graph's vertices in a task that is chosen by the parts of a
place that the table has. That task finds the repeats, answers the shards, and makes the vertices that have no edge.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from wedgespark.engines.base import Engine, Flow, Message
from wedgespark.engines.owner import Owner
from wedgespark.errors import InputError
from wedgespark.graph import pieces, sizing
from wedgespark.graph.graph import Graph
from wedgespark.graph.keeping import Keeper, keep
from wedgespark.kernels.arrays import Array, joined, narrowed, positions_in_pieces, slices
from wedgespark.kernels.exact_sums import Digits, last_bit
from wedgespark.kernels.ids import keys
from wedgespark.kernels.ids.form import IdForm
from wedgespark.kernels.ids.names import Names, to_mask, to_numpy
from wedgespark.kernels.ids.places import PlaceForm, Places
from wedgespark.kernels.shards.view import ShardView
from wedgespark.measures.counting import shuffles
from wedgespark.reading.descriptions.options import ReadOptions
from wedgespark.reading.fetching.parsing import REPORT
from wedgespark.reading.second_tables import Reader, Rows, SecondTable, as_kept, position_of
from wedgespark.reading.values import carried
from wedgespark.reading.values.ids import as_arrow
from wedgespark.slices.plan import times_in
from wedgespark.slices.windows import Slicing
from wedgespark.support import thresholds
from wedgespark.support.progress import warn
from wedgespark.tables import vertex_values

LONE, _NOTE = "lone vertices", "note"


class _Given(NamedTuple):
    places: Places
    values: Array


class _Asked(NamedTuple):
    shard: int
    positions: Array
    identities: Array | Names
    windows: Array  # They are 0 if the graph has none.


class _Answer(NamedTuple):
    positions: Array
    values: Array


class _Note(NamedTuple):
    """What the driver learns of some rows."""

    rows: int = 0
    matched: int = 0
    of_no_window: int = 0
    repeated: str | None = None
    extents: Sequence[tuple[int, float]] = ()  # These are the last bit and the largest size of each column of values.


class Joined(NamedTuple):
    graph: Graph
    values: Sequence[Digits] = ()
    lone: Flow | None = None  # Its messages hold the `Places` that only the table has.


@dataclass(frozen=True)
class VertexTable:
    table: SecondTable
    values: Sequence[str]
    slicing: Slicing | None

    @classmethod
    def find(
        cls,
        engine: Engine,
        given: Any,
        values: str | Sequence[str] | None,
        slicing: Slicing | None,
        options: ReadOptions,
    ) -> VertexTable | None:
        values = [values] if isinstance(values, str) else list(dict.fromkeys(values or ()))
        if given is None:
            if values:
                raise InputError("--values names columns of --vertices, which was not given.")
            return None
        optional = [
            "side",
            *(["key"] if slicing and slicing.by is not None else []),
            *(["end"] if slicing and slicing.time is not None else []),
        ]

        def roles(names: Sequence[str]) -> dict[str, int]:
            found = {role: at for role in optional if (at := position_of(role, names)) is not None}
            for name in values:
                if (at := position_of(name, names)) is None:
                    raise KeyError(name)
                found[f"--values {name}"] = at
            at = position_of("id", names)
            if at is None and 0 in found.values():  # The first column has another role, so it cannot stand in.
                raise KeyError("id")
            return {"id": at or 0, **found}

        return cls(
            SecondTable.find(engine, given, options, "vertices", ["id", "vertex", *optional, *values], roles),
            values,
            slicing,
        )

    def joined(self, graph: Graph, owner: Owner) -> Joined:
        """Finds the vertices that only the table has, and copies the graph to add any values. The owner gets both."""
        form, roles, engine = graph.places, self.table.types, graph.engine
        if form.ids.two_mode and "side" not in roles:
            raise InputError(
                f"{self.table.title} needs a column 'side' with left or right, since the graph has two modes."
            )
        tasks = max(graph.shards, sizing.shard_count(2 * self.table.source.rows_estimate(), engine))
        value_roles = [f"--values {name}" for name in self.values]
        matcher = _Matcher(form, "key" in roles, "end" in roles, value_roles, tasks, graph.shards)
        rows = self.table.flow(matcher.send_rows, self._readers(form))
        met = rows.union(shuffles.sent(graph, matcher.ask, names=True))
        answers = shuffles.sent_home(graph, met, tasks).map(matcher.match)
        checksums = graph.kept.checksums

        def with_values(keeper: Keeper) -> Flow:
            together = graph.messages(names=True).union(answers).shuffle(graph.shards)
            return together.map(partial(_with_values, checksums=checksums, keeper=keeper, width=len(self.values)))

        with engine.stage("join the vertices"):
            if self.values:
                kept, notes = keep(engine, graph.census.edges, with_values, {REPORT, _NOTE}, checksums)
            else:
                kept, notes = keep(engine, 0, lambda _: answers, {REPORT, _NOTE}, ())
        owner.hold(kept)
        for warning in self.table.accept(notes):
            warn(warning)
        found = [note.data for note in notes if note.name == _NOTE]
        self._judge(found, form.ids, has_vertices=bool(graph.census.vertices))
        extents = [[(0, 0.0), *(note.extents[at] for note in found if note.extents)] for at in range(len(self.values))]
        digits = [Digits.exact(min(bit for bit, _ in own), max(size for _, size in own)) for own in extents]
        valued = replace(graph, kept=kept, counts=dict(graph.counts)) if self.values else graph
        return Joined(valued, digits, kept.flow.select({LONE}))

    def _readers(self, form: PlaceForm) -> dict[str, Reader]:
        readers = {"id": self.table.ids("id", form.ids)}
        for name in self.values:
            readers[f"--values {name}"] = vertex_values.value_reader(name, self.table.types[f"--values {name}"])
        if form.ids.two_mode:
            readers["side"] = carried.is_right, carried.NO_SIDE.format
        if "key" in self.table.types:
            readers["key"] = vertex_values.key_reader(form.key_type)
        if self.slicing and "end" in self.table.types:
            readers["end"] = self.slicing.reader_of_ends()
        return readers

    def _judge(self, notes: Sequence[_Note], ids: IdForm, *, has_vertices: bool) -> None:
        if repeated := [note.repeated for note in notes if note.repeated]:
            raise InputError(f"{self.table.title} has {min(repeated)} more than once. Keep one row for each.")
        rows, of_no_window = sum(note.rows for note in notes), sum(note.of_no_window for note in notes)
        if of_no_window > rows:
            warn(f"in {of_no_window:,} rows of {self.table.title}, which is most, `end` is the end of no window.")
        matched = sum(note.matched for note in notes)
        for warning in self.table.doubts_about_matches("id", ids, matched, rows * has_vertices):
            warn(warning)


@dataclass(frozen=True)
class _Matcher:
    form: PlaceForm
    has_keys: bool
    has_windows: bool
    value_roles: Sequence[str]
    tasks: int
    shards: int

    def _routes(self, identities: Array | Names) -> Iterator[tuple[int, Array]]:
        tasks = keys.shards_of_keys(IdForm().keys_of(identities), self.tasks)
        return positions_in_pieces(tasks, self.tasks, thresholds.current.message_items)

    def send_rows(self, batches: Iterator[Rows]) -> Iterator[Message]:
        form = self.form
        for rows in batches:
            ids = as_kept(rows["id"], form.ids, to_mask(rows["side"]).view(np.uint8) if form.ids.two_mode else 0)
            windows = form.windows.ending_at(times_in(rows["end"])) if form.windows and self.has_windows else None
            places = Places(ids, Names.from_arrow(rows["key"]) if self.has_keys else None, windows)
            values = (
                np.array([to_numpy(rows[role], np.float64) for role in self.value_roles]).reshape(-1, len(rows["id"])).T
            )
            if windows is not None and len(kept := np.flatnonzero(windows >= 0)) < len(windows):
                yield Message(0, _NOTE, _Note(of_no_window=len(windows) - len(kept)))
                places, values = places.take(kept), values[kept]
            for task, at in self._routes(places.identities()):
                yield Message(task, "given", _Given(places.take(at), values[at]))

    def ask(self, index: int, view: ShardView) -> Iterator[Message]:
        ids, own_keys, windows = self.form.unpacked(view.shard.ids)
        identities = Places(
            ids, own_keys if self.has_keys else None, windows if self.has_windows else None
        ).identities()
        for task, at in self._routes(identities):
            asked = _Asked(
                index, at.astype(np.int32), identities.take(at), narrowed(0 * at if windows is None else windows[at])
            )
            yield shuffles.message(task, asked)

    def match(self, messages: Iterator[Message]) -> Iterator[Message]:
        for task, received in shuffles.by_task(messages):
            contents = list(received)
            for content in contents:
                if not isinstance(content, _Given | _Asked):
                    yield Message(0, _NOTE if isinstance(content, _Note) else REPORT, content)
            if given := [own for own in contents if isinstance(own, _Given)]:
                yield from self._match(task % self.shards, given, [own for own in contents if isinstance(own, _Asked)])

    def _match(self, home: int, given: Sequence[_Given], asked: Sequence[_Asked]) -> Iterator[Message]:
        places = Places.concatenate([own.places for own in given])
        values = np.concatenate([own.values for own in given])
        identities = [places.identities(), *(own.identities for own in asked)]
        numbers = to_numpy(pa.concat_arrays(list(map(as_arrow, identities))).dictionary_encode().indices, np.int32)
        count = len(values)
        if len(repeats := np.flatnonzero(numbers[:count] != np.arange(count))):  # Distinct rows are numbered in order.
            yield Message(0, _NOTE, _Note(repeated=self._in_words(places.take(repeats[:1]))))
            return
        rows_of_each = np.split(numbers[count:], np.cumsum([len(own.positions) for own in asked])[:-1])
        for own, rows in zip(asked, rows_of_each, strict=False) if self.value_roles else ():
            yield Message(own.shard, "answer", _Answer(own.positions[rows < count], values[rows[rows < count]]))
        is_known = numbers[count:] < count
        extents = [(last_bit(own), float(own.max(initial=0))) for own in np.abs(np.nan_to_num(values)).T]
        matched = numbers[count:][is_known]
        yield Message(0, _NOTE, _Note(count, int(np.count_nonzero(np.bincount(matched))), extents=extents))
        if self.form.key_type is None or self.has_keys:  # Otherwise no row names a slice for its vertex.
            windows = joined([own.windows for own in asked], np.int64)[is_known]
            yield from (Message(home, LONE, lone) for lone in self._lone(places, count, matched, windows))

    def _lone(self, places: Places, count: int, matched: Array, their_windows: Array) -> Iterator[Places]:
        """Yields the places that the rows stand for and the graph lacks. With no `end`, a row is in every window."""
        each = self.form.windows.count if self.form.windows and not self.has_windows else None
        taken = np.sort(matched if each is None else matched.astype(np.int64) * each + their_windows)
        for piece in slices(count * (1 if each is None else each), thresholds.current.message_items):
            is_lone = np.ones(piece.stop - piece.start, bool)
            is_lone[taken[slice(*np.searchsorted(taken, [piece.start, piece.stop]))] - piece.start] = False
            if len(lone := np.flatnonzero(is_lone) + piece.start):
                yield places.take(lone) if each is None else places.take(lone // each)._replace(windows=lone % each)

    def _in_words(self, place: Places) -> str:
        (vertex, *side), of_slice = self.form.id_columns(place), self.form.slice_columns(place)
        names = [*["key"] * self.has_keys, *["start", "end"] * self.has_windows]
        where = [f"{name} {column[0]}" for name, column in zip(names, of_slice, strict=True) if name != "start"]
        return " with ".join([f"the id {vertex[0].as_py()!r}", *(f"side {own[0]}" for own in side), *where])


def _with_values(
    incoming: Iterator[Message], *, checksums: pieces.Checksums, keeper: Keeper, width: int
) -> Iterator[Message]:
    of_shards = []
    for message in pieces.verified(incoming, checksums):
        if message.name in (LONE, _NOTE, REPORT):
            yield message
        else:
            of_shards.append(message)
    for index, received in pieces.by_shard(of_shards):
        answers = [message.data for message in received.pop("answer", [])]
        shard = pieces.rejoin(message for named in received.values() for message in named)
        values = np.full((len(shard.degrees), width), np.nan)
        for answer in answers:
            values[answer.positions] = answer.values
        yield from keeper.messages(index, replace(shard, values=values.ravel()), checksums[index])
