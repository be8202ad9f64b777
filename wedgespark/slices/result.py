"""The result of a series, and its forms: series.json, text and a tidy table."""

from __future__ import annotations

import json
import re
from dataclasses import dataclass, field
from datetime import datetime
from typing import TYPE_CHECKING, Any

from wedgespark.errors import InputError
from wedgespark.measures.options import TOLERANCE
from wedgespark.results import wording
from wedgespark.results.estimates import headlines, weighted_headlines
from wedgespark.results.terminal import as_html, as_text
from wedgespark.results.wording import TextTable
from wedgespark.stats.estimate import EXACT
from wedgespark.summary import Summary

if TYPE_CHECKING:
    import pyarrow as pa
    from pyspark.sql import DataFrame, SparkSession

FORMAT_VERSION = 1
NO_KEY = "(no key)"


@dataclass(frozen=True)
class Slice:
    """The rows of one key from `start` up to `end`: ISO text, or numbers. What does not apply is None."""

    key: str | int | None
    start: str | int | float | None
    end: str | int | float | None
    summary: Summary


@dataclass(frozen=True, repr=False)
class Series:
    """Its slices run by key, and then by time."""

    slices: tuple[Slice, ...]
    warnings: tuple[str, ...] = field(default=(), compare=False)
    tolerance: float = field(default=TOLERANCE, compare=False)

    def to_dict(self) -> dict[str, Any]:
        """Returns the content of series.json."""
        slices = [{**vars(own_slice), "summary": own_slice.summary.to_dict()} for own_slice in self.slices]
        own = {} if self.tolerance == TOLERANCE else {"tolerance": self.tolerance}
        return {"format_version": FORMAT_VERSION, "slices": slices, "warnings": list(self.warnings), **own}

    def to_json(self) -> str:
        return json.dumps(self.to_dict(), allow_nan=False) + "\n"

    @classmethod
    def from_json(cls, text: str | bytes) -> Series:
        """Opens a series.json of this or any earlier release."""
        try:
            content = json.loads(text)
            if (version := content["format_version"]) <= FORMAT_VERSION:
                slices = (
                    Slice(
                        own_slice["key"],
                        own_slice["start"],
                        own_slice["end"],
                        Summary.from_json(json.dumps(own_slice["summary"])),
                    )
                    for own_slice in content["slices"]
                )
                return cls(
                    tuple(slices), tuple(content.get("warnings", ())), float(content.get("tolerance", TOLERANCE))
                )
        except (ValueError, TypeError, KeyError) as error:
            raise InputError(f"it is not a whole wedgespark series ({type(error).__name__}: {error}).") from None
        raise InputError(f"it has format version {version}, from a newer wedgespark. Upgrade wedgespark to open it.")

    def to_arrow(self) -> pa.Table:
        """Returns the tidy table of each summary, with `key`, `start` and `end` in front."""
        import pyarrow as pa

        from wedgespark.results.tidy import SCHEMA

        tables = [own_slice.summary.to_arrow() for own_slice in self.slices]
        rows = [own_slice for own_slice, table in zip(self.slices, tables, strict=True) for _ in range(table.num_rows)]
        ends = [end for own_slice in self.slices for end in (own_slice.start, own_slice.end)]
        is_numeric = any(isinstance(end, int | float) for end in ends[:1])
        kind = pa.array(ends).type if is_numeric else pa.timestamp("us", "UTC")
        table = pa.concat_tables([SCHEMA.empty_table(), *tables]).combine_chunks()
        for name in ("end", "start"):
            moments = (getattr(row, name) for row in rows)
            values = [datetime.fromisoformat(moment) if isinstance(moment, str) else moment for moment in moments]
            table = table.add_column(0, name, pa.array(values, kind))
        keys = [row.key for row in rows]
        return table.add_column(
            0, "key", pa.array(keys, pa.int64() if keys and isinstance(keys[0], int) else pa.string())
        )

    def to_dataframe(self, spark: SparkSession | None = None) -> DataFrame:
        """Returns the tidy table as a DataFrame, to append to a metrics table."""
        from wedgespark.engines.choice import engine_for

        frame: DataFrame = engine_for("spark", spark, None).to_table(self.to_arrow())
        return frame

    def __repr__(self) -> str:
        return f"Series({len(self.slices):,} slices)"

    def __str__(self) -> str:
        return as_text([series_table(self)])

    def _repr_html_(self) -> str:
        return as_html([series_table(self)])


def key_of(one: Slice) -> str:
    return NO_KEY if one.key is None else wording.printable(str(one.key))


def series_table(series: Series) -> TextTable:
    if not series.slices:
        return TextTable("0 slices", [""], [])
    slices, first = series.slices, series.slices[0].summary
    columns = {"key": list(map(key_of, slices))} if any(own_slice.key is not None for own_slice in slices) else {}
    if slices[0].start is not None:
        ends = [
            [re.sub(r"[+-]\d\d:\d\d$", "", str(end)) for end in (own_slice.start, own_slice.end)]
            for own_slice in slices
        ]
        needless = "T00:00:00" if all(end.endswith("T00:00:00") for pair in ends for end in pair) else ""
        columns |= {
            name: [pair[at].removesuffix(needless) for pair in ends] for at, name in enumerate(("start", "end"))
        }
    columns |= {
        name: [f"{getattr(own_slice.summary.graph, name):,}" for own_slice in slices] for name in ("vertices", "edges")
    }
    by_measure = {
        name: [headlines(own_slice.summary)[name] for own_slice in slices] for name in list(headlines(first))[:3]
    }
    weighted = [weighted_headlines(own_slice.summary) for own_slice in slices]
    by_measure |= {name: [own[name] for own in weighted] for name in weighted[0] if name != "weighted.transitivity"}
    if first.weighted is not None:
        columns["total weight"] = [
            wording.number(own_slice.summary.weighted.total_weight, "total_weight")
            for own_slice in slices
            if own_slice.summary.weighted
        ]
    is_mixed = any(estimate.method != EXACT for estimates in by_measure.values() for estimate in estimates)
    for name, estimates in by_measure.items():
        columns[wording.title_of(first, name)] = wording.with_errors(estimates, name, marks_exact=is_mixed)
    how = f"each ± holds with probability {wording.confidence(first)}" if is_mixed else "counted exactly"
    return TextTable(f"{len(slices):,} slices, {how}", list(columns), list(zip(*columns.values(), strict=True)))
