"""Files that are not graphs we read, refused by name and with what to do instead."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import AnyStr, NoReturn

from wedgespark.reading.descriptions.format import File
from wedgespark.reading.outcome.report import refuse

_UNPACK = "Unpack it and pass the edge list inside."
_EXPORT = "Export its edges as CSV or Parquet."
_DOWNLOAD = "The download probably failed: fetch the file again."
_CONVERT = "Convert it to an edge list, for example with networkx.write_edgelist."
_TO_TRIPLES = "Convert it to N-Triples, for example with rdflib."

_BINARY = (
    (rb"\xd0\xcf\x11\xe0", "an old Excel workbook", "Save it as .xlsx, or the sheet of edges as CSV."),
    (rb"(?s).{257}ustar", "a tar archive", _UNPACK),
    (rb"7z\xbc\xaf|Rar!\x1a", "a 7z or RAR archive", _UNPACK),
    (rb"\x1f\x8b", "compressed twice", _UNPACK),
    (rb"\x04\x22\x4d\x18", "compressed by the lz4 command, and not with Hadoop's lz4", _UNPACK),
    (rb"\xff\x06\x00\x00sNaPpY", "compressed with framed snappy, and not with Hadoop's snappy", _UNPACK),
    (rb"\x89LZO", "compressed with LZO", _UNPACK),
    (rb"PAR1\x15", "a compressed Parquet file", "Decompress it."),
    (rb"%PDF-", "a PDF document", _EXPORT),
    (rb"SQLite format 3", "an SQLite database", _EXPORT),
    (rb"\x89HDF|MATLAB \d", "an HDF5 or MATLAB file", _EXPORT),
    (rb"ARROW1\x00|Obj\x01", "an Arrow or Avro file", _EXPORT),
    (rb"\x80[\x02-\x05]", "a Python pickle", _EXPORT),
    (rb"RD[ABX][23]\n|X\n\0\0\0[\2\3]", "an R data file", _EXPORT),
    (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a", "an image", _EXPORT),
)
_TEXT = (
    (r"(?is)(<\?xml.*)?<(!doctype html|html|head|body|title|h1|meta)[\s>]", "a web page (HTML)", _DOWNLOAD),
    (r"(?is)(<\?xml.*)?<error>", "a server's error message", _DOWNLOAD),
    (r"(?is)(<\?xml.*)?<rdf:RDF", "RDF/XML", _TO_TRIPLES),
    (r"(?i)<\?xml|<graph\s.*xmlns", "an XML document", _EXPORT),
    (r"version https://git-lfs", "a Git LFS pointer", "Fetch the real file with `git lfs pull`."),
    (r"(\.\./|\.git|/)*annex/objects/", "a git-annex pointer", "Fetch the real file with `git annex get`."),
    (
        r"(?i)(HTTP/\S+ |error:? )?([45]\d\d:? )?(not found|forbidden|access denied|unauthorized|bad request"
        r"|bad gateway|too many requests|internal server error|service unavailable)\b.{0,200}\s*$",
        "a server's error message",
        _DOWNLOAD,
    ),
)
_COMMENTS = r"(?:(?:#|//)[^\n]*\n\s*|/\*(?:[^*]|\*(?!/))*\*/\s*)*"
_GRAPH_LANGUAGES = (
    (rf"(?i){_COMMENTS}(strict\s+)?(di)?graph\b[^\n{{]*(\n\s*)?\{{", "a Graphviz DOT file", _CONVERT),
    (rf"(?i){_COMMENTS}(@prefix\s|@base\s|prefix\s+\S*:\s*<)", "RDF in Turtle", _TO_TRIPLES),
    (r"(?i)nodedef>", "a GUESS GDF file", _EXPORT),
    (r"(?i)\*(node|tie) data", "a NetDraw VNA file", _EXPORT),
    (r"\(tlp\s", "a Tulip file", _EXPORT),
    (rf"{_COMMENTS}LEDA\.GRAPH", "a LEDA file", _CONVERT),
    (r">>(graph|sparse|digraph)6<<", "a graph6 file", _CONVERT),
    (r"(Weighted)?AdjacencyGraph\s", "a Ligra adjacency file", _EXPORT),
)
_EXTENSIONS = {
    **dict.fromkeys(("g6", "s6"), ("a graph6 file", _CONVERT)),
    "tgf": ("in the Trivial Graph Format", "Keep only the lines after its `#`."),
    **dict.fromkeys(("crdownload", "download", "partial"), ("an unfinished download", _DOWNLOAD)),
}
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19\x1c-\x1f]")


def extension(path: str) -> str:
    """Returns the last extension that is not a compression's."""
    name = re.sub(r"\.(gz|gzip|bz2|xz|zst|zstd|snappy|lz4|deflate)$", "", path.lower().rpartition("/")[2])
    return name.rpartition(".")[2] if "." in name else ""


def refuse_other_files(file: File) -> None:
    path, start = file.path, file.start[:4096]
    _refuse_matches(path, start, _BINARY)
    if start and not start.strip(b"\0"):
        _refuse(path, "filled with zero bytes", _DOWNLOAD)
    if not file.encoding.startswith(("utf-16", "utf-32")) and len(_CONTROL.findall(start)) > max(len(start) // 20, 2):
        _refuse(path, "a binary file", _EXPORT)
    _refuse_matches(path, file.text[:4096], _TEXT)
    if file.options.format is None:
        _refuse_matches(path, file.text[:4096], _GRAPH_LANGUAGES)
        if extension(path) in _EXTENSIONS:
            _refuse(path, *_EXTENSIONS[extension(path)])


def _refuse_matches(path: str, start: AnyStr, signatures: Sequence[tuple[AnyStr, str, str]]) -> None:
    for pattern, what, advice in signatures:
        if re.match(pattern, start):
            _refuse(path, what, advice)


def _refuse(path: str, what: str, advice: str) -> NoReturn:
    refuse(path, f"it is {what}, not an edge list", advice=advice)
