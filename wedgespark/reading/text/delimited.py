"""Edge lists. `parse_line` defines what a row means; `regular` is a shortcut for the blocks it is sure of."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from wedgespark.kernels.ids.form import IdKind
from wedgespark.kernels.ids.names import Names
from wedgespark.reading.descriptions.layout import Layout
from wedgespark.reading.descriptions.options import COMMENT_MARKS, WHITESPACE
from wedgespark.reading.outcome.report import NeedsOrderError, Remedy, Report, refuse
from wedgespark.reading.text import fields, quoting, regular
from wedgespark.reading.text.fields import BadLineError, OpenQuoteError
from wedgespark.reading.text.gathering import Id, Rows
from wedgespark.reading.text.streams import Block
from wedgespark.reading.values.ids import SPREADSHEET_ERRORS, BadIdError, Pairs, id_of, is_number

_RETRY_BYTES = 64 << 10  # One odd line then slows only the lines near it.
_COMMENTS_OR_NOT = (
    Remedy("if such rows are edges", "--comments none"),
    Remedy("if they are comments", "--comments '#%'"),
)

ParsedRow = tuple[Id, Id, list[str]]


class Habits(NamedTuple):
    """What the first rows of an edge list show about the rest."""

    are_even: bool  # They all have every field, so a last line with fewer was cut.
    other_shapes: tuple[Remedy, ...]  # If a row turns out to be bad, the file may be one of these.


class _MarkedRowError(Exception):
    pass


def parse(blocks: Iterable[Block], layout: Layout, report: Report) -> Iterator[Pairs]:
    for block in quoting.with_whole_rows(blocks, layout.delimiter) if layout.is_sequential else blocks:
        for pairs in _parse_block(_without_a_cut_row(block, layout, report), layout, report):
            names = [ids for ids in (pairs.src, pairs.dst) if isinstance(ids, Names) and layout.is_sequential]
            if any((ids.text == ord(quoting.LINE_BREAK)).any() for ids in names):
                refuse(layout.path, "an id holds a line break", advice="Remove it, or save the table as Parquet.")
            yield pairs


def _parse_block(block: Block, layout: Layout, report: Report) -> Iterator[Pairs]:
    if (pairs := regular.parse(block.data, layout)) is not None:
        yield pairs
    elif not _holds_no_rows(block.data, layout):
        for part in block.cut(_RETRY_BYTES):
            pairs = regular.parse(part.data, layout) if len(block.data) > _RETRY_BYTES else None
            yield parse_carefully(part, layout, report) if pairs is None else pairs


def _holds_no_rows(data: bytes, layout: Layout) -> bool:
    """A small compressed file can hold a billion blank lines or comments, which must not be parsed one by one."""
    text = np.frombuffer(b"\n" + data.translate(bytes.maketrans(b"\r", b"\n"), b" \t") + b"\n", np.uint8)
    starts = text[1:][(text[:-1] == ord("\n")) & (text[1:] != ord("\n"))]
    if layout.marked_rows != "comment" and len(starts) and layout.delimiter.encode() in data:
        return not re.search(rb"[\r\n](?![#%][ \t#%]|[\r\n]|$)", b"\n" + data) and layout.comment_marks == COMMENT_MARKS
    is_error = any(error.encode() in data for error in SPREADSHEET_ERRORS)
    return bool(np.isin(starts, list(layout.comment_marks.encode())).all()) and not is_error


def _without_a_cut_row(block: Block, layout: Layout, report: Report) -> Block:
    """Only the last line of a file can lack its line end."""
    if not isinstance(layout.details, Habits) or not layout.details.are_even or block.data[-1:] in b"\r\n":
        return block
    start = max(block.data.rfind(b"\n"), block.data.rfind(b"\r")) + 1
    text = block.data[start:].decode(errors="replace")
    with suppress(OpenQuoteError):
        width = len(fields.split(text, layout.delimiter))
        if 2 <= width < layout.width and not text.lstrip().startswith(tuple(layout.comment_marks)):
            cause = f"the file ends early, in a row that has {width} of the {layout.width} fields"
            report.bad_row(layout.path, block.offset + start, block.data[start:], cause)
            return Block(block.offset, block.data[:start])
    return block


def parse_carefully(block: Block, layout: Layout, report: Report) -> Pairs:
    rows, lines = Rows(layout, report), [(offset, line) for offset, line in block.lines() if line]
    for at, (offset, line) in enumerate(lines):
        try:
            try:
                row = parse_line(line, layout)
            except OpenQuoteError:
                row = _with_open_quote(line, offset, lines[at + 1][1] if at + 1 < len(lines) else None, layout)
        except (BadLineError, BadIdError) as error:
            may_be_name = isinstance(error, BadIdError) and error.may_be_name and _has_usual_width(line, layout)
            report.bad_row(layout.path, offset, line, str(error), may_be_name=may_be_name)
        except _MarkedRowError:
            cause = "it may be a comment, or an edge whose first id starts so"
            refuse(layout.path, cause, offset, line, remedies=_COMMENTS_OR_NOT)
        else:
            if row is not None:
                rows.add_row(*row, offset, line)
    return rows.take()


def _with_open_quote(line: bytes, offset: int, following: bytes | None, layout: Layout) -> ParsedRow | None:
    """Such a line is never skipped, since the lines after it may be the rest of a field, and would pass for edges."""
    following = line if following is None and layout.is_sequential else following
    if following is None or not quoting.has_stray_quote(line, following, layout.delimiter):
        if not layout.is_sequential:
            raise NeedsOrderError(layout.path)
        refuse(layout.path, "a quoted field does not end", offset, line, "Close the quote, or remove it.")
    return parse_line(line, layout, has_quoting=False)


def parse_line(line: bytes, layout: Layout, *, has_quoting: bool = True) -> ParsedRow | None:
    """Returns the two ids of a row and its carried fields, or None for a line that holds no row."""
    if _is_comment(line.decode(errors="replace"), layout):  # A comment may have any encoding.
        return None
    text = fields.decode(line, layout.may_be_windows_1252)
    row = _split(text, layout) if has_quoting else [field.strip(fields.PADDING) for field in text.split("\t")]
    if not any(row):
        return None
    if fields.has_control_characters(text):
        raise BadLineError("it holds control characters, so the file may be damaged")
    own, row = row, layout.with_constants(row)
    if len(row) <= max(layout.columns):
        raise BadLineError(f"it has {len(row)} of the {max(layout.columns) + 1} fields that a row needs")
    first, second = (row[column] for column in layout.columns)
    if (first, second) == layout.column_names or (layout.constants and tuple(own) == layout.names):
        return None  # Files joined end to end repeat their header.
    if layout.label_ends_the_line:
        second = " ".join(row[1:])
    elif _has_stray_fields(own, layout):
        raise BadLineError(f"it has more than the usual {layout.width} fields; a name may lack its quotes")
    extras = [row[at] if at < len(row) else "" for at in layout.wanted[2:]] if layout.carried else []
    return id_of(first, layout.id_kind), id_of(second, layout.kinds[1]), extras


def _is_comment(text: str, layout: Layout) -> bool:
    start = text.lstrip(fields.PADDING)
    if not start or start[0] not in layout.comment_marks or start.startswith(SPREADSHEET_ERRORS):
        return False
    if layout.marked_rows == "comment" or not could_be_row(text, layout.delimiter, layout.width, layout.comment_marks):
        return True
    if layout.marked_rows == "unknown":
        raise _MarkedRowError
    return False


def could_be_row(marked_text: str, delimiter: str, width: int, marks: str) -> bool:
    if fields.is_plain_comment(marked_text, marks):
        return False
    try:
        filled = fields.filled_width(fields.split(marked_text, delimiter))
    except OpenQuoteError:
        return False
    return filled == width if delimiter == WHITESPACE else filled >= 2


def _split(text: str, layout: Layout) -> list[str]:
    if max(layout.kinds) >= IdKind.STRING:
        return fields.split(text, layout.delimiter)
    # Integers hold no marks or blanks, so a trailing comment or a row typed with spaces is plain to see.
    if '"' not in text and layout.columns == (0, 1):
        for mark in layout.comment_marks:
            before, found, after = text.partition(" " + mark)
            text = before if found and not (mark + after).startswith(SPREADSHEET_ERRORS) else text
    typed_with_spaces = layout.delimiter == "\t" and "\t" not in text
    return fields.split(text, WHITESPACE if typed_with_spaces else layout.delimiter)


def _has_stray_fields(row: list[str], layout: Layout) -> bool:
    if max(layout.kinds) < IdKind.STRING or not any(row[layout.width :]):
        return False
    extra = row[layout.width]
    return not (is_number(extra) or extra.startswith((*layout.comment_marks, "{")) or "".join(row[2:3]).startswith("{"))


def _has_usual_width(line: bytes, layout: Layout) -> bool:
    """A row shaped like the others may be an edge between names. A line of prose is not."""
    with suppress(OpenQuoteError):
        return fields.filled_width(_split(fields.decode(line, layout.may_be_windows_1252), layout)) <= layout.width
    return True
