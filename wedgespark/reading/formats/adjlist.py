"""Adjacency lists: a vertex, then its neighbours."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace

from wedgespark.kernels.ids.form import IdKind
from wedgespark.reading.descriptions.format import LINE_FLAGS, File, Format, Found, Part
from wedgespark.reading.descriptions.layout import Layout
from wedgespark.reading.descriptions.options import WHITESPACE
from wedgespark.reading.outcome.report import Report
from wedgespark.reading.text import fields
from wedgespark.reading.text.gathering import parse_lists
from wedgespark.reading.text.streams import Block
from wedgespark.reading.values.ids import Pairs, id_of, kind_of_sample


def _words(text: str, layout: Layout) -> list[str]:
    if layout.details:  # The user has named the delimiter, so an id may hold the others.
        found = fields.split(text, layout.delimiter)
    else:
        found = re.split(r"[ \t,;]+", text.strip(fields.PADDING))
    found = [word for word in found if word and word != ":"]
    found = found[: next((at for at, word in enumerate(found) if word[0] in layout.comment_marks), len(found))]
    return [found[0].removesuffix(":"), *found[1:]] if found else []


def _open(file: File) -> Found:
    head, options, layout = file.head, file.options, file.lines_layout("adjlist")
    layout = replace(layout, delimiter=options.delimiter or WHITESPACE, details=options.delimiter is not None)
    lines = (line.text.replace('"', "") for line in head.lines if line.offset >= layout.data_start)
    kind = (
        IdKind.INTEGER if options.id_type == "integer" else kind_of_sample(_words(line, layout)[:50] for line in lines)
    )
    return [Part(replace(layout, id_kind=kind, rows_estimate=head.words_estimate), file.storage)]


def _parse(blocks: Iterable[Block], layout: Layout, report: Report) -> Iterator[Pairs]:
    return parse_lists(
        blocks, layout, report, lambda text: [id_of(word, layout.id_kind) for word in _words(text, layout)]
    )


FORMAT = Format(
    _open, extensions=("adjlist", "adj"), parse=_parse, flags=(*LINE_FLAGS, "delimiter", "header", "comments")
)
