"""LGL: `# vertex`, then a line for each neighbour, with or without a weight."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from itertools import pairwise

from wedgespark.reading.descriptions.format import File, Format, Found, Sign
from wedgespark.reading.descriptions.layout import Layout
from wedgespark.reading.outcome.report import Report
from wedgespark.reading.text import fields
from wedgespark.reading.text.gathering import Id, parse_lists
from wedgespark.reading.text.streams import Block
from wedgespark.reading.values import mirrors
from wedgespark.reading.values.ids import Pairs, id_of, is_number, is_word, kind_of_sample

_BLOCK = re.compile(r"# +(\S+)\s*")


def _parse(blocks: Iterable[Block], layout: Layout, report: Report) -> Iterator[Pairs]:
    current: list[Id] = []

    def ids_in(text: str) -> list[Id]:
        found = text.split()
        if start := _BLOCK.fullmatch(text.strip()):
            current[:] = [id_of(start[1], layout.id_kind)]
            return current
        if found and (not current or len(found) > 2 or not all(map(is_number, found[1:]))):
            raise fields.BadLineError("a line of LGL is `# VERTEX`, or a neighbour and perhaps a weight")
        return [*current, id_of(found[0], layout.id_kind)] if found else []

    lists = parse_lists(blocks, layout, report, ids_in, lambda text: "".join(text.split()[1:]))
    return mirrors.undirected_once((pairs if pairs.are_rows else Pairs.declaring(pairs.src) for pairs in lists), layout)


def _open(file: File) -> Found:
    kind = kind_of_sample(line.text.lstrip("# ").split()[:1] for line in file.head.lines)
    return file.lines_part(
        "lgl", has_weights=any(line.text.split()[1:] for line in file.head.content), mutual=True, id_kind=kind
    )


def _recognises(file: File) -> bool:
    """Such lines stand between the rows, and not only above them, and their names are the rows' too."""
    lines = file.head.lines[:200]
    starts = [_BLOCK.fullmatch(line.text) for line in lines]
    rows = [line.text.split() for line, start in zip(lines, starts, strict=True) if not start]
    later = {start[1] for before, start in pairwise(starts) if start and not before}
    if not starts[0] or not later or not all(len(row) <= 2 and all(map(is_number, row[1:])) for row in rows):
        return False
    return bool(later & {row[0] for row in rows}) and (
        len(later) > 2 or any(len(row) == 1 or is_word(row[0]) for row in rows)
    )


FORMAT = Format(_open, Sign.SHAPE, _recognises, ("lgl",), parse=_parse)
