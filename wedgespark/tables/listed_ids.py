"""A user's table of pairs or of vertices, read once and kept until the tasks that score pairs are known."""

from __future__ import annotations

import zlib
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from wedgespark.engines.base import Engine, Flow, Message
from wedgespark.engines.owner import Owner
from wedgespark.errors import InputError
from wedgespark.graph import pieces, sizing
from wedgespark.graph.graph import Graph
from wedgespark.kernels.arrays import Array, distinct, joined, positions_in_pieces, slices
from wedgespark.kernels.arrow_batches import plain
from wedgespark.kernels.counting.grid import Grid
from wedgespark.kernels.ids import keys, sides
from wedgespark.kernels.ids.form import IdForm
from wedgespark.kernels.ids.names import Names, to_arrow, to_mask, to_numpy
from wedgespark.kernels.pairs.sending import SlotSet
from wedgespark.reading.descriptions.options import ReadOptions
from wedgespark.reading.fetching.parsing import REPORT
from wedgespark.reading.second_tables import Reader, Rows, SecondTable, as_kept, position_of
from wedgespark.reading.values import typed
from wedgespark.reading.values.ids import MARKS_OF_MISSING, Column, as_arrow
from wedgespark.support import thresholds
from wedgespark.support.progress import warn

PAIRS, SOURCES, EXCLUDED = "pairs", "sources", "exclusions"
_ROWS, _NOTE = "rows", "note"
_COLUMN, _SIDE = "column ", "its "  # These start the roles of a pair's own columns, and of the columns of sides.
_IDS_SAMPLED = 512


class Listed(NamedTuple):
    """Some rows of a table: the ids as the graph keeps them, whether they are whole, and then its own columns."""

    title: str
    ends: int
    rows: pa.RecordBatch

    def ids(self) -> list[Column]:
        columns = self.rows.columns[: self.ends]
        return [to_numpy(ids, np.int64) if pa.types.is_integer(ids.type) else Names.from_arrow(ids) for ids in columns]

    @property
    def are_whole(self) -> Array:
        return to_mask(self.rows.column(self.ends))

    @property
    def own_columns(self) -> list[pa.Array]:
        return list(self.rows.columns[self.ends + 1 :])


def regrouped(parts: Iterable[Listed], rows: int) -> Iterator[Listed]:
    """Joins parts of one table until each has at least so many rows."""
    waiting: list[Listed] = []
    size = 0
    for part in chain(parts, [None]):
        if waiting and (part is None or size >= rows):
            together = pa.Table.from_batches([own.rows for own in waiting]).combine_chunks()
            yield from (waiting[0]._replace(rows=batch) for batch in together.to_batches())
            waiting, size = [], 0
        if part is not None:
            waiting.append(part)
            size += part.rows.num_rows


class _Note(NamedTuple):
    rows: int
    slots: bytes
    sample: Array  # These are the lowest keys, and so a uniform sample of the distinct ids.


def find(engine: Engine, given: Any, title: str, options: ReadOptions) -> SecondTable | None:
    def roles(names: Sequence[str]) -> dict[str, int]:
        src, dst = (position_of(name, names) for name in ("src", "dst"))
        others = [at for at, name in enumerate(names) if name != "side"]
        if title == SOURCES or (title == EXCLUDED and len(others) == 1):
            at = next(at for at in (position_of("id", names), src, *others, 0) if at is not None)
            found, of_sides = {"id": at}, ["side"]
        elif len(names) < 2:
            raise KeyError("dst")
        else:
            first, second = [at for at, name in enumerate(names) if not name.endswith("_side")][:2]
            found = {"src": first, "dst": second} if src is None or dst is None else {"src": src, "dst": dst}
            # Going by position must not make a column named as the sources the targets, or the other way round.
            if src not in (None, found["src"]) or dst not in (None, found["dst"]):
                raise KeyError("src" if src is None else "dst")
            of_sides = ["src_side", "dst_side"]
        found |= {f"{_SIDE}{name}": names.index(name) for name in of_sides if name in names}
        named = ["src", "dst", *names[2:]] if names[:2] == ["0", "1"] else names  # The table has no header.
        return found | {f"{_COLUMN}{at} {name}": at for at, name in enumerate(named) if title == PAIRS}

    if given is None:
        return None
    return SecondTable.find(engine, given, options, title, ["id", "vertex", "src", "dst"], roles)


@dataclass(frozen=True)
class KeptIds:
    table: SecondTable
    form: IdForm
    flow: Flow
    rows: int
    slots: SlotSet
    sample: Array

    @classmethod
    def of(cls, table: SecondTable, graph: Graph, side: int, owner: Owner) -> KeptIds:
        engine, packer = graph.engine, _Packer.of(table, graph, side)
        with engine.stage(f"read the {packer.title}"):
            # Only a pair may lack an id. Its columns are passed on as they are, and so are read apart.
            readers = {} if packer.title == PAIRS else {role: table.ids(role, graph.ids) for role in packer.readers}
            kept = owner.hold(table.flow(packer.pack, readers).shuffle(packer.tasks).keep_for_tables())
            messages = kept.select({REPORT, _NOTE}).collect()
        for warning in table.accept(messages):
            warn(warning)
        notes = [message.data for message in messages if message.name == _NOTE]
        bits = np.zeros(keys.SLOTS // 8, np.uint8)
        for note in notes:
            bits |= np.frombuffer(zlib.decompress(note.slots), np.uint8)
        sample = distinct(joined([note.sample for note in notes], np.uint64))[:_IDS_SAMPLED]
        return cls(table, graph.ids, kept.select({_ROWS}), sum(note.rows for note in notes), SlotSet(bits), sample)

    def own_fields(self) -> list[tuple[str, pa.DataType]]:
        """Names the table's own columns. Those of a text file are text, but for the ids."""
        of_ids = {self.table.positions[role] for role in ("src", "dst")}
        fields = []
        for role, kind in self.table.types.items():
            if not role.startswith(_COLUMN):
                continue
            if kind is None:
                kind = self.form.type if self.table.positions[role] in of_ids else pa.string()
            else:
                kind = plain(pa.array([], kind)).type
            fields.append((role.split(" ", 2)[2], kind))
        return fields

    def sent(self, grid: Grid, order: int) -> Flow:
        """Sends a pair to the task of its colours, and a single vertex to every task that has its colour."""
        form, slots = self.form, self.slots

        def send(messages: Iterator[Message]) -> Iterator[Message]:
            for part in regrouped((message.data for message in messages), thresholds.current.piece_items):
                ends = list(map(form.keys_of, part.ids()))
                if not all(slots.has(own).all() for own in ends):
                    raise pieces.source_changed()
                colours = list(map(grid.colours_of, ends))
                routes = grid.tasks_of(*colours) if len(ends) == 2 else colours[0]
                for route, at in positions_in_pieces(routes, grid.tasks, thresholds.current.message_items):
                    rows = part._replace(rows=part.rows.take(to_arrow(at)))
                    tasks = [route] if len(ends) == 2 else grid.tasks_with(route)
                    yield from (Message(task, _ROWS, rows, order) for task in tasks)

        return self.flow.map(send)


@dataclass(frozen=True)
class _Packer:
    title: str
    form: IdForm
    side: int
    readers: Mapping[str, Reader]
    as_ids: Mapping[str, str]  # In a text file, these of a pair's own columns are given back as the ids of these roles.
    padded: Collection[str]
    tasks: int

    @classmethod
    def of(cls, table: SecondTable, graph: Graph, side: int) -> _Packer:
        readers = {role: table.ids(role, graph.ids) for role in ("id", "src", "dst") if role in table.types}
        as_ids = {
            own: role
            for role in readers
            for own, at in table.positions.items()
            if own.startswith(_COLUMN)
            and at == table.positions[role]
            and not table.types[role]
            and not graph.ids.has_names
        }
        padded = [role for role in readers if table.positions[role] in table.source.parts[0].layout.padded]
        tasks = sizing.shard_count(table.source.rows_estimate(), graph.engine)
        return cls(table.source.options.subject, graph.ids, side, readers, as_ids, padded, tasks)

    def pack(self, batches: Iterator[Rows]) -> Iterator[Message]:
        count, sample, is_in = 0, np.zeros(0, np.uint64), np.zeros(keys.SLOTS, bool)
        for part in map(self._listed, batches):
            for own in map(self.form.keys_of, part.ids()):
                is_in[keys.slots_of_keys(own)] = True
                own = own[part.are_whole]
                lower = own[own < sample[-1]] if len(sample) == _IDS_SAMPLED else own
                sample = distinct(np.append(sample, lower))[:_IDS_SAMPLED]
            for piece in slices(part.rows.num_rows, thresholds.current.message_items):
                rows = part._replace(rows=part.rows.take(to_arrow(np.arange(piece.start, piece.stop))))
                yield Message(zlib.crc32(rows.rows.column(0).buffers()[-1]) % self.tasks, _ROWS, rows)
            count += part.rows.num_rows
        yield Message(0, _NOTE, _Note(count, zlib.compress(SlotSet.of(is_in).bits.tobytes(), 1), sample))

    def _listed(self, rows: Rows) -> Listed:
        import pyarrow.compute as pc

        name = sides.SIDE_NAMES[self.side]
        for role in rows if self.form.two_mode else ():
            if role.startswith(_SIDE) and pc.any(pc.not_equal(plain(rows[role]).cast(pa.string()), name)).as_py():
                raise InputError(
                    f"in the table of {self.title}, {role.removeprefix(_SIDE)} is not always {name}, as --side is."
                )
        ids = {role: self._ids(rows[role], role) if self.title == PAIRS else rows[role] for role in self.readers}
        are_whole = pc.not_equal(*ids.values()).fill_null(False) if len(ids) == 2 else ids["id"].is_valid()
        kept = [
            as_arrow(as_kept(column.fill_null("" if self.form.has_names else 0), self.form, self.side))
            for column in ids.values()
        ]
        own = [
            ids[self.as_ids[role]] if role in self.as_ids else plain(column)
            for role, column in rows.items()
            if role.startswith(_COLUMN)
        ]
        columns = [*kept, are_whole, *own]
        return Listed(self.title, len(kept), pa.record_batch(columns, list(map(str, range(len(columns))))))

    def _ids(self, column: pa.Array, role: str) -> pa.Array:
        """Reads a pair's ids. One may be missing, but it may not be of another kind than the graph's."""
        (read, complaint), column = self.readers[role], typed.unpadded(plain(column), role in self.padded)
        ids = read(column)
        for value in column.filter(ids.is_null()).drop_null().unique().to_pylist() if ids.null_count else ():
            if value == value and str(value) not in ("", *MARKS_OF_MISSING):
                raise InputError(f"in the table of pairs, {complaint(str(value))}.")
        return ids
