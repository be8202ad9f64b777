"""Delimited text with an edge on each line: whatever text no other format claims."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from wedgespark.kernels.ids.form import IdKind
from wedgespark.reading.descriptions.format import Draft, File, Format, Part, SampledRows
from wedgespark.reading.descriptions.layout import Declared, Layout
from wedgespark.reading.descriptions.options import COMMENT_MARKS, WHITESPACE, Request
from wedgespark.reading.detection import ambiguities, delimiters, headers
from wedgespark.reading.detection.headers import Row
from wedgespark.reading.text import delimited, fields
from wedgespark.reading.text.delimited import could_be_row
from wedgespark.reading.text.head import Line, lines_across
from wedgespark.reading.values.ids import SPREADSHEET_ERRORS, kind_of_sample


def sniff(file: File) -> Part | Draft:
    head, options = file.head, file.options
    lines, start, delimiter = head.lines, head.start, options.delimiter
    if lines and (declared := delimiters.EXCEL_SEPARATOR.fullmatch(lines[0].text)) and declared[1].isascii():
        delimiter, start, lines = delimiter or declared[1], lines[0].end, lines[1:]
    marks = COMMENT_MARKS if options.comments is None else options.comments
    marked = [line for line in lines if _is_marked(line, marks)]
    unmarked = [line for line in lines if not _is_marked(line, marks)]
    possible_rows = [line for line in marked if not fields.is_plain_comment(line.text, marks)]
    delimiter = delimiter or delimiters.choose(unmarked or possible_rows, options.id_count)
    rows = delimiters.rows_of(unmarked, delimiter)
    layout = replace(head.starting_at(start), delimiter=delimiter, comment_marks=marks)

    header = headers.find(rows, delimiters.rows_of(marked, delimiter), options, layout)
    if header is None and not rows and not possible_rows:  # An empty part has no columns to look for.
        return Part(layout, file.storage)
    if header is not None:
        layout = head.starting_at(header.end, layout)
        rows = [row for row in rows if row.line.offset >= header.end]
    names = tuple(header.names) if header and header.names else None
    width = max(delimiters.usual_width(rows) if rows else 0, len(names or ()), 1 if layout.constants else 2)
    layout = replace(layout, width=width, names=names)
    later = [line for line in possible_rows if line.offset >= layout.data_start]
    tagged = delimiters.rows_of([line for line in later if could_be_row(line.text, delimiter, width, marks)], delimiter)
    if rows and not options.labels and options.format is None and names is None:
        ambiguities.refuse_other_shapes(rows, layout, options)
    return Draft(layout, partial(_finish, file, rows, tagged, header is not None), partial(_sample, file, layout, rows))


def _sample(file: File, layout: Layout, first_rows: list[Row]) -> SampledRows:
    if file.head.is_whole:
        return SampledRows([[row.fields for row in first_rows]])
    runs, is_spread = lines_across(file.storage, layout)
    marks = tuple(layout.comment_marks)
    unmarked = ([text for text in run if text.strip() and not text.lstrip().startswith(marks)] for run in runs)
    return SampledRows([[delimiters.split(text, layout.delimiter) for text in run] for run in unmarked], is_spread)


def _finish(file: File, rows: list[Row], tagged: list[Row], has_header: bool, layout: Layout) -> Part:
    options = file.options
    rows, tagged = ([Row(row.line, layout.with_constants(row.fields)) for row in own] for own in (rows, tagged))
    layout = replace(layout, id_kind=_id_kind(rows or tagged, layout, options, is_marked=not rows))
    if layout.id_kind is IdKind.STRING and options.comments is None:
        layout = replace(layout, marked_rows=_meaning_of_marked_rows(rows, tagged, layout))
    if not options.labels and rows:
        ambiguities.refuse_doubtful(rows, layout.names, layout, options)
        layout = ambiguities.noting_a_square(rows, layout, options) if file.head.is_whole else layout
        if not has_header and (size_line := ambiguities.possible_size_line(rows, layout, options)):
            layout = replace(
                file.head.starting_at(rows[0].line.offset, layout), declared=Declared(possible_size_line=size_line)
            )
    return Part(layout, file.storage)


def _is_marked(line: Line, marks: str) -> bool:
    start = line.text.lstrip(fields.PADDING)
    return start[0] in marks and not start.startswith(SPREADSHEET_ERRORS)


def _id_kind(rows: list[Row], layout: Layout, options: Request, *, is_marked: bool) -> IdKind:
    if options.id_type == "string":
        return IdKind.STRING
    complete = [row.fields for row in rows if len(row.fields) > max(layout.columns)]
    if is_marked:  # Rows that all start with a mark are comments, unless they are hashtags on both sides.
        complete = [
            row for row in complete if row[layout.columns[1]][:1] in tuple(layout.comment_marks) or layout.column_names
        ]
    ids = [[row[column] for column in layout.id_columns] for row in complete]
    kind = kind_of_sample(pair for pair in ids if tuple(pair) != layout.column_names)
    return IdKind.INTEGER if kind is IdKind.STRING and options.id_type == "integer" else kind


def _meaning_of_marked_rows(rows: list[Row], tagged: list[Row], layout: Layout) -> str:
    """In a file of names, `#spark,alice` is an edge if hashtags are plainly among the ids."""
    marks = tuple(layout.comment_marks)
    column = layout.columns[1]
    if not layout.labels and any(
        len(row.fields) > column and row.fields[column].startswith(marks) for row in rows + tagged
    ):
        return "edge"
    are_common = len(tagged) >= 2 and 4 * len(tagged) >= len(rows)
    return "edge" if are_common and layout.delimiter != WHITESPACE else "unknown"


FORMAT = Format(lambda file: [sniff(file)], has_columns=True, parse=delimited.parse)
