"""Files that would parse as edge lists, but are probably something else."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NoReturn

from wedgespark.kernels.ids.form import IdKind
from wedgespark.reading.descriptions.layout import Layout
from wedgespark.reading.descriptions.options import WHITESPACE, ReadOptions
from wedgespark.reading.detection import words
from wedgespark.reading.detection.headers import Row
from wedgespark.reading.detection.matrices import SMALL
from wedgespark.reading.outcome.report import refuse
from wedgespark.reading.text import fields
from wedgespark.reading.values.ids import is_integer, is_number, is_word, kind_of_sample

_ARROWS = {"->", "-->", "--", "-", "=>", "<->", ":", "to"}
_SEVERAL_NUMBERS = re.compile(r"[\d\[\]]+[ \t,;|:][\d \t,;|:\[\]]*")
_ENOUGH_ROWS = 8  # Fewer rows could look like anything by chance.


def refuse_other_shapes(rows: list[Row], layout: Layout, options: ReadOptions) -> None:
    """Before any columns are chosen."""
    are_names = kind_of_sample(row.fields[:2] for row in rows) is IdKind.STRING or options.id_type == "string"
    _refuse_adjacency(rows, replace(layout, id_kind=IdKind.STRING if are_names else IdKind.INTEGER))
    if options.src is None and layout.width >= 10 * max(len(rows), 5) and not are_names:
        advice = "If each edge is a column, keep only two rows. If each is a row, pass --src and --dst."
        _refuse(rows[0], layout, f"it has {layout.width:,} columns and only {len(rows)} rows", advice)


def noting_a_square(rows: list[Row], layout: Layout, options: ReadOptions) -> Layout:
    is_square = len(rows) == layout.width > SMALL and all(is_number(field) for row in rows for field in row.fields)
    if not is_square or not layout.doubts.are_guessed or options.format is not None:
        return layout
    warning = (
        f"{layout.path} was read as an edge list, but has as many rows as columns. "
        "Pass --format matrix if it is an adjacency matrix, or --format edgelist."
    )
    return replace(layout, doubts=replace(layout.doubts, warnings=(*layout.doubts.warnings, warning)))


def refuse_doubtful(rows: list[Row], names: Sequence[str] | None, layout: Layout, options: ReadOptions) -> None:
    complete = [row for row in rows if len(row.fields) > max(layout.columns)]
    if options.src is None and options.dst is None and complete:
        _refuse_wrong_columns(complete, names, layout)
    if options.id_type is None and options.delimiter is None and layout.id_kind is IdKind.STRING and complete:
        _refuse_wrong_delimiter(complete, names, layout)
    if options.id_type is None and layout.id_kind is not IdKind.STRING:
        _refuse_two_spellings(complete, layout)


def _refuse(row: Row, layout: Layout, cause: str, advice: str) -> NoReturn:
    refuse(layout.path, cause, row.line.offset, row.line.raw, advice)


def _refuse_adjacency(rows: list[Row], layout: Layout) -> None:
    def holds_only_ids(row: Row) -> bool:
        if layout.id_kind is IdKind.STRING:
            return layout.delimiter == WHITESPACE and not any(field[:1] in tuple("{#%") for field in row.fields)
        return all(is_integer(field) for field in row.fields if field)

    plain = [row for row in rows if holds_only_ids(row)]
    widths = {fields.filled_width(row.fields) for row in plain}
    if (
        len(widths - {1}) >= 3
        or (len(widths) >= 3 and len(plain) < _ENOUGH_ROWS)
        or (widths and max(widths) >= 4 * max(min(widths), 2))
    ):
        _refuse(
            max(plain, key=lambda row: fields.filled_width(row.fields)),
            layout,
            f"the rows have from {min(widths)} to {max(widths)} fields",
            "Pass --format adjlist if each row is a vertex and its neighbours, --format sif if a relation "
            "stands between them, --format metis for a METIS file, or --format edgelist to read the first two fields.",
        )


def _refuse_wrong_columns(rows: list[Row], names: Sequence[str] | None, layout: Layout) -> None:
    firsts, seconds = ([row.fields[column] for row in rows] for column in layout.columns)
    if names is None and layout.width >= 3 and set(seconds) <= _ARROWS:
        _refuse(rows[0], layout, f"its second field is {seconds[0]!r}", "Pass --src 0 --dst 2.")
    pairs = list(zip(firsts, seconds, strict=True))
    if all(first[:1] + second.rstrip(",")[-1:] in ("()", "[]") and first[-1] not in ")]" for first, second in pairs):
        _refuse(rows[0], layout, "the pairs are in brackets", "Remove them, or they would become part of the ids.")
    if (
        names is None
        and layout.delimiter == WHITESPACE
        and layout.columns == (0, 1)
        and layout.id_kind is IdKind.STRING
    ):
        _refuse_names_with_spaces(rows, layout)
    is_unnamed = names is not None and not (words.sure_pair(names) or words.likely_pair(names))
    if names and is_unnamed and layout.columns == (1, 2) and words.plain(names[0]) == "id":
        leading = [row.fields[0] for row in rows]
        if not _counts_up(leading) and not words.role_pairs(names):
            advice = "Name the two columns of vertices with --src and --dst."
            _refuse(rows[0], layout, f"the column {names[0]!r} may hold vertices or number the edges", advice)


def _refuse_names_with_spaces(rows: list[Row], layout: Layout) -> None:
    """In `Jean Valjean Cosette`, a later field is an id elsewhere."""
    ids = {field for row in rows for field in row.fields[:2]}
    longer = [row for row in rows if len(row.fields) > 2 and is_word(row.fields[-1])]
    if len({len(row.fields) for row in rows}) > 1 and 2 * sum(row.fields[-1] in ids for row in longer) > len(longer):
        advice = (
            "If the names hold spaces, write the file with tabs or commas between them. If each row is a vertex and "
            "its neighbours, pass --format adjlist. To read the first two fields, pass --src 0 --dst 1."
        )
        _refuse(longer[0], layout, "the rows differ in length, and their later fields are ids too", advice)


def _refuse_wrong_delimiter(rows: list[Row], names: Sequence[str] | None, layout: Layout) -> None:
    found = [(row, row.fields[column]) for row in rows for column in layout.columns if is_word(row.fields[column])]
    lists = [(row, word) for row, word in found if _SEVERAL_NUMBERS.fullmatch(word)]
    if lists and 2 * len(lists) > len(found):
        advice = (
            "Pass --format adjlist if each row is a vertex and its neighbours, --delimiter if the fields are "
            "split otherwise, or --id-type string if it is one id."
        )
        _refuse(lists[0][0], layout, f"the field {lists[0][1][:40]!r} looks like more than one id", advice)

    def splits_evenly_at_a_space(row: Row) -> bool:  # An example is `gi|15|ref gi|27|ref`.
        counts = [half.count(layout.delimiter) for half in row.line.text.split()]
        return len(counts) == 2 and counts[0] == counts[1] > 0

    if names is None and layout.delimiter in ",;|" and all(map(splits_evenly_at_a_space, rows)):
        cause = f"its fields may be separated by {layout.delimiter!r} or by the space"
        _refuse(rows[0], layout, cause, "Pass --delimiter.")


def _counts_up(texts: list[str]) -> bool:
    return all(map(is_integer, texts)) and all(int(after) == int(before) + 1 for before, after in pairwise(texts))


def _refuse_two_spellings(rows: list[Row], layout: Layout) -> None:
    spellings: dict[int, str] = {}
    for row in rows:
        for text in (row.fields[column] for column in layout.columns):
            if text.isdigit() and is_integer(text) and spellings.setdefault(int(text), text) != text:
                advice = "Pass --id-type integer if they are one vertex, or --id-type string if they are two."
                _refuse(row, layout, f"both {spellings[int(text)]} and {text} occur as ids", advice)


def possible_size_line(rows: list[Row], layout: Layout, options: ReadOptions) -> tuple[int, int] | None:
    """The first row as vertex and edge counts, if no id after it is larger. The row count will settle it."""
    first = rows[0].fields if len(rows[0].fields) > 1 else rows[0].line.text.split()
    if options.header is False or options.skip_rows or layout.id_kind is not IdKind.INTEGER or layout.columns != (0, 1):
        return None
    if len(first) not in (2, 3) or not all(map(is_integer, first)):
        return None
    is_matrix_size = len(first) == 3 and first[0] == first[1]
    vertices, edges = int(first[0]), int(first[2 if is_matrix_size else 1])
    ids = (int(text) for row in rows[1:] for text in row.fields[:2] if is_integer(text))
    return (vertices, edges) if edges > 0 and all(0 <= one <= vertices for one in ids) else None
