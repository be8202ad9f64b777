"""Two long rows of text, the sources and the targets, as PyTorch Geometric keeps a graph."""

from __future__ import annotations

import re

import pyarrow as pa

from wedgespark.reading.descriptions.format import File, Format, Found, Sign
from wedgespark.reading.outcome.report import refuse
from wedgespark.reading.tabular import documents, table_drafts
from wedgespark.reading.values.ids import BadIdError, integer_of

_SURE_WIDTH = 8
_LEAST_WIDTH = 5  # Two rows of `u v weight time` are an edge list.


def _rows(file: File) -> list[list[int]] | None:
    lines = file.head.content
    if not 2 <= len(lines) <= 3 or not file.head.is_whole:
        return None
    *header, first, second = (re.split(r"[\s,;]+", line.text.strip(" \t,;")) for line in lines)
    if header:  # pandas numbers the columns, and perhaps the rows.
        if header[0] != list(map(str, range(len(header[0])))):
            return None
        first, second = first[-len(header[0]) :], second[-len(header[0]) :]
    try:
        return [list(map(integer_of, row)) for row in (first, second)] if len(first) >= len(second) else None
    except BadIdError:
        return None


def _recognises(file: File) -> bool:
    first, second = _rows(file) or ([], [])
    if len(second) < len(first):
        return len(first) >= 2 * _SURE_WIDTH and len(second) >= _SURE_WIDTH
    loops = sum(src == dst for src, dst in zip(first, second, strict=True))
    are_alike = 2 * len({*first} & {*second}) >= len({*first, *second}) and 5 * loops <= len(first)
    return (len(first) >= _SURE_WIDTH and 2 * loops < len(first)) or (len(first) >= _LEAST_WIDTH and are_alike)


def _open(file: File) -> Found:
    rows = _rows(file)
    if rows is None:
        refuse(file.path, "an edge index is two rows of integers, of one length")
    if len(rows[1]) < len(rows[0]):
        refuse(file.path, f"it ends early: it has {len(rows[0]):,} sources and {len(rows[1]):,} targets")
    edges = pa.table([table_drafts.array_of(row, file.path) for row in rows], ["row 0", "row 1"])
    return [documents.edges_draft(edges, file.layout("edge_index"), file.options)]


FORMAT = Format(_open, Sign.SHAPE, _recognises)
