"""Adjacency lists: a vertex, then its neighbours."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace

from wedgespark.kernels.ids.form import IdKind
from wedgespark.reading.descriptions.format import File, Format, Found, Part
from wedgespark.reading.descriptions.layout import Layout
from wedgespark.reading.descriptions.options import COMMENT_MARKS
from wedgespark.reading.outcome.report import Report
from wedgespark.reading.text import fields
from wedgespark.reading.text.gathering import parse_lists
from wedgespark.reading.text.streams import Block
from wedgespark.reading.values.ids import Pairs, id_of, kind_of_sample


def _words(text: str, comment_marks: str) -> list[str]:
    found = [word for word in re.split(r"[ \t,;]+", text.strip(fields.PADDING)) if word and word != ":"]
    found = found[: next((at for at, word in enumerate(found) if word[0] in comment_marks), len(found))]
    return [found[0].removesuffix(":"), *found[1:]] if found else []


def _open(file: File) -> Found:
    head, options = file.head, file.options
    marks = COMMENT_MARKS if options.comments is None else options.comments
    kind = kind_of_sample(_words(line.text, marks)[:50] for line in head.lines)
    layout = replace(
        head.starting_at(head.start), format="adjlist", comment_marks=marks, rows_estimate=head.words_estimate
    )
    return [Part(replace(layout, id_kind=IdKind.INTEGER if options.id_type == "integer" else kind), file.storage)]


def _parse(blocks: Iterable[Block], layout: Layout, report: Report) -> Iterator[Pairs]:
    return parse_lists(
        blocks,
        layout,
        report,
        lambda text: [id_of(word, layout.id_kind) for word in _words(text, layout.comment_marks)],
    )


FORMAT = Format(_open, extensions=("adjlist", "adj"), parse=_parse)
