"""Everything that a task must know to parse any part of one file."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from wedgespark.reading.descriptions.options import COMMENT_MARKS, DELIMITER_NAMES, WHITESPACE, Carried
from wedgespark.reading.values.ids import IdKind


@dataclass(frozen=True)
class Doubts:
    """What the choice of columns left open. `doubts.py` settles it once the graph is known."""

    warnings: tuple[str, ...] = ()  # These warnings stand whatever the graph turns out to be.
    are_guessed: bool = False  # Neither the user, the format nor the header said which columns are the ends.
    # This warning is given if the first column turns out to hold few of the vertices.
    if_few_sources: str | None = None
    two_kinds: bool = False  # The header names different kinds of thing.
    tie_column: str | None = None  # This names a column that has zeros, as the user would name it.


@dataclass(frozen=True)
class Layout:
    path: str
    size: int
    format: str = "edgelist"
    id_kind: IdKind = IdKind.INTEGER
    rows_estimate: int = 0
    is_sequential: bool = False  # A line's meaning depends on the lines before it.
    is_columnar: bool = False

    compression: str | None = None
    encoding: str = "utf-8"
    may_be_windows_1252: bool = False  # A line that is not UTF-8 is then read as that.
    newline: bytes = b"\n"
    data_start: int = 0  # The data starts this many bytes into the UTF-8 text, past titles and header.
    lines_before_data: int = 0  # This is the same place, counted in lines.

    delimiter: str = WHITESPACE
    width: int = 2  # A row has this many fields.
    names: tuple[str, ...] | None = None  # These name the fields.
    constants: tuple[tuple[str, str], ...] = ()  # Folders named key=value add these columns after the file's own.
    columns: tuple[int, int] = (0, 1)
    column_names: tuple[str, str] | None = None
    carried: tuple[Carried, ...] = ()  # Their columns are given as positions.
    comment_marks: str = COMMENT_MARKS
    marked_rows: str = "comment"  # A row of string ids that starts with a mark is a "comment", an "edge" or "unknown".
    holds_labels: bool = False  # The second column is a label, not an id.
    labels_are_integers: bool = False
    has_row_labels: bool = False  # If so, each row of a matrix starts with its label.

    mutual: bool = False
    two_mode: bool = False
    folds_ids: bool = False
    only_declares: tuple[int | None] | None = None  # Its rows are vertices, of this side if they have one.
    declared_vertices: tuple[
        int, ...
    ] = ()  # For each of the two columns, the ids from 1 to this exist, with or without edges.
    declared_rows: int | None = None
    may_hold_more_rows: bool = False  # If so, more rows than the file declares give only a warning.
    possible_size_line: tuple[int, int] | None = None  # This is the first row, if it may be the vertex and edge counts.
    doubts: Doubts = Doubts()

    @property
    def wanted(self) -> tuple[int, ...]:
        """The positions of the two ids, then of the carried columns."""
        return (*self.columns, *(int(one.column) for one in self.carried))

    @property
    def own_wanted(self) -> list[int]:
        """Those that are in the file itself, each once."""
        return [at for at in dict.fromkeys(self.wanted) if at < self.width or not self.constants]

    def with_constants(self, fields: list[str]) -> list[str]:
        if not self.constants:
            return fields
        return [*fields[: self.width], *[""] * (self.width - len(fields)), *(value for _, value in self.constants)]

    @property
    def is_splittable(self) -> bool:
        return self.compression is None and self.encoding == "utf-8" and not self.is_sequential

    @property
    def label_ends_the_line(self) -> bool:
        """With only spaces between the fields and no header, `7 Human Resources` has one label."""
        return self.holds_labels and self.delimiter == WHITESPACE and self.columns == (0, 1) and not self.column_names

    @property
    def needs_whole_file(self) -> bool:
        """Whether some check can be made only when all of its rows have been counted."""
        return self.declared_rows is not None or self.possible_size_line is not None

    def describe(self) -> str:
        facts = [self.format]
        if self.format == "edgelist":
            facts = [f"{DELIMITER_NAMES.get(self.delimiter, repr(self.delimiter))}-separated text"]
        facts += filter(None, [self.compression, self.encoding if self.encoding != "utf-8" else None])
        if self.column_names:
            facts.append("columns {!r} and {!r}".format(*self.column_names))
        elif self.columns != (0, 1):
            facts.append("columns {} and {}".format(*self.columns))
        elif self.format == "edgelist":
            facts.append("no header")
        if self.mutual:
            facts.append("undirected")
        if self.marked_rows == "edge":
            facts.append("ids may start with #")
        return ", ".join(facts)


class Layouts:
    """The layouts of many files, by path. Most differ only in their sizes, so this is small enough to send to tasks."""

    def __init__(self, layouts: Iterable[Layout]) -> None:
        kinds: dict[Layout, int] = {}
        self._files = {
            one.path: (
                kinds.setdefault(replace(one, path="", size=0, rows_estimate=0), len(kinds)),
                one.size,
                one.rows_estimate,
            )
            for one in layouts
        }
        self._kinds = list(kinds)

    def __getitem__(self, path: str) -> Layout:
        kind, size, rows = self._files[path]
        return replace(self._kinds[kind], path=path, size=size, rows_estimate=rows)

    def __iter__(self) -> Iterator[Layout]:
        return map(self.__getitem__, self._files)
