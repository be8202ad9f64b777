"""Which two columns hold the ids: by the user's flags, the format, the header's words, and last the data."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple, NoReturn

from wedgespark.errors import InputError
from wedgespark.reading.descriptions.format import Draft, Part, SampledRows
from wedgespark.reading.descriptions.layout import Doubts
from wedgespark.reading.descriptions.options import Carried, Request
from wedgespark.reading.detection import words
from wedgespark.reading.detection.evidence import Evidence, Finding, Pair
from wedgespark.reading.detection.profiles import DATE
from wedgespark.reading.values import typed
from wedgespark.reading.values.carried import TIME

_FILES_SAMPLED = 8
_ROWS_SHOWN, _COLUMNS_SHOWN, _CELL_WIDTH = 4, 12, 22


class Chosen(NamedTuple):
    """The columns to read, for all the drafts of one kind."""

    columns: Pair
    column_names: tuple[str, str] | None
    carried: tuple[Carried, ...]
    doubts: Doubts

    def applied_to(self, draft: Draft) -> Part:
        return draft.finish(replace(draft.layout, **self._asdict()))


def kind_of(draft: Draft) -> Hashable:
    """Drafts of one kind have the same columns, as the parts of one table do."""
    layout, types = draft.layout, draft.schema and tuple(draft.schema.types)
    return (
        layout.format,
        layout.width,
        layout.names,
        tuple(key for key, _ in layout.constants),
        types,
        draft.has_known_ends,
    )


def choose(drafts: Sequence[Draft], options: Request) -> Chosen:
    choice = _Choice(drafts, options)
    pair, doubts = choice.ends()
    names = (choice.name_of(pair[0]), choice.name_of(pair[1]))
    if not options.labels and not drafts[0].has_known_ends:
        two_kinds = choice.has_header and (words.names_two_kinds(*names) or "src_side" in (choice.names or ()))
        doubts = choice.with_ties(pair, replace(doubts, two_kinds=two_kinds))
    doubts = replace(doubts, warnings=(*doubts.warnings, *choice.split_times()))
    return Chosen(pair, names if choice.has_header else None, choice.carried, doubts)


class _Choice:
    def __init__(self, drafts: Sequence[Draft], options: Request) -> None:
        self._drafts, self._options = drafts, options
        layout, self._schema = drafts[0].layout, drafts[0].schema
        self._where, self._own = layout.path, layout.width
        self._width = layout.width + len(layout.constants)
        self.has_header = layout.names is not None
        own_names = [*(layout.names or ()), *[""] * layout.width][: layout.width]
        keys = [key for key, _ in layout.constants]
        self.names = [*own_names, *keys] if self.has_header or keys else None
        self.carried = tuple(one._replace(column=self._position(one.flag, one.column)) for one in options.carried)
        self._free = [at for at in range(self._width) if at not in {one.column for one in self.carried}]

    def name_of(self, column: int) -> str:
        return self.names[column] if self.names and (self.has_header or column >= self._own) else str(column)

    def _position(self, flag: str, column: str | int) -> int:
        position = words.position_of(column, self.names)
        if position is None or position >= self._width:
            raise InputError(
                f"{self._where} has no column {column!r} for {flag}: {self._available}. Positions count from 0."
            )
        return position

    @property
    def _available(self) -> str:
        if not self.has_header or self.names is None:
            return f"it has {self._width}, and no header"
        return f"its columns are {', '.join(map(repr, self.names[:20]))}"

    @cached_property
    def _sample(self) -> SampledRows:
        count = min(len(self._drafts), _FILES_SAMPLED * (4 if self._width > self._own else 1))
        chosen = [self._drafts[at * (len(self._drafts) - 1) // max(count - 1, 1)] for at in range(count)]
        samples = [(draft.layout, draft.sample()) for draft in chosen]
        runs = [
            [row if len(row) == self._width > self._own and self._schema else layout.with_constants(row) for row in run]
            for layout, sample in samples
            for run in sample.runs[:: max(count // 2, 1)]
        ]
        return SampledRows(runs, count > 3 or all(sample.is_spread for _, sample in samples))

    @cached_property
    def _evidence(self) -> Evidence:
        return Evidence(self._sample, self._width)

    def ends(self) -> tuple[Pair, Doubts]:
        options, names = self._options, self.names
        if self._drafts[0].has_known_ends:
            return self._drafts[0].layout.columns, Doubts()
        flags = (("--src", options.src), ("--dst", options.dst))
        given = [None if column is None else self._position(flag, column) for flag, column in flags]
        own = [at for at in self._free if at < self._own]
        candidates = words.possible_ids(names if self.has_header else None, own, options.id_count)
        candidates += [at for at in self._free if at >= self._own]
        named = self._named_pair(candidates) if None in given else None
        unused = iter([column for column in named or candidates if column not in given])
        src, dst = (next(unused, None) if position is None else position for position in given)
        if src is None or dst is None or src == dst:
            raise InputError(f"{self._where} needs two different columns, but {self._available}.")
        pair, is_open = (src, dst), None in given and not named
        choices = len([at for at in candidates if at < self._own])
        lacks_partner = self.has_header and self._own > 2 and words.has_lone_end((names or [])[: self._own])
        if is_open and options.labels and self._schema is not None and choices > 2:
            advice = "Name them vertex and label."
            raise InputError(f"cannot tell which two columns of {self._where} to read: {self._available}. {advice}")
        if options.labels or None not in given:
            return pair, Doubts()
        if named:
            return self._checked_by_name(pair, candidates)
        must_prove = lacks_partner or (self._schema is not None and choices > 2)
        if options.names_columns or options.two_mode or len(candidates) == 2:
            if must_prove:
                self._stop([pair], "nothing says which")
            return pair, Doubts(are_guessed=not options.names_columns)
        return self._by_evidence(pair, candidates, must_prove)

    def _named_pair(self, candidates: list[int]) -> Pair | None:
        if self.names is None:
            return None
        names = [name if at in self._free else "" for at, name in enumerate(self.names)]
        if self._options.labels:
            return words.sure_pair(names, 1)
        own = names[: self._own]
        old = [words.sure_pair(own), words.likely_pair(own), *words.role_pairs(own)]
        with_folders = [words.sure_pair(names), words.likely_pair(names), *words.role_pairs(names)]
        pairs = [pair for pair in dict.fromkeys([*old, *with_folders]) if pair and self._can_be_ends(pair)]
        if (
            pairs[1:] and pairs[0] not in old[:2] and self._schema is None
        ):  # Take the pair without gaps, if they all say the same.
            pairs.sort(key=lambda pair: (self._evidence.is_attribute(pair), self._evidence.missing(pair) > 0))
        if pairs and min(pairs[0]) >= self._own and len([at for at in candidates if at < self._own]) >= 2:
            return (
                pairs[0]
                if self._evidence.likeness(pairs[0]) > self._evidence.likeness((candidates[0], candidates[1]))
                else None
            )
        return pairs[0] if pairs else None

    def _can_be_ends(self, pair: Pair) -> bool:
        if self._width == 2:
            return True
        if self._schema is not None:
            return all(at >= self._own or typed.can_hold_ids(self._schema.types[at]) for at in pair)
        return self._options.id_type == "string" or self._evidence.can_be_ends(pair)

    def _checked_by_name(self, pair: Pair, candidates: list[int]) -> tuple[Pair, Doubts]:
        """A header outranks the data, unless the first columns are a graph and the named ones its qualities."""
        names = self.names or []
        is_sure = pair == words.sure_pair(names)
        doubts, first = Doubts(are_guessed=not is_sure), (candidates[0], candidates[1])
        has_folder = max(pair) >= self._own
        if self._options.names_columns or set(first) == set(pair) or (self._schema is not None and not has_folder):
            return pair, doubts
        evidence = self._evidence
        if not evidence.likeness(first) or evidence.is_attribute(first) or evidence.same_graph(first, pair):
            return pair, doubts
        if any(evidence.columns[at].is_clock for at in first) or (is_sure and evidence.likeness(pair)):
            return pair, doubts
        if evidence.is_attribute(pair) or (has_folder and len(evidence.columns[max(pair)].distinct) == 1):
            kept, other = first, pair
        else:
            kept, other = (pair, first) if is_sure or evidence.likeness(pair) else (first, pair)
        return kept, Doubts((self._warning(kept, [other]),), are_guessed=True)

    def _by_evidence(self, pair: Pair, candidates: list[int], must_prove: bool) -> tuple[Pair, Doubts]:
        evidence = self._evidence
        finding, rivals = evidence.judge(pair, candidates)
        if finding is Finding.REPLACED:
            return rivals[0], Doubts(are_guessed=True)
        if finding is Finding.PROBABLY_REPLACED:
            return rivals[0], Doubts((self._warning(rivals[0], [pair]),), are_guessed=True)
        is_proven = evidence.likeness(pair) > 2 * max(map(evidence.likeness, rivals), default=0)
        if finding is Finding.UNSETTLED or (must_prove and not is_proven):
            self._stop([*rivals[:3], pair], "the data does not settle it")
        if finding is Finding.UNLESS_FEW_SOURCES:
            return pair, Doubts(are_guessed=True, if_few_sources=self._warning(pair, rivals))
        has_dates = any(evidence.columns[at].kind == DATE for at in pair) and self._options.id_type is None
        if finding is Finding.STANDS and has_dates:
            undated = [at for at in candidates if evidence.columns[at].kind != DATE]
            self._stop([(undated[0], undated[1]) if len(undated) > 1 else pair], "one of the first two holds dates")
        return pair, Doubts((self._warning(pair, rivals),) if finding is Finding.DOUBTFUL else (), are_guessed=True)

    def with_ties(self, pair: Pair, doubts: Doubts) -> Doubts:
        """Notes a column whose zeros may mean that a row is no edge."""
        others = [at for at in self._free if at not in pair and at < self._own]
        is_cheap = self._drafts[0].layout.rows_estimate > 0  # A file is cheap to sample, unlike a DataFrame.
        if not 0 < len(others) <= 3 or not is_cheap or self._options.drop_zeros is not None:
            return doubts
        for at in others:
            column = self._evidence.columns[at]
            zeros = column.counts["0"] + column.counts["false"] + column.counts["FALSE"] + column.counts["False"]
            if 0 < zeros < len(column.values) and 20 * zeros >= len(column.values):
                name = self._spelled(at)
                if self.has_header and len(column.distinct) == 2 and words.names_a_tie(self.name_of(at)):
                    warning = f"{self._where}: every row was read as an edge, but the column {name} has zeros."
                    advice = f"If those rows are not edges, pass --drop-zeros {name}."
                    return replace(doubts, warnings=(*doubts.warnings, f"{warning} {advice}"))
                return replace(doubts, tie_column=name)
        return doubts

    def split_times(self) -> Iterator[str]:
        """A space between a date and its time of day makes two columns of them."""
        for at in (one.column for one in self.carried if one.flag == TIME and self._schema is None):
            cells = (" ".join(row[int(at) : int(at) + 2]) for run in self._sample.runs for row in run[:1])
            if any(re.match(r"[\d/.-]{8,10} \d\d?:\d\d[^ ]*$", text) for text in cells):
                yield f"{self._where}: --time has only the date; the time of day in the next column was not read."

    def _spelled(self, column: int) -> str:
        """As the user can paste it into a shell."""
        name = self.name_of(column)
        return name if name.isidentifier() and words.position_of(name, self.names) == column else str(column)

    def _flags(self, pairs: Sequence[Pair]) -> str:
        return " or ".join(f"--src {self._spelled(src)} --dst {self._spelled(dst)}" for src, dst in pairs)

    def _warning(self, chosen: Pair, others: Sequence[Pair]) -> str:
        return (
            f"{self._where}: the columns {self._spelled(chosen[0])} and {self._spelled(chosen[1])} were read as the "
            f"two ends, but others may be. Pass {self._flags([*others[:2], chosen])} to say which."
        )

    def _stop(self, pairs: Sequence[Pair], why: str) -> NoReturn:
        shown = range(min(self._width, _COLUMNS_SHOWN))
        rows = [list(map(str, shown)), *([self.names] if self.names else [])]
        rows += [row for run in self._sample.runs for row in run][:_ROWS_SHOWN]
        cells = [[[*row, *[""] * len(shown)][at][:_CELL_WIDTH] for at in shown] for row in rows]
        widths = [max(len(row[at]) for row in cells) for at in shown]
        table = "\n".join("  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)
        raise InputError(
            f"cannot tell which two columns of {self._where} are the ends of an edge: {why}. Its first rows are\n"
            f"{table}\nName them with --src and --dst (src= and dst=), such as {self._flags(pairs)}."
        )
