"""Edge lists. `parse_line` defines what a row means; `regular` is a shortcut for the blocks it is sure of."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from wedgespark.kernels.ids.form import IdKind
from wedgespark.reading.descriptions.layout import Layout
from wedgespark.reading.descriptions.options import WHITESPACE
from wedgespark.reading.outcome.report import Report, refuse
from wedgespark.reading.text import fields, regular
from wedgespark.reading.text.fields import BadLineError, OpenQuoteError
from wedgespark.reading.text.gathering import Id, Rows
from wedgespark.reading.text.streams import Block
from wedgespark.reading.values.ids import SPREADSHEET_ERRORS, BadIdError, Pairs, id_of, is_number

_RETRY_BYTES = 64 << 10  # One odd line then slows only the lines near it.


class _MarkedRowError(Exception):
    pass


def parse(blocks: Iterable[Block], layout: Layout, report: Report) -> Iterator[Pairs]:
    for block in blocks:
        if (pairs := regular.parse(block.data, layout)) is not None:
            yield pairs
            continue
        for part in block.cut(_RETRY_BYTES):
            pairs = regular.parse(part.data, layout) if len(block.data) > _RETRY_BYTES else None
            yield parse_carefully(part, layout, report) if pairs is None else pairs


def parse_carefully(block: Block, layout: Layout, report: Report) -> Pairs:
    rows = Rows(layout, report)
    for offset, line in block.lines():
        try:
            row = parse_line(line, layout)
        except (BadLineError, BadIdError) as error:
            may_be_name = isinstance(error, BadIdError) and error.may_be_name and _has_usual_width(line, layout)
            report.bad_row(layout.path, offset, line, str(error), may_be_name=may_be_name)
        except OpenQuoteError:
            # Never skipped: the lines after it may be the rest of the field, and would pass for edges.
            advice = "Line breaks inside fields are not read: remove them, or save the table as Parquet."
            refuse(layout.path, "a quoted field does not end on its line", offset, line, advice)
        except _MarkedRowError:
            advice = "Pass --comments none if such rows are edges, or --comments '#%' if they are comments."
            refuse(layout.path, "it may be a comment, or an edge whose first id starts so", offset, line, advice)
        else:
            if row is not None:
                rows.add_row(*row, offset, line)
    return rows.take()


def parse_line(line: bytes, layout: Layout) -> tuple[Id, Id, list[str]] | None:
    """Returns the two ids of a row and its carried fields, or None for a line that holds no row."""
    if _is_comment(line.decode(errors="replace"), layout):  # A comment may have any encoding.
        return None
    text = fields.decode(line, layout.may_be_windows_1252)
    row = _split(text, layout)
    if not any(row):
        return None
    if fields.has_control_characters(text):
        raise BadLineError("it holds control characters, so the file may be damaged")
    own, row = row, layout.with_constants(row)
    if len(row) <= max(layout.columns):
        hint = "; for a vertex and its neighbours on each line, pass --format adjlist" if len(row) == 1 else ""
        raise BadLineError(f"it has {len(row)} of the {max(layout.columns) + 1} fields that a row needs{hint}")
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
    row = _split(fields.decode(line, may_be_windows_1252=layout.may_be_windows_1252), layout)
    return fields.filled_width(row) <= layout.width
