"""What NetworkX's write_edgelist writes: two names, which may be tuples, and a dictionary."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace

from wedgespark.kernels.ids.form import IdKind
from wedgespark.reading.descriptions.format import File, Format, Found, Part, Sign
from wedgespark.reading.descriptions.layout import Doubts, Layout
from wedgespark.reading.descriptions.options import COMMENT_MARKS
from wedgespark.reading.outcome.report import Report, refuse
from wedgespark.reading.text import fields, regular
from wedgespark.reading.text.gathering import Id, parse_lists
from wedgespark.reading.text.streams import Block
from wedgespark.reading.values.ids import Pairs, id_of, kind_of_sample

_ATTRIBUTES = re.compile(rb" \{[^\r\n]*\}[ \t]*(?=[\r\n]|$)")
_TUPLE = r"\((?:[^()]|\([^()]*\))*\)"
_ENDS = re.compile(rf"({_TUPLE}|[^\s(]\S*) +({_TUPLE}|[^\s(]\S*)(?: +[-+.\deE]+)*")
_WITH_TUPLE = re.compile(rf"{_TUPLE} \S.*|\S+ {_TUPLE}( .*)?")


def _bare(text: str) -> str:
    return _ATTRIBUTES.sub(b"", text.encode()).decode().strip()


def _recognises(file: File) -> bool:
    texts = [line.text for line in file.head.content[:50]]
    if not texts or file.options.delimiter or file.options.header or any("\t" in text for text in texts):
        return False
    has_tuples = all(_WITH_TUPLE.fullmatch(text) and _ENDS.fullmatch(_bare(text)) and ", " in text for text in texts)
    return has_tuples or all(text.rstrip().endswith("}") and " " in _bare(text) != text.strip() for text in texts)


def _open(file: File) -> Found:
    head, options = file.head, file.options
    ends = filter(None, (_ENDS.fullmatch(_bare(line.text)) for line in head.content))
    kind = IdKind.INTEGER if options.id_type == "integer" else kind_of_sample(match.groups() for match in ends)
    marks = COMMENT_MARKS if options.comments is None else options.comments
    layout = replace(head.starting_at(head.start), format="networkx", id_kind=kind, comment_marks=marks)
    return [Part(replace(layout, doubts=Doubts(are_guessed=True)), file.storage)]


def _parse(blocks: Iterable[Block], layout: Layout, report: Report) -> Iterator[Pairs]:
    def ids_in(text: str) -> list[Id]:
        is_marked = text.lstrip().startswith(tuple(layout.comment_marks))
        if not text.strip() or (is_marked and (fields.is_plain_comment(text, layout.comment_marks) or "{" not in text)):
            return []
        bare = _bare(text)
        ends = _ENDS.fullmatch(bare)
        if " " not in bare:
            raise fields.BadLineError("an endpoint is missing")
        # The line is an edge, so it must not be skipped.
        if ends is None or (bare != text.strip() and ends.end(2) < len(bare)):
            advice = "Write the graph again with a tab between the names: write_edgelist(graph, path, delimiter='\\t')."
            refuse(
                layout.path,
                f"the names in {bare[:80]!r} hold spaces, so it is not clear where they part",
                advice=advice,
            )
        return [id_of(name, layout.id_kind) for name in ends.groups()]

    for block in blocks:
        pairs = None if b"(" in block.data else regular.parse(_ATTRIBUTES.sub(b"", block.data), layout)
        yield from parse_lists([block], layout, report, ids_in) if pairs is None else [pairs]


FORMAT = Format(_open, Sign.SHAPE, _recognises, parse=_parse)
