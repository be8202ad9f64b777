"""RDF as N-Triples or N-Quads. A triple is an edge from its subject to its object, unless that is a literal."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace

from wedgespark.kernels.ids.form import IdKind
from wedgespark.reading.descriptions.format import File, Format, Found, Part, Sign
from wedgespark.reading.descriptions.layout import Layout
from wedgespark.reading.outcome.report import Report
from wedgespark.reading.text import fields
from wedgespark.reading.text.gathering import parse_lists
from wedgespark.reading.text.streams import Block
from wedgespark.reading.values.ids import Pairs

_RESOURCE = r"(?:<([^<>\s]+)>|(_:[^\s<>\"]*[^\s<>\".]))"
_LITERAL = r'"(?:[^"\\]|\\.)*"(?:@[\w-]+|\^\^<[^<>]*>)?'
_TRIPLE = re.compile(
    rf"\s*{_RESOURCE}\s*<[^<>\s]+>\s*(?:{_RESOURCE}|{_LITERAL})\s*(?:(?:<[^<>\s]+>|_:\S+)\s*)?\.\s*(?:#.*)?"
)
_LITERALS = "{:,} triples have a literal as their object. They are not edges; their subjects are vertices."


def _recognises(file: File) -> bool:
    return any(_TRIPLE.fullmatch(line.text) for line in file.head.content[:1])


def _open(file: File) -> Found:
    return [
        Part(replace(file.head.starting_at(file.head.start), format="ntriples", id_kind=IdKind.STRING), file.storage)
    ]


def _parse(blocks: Iterable[Block], layout: Layout, report: Report) -> Iterator[Pairs]:
    def ids_in(text: str) -> list[str]:
        if not text.strip() or text.lstrip().startswith("#"):
            return []
        if (triple := _TRIPLE.fullmatch(text)) is None:
            raise fields.BadLineError("a line of N-Triples is a subject, a predicate, an object and a full stop")
        ids = list(filter(None, triple.groups()))
        if len(ids) == 1:
            report.notes[_LITERALS] += 1
        return ids

    return parse_lists(blocks, layout, report, ids_in)


FORMAT = Format(_open, Sign.BANNER, _recognises, ("nt", "nq"), parse=_parse)
