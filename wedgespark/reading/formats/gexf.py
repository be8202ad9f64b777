"""Gephi's GEXF. A dynamic graph is read with all the edges that it ever has."""

from __future__ import annotations

from typing import Any

from wedgespark.reading.descriptions.format import File, Format, Found, Sign
from wedgespark.reading.tabular import documents


class _Reader:
    def __init__(self, file: File) -> None:
        self.document = documents.Document(file.layout("gexf"), file.options)
        self._default = "undirected"
        self._class, self._wants_weights = "", file.options.weight is not None
        self._titles: dict[tuple[str, str | None], str | None] = {}
        self._open: list[tuple[str, dict[Any, Any]]] = []

    def start(self, name: str, attributes: dict[str, str]) -> None:
        if name == "graph":
            self._default = attributes.get("defaultedgetype", self._default)
        elif name == "attributes":
            self._class = attributes.get("class", "")
        elif name == "attribute":
            self._titles[self._class, attributes.get("id")] = attributes.get("title")
        elif name in ("node", "edge"):
            self._open.append((name, attributes))
        elif name == "attvalue" and self._open:
            kind, values = self._open[-1]
            values.setdefault(
                self._titles.get((kind, attributes.get("for", attributes.get("id")))), attributes.get("value")
            )

    def text(self, data: str) -> None:
        pass

    def end(self, name: str) -> None:
        if name == "node":
            values = self._open.pop()[1]
            self.document.add_vertex(values.get("id"), values.get(documents.SIDE_ATTRIBUTE))
        elif name == "edge":
            values = self._open.pop()[1]
            if "weight" not in values and self._wants_weights:  # GEXF gives the weight 1 to an edge that has none.
                values["weight"] = "1"
            kind = values["type"] if values.get("type") in ("directed", "undirected", "mutual") else self._default
            self.document.add_edge(
                values.get("source"), values.get("target"), mutual=kind != "directed", attributes=values
            )


def _open(file: File) -> Found:
    reader = _Reader(file)
    documents.parse_xml(file, reader)
    return reader.document.parts(ids_are_text=True)


FORMAT = Format(_open, Sign.START, lambda file: documents.xml_root(file) == "gexf", ("gexf",), flags=("encoding",))
