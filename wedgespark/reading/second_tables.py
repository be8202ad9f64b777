"""A table beside the edges, such as the vertices or some pairs. Its ids are read by the graph's own rules."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from os import PathLike
from typing import Any

import numpy as np
import pyarrow as pa

from wedgespark.engines.base import Engine, Flow, Message, Table
from wedgespark.errors import InputError
from wedgespark.kernels.arrays import Array
from wedgespark.kernels.ids import sides
from wedgespark.kernels.ids.binary import is_binary
from wedgespark.kernels.ids.form import IdForm, IdKind
from wedgespark.kernels.ids.names import Names, to_numpy
from wedgespark.reading.descriptions.options import Carried, PlainColumns, ReadOptions
from wedgespark.reading.fetching.parsing import merged_report
from wedgespark.reading.source import Source
from wedgespark.reading.tabular.objects import Inputs, is_spark_frame
from wedgespark.reading.values import typed
from wedgespark.reading.values.ids import Column, Pairs

Rows = Mapping[str, pa.Array]  # Each column has the name of its role.
Reader = tuple[Callable[[pa.Array], pa.Array], Callable[[Any], str]]  # These are a `Carried`'s convert and complaint.
Roles = Callable[[Sequence[str]], Mapping[str, int]]  # It finds the position of each role among the columns' names.


@dataclass(frozen=True)
class SecondTable:
    source: Source
    types: Mapping[str, pa.DataType | None]  # By role. A column of a text file has no type.
    positions: Mapping[str, int]

    @classmethod
    def find(
        cls, engine: Engine, given: Any, options: ReadOptions, title: str, names: Iterable[str], roles: Roles
    ) -> SecondTable:
        """Finds the table and its columns. A first row of text that has one of the names is a header."""

        def choose(path: str, columns: Sequence[str]) -> list[Carried]:
            try:
                return [Carried(role, at, _as_it_is, str, may_be_null=True) for role, at in roles(columns).items()]
            except KeyError as missing:
                found = ", ".join(map(repr, columns[:20]))
                raise InputError(f"{path} needs a column {missing}, but its columns are {found}.") from None

        # Text in a list is ids, even if they look like paths, as those of a web graph do.
        is_one = not (isinstance(given, list | tuple) and given and all(isinstance(own, PathLike) for own in given))
        plain = PlainColumns(title, frozenset(map(str.lower, names)), choose)
        inputs, options = Inputs([given] if is_one else given), replace(options.for_second_table(), allow_empty=True)
        source = Source.find(engine, inputs, options, id_count=1, plain=plain)
        if any(part.layout.only_declares for part in source.parts):
            raise InputError(f"the table of {title} ({', '.join(source.inputs)}) is a matrix, and has no columns.")
        columns = {tuple((own.flag, own.type) for own in part.layout.carried) for part in source.parts} - {()}
        if len(columns) != 1:
            fault = "has parts with different columns" if columns else "is empty, and has no header either"
            raise InputError(f"the table of {title} ({', '.join(source.inputs)}) {fault}.")
        positions = {own.flag: int(own.column) for part in source.parts for own in part.layout.carried}
        return cls(replace(source.with_ids(IdForm(IdKind.LABEL)), by_lines=True), dict(columns.pop()), positions)

    @property
    def title(self) -> str:
        return f"the table of {self.source.options.subject}"

    @property
    def frame(self) -> Table | None:
        """Gives the engine's own table of the columns, if that is what is read."""
        return next((part.table for part in self.source.parts if is_spark_frame(part.table)), None)

    def ids(self, role: str, form: IdForm) -> Reader:
        """Makes the reader of a column of ids, unless their type can never match the graph's."""
        kind = self.types[role] or pa.string()
        if not pa.types.is_null(kind) and not (is_binary(kind) if form.binary else typed.can_hold_ids(kind)):
            raise InputError(
                f"the ids in {self.title} are {kind}, and cannot match the graph's, which are {form.type}."
            )
        complaint = f"the id {{!r}} cannot match the graph's ids, which are {form.kind}s"
        return partial(_ids_of, form=form), lambda text: complaint.format(text[:40]) if text else "an id is missing"

    def flow(self, pack: Callable[[Iterator[Rows]], Iterable[Message]], readers: Mapping[str, Reader]) -> Flow:
        """Reads and packs the rows. One with a value that its role's reader makes null is a bad row."""

        def read(column: Carried) -> Carried:
            if column.flag not in readers:
                return column
            return column._replace(
                convert=readers[column.flag][0], complaint=readers[column.flag][1], may_be_null=False
            )

        layouts = (replace(part.layout, carried=tuple(map(read, part.layout.carried))) for part in self.source.parts)
        parts = [replace(part, layout=layout) for part, layout in zip(self.source.parts, layouts, strict=True)]
        return replace(self.source, parts=parts).flow(partial(_packed, pack))

    def accept(self, notes: Iterable[Message]) -> list[str]:
        """Raises the first problem that the tasks' reports hold. Otherwise it returns their warnings."""
        report = merged_report(notes)
        if report.needs_order:
            raise InputError(f"a quoted field in {self.title} holds a line break. Save the table as Parquet.")
        return self.source.accept(report)

    def doubts_about_matches(self, role: str, form: IdForm, matched: int, tried: int) -> list[str]:
        """Warns if most of the ids that were tried are no vertex. If their type differs too, none may match."""
        if 2 * matched >= tried:
            return []
        if not matched and (kind := self.types[role]) and not form.binary and typed.is_text(kind) != form.has_names:
            raise InputError(
                f"the ids in {self.title} are {kind}, and none matches the graph's, which are {form.type}."
            )
        return [f"only {matched / tried:.0%} of the ids in {self.title} are in the graph: are they written alike?"]


def _as_it_is(values: pa.Array) -> pa.Array:
    return values


def _packed(pack: Callable[[Iterator[Rows]], Iterable[Message]], batches: Iterable[Pairs]) -> Iterable[Message]:
    return pack(pairs.carried for pairs in batches)


def _ids_of(values: pa.Array, *, form: IdForm) -> pa.Array:
    import pyarrow.compute as pc

    ids = typed.ids_or_nulls(values, form.kind)
    if form.folded and form.has_names:
        return pc.if_else(ids.is_valid(), Names.from_arrow(ids.fill_null("")).folded().to_arrow(), None)
    if form.two_mode and not form.has_names:  # The side takes one bit.
        return pc.if_else(pc.and_(pc.greater_equal(ids, -(1 << 62)), pc.less(ids, 1 << 62)), ids, None)
    return ids


def as_kept(ids: pa.Array, form: IdForm, side: Array | int) -> Column:
    """Turns ids that were read, and hold no null, into those of the graph's shards."""
    column = Names.from_arrow(ids) if form.has_names else to_numpy(ids, np.int64)
    return sides.marked(column, side) if form.two_mode else column


def position_of(name: str, names: Sequence[str]) -> int | None:
    """Finds a column as Spark does: by its exact name, or else in any letter case."""
    folded = [own.lower() for own in names]
    return names.index(name) if name in names else folded.index(name.lower()) if name.lower() in folded else None
