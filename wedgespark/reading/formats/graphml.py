"""GraphML. A node that holds a nested graph is a vertex like the others."""

from __future__ import annotations

from typing import Any

from wedgespark.reading.descriptions.format import File, Format, Found, Sign
from wedgespark.reading.outcome.report import refuse
from wedgespark.reading.tabular import documents


class _Reader:
    def __init__(self, file: File) -> None:
        self.document = documents.Document(file.layout("graphml"), file.options)
        self._path = file.path
        self._names: dict[str, str] = {}  # These are the names of the keys.
        self._directed: list[bool] = []  # Each graph that is open has a default.
        self._open: list[dict[str, Any]] = []  # These are the open nodes and edges, with their data so far.
        self._key: str | None = None
        self._text: list[str] = []
        self._defaults: dict[str, str] = {}
        self._last_key = "?"
        self._graphs = 0

    def start(self, name: str, attributes: dict[str, str]) -> None:
        if self._key is not None:
            return
        if name == "default":
            self._key = self._last_key
        elif name == "key":
            title = self._names[attributes.get("id", "")] = attributes.get("attr.name", attributes.get("id", ""))
            self._last_key = title if attributes.get("for", "all") in ("edge", "all") else "?"
        elif name == "graph":
            self._graphs += not self._directed
            self._directed.append(attributes.get("edgedefault") != "undirected")
        elif name in ("node", "edge"):
            self._open.append({"": attributes})
        elif name == "data":
            self._key = self._names.get(attributes.get("key", ""), attributes.get("key")) or "?"
        if name == "hyperedge" or self._graphs > 1:
            what = "hyperedges" if name == "hyperedge" else "several graphs"
            refuse(self._path, f"this GraphML file holds {what}", advice="Export one graph of plain edges.")

    def text(self, data: str) -> None:
        if self._key in self.document.wanted:
            self._text.append(data)

    def end(self, name: str) -> None:
        if name == "data" or (name == "default" and not self._open):
            if self._key and (self._open or name == "default"):
                (self._open[-1] if self._open else self._defaults)[self._key] = "".join(self._text).strip()
            self._key, self._text = None, []
        elif self._key is not None:
            return
        elif name == "graph":
            self._directed.pop()
        elif name == "node":
            data = self._open.pop()
            self.document.add_vertex(data[""].get("id"), data.get(documents.SIDE_ATTRIBUTE))
        elif name == "edge":
            data = self._open.pop()
            own = data.pop("")
            is_directed = own["directed"] in ("true", "1") if "directed" in own else self._directed[-1:] != [False]
            self.document.add_edge(
                own.get("source"), own.get("target"), mutual=not is_directed, attributes=self._defaults | data
            )


def _open(file: File) -> Found:
    reader = _Reader(file)
    documents.parse_xml(file, reader)
    return reader.document.parts(ids_are_text=True)


FORMAT = Format(
    _open, Sign.START, lambda file: documents.xml_root(file) == "graphml", ("graphml",), flags=("encoding",)
)
