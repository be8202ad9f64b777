"""DIMACS: `p KIND vertices edges`, then `e u v` for an undirected edge or `a u v` for an arc."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator

from wedgespark.reading.descriptions.format import File, Format, Found, Sign
from wedgespark.reading.descriptions.layout import Layout
from wedgespark.reading.outcome.report import Report, refuse
from wedgespark.reading.text import fields, numbered
from wedgespark.reading.text.gathering import Rows
from wedgespark.reading.text.streams import Block
from wedgespark.reading.values import mirrors
from wedgespark.reading.values.ids import Pairs


def _parse(blocks: Iterable[Block], layout: Layout, report: Report) -> Iterator[Pairs]:
    return mirrors.undirected_once(_rows(blocks, layout, report), layout)


def _rows(blocks: Iterable[Block], layout: Layout, report: Report) -> Iterator[Pairs]:
    by_tag = {b"e": Rows(layout, report, mutual=True), b"a": Rows(layout, report, mutual=False)}
    size: list[int] | None = None
    entries, has_bounds = 0, False
    for block in blocks:
        for offset, line in block.lines():
            tag, *rest = numbered.words_of(line) or [b"c"]
            if tag in (b"c", b"n", b"v") or tag.startswith((b"%", b"#")):
                continue
            if size is None:
                size = numbered.counts(rest[1:3]) if tag == b"p" and len(rest) >= 3 else None
                if size is None:
                    refuse(layout.path, "a DIMACS file starts with `p KIND VERTICES EDGES`", offset, line)
                has_bounds = rest[0] == b"min"
                continue
            entries += 1
            try:
                if tag not in by_tag or len(rest) < 2:
                    raise fields.BadLineError("a DIMACS edge is `e U V` or `a U V`")
                src, dst = numbered.vertex_numbers(rest[:2], size[0])
                # An arc of a minimum-cost flow has a lower bound, a capacity and a cost. The capacity is its weight.
                by_tag[tag].add(src, [dst], rest[3:4] if has_bounds and len(rest) > 4 else rest[2:3], (offset, line))
            except fields.BadLineError as error:
                report.bad_row(layout.path, offset, line, str(error))
        yield from (rows.take() for rows in by_tag.values())
    if size is not None:
        if entries < size[1] and 2 * entries != size[1]:  # Some files count each edge from both ends.
            numbered.refuse_wrong_count(layout, entries, size[1], "edges")
        yield from numbered.declared_vertices(layout, size[0])


def _recognises(file: File) -> bool:
    texts = (line.text.strip() for line in file.head.content)
    problem_line = next((text for text in texts if not re.match(r"c(\s|$)", text)), "")
    return re.match(r"p\s+[a-z]+\s+\d+\s+\d+", problem_line) is not None


def _open(file: File) -> Found:
    return file.lines_part(
        "dimacs", has_weights=any(re.match(r"[ae](\s+\S+){3}", line.text) for line in file.head.lines)
    )


FORMAT = Format(_open, Sign.BANNER, _recognises, parse=_parse)
