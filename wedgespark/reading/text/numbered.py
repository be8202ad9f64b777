"""What the formats share that number their vertices and say how many there are."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NoReturn

import numpy as np

from wedgespark.kernels.ids.form import IdKind
from wedgespark.kernels.ids.names import Names, to_arrow
from wedgespark.reading.descriptions.layout import Layout
from wedgespark.reading.outcome.report import refuse
from wedgespark.reading.text import fields
from wedgespark.reading.values.ids import Pairs

_PAIRS_AT_ONCE = 1 << 18
# A file may declare this many vertices, and more for each of its bytes. A tiny file must not ask for gigabytes.
_SPARE_VERTICES, _VERTICES_PER_BYTE = 1 << 24, 8
_COUNT = re.compile(rb"[0-9]{1,18}")


def declared_vertices(layout: Layout, last: int, *, first: int = 1, side: int | None = None) -> Iterator[Pairs]:
    check_declared_vertices(layout, last)
    for start in range(first, last + 1, _PAIRS_AT_ONCE):
        ids = np.arange(start, min(start + _PAIRS_AT_ONCE, last + 1))
        yield Pairs.declaring(ids if layout.id_kind is IdKind.INTEGER else Names.from_arrow(to_arrow(ids)), side)


def check_declared_vertices(layout: Layout, count: int) -> None:
    if count > (most := _SPARE_VERTICES + _VERTICES_PER_BYTE * layout.size):
        cause = f"it declares {count:,} vertices, and the limit for a file of {layout.size:,} bytes is {most:,}"
        refuse(layout.path, cause, advice="If its size line is not damaged, store the graph as an edge list.")


def words_of(line: bytes) -> list[bytes]:
    return line.removeprefix(b"\xef\xbb\xbf").split()


def counts(words: list[bytes]) -> list[int] | None:
    return [int(word) for word in words] if all(map(_COUNT.fullmatch, words)) else None


def size_line(text: str) -> list[int]:
    """Reads the counts on a line, which may be a comment. There are none if it holds anything else."""
    return counts(text.lstrip("% \t").encode().split()) or []


def vertex_numbers(words: list[bytes], vertices: int) -> list[int]:
    numbers = counts(words)
    if numbers is None or (numbers and not 1 <= min(numbers) <= max(numbers) <= vertices):
        raise fields.BadLineError(f"a vertex is not a number from 1 to {vertices}")
    return numbers


def refuse_wrong_count(layout: Layout, found: int, declared: int, things: str) -> NoReturn:
    cause = "it ends early" if found < declared else "it is longer than it says"
    refuse(
        layout.path,
        f"{cause}: it declares {declared:,} {things} and holds {found:,}",
        advice="Fetch or write it again.",
    )
