"""The t/v/e lines of subgraph matching and mining: `t` starts a graph, `v id label` is a vertex, `e u v` an edge."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator

from wedgespark.reading.descriptions.format import File, Format, Sign
from wedgespark.reading.descriptions.layout import Layout
from wedgespark.reading.outcome.report import Report, refuse
from wedgespark.reading.text import numbered
from wedgespark.reading.text.gathering import Rows
from wedgespark.reading.text.streams import Block
from wedgespark.reading.values.ids import Pairs, column_of


def _parse(blocks: Iterable[Block], layout: Layout, report: Report) -> Iterator[Pairs]:
    edges, size = Rows(layout, report), list[int]()
    vertex_count = edge_count = 0
    for block in blocks:
        vertices = []
        for offset, line in block.lines():
            tag, *rest = numbered.words_of(line) or [b"#"]
            ids = numbered.counts(rest[: 1 if tag == b"v" else 2])
            if tag == b"t" and vertex_count + edge_count and rest[-1:] != [b"-1"]:
                refuse(layout.path, "this t/v/e file holds several graphs", offset, line, "Keep one of them.")
            elif tag == b"t":
                size = size or ids or []
            elif tag == b"v" and ids:
                vertices += ids
                vertex_count += 1
            elif tag == b"e" and ids and len(ids) == 2:
                edges.add(ids[0], ids[1:])
                edge_count += 1
            elif not tag.startswith((b"#", b"%")):
                report.bad_row(layout.path, offset, line, "a line of a t/v/e file is `v ID LABEL` or `e U V`")
        yield from (edges.take(), Pairs.declaring(column_of(vertices, layout.id_kind)))
    # Other dialects have no count of edges.
    if len(size) == 2 and size[0] == vertex_count > 1 and edge_count < size[1]:
        numbered.refuse_wrong_count(layout, edge_count, size[1], "edges")


def _recognises(file: File) -> bool:
    texts = [line.text.strip() for line in file.head.content[:20]]
    are_tagged = all(re.match(r"t(\s|$)|v\s+\d+(\s|$)|e\s+\d+\s+\d+", text) for text in texts)
    return are_tagged and any(text[0] == "v" for text in texts[:2]) and (texts[0][0] == "t" or len(texts) > 2)


FORMAT = Format(lambda file: file.lines_part("tve", mutual=True), Sign.BANNER, _recognises, parse=_parse)
