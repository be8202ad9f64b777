"""The small CSV files that people open in a spreadsheet."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterable, Sequence
from typing import Any

from wedgespark.results.figures import SET_MEASURES, DegreeBin, Group, named_estimates
from wedgespark.slices.result import Series, Slice
from wedgespark.stats.estimate import Estimate
from wedgespark.summary import Summary

BTER_HEADER = ("degree", "vertices", "clustering")
_COUNTS = ("rows", "vertices", "edges", "wedges")
_FORMULA_STARTS = ("=", "+", "-", "@")
_ESTIMATE_COLUMNS = [name + end for name in SET_MEASURES for end in ("", "_low", "_high")]


def as_csv(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text)  # With its CRLF line end, it quotes a bare CR too.
    writer.writerow(header)
    writer.writerows([_as_text(cell) if isinstance(cell, str) else cell for cell in row] for row in rows)
    return text.getvalue().encode(errors="backslashreplace")


def _as_text(cell: str) -> str:
    """A leading apostrophe keeps a spreadsheet from running the cell."""
    return f"'{cell}" if cell.lstrip().startswith(_FORMULA_STARTS) or cell.startswith(("\t", "\r")) else cell


def _measures(one: DegreeBin | Group) -> list[float]:
    ends = [getattr(getattr(one, name), end) for name in SET_MEASURES for end in ("value", "low", "high")]
    return [one.vertices, one.wedges, *ends]


def degree_bins_csv(summary: Summary) -> bytes:
    rows = ([one.min_degree, one.max_degree, *_measures(one)] for one in summary.degree_bins)
    return as_csv(["min_degree", "max_degree", "vertices", "wedges", *_ESTIMATE_COLUMNS], rows)


def groups_csv(summary: Summary) -> bytes:
    rows = ([one.group, *_measures(one)] for one in summary.groups or ())
    return as_csv(["group", "vertices", "wedges", *_ESTIMATE_COLUMNS], rows)


def bter_csv(per_degree: Summary) -> bytes:
    """Writes the two vectors of the BTER generator, from a summary with a bin for each degree."""
    vertices = {one.degree: one.vertices for one in per_degree.degree_distribution}
    clustering = {one.min_degree: one.average_clustering.value for one in per_degree.degree_bins}
    degrees = range(1, per_degree.graph.max_degree + 1)
    return as_csv(BTER_HEADER, ([degree, vertices.get(degree, 0), clustering.get(degree, 0.0)] for degree in degrees))


def series_csv(series: Series) -> bytes:
    """Writes a row for each slice, with its whole-graph measures."""

    def estimates(summary: Summary) -> dict[str, Estimate]:
        return {
            measure.measure: one for measure, one in named_estimates(summary) if measure.scope in ("graph", "quads")
        }

    def row(one: Slice) -> list[Any]:
        ends = [end for own in estimates(one.summary).values() for end in (own.value, own.low, own.high)]
        return [one.key, one.start, one.end, *(getattr(one.summary.graph, name) for name in _COUNTS), *ends]

    names = [name + end for name in estimates(series.slices[0].summary) for end in ("", "_low", "_high")]
    return as_csv(["key", "start", "end", *_COUNTS, *names], map(row, series.slices))
