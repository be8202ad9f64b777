"""A zip archive, of which one member is the graph. Members are unpacked in memory only."""

from __future__ import annotations

import re
from dataclasses import replace
from functools import partial

from wedgespark.reading.descriptions.format import File, Format, Found, Sign
from wedgespark.reading.detection import members
from wedgespark.reading.outcome.report import refuse
from wedgespark.storage.memory import MemoryStorage

_NOT_DATA = re.compile(
    r"(?i)(.*/)?(__MACOSX/.*|\..*|(readme|licen[cs]e|copying|citation|changelog)[^/]*"
    r"|.*\.(md|rst|pdf|docx?|html?|png|jpe?g|gif|svg|py|r|m|ipynb|bib))"
)


def _open(file: File) -> Found:
    if isinstance(file.storage, MemoryStorage):
        refuse(file.path, "it is an archive inside an archive", advice="Unpack the outer one.")
    archive = members.Archive(file)
    contents = {name: partial(archive.read, name) for name in archive.sizes}
    options = replace(file.options, format=None) if file.options.format == "zip" else file.options
    return members.open_one(
        file, contents, [name for name in contents if not _NOT_DATA.fullmatch(name)], "files", options
    )


def _recognises(file: File) -> bool:
    return file.start.startswith((b"PK\x03\x04", b"PK\x05\x06"))


FORMAT = Format(_open, Sign.START, _recognises, has_columns=True)
