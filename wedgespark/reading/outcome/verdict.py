"""Back on the driver: the checks that need a whole file's counts, and the wording of problems."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress

from wedgespark.errors import InputError
from wedgespark.reading.descriptions.layout import Layout
from wedgespark.reading.descriptions.options import Request
from wedgespark.reading.outcome.report import Problem, ProblemError, Report, refuse
from wedgespark.reading.text import streams
from wedgespark.reading.text.numbered import refuse_wrong_count
from wedgespark.storage.base import Storage, unreadable

# Finding a line's number means reading up to it; further in, the byte offset is given instead.
_COUNTED_BYTES_DIRECT = 256 << 20
_COUNTED_BYTES_THROUGH_SPARK = 2 << 20
_SURE_ROWS = 16
_SIZE_LINE = "is a vertex and edge count, not an edge"


def check_counts(layout: Layout, report: Report) -> None:
    rows = report.rows[layout.path] + report.bad_rows[layout.path] + report.other_rows[layout.path]
    if layout.declared.rows is not None and rows > layout.declared.rows and layout.declared.may_hold_more_rows:
        path = layout.path.replace("{", "{{").replace("}", "}}")
        report.notes[f"{path} declares {layout.declared.rows:,} rows and holds {{:,}}. All were read."] = rows
    elif layout.declared.rows is not None and rows != layout.declared.rows:
        refuse_wrong_count(layout, rows, layout.declared.rows, "entries")
    if layout.declared.possible_size_line is not None:
        vertices, edges = layout.declared.possible_size_line
        highest = report.highest_ids.get(layout.path, -1)
        fits = rows - 1 in (edges, 2 * edges) and vertices // 2 <= highest <= vertices
        # In a tiny graph a real edge can fit by chance; its second id is then mostly a vertex too.
        if fits and (rows > _SURE_ROWS or edges > highest >= vertices - 1 >= 2):
            refuse(layout.path, _SIZE_LINE, layout.data_start)


@contextmanager
def explaining(path: str, storage: Storage | None, options: Request) -> Iterator[None]:
    try:
        with unreadable(path):
            yield
    except ProblemError as error:
        raise InputError(describe(error.problem, storage, options)) from None


def describe(problem: Problem, storage: Storage | None, options: Request) -> str:
    row, encoding = "a vertex and its label" if options.labels else "an edge", options.encoding
    text = problem.text.decode(errors="replace").removeprefix("\ufeff")
    if problem.offset < 0:
        where = f"{problem.path}: the row ({text}) is not {row}:" if text else f"{problem.path}:"
        return f"{where} {problem.cause}. {problem.advice}".strip()
    number = None if storage is None else _line_number(problem, storage, encoding)
    place = f"line {number}" if number else f"the line at about byte {problem.offset}"
    if problem.cause == _SIZE_LINE:
        advice = f"Pass --skip-rows {number} to pass over it, or --no-header if it is an edge after all."
        return f"{problem.path}: {place} {_SIZE_LINE}. {advice}"
    verdict = f"{place} is not {row}" if problem.is_bad_row else place
    return f"{problem.path}: {verdict}: {problem.cause}. The line is {text!r}. {problem.advice}".strip()


def _line_number(problem: Problem, storage: Storage, encoding: str | None) -> int | None:
    if problem.offset > (_COUNTED_BYTES_DIRECT if storage.direct else _COUNTED_BYTES_THROUGH_SPARK):
        return None
    if problem.offset == 0:
        return 1
    number = 1
    with suppress(ProblemError, OSError), streams.open_text(storage, problem.path, encoding, 1 << 16) as text:
        for block in streams.whole_lines(text.chunks, problem.path, 0):
            before = block.data[: problem.offset - block.offset]
            number += len(before.replace(b"\r\r\n", b"\n").splitlines())
            if block.offset + len(block.data) >= problem.offset:
                return number
    return None
